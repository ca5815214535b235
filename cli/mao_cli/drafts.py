"""The text of a first definition, as `init` writes it."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from mao._workers.programs import placeholders
from mao._workers.programs.command import TRIAL_ID
from mao._workers.programs.templates import Case, Deck, as_templates

_SPICE = (".cir", ".sp", ".spice", ".net")
_TEXT = """\
{name}budget = 100  # trials in all
# input_constraints = ["a + b <= 1"]  # every design meets these

[variables]  # TODO: the ranges. Other kinds:
# gain = {{ low = 1e-3, high = 10, log = true }}
# wall = {{ low = 0.5, high = 4, step = 0.25 }}
# ribs = {{ type = "integer", low = 2, high = 8 }}
# pipe = {{ values = [15, 20, 25, 32] }}  # a catalogue, in order
# alloy = {{ choices = ["steel", "titanium"] }}
{variables}

[objectives]  # TODO: the results to improve, each "min" or "max"
{objective} = "min"

[constraints]  # limits on results
# stress = "<= 250"
# frequency = [9e3, 12e3]

[units]
# stress = "MPa"

# [[start]]  # today's design: the first trial, and the baseline for the others
{start}

[evaluator]
command = {command}
{templates}jobs = 1  # trials at once
# timeout = 600  # seconds
# keep = "front"  # delete the folders of all but the failed trials and the front

[evaluator.results]  # printed lines such as `mass = 2.5` or `mass: 2.5` need no entry
# mass = {{ file = "out.log", pattern = 'TOTAL MASS\\s+(\\S+)' }}
# peak = {{ file = "wave.csv", column = "v", take = "max" }}
# drag = {{ file = "out.json", key = "forces.drag" }}
# ratio = {{ formula = "lift / drag" }}
"""


class Draft:
    def __init__(
        self, decks: Sequence[Path], file: Path, command: list[str], delimiters: str | None
    ) -> None:
        folder = file.absolute().parent
        self._paths = [Path(os.path.relpath(deck, folder)).as_posix() for deck in decks]
        self._name = decks[0].resolve().stem if decks and file.stem == "study" else ""
        self._command, self._delimiters = command, delimiters
        case = Case(as_templates(self._paths, folder, delimiters), [TRIAL_ID])
        self.variables: dict[str, str] = {}
        """Each one's line of TOML."""
        self.own: dict[str, str] = {}
        """Likewise, as comments, the names in braces that a deck defines for itself."""
        self._gather([deck for deck in case.decks() if folder / deck.target != file.absolute()])

    def toml(self) -> str:
        variables = self.variables or {"x": "x = [0.0, 1.0]"}
        templates = f"templates = {_value(self._paths)}\n" if self._paths else ""
        if self._delimiters:
            templates += f"delimiters = {_value(self._delimiters)}\n"
        return _TEXT.format(
            name=f"name = {_value(self._name.strip())}\n" if self._name.strip() else "",
            variables="\n".join([*variables.values(), *self.own.values()]),
            objective="objective" if "cost" in variables else "cost",
            start="\n".join(f"# {_key(name)} = 1" for name in variables),
            command=self._command_line(),
            templates=templates,
        )

    def _gather(self, decks: list[Deck]) -> None:
        for deck in decks:
            for each in placeholders.find_strangers(deck.text, deck.delimiters, [TRIAL_ID]):
                if each.name in self.variables or each.name in self.own:
                    continue
                whole = each.style.endswith("d")
                kind = '{ type = "integer", low = 1, high = 10 }' if whole else "[0.0, 1.0]"
                place = f"{_value(deck.target.as_posix())[1:-1]}, line {each.line}"
                line = f"{_key(each.name)} = {kind}  # {place}"
                if any(other.defines(each.name) for other in decks):
                    self.own[each.name] = f"# {line}, but the deck gives it a value itself"
                else:
                    self.variables[each.name] = line

    def _command_line(self) -> str:
        if self._command:
            return _value(self._command)
        if spice := [path for path in self._paths if path.lower().endswith(_SPICE)]:
            return _value(["ngspice", "-b", spice[0]])
        words = ["solver", *(self._paths[:1] or ["{x}"])]
        return f"{_value(words)}  # TODO: the program and its arguments, or a list of such steps"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: str | list[str]) -> str:
    """TOML spells texts and lists as JSON does."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
