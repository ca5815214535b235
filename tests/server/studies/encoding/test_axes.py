import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mao
from mao._model.definition import define
from mao._model.variables import typed
from mao_server.studies.encoding import Encoding
from support.studies import ALGORITHMS, create, simulate


def bounds(numbers):
    return st.lists(numbers, min_size=2, max_size=2).map(sorted)


def stepped(first, size, count, power):
    low, step, high = (float(f"{digits}e{power}") for digits in (first, size, first + size * count))
    return mao.Real(low, high, step=step)


catalogues = st.lists(
    st.floats(-1e9, 1e9, width=32) | st.integers(-99, 99), min_size=1, max_size=9, unique=True
)
decimals = st.tuples(
    st.integers(-999, 999), st.integers(1, 99), st.integers(1, 999), st.integers(-30, 9)
)
variables = st.one_of(
    bounds(st.floats(-1e12, 1e12)).map(lambda pair: mao.Real(*pair)),
    bounds(st.floats(1e-30, 1e30)).map(lambda pair: mao.Real(*pair, log=True)),
    decimals.map(lambda digits: stepped(*digits)),
    st.integers(1, 99).map(lambda parts: mao.Real(-np.pi, np.pi, step=2 * np.pi / parts)),
    bounds(st.integers(-(10**9), 10**9)).map(lambda pair: mao.Integer(*pair)),
    bounds(st.integers(1, 2**40)).map(lambda pair: mao.Integer(*pair, log=True)),
    st.integers(1, 2**53 - 9).map(lambda low: mao.Integer(low, low + 9, log=True)),
    st.integers(1, 99).map(lambda step: mao.Integer(-5, -5 + 7 * step, step=step)),
    st.builds(sorted, catalogues, reverse=st.booleans()).map(mao.Ordinal),
    st.integers(1, 5).map(lambda count: mao.Ordinal(list("edcba"[:count]))),
    st.integers(1, 5).map(lambda count: mao.Choice(range(count))),
)


@given(st.lists(variables, min_size=1, max_size=6))
@settings(max_examples=200)
def test_points_stay_in_bounds_reach_them_and_come_back(chosen):
    encoding = Encoding(define({f"x{i}": v for i, v in enumerate(chosen)}, ["p", "q"]))
    space = encoding.space
    corners = np.array([[0.0], [1.0]]) * np.ones(space.dimension)
    unit = np.vstack((space.snap(corners), space.sample(20, np.random.default_rng(0))))
    x = encoding.decode(unit)
    assert_array_equal(encoding.designs.checked(x), x)
    back = encoding.decode(encoding.encode(x))
    for variable, column, returned in zip(chosen, x.T, back.T, strict=True):
        values = [typed(variable, number) for number in column.tolist()]
        ranged = isinstance(variable, mao.Real | mao.Integer)
        ends = (
            [variable.low, variable.high] if ranged else [variable.values[0], variable.values[-1]]
        )
        assert values[:2] == ends
        assert sorted(column[:2]) == [column.min(), column.max()]
        if isinstance(variable, mao.Real) and not variable.step:
            assert_allclose(returned, column, rtol=1e-9, atol=1e-3)
        else:
            assert_array_equal(returned, column)
            assert isinstance(variable, mao.Real | mao.Ordinal) or (column == column.round()).all()


@given(decimals)
@settings(max_examples=100)
def test_steps_are_exact_decimals(digits):
    first, size, count, power = digits
    encoding = Encoding(define({"x": stepped(*digits)}, ["p", "q"]))
    expected = [float(f"{first + size * k}e{power}") for k in range(count + 1)]
    assert (
        encoding.decode(encoding.space.grid(0, int(encoding.space.size))).ravel().tolist()
        == expected
    )


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (mao.Real(0, 0.45, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4]),
        (mao.Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (mao.Integer(8, 33, step=8), [8, 16, 24, 32]),
        (mao.Integer(1, 40, log=True), list(range(1, 41))),
        (mao.Ordinal([32, 2.5, 1]), [1, 2.5, 32]),
        (mao.Ordinal(["small", "large"]), ["large", "small"]),
    ],
)
def test_a_discrete_variable_takes_each_value_once(client, variable, values):
    batch = create(client, variables={"v": variable}).ask(100)
    assert repr(sorted(trial.params["v"] for trial in batch)) == repr(values)


def test_a_log_scaled_integer_is_sampled_on_its_scale(client):
    x = (
        create(
            client, variables={"n": mao.Integer(8, 4096, log=True), "y": (0, 1)}, population=3000
        )
        .ask()
        .x
    )
    assert np.quantile(x[:, 0], [1 / 3, 2 / 3]) == pytest.approx([64, 512], rel=0.2)


def test_each_kind_is_sampled_evenly_and_typed(client):
    kinds = {
        "gain": mao.Real(1e-4, 1, log=True),
        "n": mao.Integer(4, 6),
        "on": mao.Choice([True, "x"]),
    }
    batch = create(client, variables=kinds, population=3000).ask()
    assert np.median(batch.x[:, 0]) == pytest.approx(1e-2, rel=0.3)
    assert np.unique(batch.x[:, 1], return_counts=True)[1] == pytest.approx(1000, rel=0.1)
    types = {tuple(type(value) for value in trial.params.values()) for trial in batch}
    assert types == {(float, int, bool), (float, int, str)}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("oddity", ["constant", "penalty"])
def test_constant_objectives_and_huge_penalties_raise_no_warning(client, algorithm, oddity):
    fixed = {"a": (0, 1), "b": (-1, 1), "c": (0.3, 0.3)}
    study = create(client, variables=fixed, algorithm=algorithm, budget=120)
    with warnings.catch_warnings(action="error"):
        while batch := study.ask():
            f = simulate(batch.x)
            if oddity == "constant":
                f[:, 0] = 7  # The other two still conflict.
            else:
                f[batch.x[:, 0] > 0.7] = np.finfo(float).max
            study.tell(batch, f)
        assert 0 < study.metrics().hypervolume < np.inf
        assert len(study.front(2)) == 2
    assert (study.trials().x[:, 2] == 0.3).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [None, {"surrogate": True}])
@pytest.mark.parametrize("objectives", [["p"], ["p", "q", "r"]])
def test_a_space_of_one_point_takes_one_trial(client, objectives, options):
    variables = {"a": (1, 1), "b": mao.Choice(["only"])}
    study = client.study("s", variables, objectives, options=options)
    batch = study.ask()
    assert [trial.params for trial in batch] == [{"a": 1.0, "b": "only"}]
    study.tell(batch, dict.fromkeys(objectives, 1))
    assert study.status().finished
    assert len(study.population()) == 1


@pytest.mark.parametrize("variable", [(1000, 1001), (290, 310), mao.Real(50, 51, log=True)])
def test_points_are_told_apart_in_the_users_own_floats(client, variable):
    study = create(client, variables={"a": variable}, algorithm="hs-moea", budget=3_000)
    while batch := study.ask():
        distance = np.abs(batch.x - study.definition.variables["a"].low - 0.3)
        study.tell(batch, distance * [1, 1, 1])
    trials = study.trials()
    assert len(np.unique(trials.x)) == 3_000
    assert study.add(trials.x, trials.f).repeated.tolist() == trials.ids.tolist()


def test_a_range_of_a_few_floats_still_ends_at_its_budget(client):
    study = create(client, variables={"a": (1.0, 1.0 + 1e-15)}, budget=30)
    while batch := study.ask():
        study.tell(batch, batch.x * [1, -1, 1])
    assert study.status().completed == 30
