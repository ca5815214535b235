import math
import pickle

import numpy as np
import pytest
from gest_api.generator import Generator
from gest_api.vocs import VOCS, ContinuousVariable

import mao
from mao.integrations import GestGenerator

FIELDS = {
    "variables": {"x": [0, 1], "y": [0, 1]},
    "objectives": {"loss": "MINIMIZE", "gain": "MAXIMIZE"},
}


@pytest.fixture
def generator_of(client, name):
    def make(budget=None, **fields):
        vocs = VOCS(**{**FIELDS, **fields})
        settings = {"algorithm": "hpaea", "population": 12, "seed": 1, "budget": budget}
        return GestGenerator(vocs, client, name, **settings)

    return make


def simulate(point):
    return {**point, "loss": point["x"] + point["y"], "gain": point["x"] - point["y"], "note": "ok"}


def test_the_standard_loop_converges_within_a_constraint_on_an_objective(generator_of):
    generator = generator_of(240, constraints={"gain": ["GREATER_THAN", 0.5]})
    assert isinstance(generator, Generator)
    assert generator.returns_id
    while points := generator.suggest():
        generator.ingest([simulate(point) for point in reversed(points)])
    generator.finalize()
    front = generator.study.front()
    assert generator.study.status().completed == 240
    assert front.f[:, 1].min() > 0.5
    assert np.median(front.x[:, 1]) < 0.02
    assert (front.definition.constraints, str(front.definition.limits["gain"])) == ((), "> 0.5")


def test_points_hold_typed_variables_and_constants(generator_of):
    variables = {
        "n": {3, 1, 2},
        "gap": {0.5, 8},
        "fuel": {"e85", "e5"},
        "turns": ContinuousVariable(domain=[0.5, 9], dtype="int"),
    }
    generator = generator_of(variables=variables, constants={"alpha": [1, 2]})
    assert generator.study.definition.variables == {
        "n": mao.Integer(1, 3),
        "gap": mao.Ordinal([0.5, 8]),
        "fuel": mao.Choice(["e5", "e85"]),
        "turns": mao.Integer(1, 9),
    }
    points = generator.suggest(30)
    assert len({point["_id"] for point in points}) == 30
    assert all(point["alpha"] == [1, 2] and type(point["turns"]) is int for point in points)


@pytest.mark.parametrize(
    "constraint",
    [
        ["LESS_THAN", 0],
        ["GREATER_THAN", 1],
        ["BOUNDS", 0, 1],
        ["BOUNDS", -math.inf, 1e-300],
        ["LESS_THAN", math.inf],
    ],
)
def test_feasibility_agrees_with_the_vocs(generator_of, constraint):
    generator = generator_of(constraints={"c": constraint})
    values = [-1, 0, 0.5, 1, 2]
    generator.ingest([simulate({"x": i / 9, "y": 0, "c": c}) for i, c in enumerate(values)])
    expected = [generator.vocs.constraints["c"].check(value) for value in values]
    assert generator.study.trials().feasible.tolist() == expected
    assert generator.study.status().added == 5


def test_results_keep_their_own_values_and_further_keys(generator_of):
    generator = generator_of(
        constraints={"c": ["BOUNDS", 2, 9]}, observables={"heat"}, constants={"alpha": 1}
    )
    points = [*generator.suggest(1), {"x": 0, "y": 0}]
    generator.ingest([simulate({**point, "c": 7.5, "heat": 40}) for point in points])
    assert [(trial.constraints, trial.outputs) for trial in generator.study.trials()] == [
        ({"c": 7.5}, {"heat": 40, "note": "ok"})
    ] * 2


