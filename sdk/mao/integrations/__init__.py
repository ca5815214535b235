"""mao from Optuna, gest-api and pymoo. Each name imports its package when it is first used."""

import importlib as _importlib
import typing as _typing

from mao._model.installation import require as _require

if _typing.TYPE_CHECKING:
    from mao.integrations._gest import GestGenerator
    from mao.integrations._optuna import OptunaSampler
    from mao.integrations._pymoo import optimize

__all__ = ["GestGenerator", "OptunaSampler", "optimize"]

_HOMES = {
    "GestGenerator": ("_gest", "gest_api", "gest-api"),
    "OptunaSampler": ("_optuna", "optuna", "optuna"),
    "optimize": ("_pymoo", "pymoo", "pymoo"),
}


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, package, requirement = _HOMES[name]
    _require(package, f"{__name__}.{name}", requirement)
    return getattr(_importlib.import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
