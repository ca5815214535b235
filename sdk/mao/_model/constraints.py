"""Limits on a simulator's results, and how far results are from meeting them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Bools, Floats
from mao._model.errors import InvalidArgumentError

_NUMBER = r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?)"
_SIDE = re.compile(rf"(<=|>=|<|>) ?{_NUMBER}")
_WITH_UNIT = re.compile(rf"{_SIDE.pattern} ?[^\W\d]\S*")
_RANGE = re.compile(rf"{_NUMBER} ?(?:to|\.\.) ?{_NUMBER}")
_EQUALITY = re.compile(rf"(?:==? ?)?{_NUMBER} ?(?:\+-|\+/-|±) ?{_NUMBER} ?(%?)")
_FLAG = re.compile(r"(?:==? ?)?(true|false)", re.IGNORECASE)
_BARE = re.compile(rf"(==? ?)?{_NUMBER}")
_SPELLINGS = str.maketrans({"≤": "<=", "≥": ">=", "\u2212": "-"})
_TINY = 1e-300
_FORMS = '"<= 250", ">= 8", a range (9e3, 12e3), "== 0.5 +- 0.01", true or false'


@dataclass(frozen=True)
class Limit:
    """What a result must meet, as `study.definition.limits` holds it. `str` gives its text."""

    low: float
    """The least value that is feasible; minus infinity if there is none."""
    high: float
    """The greatest value that is feasible; infinity if there is none."""
    text: str = field(compare=False)
    """Such as "<= 250", "9000 to 12000", "== 0.5 +- 0.01" or "true"."""
    boolean: bool = False
    """Whether the result is true or false, which arrays hold as 1 and 0."""

    def __str__(self) -> str:
        return self.text


AT_MOST_ZERO = Limit(-math.inf, 0.0, "<= 0")
NO_LIMIT = Limit(-math.inf, math.inf, "none")
"""That of a constraint whose limit was lifted. It keeps its column."""


def as_limit(name: str, given: object) -> Limit:
    """A limit from any of the forms that users write."""
    with checks.within(f"constraint {name!r}"):
        if isinstance(given, np.generic | np.ndarray):
            given = given.tolist()
        if isinstance(given, Limit):
            if given != _parse(name, given.text):
                raise checks.refuse("its limit", "ends that agree with its text", given)
            return given
        if isinstance(given, bool):
            given = str(given)
        if isinstance(given, int | float) and given:
            given = repr(given)
        if given is None or isinstance(given, int | float):
            return AT_MOST_ZERO
        if isinstance(given, str):
            limits.check("length of a limit", len(given), 2 * limits.NAME_LENGTH)
            return _parse(name, given)
        if isinstance(given, Mapping) and given and given.keys() <= {"min", "max"}:
            return _between(given.get("min"), given.get("max"))
        if isinstance(given, tuple | list) and len(given) == 2:
            return _between(*given)
        raise checks.refuse("its limit", _FORMS, given)


def shown(limit: Limit, number: float) -> float | bool:
    """A result as the simulator gave it."""
    return bool(number) if limit.boolean and number in (0, 1) else number


class Sides:
    """A study's limits as columns that are feasible when <= 0: one for each side of each limit.

    Each is in units of its limit, so that pascals and millimetres count alike in a total violation.
    `f` and `g` are in the user's units and signs, and NaN where a value is unknown.
    """

    def __init__(
        self, objectives: Sequence[str], constraints: Sequence[str], given: Mapping[str, Limit]
    ) -> None:
        self._names, self._limits = [*objectives, *constraints], given
        self._objectives = len(objectives)
        self._plain = len(given) == len(constraints) and set(given.values()) <= {AT_MOST_ZERO}
        columns = {name: column for column, name in enumerate(self._names)}
        sides = []
        for name, limit in given.items():
            bounds = [(1, limit.high)] + [(-1, limit.low)] * (not limit.boolean)
            bounds = [(sign, bound) for sign, bound in bounds if math.isfinite(bound)]
            size = max((abs(bound) for _, bound in bounds), default=0.0)
            unit = size if size > _TINY else 1.0
            sides += [(columns[name], bound, sign * unit, limit.boolean) for sign, bound in bounds]
        table = np.array(sides, np.float64).reshape(-1, 4).T
        self._columns, self._bounds, self._units = table[0].astype(np.intp), table[1], table[2]
        self._booleans = np.flatnonzero(table[3])

    def __len__(self) -> int:
        return len(self._columns)

    def excess(self, f: Floats, g: Floats) -> Floats:
        if self._plain:
            return g
        with np.errstate(over="ignore"):
            gaps = np.hstack((f, g))[:, self._columns] - self._bounds
            # The least gap, as that of 0 to "> 0", must not vanish in the division.
            excess: Floats = gaps / self._units + _TINY * np.sign(gaps * np.sign(self._units))
        excess[:, self._booleans] = np.abs(excess[:, self._booleans])
        return excess

    def met(self, f: Floats, g: Floats) -> Bools:
        return np.asarray((self.excess(f, g) <= 0).all(axis=1))

    def violation(self, f: Floats, g: Floats) -> Floats:
        """The total over the sides that are known."""
        with np.errstate(over="ignore"):
            total: Floats = np.fmax(self.excess(f, g), 0).sum(axis=1)
        return total

    def skipped(self, f: Floats, g: Floats) -> Bools:
        """Which rows lack a value, but break a constraint: designs not worth simulating."""
        known = np.isfinite(g)
        broken = self.violation(np.full_like(f, np.nan), np.where(known, g, np.nan)) > 0
        return np.asarray(broken & ~(np.isfinite(f).all(axis=1) & known.all(axis=1)))

    def misses(self, f: Floats, g: Floats) -> str:
        """One trial's values that break their limits, in words."""
        values, texts = np.concatenate((f, g)), []
        for column in dict.fromkeys(self._columns[self.excess(f[None], g[None])[0] > 0]):
            name, number = self._names[column], float(values[column])
            value = shown(limit := self._limits[name], number)
            text = str(value).lower() if isinstance(value, bool) else f"{value:.6g}"
            if not isinstance(value, bool) and limit.low <= float(text) <= limit.high:
                text = repr(value)
            texts.append(f"{name} = {text}" + f" (limit: {limit})" * (limit != AT_MOST_ZERO))
        return ", ".join(texts)


