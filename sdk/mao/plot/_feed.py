"""What the page reads of a study. `_assets/results.js` is the other end."""

import json
import time
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from mao._client.study import Study
from mao._model import limits
from mao._model.definition import Definition
from mao._model.errors import InvalidArgumentError
from mao._model.reports import Status
from mao._model.variables import Choice, Integer, Ordinal, Real, Variable

# The numbers that one page may hold: 320 MB, which as base64 still fits a browser's longest string.
MOST_VALUES = 40_000_000
_BOOKKEEPING_COLUMNS = 4
_FEWEST_MOMENTS, _MOST_MOMENTS = 6, 24
_HISTORY_WORK = 20_000_000


def identity(study: Study) -> str:
    """What tells a study from an earlier one of the same name."""
    return study._key.uid


def overview(study: Study) -> dict[str, Any]:
    """A study's line in the list of studies."""
    definition = study.definition
    return {
        "name": study.name,
        "status": _progress(study.status()),
        "objectives": len(definition.objectives),
        "variables": len(definition.variables),
        "algorithm": definition.algorithm,
    }


def check_size(definition: Definition, status: Status) -> None:
    """Refuse a study that no browser could hold, before reading any of it."""
    width = _BOOKKEEPING_COLUMNS + len(_columns(definition))
    values = (status.completed + status.failed) * width
    limits.check("numbers on one page (trials x columns)", values, MOST_VALUES)


def packet(study: Study, after: int = 0, **more: object) -> bytes:
    """The study's state, and the trials that have ended since the cursor `after`.

    Four bytes give the length of a JSON header, which is followed by the completed trials as
    columns of doubles: id, worker, asked at, ended at, variables, objectives and constraints.
    An added trial was never asked, and has 0 for that time.
    """
    status, definition = study.status(), study.definition
    check_size(definition, status)
    trials = study.trials("all", after=after)
    completed, failed = trials.states == "completed", trials.states == "failed"
    workers, worker = _numbered(trials.workers.tolist())
    reasons, reason = _numbered(trials.reasons[failed].tolist())
    asked_at = np.nan_to_num(trials.asked_at)
    records = np.column_stack([trials.ids, worker, asked_at, trials.ended_at])
    header = {
        "name": study.name,
        "uid": identity(study),
        "now": time.time(),
        "cursor": trials.cursor,
        "status": _progress(status),
        "settings": [
            definition.algorithm,
            f"population {definition.population:,}",
            f"generation {status.generation:,}",
        ],
        "columns": _columns(definition),
        "rows": int(completed.sum()),
        "workers": workers,
        "reasons": reasons,
        "failed": np.column_stack([records[failed], reason]).tolist(),
        "pending": list(Counter(np.array(worker)[trials.states == "pending"].tolist()).items()),
        **more,
    }
    text = json.dumps(header, allow_nan=False).encode()
    text += b" " * (-(4 + len(text)) % 8)
    blocks = (records, trials.x, trials.f, trials.g)
    table = [block[completed].T.astype("<f8", copy=False).tobytes() for block in blocks]
    return b"".join([len(text).to_bytes(4, "little"), text, *table])


def front_ids(study: Study) -> list[int]:
    # Asking for the nearest misses avoids a warning when nothing is feasible; the page says so.
    trials = study.front(least_violating=True)
    return [*map(int, trials.ids[trials.feasible])]


def history(study: Study) -> dict[str, Any]:
    """Hypervolume over evaluations, or a note on why there is none."""
    try:
        metrics = study.metrics("hypervolume", history=affordable_moments(study))
    except InvalidArgumentError as error:
        return {"note": str(error)}
    return {
        "points": [(moment.evaluations, moment.hypervolume) for moment in metrics.history],
        "exact": all(moment.exact for moment in metrics.history),
        "note": metrics.note,
        "reference": metrics.reference_point,
    }


def affordable_moments(study: Study) -> int:
    """Fewer for a large study, where the hypervolume of each moment takes seconds."""
    work = max(1, study.status().completed) * len(study.definition.objectives) ** 2
    return min(_MOST_MOMENTS, max(_FEWEST_MOMENTS, _HISTORY_WORK // work))


def _progress(status: Status) -> dict[str, Any]:
    return {**asdict(status), "evaluations": status.evaluations}


def _numbered(texts: list[str]) -> tuple[list[str], list[int]]:
    """The distinct texts, and each given one's index among them."""
    numbers: dict[str, int] = {}
    indices = [numbers.setdefault(text, len(numbers)) for text in texts]
    return list(numbers), indices


def _columns(definition: Definition) -> list[dict[str, Any]]:
    variables = [
        {"name": name, "role": "variable", **_domain(variable)}
        for name, variable in definition.variables.items()
    ]
    objectives = [
        {"name": name, "role": "objective", "maximise": direction == "max"}
        for name, direction in definition.objectives.items()
    ]
    constraints = [{"name": name, "role": "constraint"} for name in definition.constraints]
    return [*variables, *objectives, *constraints]


def _domain(variable: Variable) -> dict[str, Any]:
    match variable:
        case Choice(values) | Ordinal(values):
            choices = [
                {"text": value}
                if isinstance(value, str)
                else {"text": json.dumps(value), "number": True}
                for value in values
            ]
            return {"whole": True, "choices": choices}
        case Integer(low, high):
            return {"whole": True, "low": low, "high": high}
        case Real(low, high, log):
            return {"low": low, "high": high, "log": log}
