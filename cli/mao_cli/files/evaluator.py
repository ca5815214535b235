"""The `[evaluator]` table of a definition file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mao import InvalidArgumentError
from mao._model import checks, limits
from mao._model.documents import check_keys
from mao._workers.programs import settings
from mao._workers.programs.program import Program, as_keep
from mao._workers.programs.sources import Source, as_sources
from mao._workers.programs.steps import as_steps
from mao._workers.programs.templates import Template, as_templates

PROGRAM_KEYS = ("templates", "results", "result_file", "directory", "keep")
_KEYS = ("command", "function", "jobs", "timeout", "retries", "delimiters", *PROGRAM_KEYS)
_TEXT_KEYS = ("function", "result_file", "directory")
_JOBS = 10_000


@dataclass(frozen=True)
class Evaluator:
    """The `[evaluator]` table. It has a `command` or a `function`, never both."""

    folder: Path
    """Where the definition is: the command's files and the function's module are found from it."""
    command: tuple[Any, ...] | None = None
    """Its words, or its steps."""
    function: str | None = None
    jobs: int = 1
    timeout: float | None = None
    retries: int = 0
    result_file: str | None = None
    """Within a trial's own directory."""
    directory: Path | None = None
    """Absolute. It holds the trials' directories."""
    templates: tuple[Template, ...] = ()
    results: dict[str, Source] = field(default_factory=dict)
    keep: str | None = None

    def program(self) -> Program:
        return Program(
            self.command or (),
            templates=self.templates,
            results=self.results,
            result_file=self.result_file,
            folder=self.folder,
            directory=self.directory,
            keep="all" if self.keep is None else self.keep,
        )


def read_evaluator(table: dict[str, Any], folder: Path) -> Evaluator:
    check_keys(table, _KEYS)
    if ("command" in table) == ("function" in table):
        raise InvalidArgumentError("expected either a command or a function")
    timeout = table.get("timeout")
    if timeout is not None and checks.finite("timeout", timeout) <= 0:
        raise checks.refuse("timeout", "a positive number of seconds", timeout)
    if "command" in table:
        as_steps(table["command"])
    texts = {key: settings.path(key, table[key]) for key in _TEXT_KEYS if key in table}
    return Evaluator(
        folder,
        command=tuple(table["command"]) if "command" in table else None,
        function=texts.get("function"),
        jobs=checks.whole("jobs", table.get("jobs", 1), 1, _JOBS),
        timeout=timeout,
        retries=checks.whole("retries", table.get("retries", 0), 0, limits.RETRIES),
        result_file=texts.get("result_file"),
        directory=folder / Path(texts["directory"]).expanduser() if "directory" in texts else None,
        templates=as_templates(table.get("templates"), folder, table.get("delimiters")),
        results=as_sources(table.get("results")),
        keep=as_keep(table["keep"]) if "keep" in table else None,
    )
