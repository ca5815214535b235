"""Limits, start designs, units and kept outputs: embedded, remote and on every store."""

import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mao
from support.pump import PUMP, pump
from support.studies import ALGORITHMS, Time

pytestmark = pytest.mark.filterwarnings("error::mao.MaoWarning")

X, AB = {"x": (0, 1)}, ["a", "b"]


def gain(params):
    return {"a": params["x"], "b": 1 - params["x"], "gain": 40 * params["x"] - 20}


def test_a_definition_comes_back_whole_and_defines_the_same_study(anywhere, name):
    made = anywhere.study(name, **PUMP, noisy=False).definition
    assert made == anywhere.get_study(name).definition
    assert made.constraints == ("stress", "freq", "gap", "converged")
    assert [*map(str, made.limits.values())] == [
        *("<= 250", "9000 to 12000", "== 0.5 +- 0.01", "true", ">= 8")
    ]
    assert (made.units, list(made.start)) == (PUMP["units"], PUMP["start"])
    assert made.variables["coolant"].when == "cooling == water"
    again = {"constraints": made.limits, "input_constraints": ["pipe>=8*wall", "a+b+c==1"]}
    anywhere.study(name, made.variables, made.objectives, **again)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"constraints": {**PUMP["constraints"], "stress": "<= 300"}},
            "'stress' = '<= 250', not '<= 300'",
        ),
        ({"constraints": {**PUMP["constraints"], "cost": "<= 9"}}, "'cost' = 'none', not '<= 9'"),
        ({"constraints": ["stress", "freq", "gap", "converged"]}, "'<= 250', not '<= 0'"),
        ({"input_constraints": None}, "input_constraints = "),
        ({"units": {"wall": "in"}}, "units = "),
        ({"start": PUMP["start"][1:]}, "start = "),
        ({"variables": {**PUMP["variables"], "wall": (0.5, 4)}}, "steps of 0.25"),
    ],
)
def test_joining_with_another_statement_names_the_difference(client, change, message):
    client.study("pump", **PUMP)
    with pytest.raises(mao.AlreadyExistsError, match=message):
        client.study("pump", **PUMP | change)


def test_values_stay_as_the_simulator_gave_them(anywhere, name):
    study = anywhere.study(name, **PUMP, budget=80, seed=1)
    assert study.baseline() is None
    assert study.optimize(pump, progress=False).completed == 80
    trials = study.trials()
    for trial in trials:
        result = pump(trial.params)
        result["forces.drag"] = result.pop("forces")["drag"]
        shown = trial.objectives | trial.constraints | trial.outputs
        assert {k: (v, type(v)) for k, v in shown.items()} == {
            k: (v, type(v)) for k, v in result.items()
        }
    frame = trials.to_pandas()
    rule = (
        "stress <= 250 and flow >= 8 and 9e3 <= freq <= 12e3 and 0.49 <= gap <= 0.51 and converged"
    )
    assert trials.feasible.tolist() == frame.eval(rule).tolist()
    assert 0 < trials.feasible.sum() < 80
    assert study.front().feasible.all()
    assert study.baseline() == trials[0]
    assert [trial.params for trial in trials[:2]] == PUMP["start"]

    [picked] = study.pick(where="regime == laminar and forces.drag < 0.31 and iterations >= 16")
    assert picked.outputs["regime"] == "laminar"
    copy = anywhere.study(f"{name}-copy", **PUMP)
    assert len(copy.add(frame, frame).completed) == 80
    assert copy.trials().to_pandas().equals(frame)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_lower_limit_holds(client, algorithm):
    study = client.study("s", X, AB, constraints={"gain": ">= 10"}, algorithm=algorithm, budget=120)
    study.optimize(gain, progress=False)
    assert study.front().g.min() >= 10
    assert study.pick(weights=[1, 0])[0].constraints["gain"] == pytest.approx(10, abs=2.5)


def test_nothing_feasible_names_the_limit(client):
    study = client.study("s", X, AB, constraints={"gain": ">= 30", "a": "<= 0.5"})
    study.add([[0.1], [0.9]], [gain({"x": 0.1}), gain({"x": 0.9})])
    message = r"trial 1, has gain = 16 \(limit: >= 30\), a = 0.9 \(limit: <= 0.5\)"
    with pytest.warns(mao.MaoWarning, match=message):
        assert not study.pick()
    assert study.front(1, least_violating=True).ids.tolist() == [1]


