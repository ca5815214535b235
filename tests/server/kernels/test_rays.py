import math

import moocore
import numpy as np
import pytest

from mao_server.kernels import rays
from mao_server.kernels.float32 import float32_columns


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("ends", ["box", "sphere"])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_either_kind_of_ray_measures_the_hypervolume(m, ends, shifted):
    rng = np.random.default_rng(m)
    room = rng.random((20, m))
    drawn = rays.draw(m, 16_384, ends, rng.random(m) * shifted)
    room32, columns = room.astype(np.float32), float32_columns(drawn)
    reached = rays.volumes(room32, 0 * room32, columns, 0 * columns).max(axis=0).mean()
    orthant = 1 if ends == "box" else (math.pi / 4) ** (m / 2) / math.gamma(m / 2 + 1)
    assert reached * orthant == pytest.approx(moocore.hypervolume(-room, ref=0), rel=0.01)


def test_with_normal_luck_the_rays_measure_an_expected_volume():
    rng = np.random.default_rng(0)
    room, deviation = np.float32([[0.1, 0.5]]), np.float32([[0.3, 0.1]])
    columns = float32_columns(rays.draw(2, 2**17, "box"))
    luck = rng.standard_normal(columns.shape, np.float32)
    drawn = np.maximum(room + deviation * rng.normal(size=(200_000, 2)), 0)
    expected = drawn.prod(axis=1).mean()
    assert rays.volumes(room, deviation, columns, luck).mean() == pytest.approx(expected, rel=0.02)
