"""The forms in which users write definitions, results and points."""

import numpy as np
import pandas as pd
import pytest

import mao
from support.studies import VARIABLES, create

F = [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]
BY_NAME = {"r": [3, 6], "p": [1, 4], "q": [2, 5]}


@pytest.fixture
def study(client):
    return create(client, constraints=["k"])


@pytest.mark.parametrize(
    ("objectives", "constraints"),
    [
        (F, [[0], [-1]]),
        (np.asfortranarray(F, np.float32), np.array([0, -1])),
        (BY_NAME, {"k": (0, -1)}),
        ({**BY_NAME, "k": [0, -1]}, None),
        (pd.DataFrame({**BY_NAME, "k": [0, -1]}), None),
        (pd.DataFrame(F), pd.Series([0, -1])),
        ([{"p": 1, "q": 2, "r": 3, "k": 0}, {"k": -1, "r": 6, "q": 5, "p": 4}], None),
    ],
)
def test_every_form_of_results_means_the_same(study, objectives, constraints):
    study.tell(list(study.ask(2)), objectives, constraints)
    assert study.trials().f.tolist() == F
    assert study.trials().g.tolist() == [[0], [-1]]


def test_one_trial_takes_flat_values(study):
    first, second, third = study.ask(3)
    study.tell(first, (1, 2, 3), 0)
    study.tell(np.int64(second.id), {"p": 4, "q": 5, "r": 6, "k": -1})
    with pytest.warns(mao.MaoWarning):
        study.tell(third, [1, None, 3], [0])
    assert study.trials()[1] == mao.Trial(
        1, second.params, {"p": 4, "q": 5, "r": 6}, {"k": -1}, "completed"
    )
    frame = study.trials("all").to_pandas()
    assert list(frame) == [*VARIABLES, "p", "q", "r", "k", "state", "reason"]
    assert frame["state"].tolist() == ["completed", "completed", "failed"]


