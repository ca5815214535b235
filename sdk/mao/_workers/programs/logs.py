"""Finds values in a solver's printed text: by their label, or by a pattern."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

from mao._workers.programs.numbers import Unreadable, looks_numeric

_PAIR = re.compile(
    r"[\s,;|*#>-]*+(?P<label>[^=:]++)(?P<sign>[=:])=?\s*+"
    r"(?P<value>[^\s,;|]*+(?:,\d[^\s,;|]*+)*+)(?P<unit>\s++[^\s,;|=:]++(?=\s*+(?:[,;|]|$)))?"
)
_MORE_NUMBERS = re.compile(r"[\s,;]++(?:[-+]?\s?\.?\d|[eE][-+]?\d|[*x\u00d7]\s*(?:10|$))")
_BELOW = re.compile(r"(?:[^\S\n]*+\n)?([^\S\n]*+\S.*)")
_WORD = re.compile(r"[^\W\d_]+\d*")
_NEAR_LINES, _SEARCHED_LINES = 3, 20_000


class Found(NamedTuple):
    text: str
    line: int
    unit: str = ""
    """As printed beside the value, or in its column's title."""


@dataclass(frozen=True)
class Log:
    """A file's text, or a part of it."""

    name: str
    text: str
    first_line: int = 1

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text.split("\n"), self.first_line)

    def between(self, after: str | None, before: str | None) -> "Log":
        """What follows the last `after`, up to the next line with `before`."""
        start, end = 0, len(self.text)
        if after:
            *_, last = self._occurrences(after, 0)
            start = last.end()
        if before:
            end = max(start, self.text.rfind("\n", 0, self._occurrences(before, start)[0].start()))
        line = self.first_line + self.text.count("\n", 0, start)
        return replace(self, text=self.text[start:end], first_line=line)

    def matches(self, pattern: re.Pattern[str]) -> list[Found]:
        """The text of each match's group."""
        found, line, counted = [], self.first_line, 0
        for match in pattern.finditer(self.text):
            group = match.lastindex or 0
            start = max(counted, match.start(group))
            line += self.text.count("\n", counted, start)
            counted = start
            found.append(Found(match[group].strip(), line))
        return found

    def labelled(self, label: str, unit: str, others: Collection[str]) -> list[Found]:
        """The values in lines such as `label = 1.5`, `label: 1.5 kg` or `a = 1, label = 1.5`.

        Failing the exact label, any letter case will do, unless that is one of the `others`.
        """
        word = re.escape(max(fold(label).split(), key=len, default=label))
        mention = re.compile(rf"(?<![^\W_]){word}(?![^\W_])", re.I)
        stated_unit = re.compile(rf"\s*[(\[]{re.escape(unit)}[)\]]$")
        exact, alike = [], []
        for number, line in self._lines_with(mention):
            for written, found in _pairs(line, number):
                if (name := stated_unit.sub("", written)) == label:
                    exact.append(found)
                elif fold(name) == fold(label) and name not in others:
                    alike.append(found)
        return exact or alike

    def missing(self, what: str, wanted: str) -> Unreadable:
        """The error for something that is not here, with the lines most like what was `wanted`."""
        last = self.text.rsplit("\n", _SEARCHED_LINES)[-_SEARCHED_LINES:]
        lines = list(enumerate(last, self.first_line + self.text.count("\n") + 1 - len(last)))
        words = {number: set(_WORD.findall(line.casefold())) for number, line in lines}
        vocabulary = set().union(*words.values())
        scores = {
            like: 2 if like == word else 1
            for word in _WORD.findall(wanted.casefold())
            for like in get_close_matches(word, vocabulary)
        }
        ranked = [(sum(scores.get(word, 0) for word in words[n]), n, line) for n, line in lines]
        near = "".join(
            f"\n  near, line {number}: {' '.join(line.split())[:120]}"
            for score, number, line in sorted(ranked, reverse=True)[:_NEAR_LINES]
            if score
        )
        empty = "" if self.text.strip() else ", which is empty"
        return Unreadable(f"found no {what} in {self.name}{empty}{near}")

    def _occurrences(self, marker: str, start: int) -> list[re.Match[str]]:
        spaced = re.compile(r"[ \t]+".join(map(re.escape, marker.split())))
        if found := list(spaced.finditer(self.text, start)):
            return found
        raise self.missing(f"text {marker!r}", marker)

    def _lines_with(self, mention: re.Pattern[str]) -> Iterator[tuple[int, str]]:
        """With their numbers. A log may be too long to hold as a list of lines."""
        text, number, start, stop = self.text, self.first_line, 0, 0
        while stop < len(text) and (match := mention.search(text, stop)):
            counted, start = start, text.rfind("\n", 0, match.start()) + 1
            number += text.count("\n", counted, start)
            stop = text.find("\n", match.start()) + 1 or len(text)
            line = text[start:stop].rstrip()
            # MATLAB prints the value below its name.
            below = _BELOW.match(text, stop) if line.endswith("=") else None
            yield number, line + (below[1] if below else "")


def _pairs(line: str, number: int) -> Iterator[tuple[str, Found]]:
    at = 0
    while pair := _PAIR.match(line, at):
        text = pair["value"]
        if _MORE_NUMBERS.match(line, pair.end("value")):
            text = line[pair.start("value") :]
        unit = (pair["unit"] or "").strip().strip("[]()")
        yield pair["label"].rstrip(" \t."), Found(text, number, unit)
        if pair["sign"] == ":" and not looks_numeric(text):
            return
        at = pair.end()


def fold(name: str) -> str:
    """A name in any letter case, with spaces or underscores."""
    return " ".join(name.replace("_", " ").casefold().split())
