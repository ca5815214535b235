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
        "gap": mao.Choice([0.5, 8]),
        "fuel": mao.Choice(["e5", "e85"]),
        "turns": mao.Integer(1, 9),
    }
    points = generator.suggest(30)
    assert len({point["_id"] for point in points}) == 30
    assert all(point["alpha"] == [1, 2] and type(point["turns"]) is int for point in points)


@pytest.mark.parametrize("constraint", [["LESS_THAN", 0], ["GREATER_THAN", 1], ["BOUNDS", 0, 1]])
def test_feasibility_agrees_with_the_vocs(generator_of, constraint):
    generator = generator_of(constraints={"c": constraint})
    values = [-1, 0, 0.5, 1, 2]
    generator.ingest([simulate({"x": i / 9, "y": 0, "c": c}) for i, c in enumerate(values)])
    expected = [generator.vocs.constraints["c"].check(value) for value in values]
    assert generator.study.trials().feasible.tolist() == expected
    assert generator.study.status().added == 5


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