def test_a_single_objective(anywhere, name):
    variables = {"x": (-2, 2), "y": (-2, 2)}
    study = anywhere.study(
        name, variables, {"height": "max"}, constraints={"reach": "<= 1"}, budget=80, seed=1
    )
    study.optimize(lambda p: (-((p["x"] - 2) ** 2) - p["y"] ** 2, p["x"]), progress=False)
    best, trials = study.pick()[0], study.trials()
    assert study.pick(5).f[:, 0].tolist() == sorted(trials.f[trials.feasible, 0])[:-6:-1]
    assert best.objectives["height"] == pytest.approx(-1, abs=0.02)
    assert study.front().ids.tolist() == study.front(1, by="hypervolume").ids.tolist() == [best.id]
    history = study.metrics(reference_point=-20, history=4).history
    assert history[0].hypervolume < history[-1].hypervolume == 20 + best.objectives["height"]
    for algorithm in ALGORITHMS[:3]:
        with pytest.raises(mao.InvalidArgumentError, match="needs two"):
            anywhere.study(f"{name}-2", variables, ["height"], algorithm=algorithm)


def test_ties_for_a_single_objective_can_be_thinned(client):
    study = client.study("s", X, ["a"])
    study.add(np.linspace(0, 1, 50)[:, None], np.zeros(50))
    assert len(study.front()) == 50
    assert len(study.front(3)) == len(study.front(3, by="hypervolume")) == len(study.pick(3)) == 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_start_designs_come_first_exactly_and_once(tmp_path, algorithm):
    start = [{"x": value, "k": 1e-3 * value} for value in (0.3, 0.7, 0.11, 0.9)]
    variables = {"x": (0.1, 1.3), "k": mao.Real(1e-5, 1, log=True), "fixed": (2, 2)}
    settings = {"start": start, "algorithm": algorithm, "population": 8, "budget": 20}

    def ask(n):
        with mao.connect(f"sqlite:///{tmp_path}/s.db") as client:
            study = client.study("s", variables, AB, **settings)
            if n == 1:
                study.add({**start[1], "fixed": 2}, [1, 1])
            return [trial.params for trial in study.ask(n, detach=True)], study.baseline()

    first, baseline = ask(1)
    assert (baseline.id, baseline.state) == (1, "pending")
    rest = ask(30)[0]
    assert [*first, *rest[:2]] == [{**start[row], "fixed": 2} for row in (0, 2, 3)]
    assert len({params["x"] for params in [*first, *rest]} - {0.7}) == 20


def test_a_baseline_that_was_added_is_not_evaluated_again(client):
    study = client.study("s", X, AB, start={"x": 0.3}, budget=9)
    study.add([[0.5], [0.3]], [[1, 2], [3, 4]])
    assert 0.3 not in study.ask(9).x
    assert study.baseline().objectives == {"a": 3, "b": 4}


def test_outputs_survive_the_journal_a_checkpoint_and_a_late_result(tmp_path):
    clock, store = Time(), f"sqlite:///{tmp_path}/s.db"

    def reopened():
        return clock.connect(store).study("s", X, AB, algorithm="hpaea", population=4)

    study = reopened()
    batch = study.ask(4, lease=1, detach=True)
    study.tell(batch[0], {"a": 0, "b": 0, "t": "Δp = 1", "n": 2**62})
    with pytest.warns(mao.MaoWarning, match="NaN"):
        study.tell(batch[1], {"a": np.nan, "b": 0, "t": -np.inf})
    expected = [{"t": "Δp = 1", "n": 2**62}, {"t": -np.inf}]
    assert [trial.outputs for trial in reopened().trials("all")] == [*expected, {}, {}]
    clock.now += 2
    study.fail(study.ask(2, detach=True), "lost")
    study.tell(batch[2], {"a": 1, "b": 1, "t": True})
    assert study.tell(batch[2], {"a": 1, "b": 1, "t": False}).repeated.tolist() == [2]
    assert [trial.outputs for trial in reopened().trials("all")] == [*expected, {"t": True}, {}]
    assert reopened().status().outputs == ("t", "n")
    assert reopened().pick(where="t == 1").ids.tolist() == [2]