def test_a_constraint_on_a_variable_costs_no_budget(generator_of):
    generator = generator_of(
        variables={"x": [0, 1], "y": [0, 1], "pipe size": {15, 20, 40, 50}},
        constraints={"x": ["BOUNDS", 0.2, 0.3], "pipe size": ["LESS_THAN", 40]},
    )
    points = generator.suggest(40)
    assert all(0.2 <= point["x"] <= 0.3 for point in points)
    assert {point["pipe size"] for point in points} == {15, 20}
    earlier = [simulate({"x": 0.25, "y": 0, "pipe size": size}) for size in (20, 40)]
    generator.ingest([*earlier, simulate({"x": 0.25, "y": 7, "pipe size": 20})])
    assert generator.study.trials().excluded.tolist() == [False, True, True]


def test_input_constraints_units_and_start_are_passed_on(client):
    vocs = VOCS(**FIELDS, constraints={"x": ["GREATER_THAN", 0.5]})
    start = {"x": 0.75, "y": 0.25}
    settings = {"input_constraints": "x + y == 1", "units": {"loss": "W"}, "start": start}
    generator = GestGenerator(vocs, client, seed=1, **settings)
    points = generator.suggest(10)
    assert points[0] == {**start, "_id": 0}
    assert all(p["x"] > 0.5 and p["x"] + p["y"] == pytest.approx(1) for p in points)
    assert generator.study.definition.units == {"loss": "W"}
    with pytest.raises(ValueError, match="variable 'y'"):
        generator.ingest([simulate(points[0]), simulate({"x": 0.9, "y": math.inf})])
    assert generator.study.status().completed == 0


def test_skipped_points_lead_a_single_objective_to_the_feasible_ones():
    constraints = {"gap": ["LESS_THAN", 0.05]}
    vocs = VOCS(**{**FIELDS, "objectives": {"loss": "MINIMIZE"}}, constraints=constraints)
    generator = GestGenerator(vocs, budget=80, seed=1)
    while points := generator.suggest():
        gaps = [{**p, "gap": math.hypot(p["x"] - 0.7, p["y"] - 0.2)} for p in points]
        generator.ingest([simulate(p) if p["gap"] < 0.05 else p for p in gaps])
    assert generator.study.status().completed > 10  # By chance, fewer than one.
    assert generator.study.pick()[0].objectives["loss"] < 0.87


def test_a_new_generator_can_go_to_another_process():
    generator = GestGenerator(VOCS(**FIELDS), algorithm="hpaea", seed=1)
    assert pickle.loads(pickle.dumps(generator)).suggest(2) == generator.suggest(2)


def test_a_missing_result_fails_its_trial_alone(generator_of):
    generator = generator_of()
    results = [simulate(point) for point in generator.suggest(3)]
    results[0]["loss"], results[1]["gain"] = math.nan, None
    with pytest.warns(mao.MaoWarning):
        generator.ingest(results)
    assert (generator.study.status().completed, generator.study.status().failed) == (1, 2)


def test_bad_results_are_value_errors_that_change_nothing(generator_of):
    generator = generator_of()
    (point,) = generator.suggest(1)
    with pytest.raises(ValueError, match="_id"):
        generator.ingest([simulate(point), simulate({**point, "_id": 999})])
    with pytest.raises(ValueError, match="a value for 'loss'"):
        generator.ingest([simulate(point), {"x": 0, "y": 0}])
    assert generator.study.status().completed == 0


def test_too_many_points_is_refused_and_unused_ones_come_back(generator_of):
    generator = generator_of(budget=5)
    with pytest.raises(ValueError, match="has 5 left, got 6"):
        generator.suggest(6)
    points = generator.suggest(5)
    generator.finalize()
    assert generator.suggest(5) == points


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objectives": {"loss": "MINIMIZE", "gain": "EXPLORE"}}, "MINIMIZE or MAXIMIZE"),
        ({"variables": {"x": "CONTEXTUAL"}}, "variable 'x'"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "scalar"),
    ],
)
def test_an_unsuitable_vocs_is_a_value_error(generator_of, fields, message):
    with pytest.raises(ValueError, match=message):
        generator_of(**fields)
