"""The one way a function becomes a numba kernel."""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

P = ParamSpec("P")
R = TypeVar("R")

_log = logging.getLogger("mao.server")


class _Checksummed(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would load, and then crash the process or compute something else."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, data = payload
        if zlib.crc32(data) != checksum:
            raise ValueError("it fails its checksum")
        return super().rebuild(context, pickle.loads(data))


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` installs, except that no fault of its files stops a call."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:
            _log.debug("cannot read %r: %r", self, error)
            # Saving reads the index first, so a damaged one would never be replaced.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:
            _log.debug("cannot write %r: %r", self, error)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, without the GIL, cached on disk where a folder is writable.

    numba's cache misses edits to a callee in another file, so a kernel calls only kernels of its
    own file. `fastmath` stays off: it breaks `isnan` and makes results depend on the processor.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # numba raises a RuntimeError if no folder is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)
    return cast(Callable[P, R], compiled)
