import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mao
from mao._model.definition import define
from mao_server.studies.encoding import Encoding
from support.studies import ALGORITHMS, create, simulate


def bounds(numbers):
    return st.lists(numbers, min_size=2, max_size=2).map(sorted)


variables = st.one_of(
    bounds(st.floats(-1e12, 1e12)).map(lambda pair: mao.Real(*pair)),
    bounds(st.floats(1e-30, 1e30)).map(lambda pair: mao.Real(*pair, log=True)),
    bounds(st.integers(-(10**9), 10**9)).map(lambda pair: mao.Integer(*pair)),
    st.integers(1, 5).map(lambda count: mao.Choice(range(count))),
)


@given(st.lists(variables, min_size=1, max_size=6))
def test_points_stay_in_bounds_reach_them_and_come_back(chosen):
    encoding = Encoding(define({f"x{i}": v for i, v in enumerate(chosen)}, ["p", "q"]))
    space = encoding.space
    corners = np.array([[0.0], [1.0]]) * np.ones(space.dimension)
    x = encoding.decode(
        np.vstack((space.snap(corners), space.sample(20, np.random.default_rng(0))))
    )
    for variable, column in zip(chosen, x.T, strict=True):
        is_choice = isinstance(variable, mao.Choice)
        low, high = (0, len(variable.values) - 1) if is_choice else (variable.low, variable.high)
        assert column[0] == column.min() == low
        assert column[1] == column.max() == pytest.approx(high, rel=1e-12)
        assert isinstance(variable, mao.Real) or (column == column.round()).all()
    assert_allclose(encoding.decode(encoding.encode(x)), x, rtol=1e-9, atol=1e-3)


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
                f[:, 1] = 7
            else:
                f[batch.x[:, 0] > 0.7] = np.finfo(float).max
            study.tell(batch, f)
        assert 0 < study.metrics().hypervolume < np.inf
        assert len(study.front(2)) == 2
    assert (study.trials().x[:, 2] == 0.3).all()


def test_a_space_of_one_point_takes_one_trial(client):
    study = create(client, variables={"a": (1, 1), "b": mao.Choice(["only"])}, algorithm="auto")
    batch = study.ask()
    assert [trial.params for trial in batch] == [{"a": 1.0, "b": "only"}]
    study.tell(batch, [1, 2, 3])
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
