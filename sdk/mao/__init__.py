"""mao: a durable ask/tell service for many-objective optimization.

>>> import mao
>>> with mao.connect(":memory:") as client:
...     study = client.study("demo", {"x": (0, 1)}, {"a": "min", "b": "max"}, budget=20)
...     while batch := study.ask():
...         _ = study.tell(batch, {"a": batch.x[:, 0] ** 2, "b": batch.x[:, 0]})
...     study.status().completed
20
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from mao._model.errors import (
    AlreadyExistsError,
    AuthenticationError,
    EvaluationError,
    InvalidArgumentError,
    LimitError,
    MaoError,
    MaoWarning,
    NotFoundError,
    PermissionDeniedError,
    StoreError,
    UnavailableError,
)

if _typing.TYPE_CHECKING:
    from mao._client import Client, Study, connect
    from mao._model.constraints import Limit
    from mao._model.definition import Definition
    from mao._model.estimates import Estimates
    from mao._model.explanations import Importance, Prediction
    from mao._model.reports import Change, Metrics, ProblemInfo, Receipt, Status
    from mao._model.trials import Batch, Trial, Trials
    from mao._model.variables import Choice, Integer, Ordinal, Real
    from mao._workers.calling import trial_id
    from mao._workers.programs.program import Program

__version__ = "0.1.0"

__all__ = [
    "AlreadyExistsError",
    "AuthenticationError",
    "Batch",
    "Change",
    "Choice",
    "Client",
    "Definition",
    "Estimates",
    "EvaluationError",
    "Importance",
    "Integer",
    "InvalidArgumentError",
    "Limit",
    "LimitError",
    "MaoError",
    "MaoWarning",
    "Metrics",
    "NotFoundError",
    "Ordinal",
    "PermissionDeniedError",
    "Prediction",
    "ProblemInfo",
    "Program",
    "Real",
    "Receipt",
    "Status",
    "StoreError",
    "Study",
    "Trial",
    "Trials",
    "UnavailableError",
    "connect",
    "trial_id",
]

# Loaded on first use, so that `import mao` costs next to nothing.
_SUBPACKAGES = ("integrations", "metrics", "plot", "problems")
_HOMES = {
    "_client": ("Client", "Study", "connect"),
    "_model.constraints": ("Limit",),
    "_model.definition": ("Definition",),
    "_model.estimates": ("Estimates",),
    "_model.explanations": ("Importance", "Prediction"),
    "_model.reports": ("Change", "Metrics", "ProblemInfo", "Receipt", "Status"),
    "_model.trials": ("Batch", "Trial", "Trials"),
    "_model.variables": ("Choice", "Integer", "Ordinal", "Real"),
    "_workers.calling": ("trial_id",),
    "_workers.programs.program": ("Program",),
}

# Pickles name the module that defined their class, and those of 0.1.0 name these.
for _former in ("_definition", "_errors", "_reports", "_study", "_trials", "_variables"):
    _sys.modules[f"{__name__}.{_former}"] = _sys.modules[__name__]


def __getattr__(name: str) -> _typing.Any:
    if name in _SUBPACKAGES:
        return _importlib.import_module(f"mao.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f"mao.{module}"), name)
    raise AttributeError(f"module 'mao' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
