"""Checks on the arrays that the indicators are given."""

import numpy as np
from numpy.typing import ArrayLike

from mao._model import limits
from mao._model.arrays import Floats
from mao._model.errors import InvalidArgumentError


def finite(name: str, values: ArrayLike) -> Floats:
    """The values as floats, none of them NaN or infinite."""
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidArgumentError(f"{name}: expected an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InvalidArgumentError(
            f"{name}{index or ''}: expected a finite number, got {array[tuple(index)]}"
        )
    return array


def points(
    name: str, values: ArrayLike, objectives: int | None = None, may_be_empty: bool = False
) -> Floats:
    """The values as finite points, one a row. A flat array is a single point."""
    array = finite(name, values)
    if array.shape[:1] == (0,) and not may_be_empty:
        raise InvalidArgumentError(f"{name}: expected at least one point, got none")
    if array.shape == (0,):
        return np.empty((0, objectives or 1))
    if array.ndim not in (1, 2) or array.shape[-1] != (objectives or max(1, array.shape[-1])):
        width = f" of {objectives} objectives" if objectives else ""
        raise InvalidArgumentError(
            f"{name}: expected points{width}, one a row, got shape {array.shape}"
        )
    limits.check(f"objectives of {name}", array.shape[-1], limits.OBJECTIVES)
    return np.atleast_2d(array)
