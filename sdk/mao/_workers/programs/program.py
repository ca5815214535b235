"""An external program as the user describes it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mao._model.errors import unknown_name
from mao._workers.programs import settings
from mao._workers.programs.directories import DEFAULT_DIRECTORY
from mao._workers.programs.sources import as_sources
from mao._workers.programs.steps import as_steps
from mao._workers.programs.templates import as_templates

_KEEPS = ("all", "front", "failed")


class Program:
    """An external simulator, which `Study.optimize` takes in place of a function.

    Each trial runs in a directory of its own. The arguments are the keys of `[evaluator]`.

    Args:
        command: A program and its arguments, or a list of such steps. No shell is used.
        templates: Files or folders that each trial gets a copy of, with `{name}` filled in.
        results: By name, where each value is that no line such as `name = 1.5` gives, as in
            `{"peak": {"file": "wave.csv", "column": "v", "take": "max"}}`.
        delimiters: What encloses the templates' placeholders in place of braces, as in "<< >>".
        result_file: The file that is read in place of standard output.
        folder: Where the program, its files and the templates are found from.
        directory: The folder for the trials' directories, in place of mao-trials.
        keep: Which of those stay: "all"; those of "failed" trials; or those and the "front".
    """

    def __init__(
        self,
        command: Sequence[Any],
        *,
        templates: Sequence[Any] | os.PathLike[str] = (),
        results: Mapping[str, Any] | None = None,
        delimiters: Sequence[str] | None = None,
        result_file: str | os.PathLike[str] | None = None,
        folder: str | os.PathLike[str] = ".",
        directory: str | os.PathLike[str] | None = None,
        keep: str = "all",
    ) -> None:
        self._steps = as_steps(command)
        self._folder = Path(folder).absolute()
        self._templates = as_templates(templates, self._folder, delimiters)
        self._sources = as_sources(results)
        self._result_file = (
            None if result_file is None else settings.inner_path("result file", result_file)
        )
        self._directory = Path(directory or DEFAULT_DIRECTORY).absolute()
        self._keep = as_keep(keep)

    def __repr__(self) -> str:
        return f"<mao.Program {', '.join(step.program for step in self._steps)}>"


def as_keep(given: object) -> str:
    if given not in _KEEPS:
        raise unknown_name("value of keep", given, _KEEPS)
    return str(given)
