"""Bounds on trials, such as "cost < 100". They are parsed, never evaluated."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Bools, Floats
from mao._model.definition import Definition
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.variables import Choice, Value

_COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_SPELLINGS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}
_MIRROR = str.maketrans("<>", "><")
_SIGN = "|".join([*_COMPARE, *_SPELLINGS])
_EXPECTED = "a bound such as 'cost < 100', '1 <= gears <= 6' or 'fuel == e85'"


@dataclass(frozen=True)
class Bound:
    """A comparison of one variable, objective or constraint with a value."""

    name: str
    sign: str
    value: Value
    choices: Sequence[Value] = ()
    """The values of the variable, if it is a choice."""

    def __str__(self) -> str:
        value = f"{self.value:.15g}" if isinstance(self.value, float) else repr(self.value)
        return f"{self.name} {self.sign} {value}"

    def values(self, numbers: Floats) -> Any:
        """The bounded quantity, from its column of an array; a choice is its value."""
        return np.array(self.choices, object)[numbers.astype(int)] if self.choices else numbers

    def holds(self, numbers: Floats) -> Bools:
        return np.asarray(_COMPARE[self.sign](self.values(numbers), self.value), bool)

    def asks_for_better(self, definition: Definition) -> bool:
        """Whether a trial that dominates one within this bound is within it too."""
        return (definition.objectives.get(self.name), self.sign[0]) in (("min", "<"), ("max", ">"))


def parse(texts: Iterable[str], definition: Definition) -> list[Bound]:
    """The bounds in some texts. A text may join several with "and" or commas."""
    bounds = []
    for text in texts:
        limits.check("length of where", len(text), limits.REASON_LENGTH)
        try:
            bounds += _comparison(text, definition)
        except InvalidArgumentError:
            # Split only now, since a name or a choice may itself hold a comma or an "and".
            parts = re.split(r"\sand\s|,", text, flags=re.IGNORECASE)
            if not all(re.search(_SIGN, part) for part in parts):
                raise
            bounds += [bound for part in parts for bound in _comparison(part, definition)]
    return bounds


def _comparison(text: str, definition: Definition) -> list[Bound]:
    """One of "name < 2", "1 < name" and "1 < name < 2"."""
    text, names = text.strip(), _names(definition)
    present = sorted((name for name in names if name in text), key=len, reverse=True)
    for name in present:
        quoted = rf"[`'\"]?{re.escape(name)}[`'\"]?"
        match = re.fullmatch(rf"{quoted}\s*({_SIGN})(.+)", text)
        if match:
            return [_bound(name, match[1], match[2], definition)]
        match = re.fullmatch(rf"([^<>=!]+)({_SIGN})\s*{quoted}(?:\s*({_SIGN})(.+))?", text)
        if match:
            mirrored = _SPELLINGS.get(match[2], match[2]).translate(_MIRROR)
            sides = [(mirrored, match[1]), (match[3], match[4])]
            return [_bound(name, sign, value, definition) for sign, value in sides if sign]
    terms = [term.strip() for term in re.split(_SIGN, text)]
    words = [term for term in terms if _number(term) is None]
    if len(terms) > 1 and words and words[0] and words[0] not in names:
        raise unknown_name("name in where", words[0], names)
    raise checks.refuse("where", _EXPECTED, text)


def _bound(name: str, sign: str, text: str, definition: Definition) -> Bound:
    sign, text = _SPELLINGS.get(sign, sign), text.strip()
    variable = definition.variables.get(name)
    choices = variable.values if isinstance(variable, Choice) else ()
    if choices and sign in ("==", "!="):
        return Bound(name, sign, _choice(name, text, choices), choices)
    if any(isinstance(choice, str) for choice in choices):
        raise checks.refuse(f"where {name}", "== or !=, since its choices have no order", sign)
    number = _number(text)
    if number is None:
        raise checks.refuse(f"where {name} {sign}", "a number such as 1500 or 0.25", text)
    return Bound(name, sign, number, choices)


def _choice(name: str, text: str, choices: Sequence[Value]) -> Value:
    unquoted = re.sub(r"""^(['"])(.*)\1$""", r"\2", text)
    flag = {"true": True, "false": False}.get(unquoted.lower())
    for reading in (text, _number(text), unquoted, flag, _number(unquoted)):
        if reading is not None and reading in choices:
            return choices[choices.index(reading)]
    raise unknown_name(f"choice of {name}", unquoted, map(str, choices))


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return None if math.isnan(number) else number


def _names(definition: Definition) -> list[str]:
    return [*definition.objectives, *definition.constraints, *definition.variables]
