"""What the page reads of a study. `_assets/results.js` is the other end."""

import json
import time
from base64 import b64encode
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from mao._client.study import Study
from mao._model import limits
from mao._model.definition import Definition, estimate_names, results_of, sides_of
from mao._model.errors import InvalidArgumentError
from mao._model.reports import Status
from mao._model.trials import Trials, judged
from mao.plot._best import best_so_far, why_no_best
from mao.plot._choice import default_choice
from mao.plot._columns import OutputCells, describe, describe_output, places

# The numbers that one page may hold: 320 MB, which as base64 still fits a browser's longest string.
MOST_VALUES = 40_000_000
_BOOKKEEPING_COLUMNS = 4
_FEWEST_MOMENTS, _MOST_MOMENTS = 6, 24
_HISTORY_WORK = 20_000_000
_REPRESENTATIVES = 24


def identity(study: Study, status: Status) -> str:
    """What tells a study from an earlier one of the same name, and from itself before a change."""
    return f"{study._key.uid}/{status.changes}"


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


def check_size(definition: Definition, status: Status, texts: int = 0) -> None:
    """Refuse a study that no browser could hold. Eight bytes of `texts` count as a number."""
    columns = [
        *definition.variables,
        *results_of(definition),
        *estimate_names(definition),
        *status.outputs,
    ]
    values = (status.completed + status.failed) * (_BOOKKEEPING_COLUMNS + len(columns))
    limits.check("numbers on one page (trials x columns)", values + texts // 8, MOST_VALUES)


def packet(study: Study, after: int = 0, **more: object) -> bytes:
    """The study's state, and the trials that have ended since the cursor `after`.

    Four bytes give the length of a JSON header, which is followed by the completed trials as
    columns of doubles: id, worker, asked at, ended at, variables, objectives, constraints and
    the outputs that these trials have. An added trial was never asked, and has 0 for that time.
    """
    status = study.status()
    check_size(study.definition, status)
    trials, baseline = study.trials("all", after=after), study.baseline()
    definition = trials.definition
    completed, failed = trials.states == "completed", trials.states == "failed"
    skipped = failed & sides_of(definition).skipped(trials.f, trials.g)
    kept = {name: OutputCells.of(column[completed]) for name, column in trials.outputs.items()}
    kept = {name: cells for name, cells in kept.items() if cells}
    outputs = [describe_output(name, cells) for name, cells in kept.items()]
    texts = sum(len(json.dumps(output)) for output in outputs if output["labels"])
    check_size(definition, status, texts)
    workers, worker = _numbered(trials.workers.tolist())
    reasons, reason = _numbered(trials.reasons[failed].tolist())
    asked_at = np.nan_to_num(trials.asked_at)
    records = np.column_stack([trials.ids, worker, asked_at, trials.ended_at])
    header = {
        "name": study.name,
        "uid": identity(study, status),
        "now": time.time(),
        "cursor": trials.cursor,
        "status": _progress(status),
        "settings": [
            definition.algorithm,
            f"population {definition.population:,}",
            f"generation {status.generation:,}",
            *(f"focus on {name} = {level:g}" for name, level in (definition.focus or {}).items()),
        ],
        "columns": describe(definition),
        "input_constraints": definition.input_constraints,
        "changes": _changes(study) if status.changes and not after else [],
        "choice": asdict(default_choice(definition)),
        "focused": bool(definition.focus),
        "focusable": definition.algorithm == "auto" and len(definition.objectives) > 1,
        "noisy": definition.noisy,
        "outputs": outputs,
        "baseline": None if baseline is None else baseline.id,
        "baseline_retracted": baseline.reason
        if baseline and baseline.state == "retracted"
        else None,
        "rows": int(completed.sum()),
        "excluded": trials.ids[completed & trials.excluded].tolist(),
        "workers": workers,
        "reasons": reasons,
        "failed": np.column_stack([records[failed], reason]).tolist(),
        "skipped": _misses(trials[skipped]),
        "pending": list(Counter(np.array(worker)[trials.states == "pending"].tolist()).items()),
        **more,
    }
    text = json.dumps(header, allow_nan=False).encode()
    text += b" " * (-(4 + len(text)) % 8)
    x = map(places, definition.variables.values(), trials.x[completed].T)
    first, *results = (block[completed].T for block in (records, trials.f, trials.g))
    blocks = [first, *x, *results, *(cells.numbers for cells in kept.values())]
    table = [block.astype("<f8", copy=False).tobytes() for block in blocks]
    return b"".join([len(text).to_bytes(4, "little"), text, *table])


def front(study: Study) -> dict[str, Any]:
    """The front or the nearest misses, and a noisy study's estimates. Any result may change all."""
    # Asking for the nearest misses avoids a warning when nothing is feasible; the page says so.
    trials = study.front(least_violating=True)
    ids = trials.ids[trials.feasible].tolist()
    misses = trials[~trials.feasible]
    violation = sides_of(trials.definition).violation(*judged(misses))
    large = len(ids) > _REPRESENTATIVES and len(trials.definition.objectives) > 1
    answer: dict[str, Any] = {
        "ids": ids,
        "representatives": study.front(_REPRESENTATIVES).ids.tolist() if large else [],
        "nearest": misses.ids[violation.argsort(kind="stable")].tolist(),
        "ranges": trials._ranges,
    }
    if study.definition.noisy and (estimates := (told := study.trials()).estimates):
        designs = estimates[estimates.design_ids == told.ids]
        table = np.column_stack(
            (
                designs.design_ids,
                designs.times_evaluated,
                designs.f,
                designs.g,
                designs.f_std,
                designs.g_std,
            )
        )
        answer["estimates"] = b64encode(table.T.astype("<f8").tobytes()).decode()
    return answer


def history(study: Study) -> dict[str, Any]:
    """Over evaluations, the hypervolume or a single objective's best value; or why not."""
    if len(study.definition.objectives) == 1:
        trials = study.trials("all")
        points = best_so_far(trials)
        return {"points": points, "note": "" if points else why_no_best(trials)}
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
    return min(_MOST_MOMENTS, max(_FEWEST_MOMENTS, _HISTORY_WORK // moment_work(study)))


def moment_work(study: Study) -> int:
    """Roughly what the hypervolume of one moment costs."""
    return max(1, study.status().completed) * len(study.definition.objectives) ** 2


def _changes(study: Study) -> list[tuple[str, str]]:
    return [(f"{change.time:%Y-%m-%d %H:%M}", change.description) for change in study.history()]


def _misses(trials: Trials) -> list[tuple[int, float, list[int]]]:
    """Of each skipped design: its id, its total violation, and the constraints that it breaks."""
    definition = trials.definition
    bounds = [definition.limits[name] for name in definition.constraints]
    broken = (trials.g < [each.low for each in bounds]) | (trials.g > [e.high for e in bounds])
    violation = np.nan_to_num(sides_of(definition).violation(trials.f, trials.g))
    which = [np.flatnonzero(row).tolist() for row in broken]
    return list(zip(trials.ids.tolist(), violation.tolist(), which, strict=True))


def _progress(status: Status) -> dict[str, Any]:
    return {**asdict(status), "evaluations": status.evaluations}


def _numbered(texts: list[str]) -> tuple[list[str], list[int]]:
    """The distinct texts, and each given one's index among them."""
    numbers: dict[str, int] = {}
    indices = [numbers.setdefault(text, len(numbers)) for text in texts]
    return list(numbers), indices
