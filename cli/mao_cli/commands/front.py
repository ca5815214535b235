"""`front`, and the options by which `export` too narrows a front."""

import warnings
from typing import Annotated

import typer

import mao
from mao._model.checks import per_objective
from mao_cli import output
from mao_cli.commands.options import (
    DecimalMark,
    ForceOption,
    OutputOption,
    ReferencePointOption,
    WriteDecimalOption,
    mark,
    only_with_output,
)
from mao_cli.commands.printing import print_trials, write_trials
from mao_cli.connection import JsonOption, ServerOption, StudyArgument, open_study

_SHOWN = 20

SizeOption = Annotated[
    int | None, typer.Option("--size", help="Only this many, chosen to represent the front.")
]
ByOption = Annotated[
    str, typer.Option("--by", metavar="RULE", help="Choose them by coverage or by hypervolume.")
]
ScalesOption = Annotated[
    str | None,
    typer.Option(
        metavar="NUMBERS",
        help="For coverage, each objective's unit of distance: 1, or 9,4.5 or cost=9,mass=4.5.",
    ),
]
LeastViolatingOption = Annotated[
    bool, typer.Option("--least-violating", help="If nothing is feasible, the nearest misses.")
]


def front(
    name: StudyArgument,
    size: SizeOption = None,
    by: ByOption = "coverage",
    scales: ScalesOption = None,
    reference_point: ReferencePointOption = None,
    least_violating: LeastViolatingOption = False,
    everything: Annotated[bool, typer.Option("--all", help="Do not shorten the table.")] = False,
    file: OutputOption = None,
    force: ForceOption = False,
    decimal: WriteDecimalOption = DecimalMark.POINT,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the best trade-offs found so far.

    These are the feasible trials that no other beats in every objective. The table shows 20
    representatives of a larger front; --all, --json and -o give all of it. A * marks the baseline.
    A noisy study goes by estimates, and shows them with their standard errors.
    """
    only_with_output(file, force, decimal)
    with open_study(server, name) as study:
        narrowing = (by, scales, reference_point, least_violating)
        trials = read_front(study, size, *narrowing)
        total = len(trials)
        if total > _SHOWN and not (size or everything or as_json or file):
            trials = read_front(study, _SHOWN, *narrowing)
        baseline = None if as_json else study.baseline()
    if file:
        write_trials(trials, file, as_json, force, mark(decimal))
    else:
        print_trials(trials, as_json, baseline)
    if len(trials) < total:
        output.note(f"{len(trials)} representatives of {total:,} trials: see --size and --all")
    print_note(trials)


def print_note(trials: "mao.Trials") -> None:
    """Say why a front is empty or infeasible."""
    if trials.note:
        has_misses = not trials and "violating" in trials.note
        output.note(trials.note + " (--least-violating)" * has_misses)


def read_front(
    study: "mao.Study",
    size: int | None,
    by: str,
    scales: str | None,
    reference_point: str | None,
    least_violating: bool,
) -> "mao.Trials":
    """The front that the options describe. Its `note` says why, if it is empty."""
    with warnings.catch_warnings(action="ignore", category=mao.MaoWarning):
        return study.front(
            size,
            by=by,
            scales=per_objective("--scales", scales),
            reference_point=per_objective("--reference-point", reference_point),
            least_violating=least_violating,
        )
