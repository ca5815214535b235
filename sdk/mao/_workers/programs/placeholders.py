"""The placeholders in a deck's text, told from the solver's own braces."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from mao._model import checks
from mao._model.variables import Value
from mao._workers.programs.formats import field

Values = Mapping[str, Value | None]
"""What each placeholder stands for. None is an inactive variable."""


class Delimiters(NamedTuple):
    opening: str = "{"
    closing: str = "}"


BRACES = Delimiters()


def as_delimiters(given: object) -> Delimiters:
    pair = given.split() if isinstance(given, str) else given
    if not (
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and all(isinstance(each, str) and re.fullmatch(r"\S+", each) for each in pair)
    ):
        raise checks.refuse("delimiters", 'an opening and a closing text, as in "<< >>"', given)
    return Delimiters(*pair)


@dataclass(frozen=True)
class Placeholder:
    """Such as `{name}`, `{name:format}` or `{name:format|text if inactive}`."""

    written: str
    name: str
    style: str
    fallback: str
    start: int
    line: int

    @property
    def end(self) -> int:
        return self.start + len(self.written)

    def text(self, value: Value | None) -> str:
        with checks.within(f"line {self.line}, {self.written}"):
            return field(value, self.style, self.fallback)


def find(text: str, delimiters: Delimiters, names: Collection[str]) -> list[Placeholder]:
    """Those with one of these names. `${name}` belongs to a shell, and `{name: 1}` to YAML."""
    if delimiters.opening not in text:
        return []
    known = "|".join(map(re.escape, names))
    return list(_matches(text, delimiters, known))


def find_strangers(text: str, delimiters: Delimiters, names: Collection[str]) -> list[Placeholder]:
    """What looks like a placeholder, but has none of these names."""
    return [each for each in _matches(text, delimiters, r"[^\W\d]\w*") if each.name not in names]


def fill(text: str, placeholders: list[Placeholder], values: Values) -> str:
    parts, done = [], 0
    for each in placeholders:
        parts += [text[done : each.start], each.text(values[each.name])]
        done = each.end
    return "".join([*parts, text[done:]])


def lines(text: str) -> list[str]:
    """As `Placeholder.line` counts them, from 1."""
    return re.split(r"\r\n?|\n", text)


def _matches(text: str, delimiters: Delimiters, name: str) -> Iterator[Placeholder]:
    opening, closing = map(re.escape, delimiters)
    not_shell = r"(?<!\$\{)" if delimiters == BRACES else ""
    pattern = (
        rf"{opening}{not_shell}({name})(?::([^\s{{}}|]{{1,30}}?))?"
        rf"(?:\|([^\r\n|]{{0,200}}?))?{closing}"
    )
    line, counted = 1, 0
    for match in re.finditer(pattern, text):
        line += len(lines(text[counted : match.start()])) - 1
        counted = match.start()
        yield Placeholder(match[0], match[1], match[2] or "", match[3] or "", counted, line)