def test_what_cannot_be_kept_never_costs_the_result(anywhere, name):
    study = anywhere.study(name, X, AB)
    odd = {"curve": [1, 2, 3], "log": "x" * 501, " t": 1, "kept": np.float32(0.5), "none": None}
    with pytest.warns(mao.MaoWarning, match="is not kept") as caught:
        study.tell(study.ask(1), {"a": 1, "b": 2, **odd})
    assert [each.filename for each in caught] == [__file__] * 3
    study.tell(study.ask(1), {"a": 1, "b": 2, **odd})
    assert [trial.outputs for trial in study.trials()] == [{"kept": 0.5}] * 2
    with pytest.warns(mao.MaoWarning, match="at most 256 outputs"):
        study.tell(study.ask(1), {"a": 1, "b": 2, **{f"o{i}": i for i in range(300)}})
    assert len(study.trials().outputs) == 256
    assert study.status().completed == 3


def test_long_outputs_are_read_in_small_messages(server, name):
    with mao.connect(server.address) as client:
        study = client.study(name, X, AB, algorithm="hpaea")
        x, texts = np.linspace(0, 1, 4_000), {f"t{i}": "é" * 500 for i in range(4)}
        study.add(x[:, None], {"a": x, "b": -x, **texts})
        request = mao.v1.study_pb2.ReadTrialsRequest(study=study._key)
        parts = client._transport.stream(request, mao.v1.study_pb2.ReadTrialsResponse)
        assert max(part.ByteSize() for part in parts) < 4 * 2**20
        assert study.front().outputs["t3"].tolist() == ["é" * 500] * 4_000


@pytest.mark.parametrize("answer", [{}, {"a": None, "b": np.nan, "heat": np.nan}])
def test_a_skipped_design_keeps_its_violation(anywhere, name, answer):
    study = anywhere.study(name, X, AB, constraints={"room": ">= 2", "heat": "<= 9"})
    batch = study.ask(2)
    results = [{"room": 1.5, **answer}, {"room": -4, **answer}]
    assert study.tell(batch, results).failed.tolist() == [0, 1]
    [nearest] = study.front(1, least_violating=True)
    assert (nearest.id, nearest.state, nearest.constraints) == (0, "failed", {"room": 1.5})
    assert nearest.reason == "skipped as infeasible: room = 1.5 (limit: >= 2)"
    assert not study.population()
    study.fail(study.ask(1), "crash")
    assert (study.status().failed, study.status().skipped) == (3, 2)
    with pytest.raises(mao.InvalidArgumentError, match="expected a value for 'a'"):
        study.tell(study.ask(1), {"room": 3})


@pytest.mark.parametrize("vectorized", [False, True])
def test_skipped_designs_guide_optimize_and_do_not_abort_it(client, vectorized):
    def simulate(reach, params):
        x = params.T if vectorized else np.array([*params.values()])
        distance = np.abs(x - 0.7).max(axis=0)
        if not vectorized and distance > reach:
            return {"distance": distance}
        a = np.where(distance > reach, np.nan, x[0])
        return {"a": a, "b": -a + x[1], "distance": distance}

    def feasible(reach):
        settings = {"constraints": {"distance": "<= 0.1"}, "budget": 150, "seed": 2}
        study = client.study(str(reach), {f"x{i}": (0, 1) for i in range(4)}, AB, **settings)
        assert study.optimize(
            partial(simulate, reach), vectorized=vectorized, progress=False
        ).finished
        return study.trials().feasible.sum()

    assert feasible(reach=0.1) > feasible(reach=1) / 2 > 15
    assert (client.get_study("0.1").trials("all").states[:20] == "failed").all()


