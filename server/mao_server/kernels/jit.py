"""The one way a function becomes a numba kernel."""

import gc
import logging
import pickle
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

P = ParamSpec("P")
R = TypeVar("R")

_QUIET_SECONDS = 1.0
_NOTICE = (
    "compiling mao's algorithms for this machine. It takes some seconds, and later runs skip it "
    "if the installation or the folder NUMBA_CACHE_DIR is writable"
)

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


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once why calls wait, and pauses the garbage collector, which would take a tenth.

    numba compiles under one lock, so the events of two threads never interleave.
    """

    def __init__(self) -> None:
        self._depth, self._collecting = 0, False
        self._seconds = self._began = 0.0
        self._announced = False

    def on_start(self, compilation: Any) -> None:
        if self._depth:
            self._depth += 1
        elif compilation.data["dispatcher"].py_func.__module__.startswith("mao_server."):
            if self._seconds > _QUIET_SECONDS and not self._announced:
                self._announced = True
                _log.warning(_NOTICE)
            self._depth, self._began, self._collecting = 1, time.monotonic(), gc.isenabled()
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if self._depth == 1:
            self._seconds += time.monotonic() - self._began
            if self._collecting:
                gc.enable()
        self._depth = max(self._depth - 1, 0)


event.register("numba:compile", _Compiling())


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, without the GIL, cached on disk where a folder is writable.

    numba's cache misses edits to a callee in another file, so a kernel calls only kernels of its
    own file. `fastmath` stays off: it breaks `isnan` and makes results depend on the processor.

    A first run waits for the compiler, which takes up to a second over each of numpy's reductions
    and a tenth over each way to make an array. So kernels are plain loops, and their callers make
    what arrays they can.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # numba raises a RuntimeError if no folder is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)
    return cast(Callable[P, R], compiled)
