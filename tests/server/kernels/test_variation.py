import numpy as np
import pytest
from scipy.stats import kstest

from mao_server.algorithms.options import Options
from mao_server.kernels.space import Space
from mao_server.kernels.variation import cross, mutate, vary

PAIRS = 4000
ALWAYS = Options(mutation_probability=1.0)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def one_axis(levels, categorical=False):
    return Space(np.array([levels]), np.array([categorical]))


def children_of(a, b, space, options, rng):
    pool = np.tile([0, 1], PAIRS)
    return cross(np.array([[a], [b]]), pool, space, options, rng).reshape(PAIRS, 2).T


@pytest.mark.parametrize("index", [5.0, 30.0])
def test_sbx_follows_its_distribution(index, rng):
    first, second = children_of(0.49, 0.51, one_axis(0), Options(crossover_index=index), rng)
    crossed = first != 0.49
    assert np.allclose(first + second, 1.0)
    assert crossed.mean() == pytest.approx(0.5, abs=0.03)
    assert (first > second)[crossed].mean() == pytest.approx(0.5, abs=0.04)

    def cdf(beta):
        return np.where(beta <= 1, beta ** (index + 1) / 2, 1 - beta ** -(index + 1) / 2)

    assert kstest(np.abs(first - second)[crossed] / 0.02, cdf).pvalue > 1e-4


def test_pairs_cross_with_the_given_probability(rng):
    first, _ = children_of(0.3, 0.6, one_axis(0), Options(crossover_probability=0.2), rng)
    assert (first != 0.3).mean() == pytest.approx(0.1, abs=0.02)


def test_categories_are_swapped_and_never_blended(rng):
    first, second = children_of(0.1, 0.9, one_axis(5, categorical=True), Options(), rng)
    assert set(zip(first, second, strict=True)) == {(0.1, 0.9), (0.9, 0.1)}


def test_polynomial_mutation_matches_its_formula():
    x = np.random.default_rng(0).random((50, 4))
    mutants = mutate(x, Space.continuous(4), ALWAYS, np.random.default_rng(1))
    draws = np.random.default_rng(1).random(x.shape)
    for y, u, mutant in zip(x.flat, draws.flat, mutants.flat, strict=True):
        if u < 0.5:
            delta = (2 * u + (1 - 2 * u) * (1 - y) ** 21) ** (1 / 21) - 1
        else:
            delta = 1 - (2 * (1 - u) + 2 * (u - 0.5) * y**21) ** (1 / 21)
        assert mutant == pytest.approx(y + delta)


def test_one_variable_a_point_mutates_by_default(rng):
    moves = mutate(np.full((PAIRS, 10), 0.5), Space.continuous(10), Options(), rng) - 0.5
    assert (moves > 0).sum() / PAIRS == pytest.approx(0.5, abs=0.05)
    assert (moves < 0).sum() / PAIRS == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("levels", "cell", "commonest"), [(2, 0, 1), (2, 1, 0), (5, 4, 3)])
def test_an_integer_that_mutates_moves(levels, cell, commonest, rng):
    x = np.full((PAIRS, 1), (cell + 0.5) / levels)
    counts = np.bincount((mutate(x, one_axis(levels), ALWAYS, rng) * levels).astype(int).ravel())
    assert counts.argmax() == commonest
    assert cell not in np.flatnonzero(counts)


def test_a_category_that_mutates_becomes_any_other(rng):
    mutants = mutate(np.full((PAIRS, 1), 0.3), one_axis(5, categorical=True), ALWAYS, rng)
    shares = np.bincount((mutants * 5).astype(int).ravel()) / PAIRS
    assert shares == pytest.approx([0.25, 0, 0.25, 0.25, 0.25], abs=0.03)


@pytest.mark.parametrize("size", [1, 2, 7, 500])
def test_children_stay_in_the_cube_and_leave_the_parents_alone(size, rng):
    space = Space(np.array([0, 0, 1, 3, 4]), np.array([False, False, False, False, True]))
    x = space.snap(rng.choice([0.0, 0.4, 1.0], (6, 5)))
    before = x.copy()
    options = Options(crossover_index=0.0, mutation_index=0.0, mutation_probability=0.5)
    children = vary(x, rng.integers(6, size=size), space, options, rng)
    assert children.shape == (size, 5)
    assert ((children >= 0) & (children <= 1)).all()
    assert (children[:, 2] == 0.5).all()
    assert (x == before).all()