@pytest.mark.parametrize(
    ("objectives", "constraints", "message"),
    [
        (F, None, "constraints: expected values for k"),
        ([1, 2, 3, 4, 5, 6], [0, 0], r"expected shape \(2, 3\)"),
        ([[1, 2, 3], [4]], [0, 0], "rows of equal length"),
        ([["a", "b", "c"]] * 2, [0, 0], "expected numbers"),
        (np.ones((2, 3), complex), [0, 0], "expected numbers"),
        ({"p": [0, 0], "qq": [0, 0], "r": [0, 0]}, [0, 0], "did you mean 'q'"),
        (BY_NAME, None, "expected a value for 'k'"),
        ({**BY_NAME, "q": 1}, [0, 0], r"\['q'\]: expected 2 value"),
        (None, [0, 0], "expected a value for 'p'"),
    ],
)
def test_wrong_results_are_explained(study, objectives, constraints, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        study.tell(study.ask(2), objectives, constraints)
    assert study.status().pending == 2


@pytest.mark.parametrize("ids", ["0", 0.5, [True], None, 2**70])
def test_wrong_ids_are_explained(study, ids):
    with pytest.raises(mao.InvalidArgumentError, match="ids: expected"):
        study.fail(ids, "crash")


def test_points_by_name_give_choices_by_value(client):
    study = create(client, variables={"n": mao.Integer(1, 3), "size": mao.Choice([64, 1, "max"])})
    study.add([{"n": 1, "size": 1}, {"n": 3, "size": "max"}], F)
    study.add([2, 0], F[0])
    study.add({"n": [2, 2], "size": [1, "max"]}, F)
    assert [trial.params["size"] for trial in study.trials()] == [1, "max", 64, 1, "max"]
    with pytest.raises(mao.InvalidArgumentError, match=r"'size': expected one of \[64, 1, 'max'\]"):
        study.add({"n": 1, "size": 2}, F[0])
    with pytest.raises(mao.InvalidArgumentError, match="'n': expected a whole number"):
        study.add([1.5, 0], F[0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"name": " padded"}, "no spaces at its ends"),
        ({"name": "a\nb"}, "control characters"),
        ({"variables": {}}, "variables: expected a dict"),
        ({"variables": {"a": (2, 1)}}, "variable 'a': expected low <= high"),
        ({"variables": {"a": (0, np.inf)}}, "variable 'a': high: expected a finite number"),
        ({"variables": {"a": ["e5", "e85"]}}, "mao.Choice"),
        ({"variables": {"p": (0, 1)}}, "'p' is used 2 times"),
        ({"variables": {f"x{i}": (0, 1) for i in range(10_001)}}, "variables: at most 10,000"),
        ({"objectives": {}}, "one or more"),
        ({"objectives": {"p": "min", "q": "up"}}, "objective 'q': expected 'min' or 'max'"),
        ({"objectives": [f"f{i}" for i in range(31)]}, "objectives: at most 30"),
        ({"constraints": "knock"}, "a list of names"),
        ({"population": 1}, "population: expected a whole number of at least 2"),
        ({"population": 10**6}, "population: at most 10,000"),
        ({"budget": 2.5}, "budget"),
        ({"seed": -1}, "seed"),
        ({"lease": 0}, "lease"),
        ({"options": {"trade_off": 2}}, "from 0 to 1"),
        ({"problem": "dtlz2", "variables": None, "objectives": None}, "mao.problems.get"),
    ],
)
def test_a_wrong_definition_is_explained(client, given, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        create(client, **given)
    assert client.studies() == []


@pytest.mark.parametrize(
    "make",
    [
        lambda: mao.Real(0, 1, log=True),
        lambda: mao.Real(-1e308, 1e308),
        lambda: mao.Integer(0.5, 2),
        lambda: mao.Choice("abc"),
        lambda: mao.Choice([]),
        lambda: mao.Choice([1, 1.0]),
        lambda: mao.Choice([None]),
    ],
)
def test_a_wrong_variable_is_refused(make):
    with pytest.raises(mao.InvalidArgumentError, match="expected"):
        make()


def test_a_table_indexed_by_id_is_matched_by_id(client, study):
    batch = study.ask(6)
    table = batch.to_pandas().eval("p = a\nq = b\nr = c\nk = -a")
    with pytest.raises(mao.InvalidArgumentError, match="the table's index"):
        study.tell(batch[:2], table[1:3])
    study.tell(batch[:3], table[:3][::-1])
    study.tell(batch[3:], {name: table[name][3:][::-1] for name in "pqr"}, table["k"][3:][::-1])
    other = create(client, "other", constraints=["k"])
    other.add(table, table[::-1])
    for each in (study, other):
        assert each.trials().f.tolist() == batch.x.tolist()
        assert each.trials().g.tolist() == (-batch.x[:, :1]).tolist()


def test_another_studys_trials_are_refused(client):
    ours, theirs = create(client, "ours"), create(client, "theirs")
    ours.ask(2)
    batch = theirs.ask(2)
    for foreign in (batch, list(batch), theirs.trials("pending")[:], list(theirs.trials("all"))):
        for call, arguments in ((ours.tell, [F]), (ours.fail, ["crash"]), (ours.release, [])):
            with pytest.raises(mao.InvalidArgumentError, match="another study"):
                call(foreign, *arguments)


@pytest.mark.parametrize("form", [lambda table: table, list])
def test_a_masked_value_is_no_result(client, form):
    study = create(client)
    with pytest.warns(mao.MaoWarning, match=r"\[1\] failed"):
        study.tell(study.ask(2), form(np.ma.masked_equal(F, 5)))


def test_a_refused_failure_keeps_the_lease(tmp_path):
    for _ in range(2):
        with mao.connect(f"sqlite:///{tmp_path}/s.db") as client:
            study = create(client)
            assert study.ask(1).ids.tolist() == [0]
            with pytest.raises(mao.NotFoundError):
                study.fail([0, 99], "crash")


def test_arguments_of_the_wrong_kind_are_explained(study):
    ragged = {"a": [[0], [0, 1]], "b": [0, 0], "c": [0, 0]}
    calls = lambda: study.metrics(5), lambda: study.trials(["failed"]), lambda: study.add(ragged, F)
    for call in calls:
        with pytest.raises(mao.InvalidArgumentError, match="expected"):
            call()
