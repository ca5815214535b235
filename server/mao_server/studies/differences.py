"""How a definition that is wanted differs from a study's, in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mao._model.definition import Definition
from mao._model.variables import Value, Variable, in_words, labels
from mao._model.words import listed

_SHOWN = 6


@dataclass(frozen=True)
class Difference:
    what: str
    found: str
    """What the study has, and not what was wanted."""
    made: str
    """The same as a change that was made."""
    in_place: bool
    """Whether an update can make it. Otherwise it takes a fork."""

    @staticmethod
    def between(what: str, old: str, new: str, in_place: bool) -> "Difference":
        return Difference(
            what, f"{what} = {old}, not {new}", f"{what}: {new} (was {old})", in_place
        )


def differences(wanted: Definition, stored: Definition) -> list[Difference]:
    """Settings that `wanted` leaves open do not count, and leases may differ."""
    columns = [
        Difference.between(f"the {kind}", str(kept), str(given), in_place=False)
        for kind in ("variables", "objectives", "constraints")
        if (given := list(getattr(wanted, kind))) != (kept := list(getattr(stored, kind)))
    ]
    return columns or [*_of_the_problem(wanted, stored), *_of_settings(wanted, stored)]


def as_found(found: list[Difference]) -> str:
    texts = [each.found for each in found[:_SHOWN]]
    return "; ".join(texts + [f"and {len(found) - _SHOWN} more"] * (len(found) > _SHOWN))


def as_made(found: list[Difference]) -> str:
    return "; ".join(each.made for each in found)


def _of_the_problem(wanted: Definition, stored: Definition) -> Iterator[Difference]:
    for name, new in wanted.variables.items():
        if new != (old := stored.variables[name]):
            yield _of_a_variable(f"variable {name!r}", old, new)
    for name, direction in wanted.objectives.items():
        if direction != (kept := stored.objectives[name]):
            yield Difference.between(
                f"objective {name!r}", repr(kept), repr(direction), in_place=False
            )
    for name in {**wanted.limits, **stored.limits}:
        before, after = (each.limits.get(name, "none") for each in (stored, wanted))
        if before != after:
            yield Difference.between(
                f"the limit of {name!r}", f"'{before}'", f"'{after}'", in_place=True
            )
    if _spaceless(wanted) != _spaceless(stored):
        lists = (str(list(each.input_constraints)) for each in (stored, wanted))
        yield Difference.between("input_constraints", next(lists), next(lists), in_place=True)


def _of_a_variable(what: str, old: Variable, new: Variable) -> Difference:
    in_place = (type(old), bool(labels(old))) == (type(new), bool(labels(new)))
    before, after = (getattr(each, "values", ()) for each in (old, new))
    lost, gained = _lacking(before, after), _lacking(after, before)
    if in_place and old.when == new.when and (lost or gained):
        found = [f"with {lost}"] * bool(lost) + [f"without {gained}"] * bool(gained)
        made = [f"added {gained}"] * bool(gained) + [f"dropped {lost}"] * bool(lost)
        return Difference(
            what, f"{what} {' and '.join(found)}", f"{what}: {' and '.join(made)}", True
        )
    texts = in_words(old), in_words(new)
    shown = texts if texts[0] != texts[1] else (repr(old), repr(new))
    return Difference.between(what, *shown, in_place)


def _lacking(values: Sequence[Value], others: Sequence[Value]) -> str:
    known = set(others)
    return listed(repr(value) for value in values if value not in known)


def _of_settings(wanted: Definition, stored: Definition) -> Iterator[Difference]:
    fixed = ("noisy", "problem", "algorithm", "population", "seed")
    pairs: list[tuple[str, object, object, bool]] = [
        *((name, getattr(wanted, name), getattr(stored, name), False) for name in fixed),
        *((f"option {k!r}", v, stored.options.get(k), False) for k, v in wanted.options.items()),
        ("units", wanted.units or None, stored.units, True),
        ("start", wanted.start or None, stored.start, True),
        ("focus", wanted.focus, stored.focus or {}, True),
        ("stall", wanted.stall, stored.stall or 0, True),
        ("budget", wanted.budget, stored.budget or 0, True),
    ]
    for what, given, kept, in_place in pairs:
        if given is not None and given != kept:
            texts = (_setting(each) if in_place else repr(each) for each in (kept, given))
            yield Difference.between(what, next(texts), next(texts), in_place)


def _setting(value: object) -> str:
    if isinstance(value, tuple):
        return listed(map(_setting, value)) or "none"
    if isinstance(value, Mapping) and value:
        return "{" + listed(f"{name}: {each}" for name, each in value.items()) + "}"
    return str(value or "none")


def _spaceless(definition: Definition) -> list[str]:
    return sorted("".join(text.split()) for text in definition.input_constraints)
