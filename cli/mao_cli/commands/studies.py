"""`create`, `list`, `status`, `update` and `delete`."""

import sys
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mao
from mao_cli import output
from mao_cli.commands.options import EncodingOption
from mao_cli.commands.printing import with_unit
from mao_cli.connection import JsonOption, ServerOption, StudyArgument, open_client, open_study
from mao_cli.output import counted, listed

if TYPE_CHECKING:
    from mao._model.variables import Variable

_LIST_COLUMNS = ("name", "algorithm", "completed", "failed", "pending", "budget", "finished")
_DESCRIBED = 30


def create(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The definition, in TOML.")],
    name: Annotated[
        str | None, typer.Option("--name", help="The study's name, in place of the file's.")
    ] = None,
    encoding: EncodingOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Create a study from a TOML definition.

    If the study exists and matches the definition, nothing changes.
    """
    from mao_cli.files.definition import read_definition

    given = read_definition(file, encoding)
    if name is not None:
        given = replace(given, name=name)
    with open_client(server, create=True) as client:
        _print_study(given.create(client), as_json)


def list_studies(server: ServerOption = None, as_json: JsonOption = False) -> None:
    """List the studies and their progress."""
    studies = []
    with open_client(server) as client:
        for study in client.studies():
            with suppress(mao.NotFoundError):  # deleted since it was listed
                studies.append(_progress(study))
    if as_json:
        output.print_json(studies)
    elif studies:
        output.print_table(
            _LIST_COLUMNS, [[each[key] for key in _LIST_COLUMNS] for each in studies]
        )
    else:
        output.note("no studies yet: `mao-cli create study.toml` makes one")


def status(name: StudyArgument, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Show a study's definition and progress."""
    with open_study(server, name) as study:
        _print_study(study, as_json)


def update(
    name: StudyArgument,
    budget: Annotated[int, typer.Option(help="The new total of candidates to hand out.")],
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change a study's budget, to extend it or end it early."""
    with open_study(server, name) as study:
        study.update(budget=budget)
        _print_study(study, as_json)


def delete(
    name: StudyArgument,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    server: ServerOption = None,
) -> None:
    """Delete a study with all its trials.

    This cannot be undone, so a study that has trials needs a confirmation or --yes.
    """
    with open_client(server) as client:
        progress = client.get_study(name).status()
        trials = progress.completed + progress.failed + progress.pending
        what = f"{name!r} and its {counted(trials, 'trial')}"
        if trials and not yes:
            if not sys.stdin.isatty():
                raise mao.InvalidArgumentError(f"add --yes to delete {what}")
            if not typer.confirm(f"Delete {what}?", err=True):
                raise mao.MaoError("nothing was deleted")
        client.delete_study(name)
    output.say(f"deleted {what}")


def _progress(study: "mao.Study") -> dict[str, Any]:
    now = study.status()
    names = {"name": study.name, "algorithm": study.definition.algorithm}
    return names | asdict(now) | {"evaluations": now.evaluations}


def _print_study(study: "mao.Study", as_json: bool) -> None:
    definition, progress = study.definition, _progress(study)
    if as_json:
        from mao._model.documents import variable_table

        variables = {name: variable_table(each) for name, each in definition.variables.items()}
        output.print_json(asdict(definition) | {"variables": variables} | progress)
        return
    skipped = f" ({progress['skipped']:,} skipped as infeasible)" if progress["skipped"] else ""
    budget = f" of {progress['budget']:,}" if progress["budget"] else " (no budget)"
    fields = {
        "study": study.name,
        "state": "finished" if progress["finished"] else "open",
        "evaluations": f"{progress['evaluations']:,}{budget}",
        "completed": f"{progress['completed']:,}",
        "failed": f"{progress['failed']:,}{skipped}",
        "pending": f"{progress['pending']:,}",
        "imported": f"{progress['added']:,}" if progress["added"] else "",
        "generation": f"{progress['generation']:,}",
        "algorithm": definition.algorithm,
        "population": definition.population,
        "seed": definition.seed,
        "noisy": "yes: the front and picks go by estimates" if definition.noisy else "",
        "problem": definition.problem["name"] if definition.problem else "",
        "start designs": len(definition.start) or "",
        "outputs": listed(progress["outputs"]),
    }
    rows: list[list[object]] = [[name, value] for name, value in fields.items() if value != ""]
    for title, lines in _statement(definition).items():
        if len(lines) > _DESCRIBED:
            lines[_DESCRIBED - 1 :] = [f"and {len(lines) - _DESCRIBED + 1:,} more: see --json"]
        rows += [["" if index else title, line] for index, line in enumerate(lines)]
    output.print_rows(rows)


def _statement(definition: "mao.Definition") -> dict[str, list[str]]:
    """The problem in words, one thing a line."""
    named = partial(with_unit, definition)
    variables = [f"{named(name)}: {_range(each)}" for name, each in definition.variables.items()]
    objectives = [f"{named(name)} ({way})" for name, way in definition.objectives.items()]
    return {
        "variables": [listed(map(named, definition.variables))]
        if definition.problem
        else variables,
        "input constraints": [" ".join(text.split()) for text in definition.input_constraints],
        "objectives": [listed(objectives)] if definition.problem else objectives,
        "constraints": [f"{named(name)}: {limit}" for name, limit in definition.limits.items()],
    }


def _range(variable: "Variable") -> str:
    if isinstance(variable, mao.Real | mao.Integer):
        parts = [f"{variable.low:.15g} to {variable.high:.15g}"]
        parts += ["integer"] * isinstance(variable, mao.Integer) + ["log scale"] * variable.log
        parts += [f"in steps of {variable.step:.15g}"] if variable.step else []
    else:
        values = (output.Exact(v) if isinstance(v, float) else v for v in variable.values)
        order = " (ordered)" * isinstance(variable, mao.Ordinal)
        parts = [f"one of {listed(map(output.cell, values))}{order}"]
    return ", ".join(parts + [f"when {variable.when}"] * bool(variable.when))
