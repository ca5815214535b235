import numpy as np
import pytest
from hypothesis import given

from mao_server.algorithms.moea_pie.intercepts import Intercepts, extreme_points
from support.pseudocode import point_sets, rough_front

pytestmark = pytest.mark.filterwarnings("error")


def settled(f):
    scale = Intercepts(f.shape[1])
    for _ in range(100):
        scale.update(f)
    return scale


@given(point_sets())
def test_extreme_points_minimise_the_achievement_scalarising_function(f):
    for axis, row in enumerate(extreme_points(f)):
        weights = np.where(np.arange(f.shape[1]) == axis, 1.0, 1e-3)
        values = (f / weights).max(axis=1)
        assert values[row] == pytest.approx(values.min())


def test_the_extreme_points_set_the_scale_whatever_the_units_and_outliers():
    front = np.concatenate((np.eye(4), rough_front(0, 50, 4, 0.0)))
    f = np.concatenate((front, [[90, 2, 3, 1], [4, 1, 700, 2]])) * [1, 1e3, 1e-3, 7] - 5
    assert np.allclose(settled(f).normalize(f)[:-2], front, atol=1e-4)


def test_without_points_near_the_axes_the_bulk_sets_it():
    rng = np.random.default_rng(0)
    front = rng.dirichlet(np.full(15, 0.3), 400)
    front = np.concatenate((front[front.max(axis=1) < 0.5], (1 - np.eye(15)) / 14))
    units = 1.5 ** np.arange(15)
    f = np.concatenate((front, front[:20] * rng.uniform(10, 200, (20, 1)))) * units
    ratios = settled(f).normalize(units[None])[0]
    assert ratios.max() / ratios.min() < 1.15


def test_an_objective_that_was_constant_gets_its_scale_when_it_varies():
    f = rough_front(1, 60, 3)
    scale = settled(f * [1, 1, 0])
    scale.update(f)
    assert 0.3 < scale.normalize(f)[:, 2].max() < 3
