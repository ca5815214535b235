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
    reached = rays.volumes(room.astype(np.float32), float32_columns(drawn)).max(axis=0).mean()
    orthant = 1 if ends == "box" else (math.pi / 4) ** (m / 2) / math.gamma(m / 2 + 1)
    assert reached * orthant == pytest.approx(moocore.hypervolume(-room, ref=0), rel=0.01)
