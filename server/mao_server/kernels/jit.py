"""The one way a function becomes a numba kernel."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, without the GIL, cached on disk where a folder is writable.

    numba's cache misses edits to a callee in another file, so a kernel calls only kernels of its
    own file. `fastmath` stays off: it breaks `isnan` and makes results depend on the processor.
    """
    try:
        compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Callable[P, R], compiled)
