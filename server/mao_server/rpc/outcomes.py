"""How a call ended, over gRPC or HTTP: its status code, its log line and its metrics."""

import logging
import time
from collections.abc import Callable

from mao._model.errors import MaoError, StoreError, UnavailableError
from mao._model.protocol import ERRORS

Observer = Callable[[str, str, float], None]
"""Hears of each call's method, status code and seconds."""

_REPEAT_SECONDS = 10.0

_log = logging.getLogger("mao.server")


def code_of(error: MaoError) -> str:
    return next((code for code, kind in ERRORS.items() if isinstance(error, kind)), "INTERNAL")


class Outcomes:
    """Those of one method's calls. Each `start` is a reading of `time.perf_counter`."""

    def __init__(self, method: str, observe: Observer | None) -> None:
        self._method, self._observe = method, observe
        self._quiet_until = 0.0

    def succeeded(self, start: float) -> None:
        self._finish("OK", start)

    def failed(self, error: Exception, start: float) -> MaoError:
        """Returns what the caller may be told."""
        if not isinstance(error, MaoError):
            _log.error("%s broke off", self._method, exc_info=error)
            error = MaoError(f"internal error ({type(error).__name__}); the server's log has more")
        if isinstance(error, StoreError | UnavailableError) and start >= self._quiet_until:
            self._quiet_until = start + _REPEAT_SECONDS
            _log.error("%s: %s", self._method, error)
        self._finish(code_of(error), start)
        return error

    def _finish(self, code: str, start: float) -> None:
        seconds = time.perf_counter() - start
        _log.debug("%s %s %.1f ms", self._method, code, 1000 * seconds)
        if self._observe is not None:
            self._observe(self._method, code, seconds)
