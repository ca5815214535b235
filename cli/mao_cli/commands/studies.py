"""`create`, `list`, `status`, `update` and `delete`."""

import sys
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import mao
from mao_cli import output
from mao_cli.commands.options import EncodingOption
from mao_cli.connection import JsonOption, ServerOption, StudyArgument, open_client, open_study
from mao_cli.output import counted, listed

_LIST_COLUMNS = ("name", "algorithm", "completed", "failed", "pending", "budget", "finished")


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
        variables = {name: _variable(each) for name, each in definition.variables.items()}
        output.print_json(asdict(definition) | {"variables": variables} | progress)
        return
    added = f" ({progress['added']:,} imported)" if progress["added"] else ""
    budget = f" of {progress['budget']:,}" if progress["budget"] else " (no budget)"
    fields = {
        "study": study.name,
        "state": "finished" if progress["finished"] else "open",
        "evaluations": f"{progress['evaluations']:,}{budget}",
        "completed": f"{progress['completed']:,}{added}",
        "failed": f"{progress['failed']:,}",
        "pending": f"{progress['pending']:,}",
        "generation": f"{progress['generation']:,}",
        "algorithm": definition.algorithm,
        "population": definition.population,
        "seed": definition.seed,
        "problem": definition.problem["name"] if definition.problem else "",
        "variables": listed(definition.variables),
        "objectives": listed(f"{name} ({way})" for name, way in definition.objectives.items()),
        "constraints": listed(definition.constraints),
    }
    output.print_fields({name: value for name, value in fields.items() if value != ""})


def _variable(variable: "mao.Real | mao.Integer | mao.Ordinal | mao.Choice") -> dict[str, Any]:
    """With the keys that a definition file has."""
    if isinstance(variable, mao.Choice):
        return {"type": "choice", "choices": variable.values}
    return {"type": type(variable).__name__.lower(), **asdict(variable)}
