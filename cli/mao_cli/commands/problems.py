"""`problems`: list the built-in problems, evaluate one, get its front."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import mao
from mao_cli import output
from mao_cli.commands.options import (
    EncodingOption,
    ForceOption,
    OutputOption,
    ReadDecimalOption,
    mark,
)
from mao_cli.connection import JsonOption, ServerOption, open_calculator

ProblemArgument = Annotated[str, typer.Argument(metavar="PROBLEM", help="Such as dtlz2.")]
ObjectivesOption = Annotated[int, typer.Option("--objectives", "-m", help="How many.")]
VariablesOption = Annotated[int | None, typer.Option(help="How many; by default the usual number.")]
PositionOption = Annotated[int | None, typer.Option(help="Position variables of a WFG problem.")]
ScaleOption = Annotated[
    float | None, typer.Option(help="The factor between the objectives of a scaled problem.")
]

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def problems(
    context: typer.Context,
    objectives: ObjectivesOption = 5,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """List, evaluate or sample the built-in problems.

    Without a command it lists them. These need no server, but use one if it is named.
    """
    if context.invoked_subcommand is None:
        list_problems(objectives, server, as_json)
        return
    sources = [context.get_parameter_source(name) for name in context.params]
    if any(source and source.name == "COMMANDLINE" for source in sources):
        context.fail(f"Options go after {context.invoked_subcommand!r}.")


@app.command("list")
def list_problems(
    objectives: ObjectivesOption = 5, server: ServerOption = None, as_json: JsonOption = False
) -> None:
    """List the problems that exist with this many objectives."""
    with open_calculator(server) as client:
        found = client.problems(objectives)
    if as_json:
        bounds = [{"lower": each.lower.tolist(), "upper": each.upper.tolist()} for each in found]
        output.print_json([asdict(each) | own for each, own in zip(found, bounds, strict=True)])
        return
    output.print_table(
        ("name", "variables", "constraints", "description"),
        [(each.name, each.variables, each.constraints, each.description) for each in found],
    )
    for each in found:
        if each.front_note:
            output.note(f"{each.name}: {each.front_note}")


@app.command()
def evaluate(
    name: ProblemArgument,
    points: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Columns x1, x2, ..., or bare rows of numbers; - for standard input.",
        ),
    ],
    objectives: ObjectivesOption = 5,
    variables: VariablesOption = None,
    position: PositionOption = None,
    scale: ScaleOption = None,
    file: OutputOption = None,
    force: ForceOption = False,
    encoding: EncodingOption = None,
    decimal: ReadDecimalOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write points with their objectives and constraints."""
    import numpy as np

    from mao._model.definition import columns_of
    from mao_cli.files.points import read_points
    from mao_cli.files.writing import open_destination

    problem = mao.problems.get(name, objectives, variables, position, scale)
    x_names, f_names, g_names = columns_of(problem)
    _, x = read_points(points, list(x_names), encoding, mark(decimal))
    with open_calculator(server) as client, open_destination(file, as_json, force) as destination:
        values = np.hstack([x, *client.evaluate(problem, x)])
        destination.write(dict(zip([*x_names, *f_names, *g_names], values.T.tolist(), strict=True)))


@app.command()
def front(
    name: ProblemArgument,
    objectives: ObjectivesOption = 5,
    count: Annotated[int, typer.Option("--count", "-n", help="About this many points.")] = 10_000,
    variables: VariablesOption = None,
    position: PositionOption = None,
    scale: ScaleOption = None,
    file: OutputOption = None,
    force: ForceOption = False,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a sample of a problem's Pareto front."""
    from mao._model.definition import columns_of
    from mao_cli.files.writing import open_destination

    problem = mao.problems.get(name, objectives, variables, position, scale)
    with open_calculator(server) as client, open_destination(file, as_json, force) as destination:
        sample = client.problem_front(problem, count)
        destination.write(dict(zip(columns_of(problem)[1], sample.T.tolist(), strict=True)))
    if problem.front_note:
        output.note(f"{problem.name}: {problem.front_note}")
