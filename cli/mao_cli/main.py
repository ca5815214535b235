"""`mao-cli`: its commands, and how whatever goes wrong becomes one line and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

import mao
from mao_cli import output
from mao_cli.bench.command import bench
from mao_cli.commands import (
    changes,
    check,
    exchange,
    explaining,
    front,
    init,
    metrics,
    pick,
    problems,
    serve,
    studies,
    views,
    work,
)
from mao_cli.exits import ExitCode, exit_code


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mao-cli {mao.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Many-objective optimization as an ask/tell service."""


_COMMANDS: dict[str, Callable[..., None]] = {
    "init": init.init,
    "check": check.check,
    "run": work.run,
    "serve": serve.serve,
    "create": studies.create,
    "work": work.work,
    "list": studies.list_studies,
    "status": studies.status,
    "update": changes.update,
    "fork": changes.fork,
    "enqueue": changes.enqueue,
    "retract": changes.retract,
    "history": changes.history,
    "delete": studies.delete,
    "ask": exchange.ask,
    "tell": exchange.tell,
    "import": exchange.import_results,
    "export": exchange.export,
    "front": front.front,
    "pick": pick.pick,
    "explain": explaining.explain,
    "predict": explaining.predict,
    "metrics": metrics.metrics,
    "report": views.report,
    "dashboard": views.dashboard,
    "copy": serve.copy,
    "bench": bench,
}


def _build_app() -> typer.Typer:
    # Help is plain text: rendering it with rich would take longer than everything else together.
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, function in _COMMANDS.items():
        summary = (function.__doc__ or "").partition("\n")[0]
        app.command(name, short_help=summary)(function)
    app.add_typer(problems.app, name="problems")
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, by default this process's, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            _print_warnings_as_lines()
            code = _invoke(list(sys.argv[1:] if arguments is None else arguments) or ["--help"])
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        return ExitCode.INTERRUPTED
    except BrokenPipeError:
        _drop_unwritable_output()
        return ExitCode.CLOSED_PIPE
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        path = context.command_path if context else "mao-cli"
        output.error(f"{' '.join(error.format_message().split())} (see `{path} --help`)")
        return ExitCode.BAD_INPUT
    except mao.MaoError as error:
        output.error(str(error), multiline=isinstance(error, mao.EvaluationError))
        return exit_code(error)
    except OSError as error:
        _drop_unwritable_output()
        cause = error.strerror or str(error)
        output.error(f"{error.filename}: {cause}" if error.filename else cause)
        return ExitCode.FAILURE
    return code


def _invoke(arguments: list[str]) -> int:
    command = typer.main.get_command(_build_app())
    try:
        with command.make_context("mao-cli", arguments) as context:
            command.invoke(context)
    except typer.Exit as end:
        return end.exit_code
    return ExitCode.OK


def _print_warnings_as_lines() -> None:
    warnings.simplefilter("always", mao.MaoWarning)
    warnings.showwarning = lambda message, *_, **__: output.warn(str(message))


def _drop_unwritable_output() -> None:
    """Keep the interpreter from trying again, with a traceback, as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
