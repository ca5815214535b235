"""Looks for mistakes in a solver's templates that would otherwise spoil a study in silence."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

import numpy as np

from mao._model import checks
from mao._model.errors import InvalidArgumentError
from mao._model.grids import grid_of
from mao._model.variables import Choice, Integer, Ordinal, Real, Value, Variable, typed
from mao._workers.programs import command, placeholders
from mao._workers.programs.formats import has_width
from mao._workers.programs.placeholders import Placeholder
from mao._workers.programs.solver import Solver
from mao._workers.programs.sources import Source
from mao._workers.programs.templates import Deck

_FIXED_COLUMNS = {".bdf", ".nas", ".blk", ".fem", ".k", ".key", ".dyn", ".rad"}
_SHELL_WORDS = {"<", ">", ">>", "2>", "2>&1", "|", "&&"}
_DOUBTS = 20


def review(solver: Solver) -> list[str]:
    """Refuses what is surely wrong, and returns what is doubtful."""
    if not solver.case.files:
        return []
    decks = [deck for deck in solver.case.decks() if deck.delimiters.opening in deck.text]
    unused = _unused_variables(solver, decks)
    doubts = [*_strangers(solver, decks, unused)]
    doubts += [_unused(name, decks) for name in unused]
    for deck in decks:
        doubts += _fields(solver, deck)
    for name in solver.reader.outputs:
        read = [
            k for k, source in solver.reader.sources.items() if k != name and source == Source()
        ]
        if meant := _nearest(name, read):
            doubts.append(f"the result {name!r} is only kept as an output: is {meant!r} meant?")
    return list(islice(dict.fromkeys(doubts), _DOUBTS))


def review_command(solver: Solver) -> list[str]:
    """Further doubts, about what is often meant: a program may read its standard input."""
    doubts = [
        f"{word} is passed on as an argument, since no shell is used: a step can have a `stdin` "
        "and a `stdout`, and a command several steps"
        for step in solver.steps
        for word in step.arguments
        if word in _SHELL_WORDS
    ]
    unused = [] if solver.case.files else _unused_variables(solver, [])
    if unused:
        names = "the variables" if len(unused) > 5 else ", ".join(unused)
        doubts.append(f"the program gets {names} only as JSON on its standard input")
    return doubts


def _unused_variables(solver: Solver, decks: Iterable[Deck]) -> list[str]:
    """Those in no template, argument or formula."""
    used = {each.name for deck in decks for each in deck.placeholders}
    used.update(name for word in solver.words() for name in command.names_in(word))
    used.update(name for names in solver.reader.formulas.inputs.values() for name in names)
    return [name for name in solver.definition.variables if name not in used]


def _strangers(solver: Solver, decks: list[Deck], unused: list[str]) -> Iterator[str]:
    seen: set[str] = set()
    for deck in decks:
        for each in placeholders.find_strangers(deck.text, deck.delimiters, solver.names):
            if each.name in seen or len(seen) > _DOUBTS:
                continue
            seen.add(each.name)
            if any(placeholders.defines(d.text, each.name, d.delimiters) for d in decks):
                continue
            problem = f"{_place(deck, each)} is no variable"
            if meant := _nearest(each.name, unused):
                raise InvalidArgumentError(
                    f"{problem}, and {meant!r} appears nowhere: correct it, or if it is the "
                    "solver's own, set other `delimiters`"
                )
            meant = _nearest(each.name, solver.names)
            yield f"{problem}, and is left as it is" + f": is {meant!r} meant?" * bool(meant)


def _unused(name: str, decks: list[Deck]) -> str:
    problem = f"the variable {name!r} appears in no template, argument or formula"
    for deck in decks:
        opening, closing = map(re.escape, deck.delimiters)
        pattern = rf"\$?{opening}[^\r\n{{}}]{{0,40}}?\b{re.escape(name)}\b[^\r\n]{{0,40}}?{closing}"
        if own := re.search(pattern, deck.text):
            return f"{problem}: {own[0]} in {deck.target} is left to the solver"
    return problem


def _fields(solver: Solver, deck: Deck) -> Iterator[str]:
    """Tries each placeholder on the values that are hardest to write."""
    lines, tried = placeholders.lines(deck.text), set()
    for each in deck.placeholders:
        line = lines[each.line - 1]
        fixed = deck.target.suffix.lower() in _FIXED_COLUMNS and "," not in line
        if fixed and not has_width(each.style) and not line.rstrip().endswith(each.written):
            yield f"{_place(deck, each)} has no width such as :8, so later columns will shift"
        if each.written in tried:
            continue
        tried.add(each.written)
        variable = solver.definition.variables.get(each.name)
        values = _samples(variable) if variable else []
        with checks.within(str(deck.target)):
            texts = [*map(each.text, values)]
            each.text(None)
        for text in texts:
            deck.check(each, text)
        for index in range(1, len(values)):
            if texts[index - 1] == texts[index]:
                both = f"{values[index - 1]!r} and {values[index]!r}"
                yield f"{_place(deck, each)} writes both {both} as {texts[index].strip()}"
                break


def _samples(variable: Variable) -> Sequence[Value]:
    """Distinct values in order: all of a catalogue, or the ends and some close to them."""
    if isinstance(variable, Choice | Ordinal):
        return variable.values
    if grid := grid_of(variable):
        indices = np.unique(np.clip([0.0, 1, grid.count - 2, grid.count - 1], 0, grid.count - 1))
        return [typed(variable, number) for number in grid.value(indices).tolist()]
    return sorted({_along(variable, share) for share in (0, math.pi / 100, 0.97, 1)})


def _along(variable: Real | Integer, share: float) -> float:
    low, high = variable.low, variable.high
    return float(low * (high / low) ** share if variable.log else low + share * (high - low))


def _nearest(name: str, names: Iterable[str]) -> str | None:
    folded = {each.casefold(): each for each in names}
    return next((folded[k] for k in get_close_matches(name.casefold(), folded, 1, 0.75)), None)


def _place(deck: Deck, placeholder: Placeholder) -> str:
    return f"{deck.target}: line {placeholder.line}, {placeholder.written}"
