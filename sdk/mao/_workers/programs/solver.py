"""A program together with the study that it is to evaluate."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePath

from mao._model import checks
from mao._model.definition import Definition
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Integer, Real, Value
from mao._workers.programs import command
from mao._workers.programs.placeholders import Values
from mao._workers.programs.program import Program
from mao._workers.programs.reader import Reader
from mao._workers.programs.steps import Step
from mao._workers.programs.templates import Case


class Solver:
    """Refuses, before any budget is used, what could not work for any trial. It can be pickled."""

    def __init__(self, program: Program, definition: Definition) -> None:
        self.definition = definition
        self.steps, self.folder = program._steps, program._folder
        self.directory = program._directory
        self.reader = Reader(definition, program._sources, program._result_file)
        self.names = [command.TRIAL_ID, *definition.variables, *self.reader.formulas.early]
        """Those that placeholders may have."""
        self.case = Case(program._templates, self.names, self._is_output, self.directory)
        self._programs = {step: self._find(step) for step in self.steps}
        stdin = self.steps[0].stdin
        if stdin and PurePath(stdin) not in self.case.files and not (self.folder / stdin).is_file():
            raise checks.refuse("stdin", f"a template, or a file in {self.folder}", stdin)
        example = {
            name: kind.low if isinstance(kind, Real | Integer) else kind.values[0]
            for name, kind in definition.variables.items()
        }
        for word in self.words():
            command.fill(word, self.values(0, example))

    def words(self) -> list[str]:
        """All the arguments and names of files, which may hold placeholders."""
        files = filter(None, (source.file for source in self.reader.sources.values()))
        return [*(word for step in self.steps for word in step.arguments), *files]

    def values(self, trial: int, params: Mapping[str, Value]) -> Values:
        """What the placeholders stand for."""
        inactive = dict.fromkeys(self.definition.variables)
        derived = self.reader.formulas.early_values(params)
        return {command.TRIAL_ID: trial, **inactive, **params, **derived}

    def command_line(self, step: Step, directory: Path, values: Values) -> list[str]:
        """The step's words, for a trial's directory as its earlier steps have left it."""
        filled = (command.fill(argument, values) for argument in step.arguments)
        arguments = [self.anchor(each, directory) for each in filled if each is not None]
        program, own = self._programs[step], self._own(step.program, directory)
        if program is None or (own and command.has_slash(step.program)):
            program = str(directory / (own or step.program))
        return [program, *arguments]

    def anchor(self, argument: str, directory: Path) -> str:
        return command.anchor(
            argument, self.folder, directory, lambda text: self._own(text, directory)
        )

    def _own(self, text: str, directory: Path) -> PurePath | None:
        path = PurePath(text)
        local = not path.anchor and ".." not in path.parts
        if local and (self._is_output(path) or os.path.isfile(directory / path)):  # noqa: PTH113
            return path
        # A word that merely lies in a template's folder, such as `-b`, is no path.
        named = command.has_slash(text) or os.access(self.folder / path, os.F_OK)
        return self.case.place_of(self.folder / path) if named else None

    def _is_output(self, path: PurePath) -> bool:
        return self.reader.is_result(path) or any(path == step.stdout for step in self.steps)

    def _find(self, step: Step) -> str | None:
        """None for a program that is in the trial's directory: a template, or a step's product."""
        name, files = step.program, self.case.files
        copied = files.get(PurePath(name))
        try:
            found = command.find_program(str(copied.source) if copied else name, self.folder)
        except InvalidArgumentError:
            relative = command.has_slash(name) and not PurePath(name).anchor
            if relative and step is not self.steps[0] and not (self.folder / name).exists():
                return None
            raise
        return None if self.case.place_of(Path(found)) in files else found