@pytest.mark.parametrize(
    "answer",
    [
        {"room": 1},
        {"a": np.nan, "b": None, "room": 1},
        (None, [1, np.nan]),
        ([np.nan, np.nan], {"room": 1}),
    ],
)
def test_forms_of_a_skip_in_optimize(client, answer):
    study = client.study("s", X, AB, constraints={"room": ">= 2", "heat": "<= 9"}, budget=25)
    assert study.optimize(lambda params: answer, retries=2, progress=False).finished
    assert set(study.trials("failed").reasons) == {"skipped as infeasible: room = 1 (limit: >= 2)"}


def test_a_late_result_replaces_a_skip_by_the_next_worker(tmp_path):
    clock = Time()

    def reopened():
        client = clock.connect(f"sqlite:///{tmp_path}/s.db")
        return client.study("s", X, AB, constraints=["g"], algorithm="hpaea")

    reopened().ask(2, lease=1, detach=True)
    clock.now += 2
    reopened().tell(reopened().ask(2, detach=True), None, [1, 1])
    assert reopened().status().skipped == 2
    reopened().tell(0, [1, 2], [1])
    assert (reopened().status().failed, reopened().status().skipped) == (1, 1)


def test_a_simulators_own_id_is_an_output_like_any_other(client):
    study = client.study("s", X, AB, algorithm="hpaea", population=4, budget=4)
    results = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1], "id": [3, 2, 1, 0]}
    study.optimize(lambda x: results, vectorized=True, progress=False)
    assert study.trials().outputs["id"].tolist() == [3, 2, 1, 0]


def test_a_misspelt_objective_is_not_taken_for_a_skip(client):
    study = client.study("s", X, ["cost"], constraints={"gain": ">= 99"}, budget=50)
    with pytest.raises(mao.EvaluationError, match="did you mean 'cost' by 'cots'"):
        study.optimize(lambda params: {"cots": 1.0, "gain": 0.0}, progress=False)
    assert study.status().evaluations < 5


@pytest.mark.parametrize("form", ["dict", "array", "optimize"])
def test_true_and_false_for_a_plain_constraint_give_one_warning(client, form):
    study = client.study("s", X, AB, constraints=["converged"], budget=6)
    with warnings.catch_warnings(record=True, action="always") as caught:
        if form == "optimize":
            study.optimize(lambda params: {"a": 1, "b": 1, "converged": True}, progress=False)
        while batch := study.ask(1):
            results = {"a": 1, "b": 1, "converged": np.True_}
            study.tell(batch, *([results] if form == "dict" else ([1, 1], [True])))
    assert len(caught) == 1
    assert '{"converged": True}' in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ({"constraints": ["fc >= 9000"]}, r"constraints=\{'fc': '>= 9000'\}"),
        ({"constraints": ["2 * x <= 1"]}, "belongs in input_constraints"),
        ({"constraints": {"2 * x": "<= 1"}}, "belongs in input_constraints"),
        ({"variables": {"x": mao.Choice(range(10, 310, 10))}}, "use mao.Ordinal"),
    ],
)
def test_a_likely_mistake_is_taken_with_a_warning(client, statement, message):
    with pytest.warns(mao.MaoWarning, match=message):
        study = client.study("s", **{"variables": X, "objectives": AB, **statement})
    assert study.definition.constraints == tuple(statement.get("constraints", ()))


def test_single_precision_and_last_digit_noise_are_taken(client):
    variables = {
        "x": (0.1, 0.3),
        "step": mao.Real(-1, 1, step=0.1),
        "size": mao.Ordinal([0.7, 1.1]),
        "kind": mao.Choice([0.7, "other"]),
    }
    study = client.study("s", variables, AB)
    study.add(np.array([[0.3, 0.3, 1.1, 0]], np.float32), [1, 2])
    noisy = {"x": 0.1 * 3, "step": np.arange(-1, 1, 0.1)[10], "size": 0.7, "kind": np.float32(0.7)}
    study.add(noisy, [1, 2])
    assert_array_equal(study.trials().x, [[0.3, 0.3, 1.1, 0], [0.3, 0, 0.7, 0]])
    for column, value in enumerate([0.3000002, 0.35, 0.9, 0.5]):
        x = study.trials().x[0]
        x[column] = value
        with pytest.raises(mao.InvalidArgumentError, match=f"variable '{list(variables)[column]}'"):
            study.add(x, [1, 2])
