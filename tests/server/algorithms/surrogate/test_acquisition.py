import moocore
import numpy as np
import pytest

from mao_server.algorithms.surrogate.acquisition import HypervolumeImprovement
from mao_server.algorithms.surrogate.outcomes import Forecast, front_normalization
from support.algorithms import members


def forecast(f, deviation=0.0, risk=0.0):
    f = np.array(f, float)
    return Forecast(f, np.zeros(f.shape) + np.c_[deviation], np.zeros(len(f)) + risk)


def against_one_point():
    return HypervolumeImprovement(np.array([[0.4, 0.4]]), 0.1, 0.0, np.random.default_rng(0))


@pytest.mark.parametrize("m", [2, 3, 5])
def test_the_choice_adds_nearly_as_much_as_exact_greedy_hypervolume(m):
    rng = np.random.default_rng(m)
    points = np.abs(rng.normal(size=(45, m)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    front, candidates = points[:5], points[5:]

    def added(rows):
        both = np.concatenate((front, candidates[rows]))
        return moocore.hypervolume(both, ref=1.2) - moocore.hypervolume(front, ref=1.2)

    exact = []
    for _ in range(6):
        exact.append(max(range(40), key=lambda row: added([*exact, row])))
    rows, adding = HypervolumeImprovement(front, 0.2, 0.0, rng).choose(forecast(candidates), 6)
    assert adding == 6
    assert added(rows) > 0.95 * added(exact)


def test_candidates_that_add_nothing_follow_by_risk_then_nearness():
    f = np.array([[0.0, 0.0], [0.9, 0.9], [0.1, 0.1], [0.5, 0.5], [0.1, 0.8]])
    rows, adding = against_one_point().choose(forecast(f, risk=[2e3, 0, 1e3, 0, 0]), 9)
    assert (rows.tolist(), adding) == ([4, 3, 1, 2, 0], 1)


def test_penalties_do_not_stretch_the_normalization():
    line = np.column_stack((np.linspace(0, 10, 6), np.linspace(500, 0, 6)))
    scale = front_normalization(members([*line, *[[1e300, 1e300]] * 9]), 0.02)
    assert scale.normalize(line) == pytest.approx(line / [10, 500])
    assert scale.unnormalize(scale.normalize(line)) == pytest.approx(line)


def test_an_uncertain_point_behind_the_front_may_add_more_than_a_certain_one_on_it():
    f = [[0.39, 0.41], [0.45, 0.45], [0.45, 0.45]]
    rows, adding = against_one_point().choose(forecast(f, deviation=[0, 0, 0.2]), 3)
    assert (rows[0], rows[-1], adding < 3) == (2, 1, True)


@pytest.mark.parametrize(("chance", "best"), [(0.5, 0), (0.05, 1)])
def test_a_gain_counts_by_its_chance_to_be_feasible(chance, best):
    unsure = forecast([[0.1, 0.1], [0.35, 0.35]], risk=[-np.log(chance), 0])
    assert against_one_point().choose(unsure, 1)[0] == [best]


def test_until_something_is_feasible_the_safest_point_comes_first():
    acquisition = HypervolumeImprovement(np.empty((0, 2)), 0.1, 0.0, np.random.default_rng(0))
    points = forecast([[0, 0], [0.9, 0.9], [0.8, 0.8]], risk=[0.3, 0.001, 0.002])
    assert acquisition.choose(points, 3)[0].tolist() == [2, 1, 0]
