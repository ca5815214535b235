import moocore
import numpy as np
import pytest

from mao_server.algorithms.surrogate.acquisition import HypervolumeImprovement
from mao_server.algorithms.surrogate.outcomes import front_normalization
from support.algorithms import members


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
    rows, adding = HypervolumeImprovement(front, 0.2, 0.0, rng).choose(candidates, np.zeros(40), 6)
    assert adding == 6
    assert added(rows) > 0.95 * added(exact)


def test_candidates_that_add_nothing_follow_by_violation_then_nearness():
    acquisition = HypervolumeImprovement(np.array([[0.4, 0.4]]), 0.1, 0.0, np.random.default_rng(0))
    f = np.array([[0.0, 0.0], [0.9, 0.9], [0.1, 0.1], [0.5, 0.5], [0.1, 0.8]])
    rows, adding = acquisition.choose(f, np.array([2.0, 0, 1, 0, 0]), 9)
    assert (rows.tolist(), adding) == ([4, 3, 1, 2, 0], 1)


def test_penalties_do_not_stretch_the_normalization():
    line = np.column_stack((np.linspace(0, 10, 6), np.linspace(500, 0, 6)))
    scale = front_normalization(members([*line, *[[1e300, 1e300]] * 9]), 0.02)
    assert scale.normalize(line) == pytest.approx(line / [10, 500])
    assert scale.unnormalize(scale.normalize(line)) == pytest.approx(line)
