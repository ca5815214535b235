"""What a benchmark runs: contenders on instances, each with several seeds."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from mao._model.errors import InvalidArgumentError
from mao.problems import Problem
from mao_cli.bench.runs import Run
from mao_server.algorithms import registry
from mao_server.kernels.space import Space


@dataclass(frozen=True)
class Instance:
    """A problem, with the effort that every contender gets for it."""

    problem: Problem
    population: int | None
    budget: int


@dataclass(frozen=True)
class Contender:
    """An algorithm, with the options that differ from its defaults."""

    algorithm: str
    options: Mapping[str, object]

    @classmethod
    def parse(cls, text: str, shared: Sequence[str]) -> "Contender":
        """From `name:key=value:key=value`, whose options win over those that all share."""
        algorithm, *own = text.split(":")
        return cls(algorithm, _options([*shared, *own]))

    @property
    def label(self) -> str:
        options = (f"{key}={str(value).lower()}" for key, value in self.options.items())
        return ":".join([self.algorithm, *options])

    def runs(self, instance: Instance, seeds: int) -> list[Run]:
        """Its runs with seeds 1, 2, and so on. Raises if its name or an option is wrong."""
        problem, budget = instance.problem, instance.budget
        space = Space.continuous(problem.variables)
        plan = registry.plan(
            self.algorithm, self.options, space, problem.objectives, instance.population, budget
        )
        return [Run(plan, problem, budget, seed) for seed in range(1, seeds + 1)]


def _options(assignments: Iterable[str]) -> dict[str, object]:
    options: dict[str, object] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InvalidArgumentError(f"option: expected KEY=VALUE, got {assignment!r}")
        options[key] = _value(text)
    return options


def _value(text: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text, text)