def _parse(name: str, given: str) -> Limit:
    text = " ".join(given.split())
    # The name may be written out, as in "stress <= 250" or "1 < ratio < 2".
    before, found, after = text.partition(name)
    lower = re.fullmatch(rf"{_NUMBER} ?(<=|<) ?", before.translate(_SPELLINGS))
    if found and (lower or not before) and re.match(r" ?(?:$|[<>=≤≥])", after):
        mirrored = f"{lower[2].replace('<', '>')} {lower[1]}" if lower else ""
        text = ", ".join(filter(None, (mirrored, after.strip())))
    text = text.translate(_SPELLINGS)

    if text.lower() == NO_LIMIT.text:
        return NO_LIMIT
    if match := _FLAG.fullmatch(text):
        wanted = match[1].lower()
        return Limit(float(wanted == "true"), float(wanted == "true"), wanted, boolean=True)
    if match := _RANGE.fullmatch(text):
        return _between(float(match[1]), float(match[2]))
    if match := _EQUALITY.fullmatch(text):
        return _equality(Decimal(match[1]), Decimal(match[2]), percent=bool(match[3]))
    if match := _BARE.fullmatch(text):
        number = match[2]
        if match[1]:
            expected = f'a tolerance, as in "== {number} +- 0.01"; "+- 0" is for exact counts'
            raise checks.refuse("an equality", expected, given)
        if float(number) == 0:
            return AT_MOST_ZERO
        raise InvalidArgumentError(
            f'{number} could be an upper or lower limit: write "<= {number}" or ">= {number}"'
        )
    matches = [_SIDE.fullmatch(part.strip()) for part in re.split(",| and ", text)]
    sides = {match[1][0]: (match[1], float(match[2])) for match in matches if match}
    if len(sides) < len(matches):
        hint = "; its unit goes in `units`" if _WITH_UNIT.fullmatch(text) else ""
        raise InvalidArgumentError(f"expected {_FORMS}, got {given!r}{hint}")
    return _of_sides([sides[side] for side in "><" if side in sides])


def _between(low: object, high: object) -> Limit:
    ends = [(">=", "min", low, -math.inf), ("<=", "max", high, math.inf)]
    sides = [
        (sign, checks.finite(what, bound))
        for sign, what, bound, unbounded in ends
        if bound is not None and bound != unbounded
    ]
    if not sides:
        raise checks.refuse("its limit", "a lower or an upper bound", (low, high))
    return _of_sides(sides)


def _of_sides(sides: list[tuple[str, float]]) -> Limit:
    low, high = -math.inf, math.inf
    for sign, bound in sides:
        checks.finite("its limit", bound)
        if sign[0] == ">":
            low = bound if sign == ">=" else math.nextafter(bound, math.inf)
        else:
            high = bound if sign == "<=" else math.nextafter(bound, -math.inf)
    text = " and ".join(f"{sign} {_short(bound)}" for sign, bound in sides)
    if low > high:
        raise InvalidArgumentError(f"no value is {text}")
    closed = [sign for sign, _ in sides] == [">=", "<="]
    return Limit(low, high, f"{_short(low)} to {_short(high)}" if closed else text)


def _equality(target: Decimal, tolerance: Decimal, percent: bool) -> Limit:
    """In decimals, so that 0.51 is within 0.5 +- 0.01."""
    if tolerance < 0:
        raise checks.refuse("the tolerance", "a number of 0 or more", float(tolerance))
    text = f"== {_short(float(target))} +- {_short(float(tolerance))}" + "%" * percent
    target, tolerance = (Decimal(repr(checks.finite(text, float(n)))) for n in (target, tolerance))
    width = abs(target) * tolerance / 100 if percent else tolerance
    low, high = (checks.finite(text, float(end)) for end in (target - width, target + width))
    return Limit(low, high, text)


def _short(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")
