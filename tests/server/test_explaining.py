"""Importances and predictions, through the SDK."""

import pickle
import threading

import numpy as np
import pandas as pd
import pytest

import mao
from mao_server.analysis.explanation import Explanation

UNIT = {"a": (0, 1), "b": (0, 1), "idle": (0, 1)}


def cube(n, d=3, seed=0):
    return np.random.default_rng(seed).random((n, d))


def plane(x):
    """Its indices are 0.8, 0.2 and 0."""
    return 2 * x[:, 0] + x[:, 1]


def indices(study, output="f"):
    return list(study.importance(output)[output].values())


@pytest.fixture
def study(client):
    return client.study("plain", UNIT, {"f": "max"})


@pytest.fixture(scope="module")
def pipe():
    variables = {
        "bore": mao.Real(0.1, 10, log=True),
        "metal": mao.Choice(["steel", "brass", "zinc"]),
        "coat": mao.Real(1, 3, when="metal == steel"),
        "bends": mao.Integer(0, 5),
        "fixed": (2, 2),
    }
    x = cube(90, 5)
    x = np.column_stack(
        (10 ** (2 * x[:, 0] - 1), x[:, 1] // (1 / 3), 1 + 2 * x[:, 2], x[:, 3] // (1 / 6), [2] * 90)
    )
    results = {
        "cost": np.where(x[:, 1] == 0, 10 * x[:, 2], 5 * x[:, 1]),
        "flow": 100 + np.log10(x[:, 0]),
        "tight": x[:, 3] < 3,
        "turns": x[:, 3].astype(int),
        "mesh": "hex",
        "version": 7.0,
    }
    with mao.connect(":memory:") as client:
        made = client.study(
            "pipe", variables, {"cost": "min", "flow": "max"}, constraints={"tight": True}
        )
        made.add(x, results)
        yield made


def test_ishigami_has_its_known_indices(client):
    study = client.study("ishigami", dict.fromkeys("abcde", (-np.pi, np.pi)), ["f"])
    x = (2 * cube(300, 5) - 1) * np.pi
    study.add(x, np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2)
    found = indices(study)
    assert found[:3] == pytest.approx([0.558, 0.442, 0.244], abs=0.1)
    assert max(found[3:]) < 0.03


def test_every_kind_of_variable_and_output_is_explained(pipe):
    importance = pipe.importance()
    assert list(importance) == ["cost", "flow", "tight", "turns", "version"]
    drivers = {k: {v for v, index in row.items() if index > 0.03} for k, row in importance.items()}
    assert drivers == {
        "cost": {"metal", "coat"},
        "flow": {"bore"},
        "tight": {"bends"},
        "turns": {"bends"},
        "version": set(),
    }
    assert importance.notes["version"] == "it has been 7 in all results"
    assert importance.to_pandas().loc["bore", "flow"] == pytest.approx(1, abs=0.1)
    assert pickle.loads(pickle.dumps(importance)) == importance


def test_predictions_are_in_the_users_units_and_signs(pipe):
    designs = [
        {"bore": 1, "metal": "steel", "coat": 2, "bends": 0},
        {"bore": 0.1, "metal": "zinc", "bends": 5},
    ]
    expected = pipe.predict(designs)
    assert expected.f == pytest.approx(np.array([[20, 100], [10, 99]]), abs=0.3)
    assert expected.g[:, 0] == pytest.approx([1, 0], abs=0.1)
    assert expected.outputs["turns"] == pytest.approx([0, 5], abs=0.05)
    assert (expected.outputs["version"][0], expected.outputs_std["version"][0]) == (7, 0)
    assert expected.to_pandas()["cost_std"].tolist() == expected.f_std[:, 0].tolist()


def test_points_come_in_any_form(pipe):
    trials = pipe.trials()[:3]
    wanted, table = pipe.predict(trials.x).f, trials.to_pandas()
    params = [each.params for each in trials]
    columns = {name: table[name].tolist() for name in pipe.definition.variables}
    for form in (trials, list(trials), params, iter(params), table, columns, trials.x.tolist()):
        assert pipe.predict(form).f == pytest.approx(wanted)
    for form in (trials[0], params[0], table.iloc[0], trials.x[0], pd.Series(params[0])):
        assert pipe.predict(form).f == pytest.approx(wanted[:1])
    assert pipe.predict(params[0] | {"bends": range(6)}).outputs["turns"].round().tolist() == [
        *range(6)
    ]
    assert pipe.predict([]).f.shape == (0, 2)
    assert len(pipe.predict(pipe.ask(2))) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bore": 11}, "'bore': expected a number from 0.1 to 10"),
        ({"bends": 1.5}, "'bends': expected a whole number"),
        ({"metal": "steel"}, "'coat'"),
        ({"metal": "tin"}, "one of"),
        ({"boer": 1}, "'boer'"),
    ],
)
def test_a_point_that_is_no_design_is_refused(pipe, change, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        pipe.predict({"bore": 1, "metal": "zinc", "bends": 1} | change)


@pytest.mark.parametrize(
    ("outputs", "message"), [("cots", "cost"), ("mesh", "not a number"), ([], "one or more")]
)
def test_an_output_without_a_model_is_refused(pipe, outputs, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        pipe.importance(outputs)


@pytest.mark.parametrize(("n", "d"), [(12, 2), (30, 20), (120, 5), (60, 300)])
def test_nothing_is_important_in_noise(client, n, d):
    study = client.study("noise", {f"x{i}": (0, 1) for i in range(d)}, ["f", "h"])
    study.add(cube(n, d), np.random.default_rng(1).normal(size=(n, 2)))
    importance = study.importance()
    assert not any(importance.reliable.values())
    assert all(importance.notes.values())
    assert not importance.to_pandas().to_numpy().any()


def test_a_few_of_many_variables_are_found(client):
    study = client.study("wide", {f"x{i}": (0, 1) for i in range(200)}, ["f"])
    x = cube(200, 200)
    study.add(x, plane(x[:, 150:]))
    assert indices(study) == pytest.approx([0] * 150 + [0.8, 0.2] + [0] * 48, abs=0.07)


def test_too_few_results_give_no_figures(study):
    assert "0 designs" in study.importance().notes["f"]
    study.add(cube(9), plane(cube(9)))
    expected = study.predict([0.5] * 3)
    assert np.isnan([expected.f[0, 0], expected.f_std[0, 0], expected.r2["f"]]).all()
    assert "9 designs" in expected.notes["f"]


def test_penalties_failures_and_retracted_results_are_left_out(study):
    x, y = cube(60), plane(cube(60))
    y[:5], y[5:8], y[8:20] = -1e30, 1e308, 5 * x[8:20, 2]
    study.add(x, y)
    study.fail(study.ask(3), "crashed")
    assert not study.importance().r2["f"] > 0.9
    study.retract(range(8, 20), "a wrong deck")
    assert indices(study) == pytest.approx([0.8, 0.2, 0], abs=0.05)


def test_a_crowd_of_tiny_values_makes_no_penalties_of_the_rest(study):
    x = cube(100)
    x[30:, :2] *= 1e-15
    study.add(x, plane(x))
    assert study.predict([0.5] * 3).f[0, 0] == pytest.approx(1.5, abs=0.02)


def test_a_crowd_does_not_flatter_the_model(study):
    x = np.vstack((cube(15), 0.5 + 0.02 * cube(100, seed=1)))
    study.add(x, np.sin(25 * x[:, 0] + 20 * x[:, 1]))
    assert study.importance().r2["f"] < 0.5


def test_indices_follow_the_present_ranges(study):
    study.add(cube(60), plane(cube(60)))
    assert indices(study) == pytest.approx([0.8, 0.2, 0], abs=0.05)
    study.update(variables={"a": (0.25, 0.75)})
    assert indices(study) == pytest.approx([0.5, 0.5, 0], abs=0.05)


def test_a_changed_catalogue_keeps_its_meaning(client):
    study = client.study("metals", {"a": (0, 1), "m": mao.Choice(["p", "q", "r"])}, ["f"])
    x = np.column_stack((cube(45, 1), np.arange(45) % 3))
    study.add(x, x[:, 0] + 10 * x[:, 1])
    other = client.get_study("metals")
    study.update(variables={"m": ["r", "q"]})
    for handle in (study, other):
        assert handle.predict({"a": 0.5, "m": ["q", "r"]}).f[:, 0] == pytest.approx(
            [10.5, 20.5], abs=0.1
        )
        with pytest.raises(mao.InvalidArgumentError, match="'m'"):
            handle.predict({"a": 0.5, "m": "p"})


def test_an_input_constraint_lends_no_importance(client):
    study = client.study("tied", UNIT, ["f"], input_constraints="a + idle <= 1")
    x = cube(90)[cube(90)[:, 0] + cube(90)[:, 2] <= 1]
    study.add(x, plane(x))
    a, b, idle = indices(study)
    assert a > b > 0.15 > 0.01 > idle
    assert study.predict([0.7, 0.5, 0.7]).f[0, 0] == pytest.approx(1.9, abs=0.05)


def test_the_parts_of_a_mixture_have_importance(client):
    study = client.study("mixture", UNIT, ["f"], input_constraints="a + b + idle == 1")
    x = np.random.default_rng(0).dirichlet([1, 1, 1], 30)
    study.add(x, x[:, 0])
    a, *others = indices(study)
    assert a > 0.75 > 0.4 > max(others) > 0.1


def test_intervals_hold_the_noise(client):
    study, rng = client.study("rig", UNIT, ["f"], noisy=True), np.random.default_rng(2)
    x, fresh = np.tile(cube(80), (2, 1)), cube(500, seed=1)
    study.add(x, plane(x) + rng.normal(0, 0.2, 160))
    expected = study.predict(fresh)
    errors = expected.f[:, 0] - plane(fresh) - rng.normal(0, 0.2, 500)
    assert 0.8 <= np.mean(np.abs(errors) <= 1.645 * expected.f_std[:, 0]) <= 0.97


def test_a_fit_is_kept_and_holds_up_no_tell(study, monkeypatch):
    study.add(cube(20), plane(cube(20)))
    fit, fits, told = Explanation.__init__, [], []

    def fit_during_a_tell(*arguments):
        worker = threading.Thread(target=lambda: told.append(study.tell(study.ask(1), 1.0)))
        if not fits:
            worker.start()
            worker.join(20)
        fits.append(len(told))
        fit(*arguments)

    monkeypatch.setattr(Explanation, "__init__", fit_during_a_tell)
    for _ in range(3):
        study.importance()
        study.predict([0.5] * 3)
    assert fits == [1, 1]
