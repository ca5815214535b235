import numpy as np
import pytest

from mao_server.algorithms.base import Population, Setting
from mao_server.algorithms.local.coordinates import CoordinateSearch
from mao_server.kernels.space import Space


def searched(space, start, objective, constraint=lambda x: x[:, :0], sweeps=3):
    def evaluated(x):
        x = space.snap(x)
        return Population(np.arange(len(x)), x, objective(x)[:, None], constraint(x))

    first = evaluated(np.full((1, space.dimension), start))
    search = CoordinateSearch(Setting(space, 1, first.g.shape[1], 10))
    search.start(first)
    for _ in range(sweeps * search.sweep // 9):
        bred = search.propose(11)
        search.observe(evaluated(bred.x), bred.notes)
    return search.best.x[0]


@pytest.mark.parametrize("start", [0.0, 0.5, 0.95])
def test_it_solves_a_bowl_whose_bottom_lies_partly_outside_the_cube(start):
    best = np.linspace(-0.3, 1.3, 30)
    x = searched(Space.continuous(30), start, lambda x: (x - best) ** 2 @ np.geomspace(1, 1e3, 30))
    assert x == pytest.approx(best.clip(0, 1), abs=1e-6)


def test_it_moves_integers_and_leaves_choices():
    space = Space(np.array([3, 100] * 15), np.array([True, False] * 15))
    x = searched(space, 0.9, lambda x: ((x - 0.125) ** 2).sum(axis=1))
    assert x == pytest.approx([2.5 / 3, 0.125] * 15)


def test_it_first_reaches_a_feasible_point_and_then_stays_feasible():
    def excess(x):
        return ((x - 0.7) ** 2).sum(axis=1, keepdims=True) - 0.2

    x = searched(Space.continuous(24), 0.1, lambda x: x.sum(axis=1), excess, sweeps=6)
    assert excess(x[None]) <= 0
    assert x.mean() < 0.68
