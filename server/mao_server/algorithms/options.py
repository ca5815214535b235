"""Algorithm options: how they are declared and checked, and those that all algorithms share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from mao._model.errors import InvalidArgumentError, unknown_name

OptionValue = bool | int | float | str


@dataclass(frozen=True)
class Rule:
    """The values that one option accepts."""

    kind: type
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def accept(self, name: str, value: object) -> OptionValue:
        if self.kind is bool:
            if isinstance(value, bool) or (isinstance(value, str) and value in self.choices):
                return value
            expected = " or ".join(["true", "false", *map(repr, self.choices)])
        elif self.kind is str:
            if isinstance(value, str) and value in self.choices:
                return value
            expected = "one of " + ", ".join(map(repr, self.choices))
        else:
            if isinstance(value, int | float) and not isinstance(value, bool):
                in_range = self.low <= value <= self.high and math.isfinite(value)
                if in_range and self.kind is float:
                    return float(value)
                if in_range and value == int(value):
                    return int(value)
            noun = "a number" if self.kind is float else "a whole number"
            expected = f"{noun} from {self.low:g} to {self.high:g}"
        raise InvalidArgumentError(f"option {name!r}: expected {expected}, got {value!r}")


def option(default: OptionValue | None, rule: Rule) -> Any:
    """Declare a field of an `Options` class. A default of None depends on the study."""
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Options:
    """The options of every algorithm; each one's subclass adds its own and may change defaults."""

    crossover_probability: float = option(1.0, Rule(float, 0, 1))
    crossover_index: float = option(20.0, Rule(float, 0, 1000))
    mutation_probability: float | None = option(None, Rule(float, 0, 1))
    """Per variable; by default one over the number of variables."""
    mutation_index: float = option(20.0, Rule(float, 0, 1000))
    trade_off: float = option(0.0, Rule(float, 0, 1))
    """The bounded trade-off `a`: dominance is judged on `M + a * mean(M)`."""
    surrogate: bool | None = option(False, Rule(bool))
    """Screen offspring on a model of the results. `auto` may leave that open, with None."""

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        rules: dict[str, Rule] = {each.name: each.metadata["rule"] for each in fields(cls)}
        values: dict[str, Any] = {}
        for name, value in given.items():
            if name not in rules:
                raise unknown_name("option", name, rules)
            values[name] = rules[name].accept(name, value)
        return cls(**values)

    def as_dict(self) -> dict[str, OptionValue]:
        """The options that have a value, in a form that `parse` reads back."""
        return {name: value for name, value in vars(self).items() if value is not None}
