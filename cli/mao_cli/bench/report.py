"""A benchmark's rows as tables for reading, and as records for CSV and JSON."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from mao._model.words import listed
from mao_cli import output
from mao_cli.bench.experiment import Experiment, Row
from mao_cli.files.layout import Columns

_PAPER_FIELDS = ("published", "published_deviation", "ratio", "target", "verdict")
_SIGNS = {"better": "+", "similar": "=", "worse": "-"}
_FEWEST_FOR_SIGNIFICANCE = 4


def records(experiment: Experiment, rows: Sequence[Row]) -> list[dict[str, Any]]:
    absent = () if experiment.paper else _PAPER_FIELDS
    return [{key: value for key, value in vars(row).items() if key not in absent} for row in rows]


def columns(experiment: Experiment, rows: Sequence[Row]) -> Columns:
    """One value a cell, so without the values of the single runs."""
    table = records(experiment, rows)
    return {key: [record[key] for record in table] for key in table[0] if key != "values"}


def print_report(experiment: Experiment, rows: Sequence[Row]) -> None:
    for metric, group in groupby(rows, lambda row: row.metric):
        print(f"{metric} ({'higher' if metric == 'nhv' else 'lower'} is better)")
        table = [_cells(experiment, row) for row in group]
        shown = [name for name in table[0] if any(cells[name] is not None for cells in table)]
        output.print_table(shown, [[cells[name] for name in shown] for cells in table])
        print()
    for line in [
        *_marks(experiment, rows),
        *_verdicts(experiment, rows),
        *_notes(experiment, rows),
    ]:
        output.say(line)


def _cells(experiment: Experiment, row: Row) -> dict[str, object]:
    compared = len(experiment.contenders) > 1
    return {
        "problem": row.problem,
        "m": row.objectives,
        "algorithm": row.algorithm if compared else None,
        "runs": row.runs,
        "mean": _rounded(row.mean),
        "deviation": _rounded(row.deviation, 2),
        "median": _rounded(row.median),
        "mark": _SIGNS.get(row.mark or "", "") if compared else None,
        "published": row.published,
        "ratio": None if row.ratio is None else f"{row.ratio:.3f}",
        "target": None if row.target == row.published else _rounded(row.target),
        "verdict": row.verdict,
    }


def _rounded(value: float | None, digits: int = 4) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def _marks(experiment: Experiment, rows: Sequence[Row]) -> list[str]:
    marked = [row for row in rows if row.mark]
    if not marked:
        return [f"Algorithm: {rows[0].algorithm}"] if len(experiment.contenders) == 1 else []
    counts = Counter((row.algorithm, row.metric, row.mark) for row in marked)
    lines = [f"Wilcoxon rank-sum marks against {experiment.contenders[0].label}, at p < 0.05:"]
    for algorithm, metric in dict.fromkeys((row.algorithm, row.metric) for row in marked):
        tally = (f"{counts[algorithm, metric, mark]} {mark} ({_SIGNS[mark]})" for mark in _SIGNS)
        lines.append(f"  {algorithm}, {metric}: {', '.join(tally)}")
    if experiment.seeds < _FEWEST_FOR_SIGNIFICANCE:
        lines.append(f"  No difference is significant with under {_FEWEST_FOR_SIGNIFICANCE} seeds.")
    return lines


def _verdicts(experiment: Experiment, rows: Sequence[Row]) -> list[str]:
    paper = experiment.paper
    if paper is None:
        return []
    lines = [
        f"Ratio: our {paper.statistic} over that published for {paper.name}. {paper.caveat}",
        f"Criterion: {paper.criterion}.",
    ]
    for label in dict.fromkeys(row.algorithm for row in rows if row.verdict):
        judged = [row for row in rows if row.verdict and row.algorithm == label]
        line = f"  {label}: met on {sum(row.verdict == 'met' for row in judged)} of {len(judged)}"
        for verdict in ("above", "missed"):
            names = [f"{row.problem}/{row.objectives}" for row in judged if row.verdict == verdict]
            line += f"; {verdict} on {', '.join(names)}" if names else ""
        lines.append(line)
    return lines


def _notes(experiment: Experiment, rows: Sequence[Row]) -> list[str]:
    problems = (instance.problem for instance in experiment.instances)
    notes = [f"The front of {p.name} is {p.front_note}." for p in problems if p.front_note]
    if estimated := sorted({row.objectives for row in rows if not row.exact}):
        notes.append(f"Hypervolumes with {listed(estimated)} objectives are estimates.")
    if any(row.mean == float("inf") for row in rows):
        notes.append("A run that ended with no feasible point scores inf, or an nhv of 0.")
    return list(dict.fromkeys(notes))
