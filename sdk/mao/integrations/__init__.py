"""mao from Optuna, gest-api and pymoo. Each name imports its package when it is first used."""

import importlib as _importlib
import typing as _typing

from mao._model.errors import MaoError as _MaoError

if _typing.TYPE_CHECKING:
    from mao.integrations._gest import GestGenerator
    from mao.integrations._optuna import OptunaSampler
    from mao.integrations._pymoo import optimize

__all__ = ["GestGenerator", "OptunaSampler", "optimize"]

_HOMES = {
    "GestGenerator": ("_gest", "gest_api", "'mao-opt[gest]'"),
    "OptunaSampler": ("_optuna", "optuna", "'mao-opt[optuna]'"),
    "optimize": ("_pymoo", "pymoo", "pymoo"),
}


class _MissingPackageError(_MaoError, ImportError):
    """Caught both by those who expect mao's errors and by those who guard an import."""


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, package, requirement = _HOMES[name]
    try:
        _importlib.import_module(package)
    except ImportError as error:
        message = f"{__name__}.{name} needs {package}: pip install {requirement}"
        raise _MissingPackageError(message) from error
    return getattr(_importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
