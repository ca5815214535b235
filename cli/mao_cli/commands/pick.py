"""`pick`: one design out of a study's trade-offs."""

import warnings
from typing import Annotated, Any

import typer

import mao
from mao._model.checks import per_objective
from mao._model.words import counted
from mao_cli import output
from mao_cli.commands.options import (
    DecimalMark,
    ForceOption,
    OutputOption,
    WriteDecimalOption,
    mark,
    only_with_output,
)
from mao_cli.commands.printing import print_design, print_trials, write_trials
from mao_cli.connection import JsonOption, ServerOption, StudyArgument, open_study

WeightsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NUMBERS",
        help="How much each objective matters: 3,1,1 or cost=3 (the others then have 1).",
    ),
]
AspirationOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NUMBERS", help="The values hoped for: 90,4.5,200 or cost=90."),
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CONDITION",
        help='On any column or kept output: "cost<100" or "fuel==e85". Repeatable.',
    ),
]


def pick(
    name: StudyArgument,
    n: Annotated[int, typer.Option("-n", "--count", help="How many, best first.")] = 1,
    weights: WeightsOption = None,
    aspiration: AspirationOption = None,
    where: WhereOption = None,
    file: OutputOption = None,
    force: ForceOption = False,
    decimal: WriteDecimalOption = DecimalMark.POINT,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Choose a design, by default the best compromise.

    That is the feasible trial whose worst objective, measured across the range of the front, is
    least bad. It is shown beside the limits and the baseline. If no trial qualifies, the command
    fails and says how near the best came.
    """
    only_with_output(file, force, decimal)
    preferred = preferences(weights, aspiration)
    with (
        open_study(server, name) as study,
        warnings.catch_warnings(action="ignore", category=mao.MaoWarning),
    ):
        trials = study.pick(n, where=where, **preferred)
        baseline = None if as_json else study.baseline()
    if not trials:
        raise mao.NotFoundError(trials.note)
    if file:
        write_trials(trials, file, as_json, force, mark(decimal))
    elif n == 1 and not as_json:
        print_design(trials.definition, trials[0], baseline)
    else:
        print_trials(trials, as_json, baseline, outputs=True)
    if len(trials) < n:
        single = len(trials.definition.objectives) == 1
        why = "no more qualify" if single else "no more are non-dominated"
        output.note(f"{counted(len(trials), 'trial')} of {n:,}: {why}")


def preferences(weights: list[str] | None, aspiration: list[str] | None) -> dict[str, Any]:
    """These options as arguments of `Study.pick`."""
    given = {"weights": weights, "aspiration": aspiration}
    return {
        name: per_objective(f"--{name}", ",".join(texts) if texts else None)
        for name, texts in given.items()
    }
