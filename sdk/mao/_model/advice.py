"""Warnings about a definition that is valid, but probably not what was meant."""

import re

from mao._model.constraints import AT_MOST_ZERO
from mao._model.definition import Definition
from mao._model.designs import DesignSpace
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Choice, is_sorted

LONG_CHOICE = 6
"""So many numbers in order are taken for sizes rather than for codes."""
_COMPARISON = re.compile(r"(.*?)\s*([<>=≤≥].*)")


def advice(definition: Definition) -> list[str]:
    notes = []
    for name in definition.constraints:
        parts = _COMPARISON.fullmatch(name)
        if not name.isidentifier() and _is_formula(name if parts else f"{name} <= 0", definition):
            notes.append(
                f"the constraint {name!r} is taken as the name of a result that the simulator "
                "gives; a condition on the variables belongs in input_constraints"
            )
        elif parts and definition.limits[name] == AT_MOST_ZERO:
            table = {parts[1] or "stress": parts[2]}
            notes.append(
                f"the constraint {name!r} is taken as a name, whose value must be <= 0; to state a "
                f"limit, give a table: constraints={table}"
            )
    for name, variable in definition.variables.items():
        values = variable.values if isinstance(variable, Choice) else ()
        if len(values) >= LONG_CHOICE and is_sorted(values):
            notes.append(
                f"the choices of {name!r} are searched as if they had no order; for sizes from a "
                "catalogue use mao.Ordinal, or `values = [...]` in a definition file"
            )
    return notes


def _is_formula(text: str, definition: Definition) -> bool:
    try:
        DesignSpace(definition.variables, [text])
    except InvalidArgumentError:
        return False
    return True
