"""The layout on which the pairwise kernels vectorise: single precision, one point a column."""

import numpy as np
from numpy.typing import NDArray

from mao._model.arrays import Floats

Float32s = NDArray[np.float32]
Int32s = NDArray[np.int32]

ROW = 2**32 - 1
"""The mask for the row in a key `bits << 32 | row`.

Non-negative floats sort like their bits, so the least or greatest key gives both a value and its
place. Unlike `argmin`, that vectorises.
"""


def float32_columns(points: Floats) -> Float32s:
    return np.array(points.T, np.float32, order="C")
