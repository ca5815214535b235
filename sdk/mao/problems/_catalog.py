"""The problems by name."""

from dataclasses import replace
from numbers import Real
from typing import Any

from mao._model import limits
from mao._model.errors import InvalidArgumentError, unknown_name
from mao.problems import _dtlz, _maf, _wfg
from mao.problems._problem import Definition, Problem, whole_number

_DEFINITIONS = _dtlz.DEFINITIONS | _wfg.DEFINITIONS | _maf.DEFINITIONS
_LARGEST_SCALE = 1_000.0


def names() -> list[str]:
    """The names that `get` accepts.

    >>> names()[:3]
    ['dtlz1', 'dtlz2', 'dtlz3']
    """
    return list(_DEFINITIONS)


def get(
    name: str,
    objectives: int = 5,
    variables: int | None = None,
    position: int | None = None,
    scale: float | None = None,
) -> Problem:
    """A built-in problem. Letter case in the name does not matter.

    `variables` defaults to the number that the problem's authors suggest. `position` is how many
    of a WFG problem's variables set the position along the front. `scale` is the ratio between
    the ranges of consecutive objectives of a scaled DTLZ problem.

    >>> get("wfg4", objectives=10)
    mao.problems.get('wfg4', objectives=10, variables=38, position=18)
    """
    key = str(name).lower()
    if key not in _DEFINITIONS:
        raise unknown_name("problem", name, _DEFINITIONS)
    definition = _DEFINITIONS[key]
    objectives = whole_number("objectives", objectives, 2, limits.OBJECTIVES)
    if variables is not None:
        variables = whole_number("variables", variables, 2, limits.VARIABLES)
    if position is not None:
        position = whole_number("position", position, 1, limits.VARIABLES)
    size = definition.size(key, objectives, variables, position)
    limits.check("variables", size.variables, limits.VARIABLES)
    if position is not None and size.position is None:
        raise InvalidArgumentError(f"position: only the WFG problems take one, not {key}")
    return Problem(key, definition, replace(size, scale=_scale(key, definition, objectives, scale)))


def _scale(name: str, definition: Definition, objectives: int, given: Any) -> float | None:
    if definition.scales is None:
        if given is not None:
            raise InvalidArgumentError(f"scale: only the scaled problems take one, not {name}")
        return None
    if given is None:
        return definition.scales[max(m for m in definition.scales if m <= objectives)]
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if not (is_number and 1 / _LARGEST_SCALE <= given <= _LARGEST_SCALE):
        raise InvalidArgumentError(
            f"scale: expected a number from {1 / _LARGEST_SCALE:g} to {_LARGEST_SCALE:g}, "
            f"got {given!r}"
        )
    return float(given)
