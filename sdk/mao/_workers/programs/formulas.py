"""Results that are computed from the variables and from other results."""

import reprlib
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mao._model import checks
from mao._model.definition import Definition, results_of
from mao._model.designs import as_number
from mao._model.errors import InvalidArgumentError
from mao._model.expressions.names import Scope
from mao._model.expressions.parser import parse_number
from mao._model.expressions.tree import Count, Number, names_in
from mao._model.variables import Value


class Formulas:
    def __init__(
        self, texts: Mapping[str, str], definition: Definition, outputs: Collection[str]
    ) -> None:
        """`outputs` are the names that have a value beside the objectives and constraints."""
        self._variables = definition.variables
        flags = [name for name, limit in definition.limits.items() if limit.boolean]
        scope = Scope(self._variables, results_of(definition), flags, outputs)
        self._trees = {name: _parse(name, text, scope) for name, text in texts.items()}
        inputs = {name: list(dict.fromkeys(names_in(tree))) for name, tree in self._trees.items()}
        try:
            order = [name for name in TopologicalSorter(inputs).static_order() if name in texts]
        except CycleError as error:
            circle = " -> ".join(error.args[1])
            raise InvalidArgumentError(f"the formulas form a circle: {circle}") from None
        self.inputs = {name: inputs[name] for name in order}
        """The names in each formula, which comes after those that it needs."""
        self.early: list[str] = []
        """Those that need no result, and so can be placeholders."""
        for name in order:
            if all(each in self._variables or each in self.early for each in inputs[name]):
                self.early.append(name)

    def early_values(self, params: Mapping[str, Value]) -> dict[str, Value | None]:
        values: dict[str, Value | None] = {}
        for name in self.early:
            values[name] = self.compute(name, {**params, **values})
        return values

    def compute(self, name: str, values: Mapping[str, Value | None]) -> Value | None:
        """None if it needs an inactive variable, and NaN if it is undefined."""
        columns = {each: self._column(each, values.get(each)) for each in self.inputs[name]}
        with np.errstate(all="ignore"):
            value, absent, _ = self._trees[name].compute(columns)
        if absent[0]:
            return None
        return bool(value[0]) if isinstance(self._trees[name], Count) else float(value[0])

    def _column(self, name: str, value: Value | None) -> np.ndarray:
        if name in self._variables:
            return np.array([as_number(name, self._variables[name], value)], np.float64)
        # In a column of objects, NaN is undefined rather than absent, so no sum leaves it out.
        return np.array([value], object)


def _parse(name: str, text: str, scope: Scope) -> Number:
    with checks.within(f"result {name!r}: formula {reprlib.repr(text)}"):
        try:
            return parse_number(text, scope)
        except InvalidArgumentError as error:
            if not str(error).startswith("unknown name"):
                raise
            hint = "a value that the solver prints needs an entry first, which may be empty"
            raise InvalidArgumentError(f"{error}; {hint}") from None
