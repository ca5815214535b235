"""The three papers' experiments, and what counts as reproducing each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from mao import problems
from mao._model.errors import InvalidArgumentError
from mao_cli.bench import published
from mao_cli.bench.grid import Contender, Instance
from mao_cli.bench.published import Figure
from mao_cli.bench.scoring import score


@dataclass(frozen=True)
class Target:
    """The figures that reproduce a result: those within a tolerance of a value."""

    value: float
    tolerance: float
    or_lower: bool = False

    def verdict(self, ours: float) -> str:
        """One of "met", "missed" and "above": a hypervolume higher than the tolerance allows."""
        if ours > self.value + self.tolerance:
            return "missed" if self.or_lower else "above"
        return "met" if self.or_lower or ours >= self.value - self.tolerance else "missed"


@dataclass(frozen=True)
class Paper:
    name: str
    """Also the name of its algorithm."""
    problems: Sequence[str]
    populations: Mapping[int, int]
    """By number of objectives, as is `ratios`."""
    ratios: Mapping[int, float]
    """The hypervolume's reference point, over the front's maximum."""
    instance: Callable[[str, int, int], Instance]
    """From the problem, objectives and population."""
    metrics: Sequence[str]
    """The first is the one that is judged."""
    statistic: Literal["mean", "median"]
    target: Callable[[Instance, Figure], Target | None]
    criterion: str
    caveat: str
    options: Mapping[str, object] = field(default_factory=dict)

    def instances(
        self, names: Sequence[str] = (), objectives: Sequence[int] = ()
    ) -> list[Instance]:
        """The paper's instances, or only those with these problems and objectives."""
        for kind, asked, offered in (
            ("problem", names, self.problems),
            ("objectives", objectives, list(self.populations)),
        ):
            if strangers := [each for each in asked if each not in offered]:
                raise InvalidArgumentError(
                    f"{kind}: the {self.name} paper uses {', '.join(map(str, offered))}, "
                    f"not {strangers[0]}"
                )
        return [
            self.instance(name, m, self.populations[m])
            for name in names or self.problems
            for m in objectives or self.populations
        ]

    def configure(self, contender: Contender) -> Contender:
        """The paper's own algorithm gets the paper's options, unless it was given others."""
        if contender.algorithm != self.name:
            return contender
        return replace(contender, options={**self.options, **contender.options})

    def figure(self, instance: Instance, metric: str) -> Figure | None:
        return published.figure(self.name, self.name, instance.problem, metric)

    def reported(self, instance: Instance) -> list[str]:
        """The judged metric, and the others that the paper gives for this instance."""
        judged, *others = self.metrics
        return [judged, *(metric for metric in others if self.figure(instance, metric))]


def _suite(prefix: str, first: int, last: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(first, last + 1)]


def _hpaea_instance(name: str, m: int, population: int) -> Instance:
    """Section IV-A."""
    return Instance(problems.get(name, m), population, 150_000 if name == "maf3" else 100_000)


def _hpaea_target(instance: Instance, figure: Figure) -> Target:
    tolerance = max(0.05 * figure.value, 2 * (figure.deviation or 0))
    return Target(figure.value, tolerance, or_lower=True)


def _pie_instance(name: str, m: int, population: int) -> Instance:
    """Section 4.1 and Table 1. The problems' default sizes and scales are this paper's."""
    budget_in_populations = {
        "dtlz1": {5: 600, 10: 1000, 15: 1500, 20: 1500},
        "dtlz2": {5: 350, 10: 750, 15: 1000, 20: 1000},
        "dtlz3": {5: 1000, 10: 1500, 15: 2000, 20: 2000},
        "dtlz4": {5: 1000, 10: 2000, 15: 3000, 20: 3000},
    }.get(name, {5: 1250, 10: 2000, 15: 3000, 20: 3000})
    return Instance(problems.get(name, m), population, population * budget_in_populations[m])


def _pie_target(instance: Instance, figure: Figure) -> Target | None:
    if instance.problem.name not in _suite("dtlz", 1, 4) + _suite("wfg", 4, 9):
        return None
    return Target(figure.value, 0.05 * figure.value, or_lower=True)


def _hs_instance(name: str, m: int, population: int) -> Instance:
    """The section "Experimental setup" and Table 1."""
    generations = {"dtlz1": 700, "wfg2": 700, "dtlz3": 1000, "wfg1": 1000}.get(name, 250)
    position = {2: 4, 4: 6, 6: 10, 8: 7, 10: 9}[m]
    sizes = {"variables": position + 10, "position": position} if name.startswith("wfg") else {}
    return Instance(problems.get(name, m, **sizes), population, population * generations)


def hs_reference_point_is_known(instance: Instance) -> bool:
    """Whether the HS-MOEA paper's Table 2 is known to be measured from the true nadir here."""
    problem = instance.problem
    return problem.name == "dtlz1" or (problem.name == "dtlz2" and problem.objectives <= 4)


def _hs_target(instance: Instance, figure: Figure) -> Target | None:
    problem = instance.problem
    if hs_reference_point_is_known(instance):
        return Target(figure.value, 0.015 * figure.value)
    if problem.name == "dtlz2" and instance.population:
        perfect = float(score("nhv", problem.front(instance.population), problem.front(), 1.0))
        return Target(perfect, 0.01 * perfect)
    return None


_HPAEA = Paper(
    name="hpaea",
    problems=_suite("maf", 1, 9),
    populations={3: 92, 5: 212, 8: 156, 10: 276},
    ratios={3: 1.08, 5: 1.17, 8: 1.33, 10: 1.33},
    instance=_hpaea_instance,
    metrics=("igd", "nhv"),
    statistic="mean",
    target=_hpaea_target,
    criterion="mean IGD within 5% or two deviations of the published figure, or lower, "
    "on at least 30 of the 36 instances",
    caveat="The paper's IGD for maf3 with 10 objectives is a misprint, so that instance is not "
    "judged. It redraws maf9's forbidden points, which are infeasible here.",
    options={"variant": "authors"},
)
_MOEA_PIE = Paper(
    name="moea-pie",
    problems=[*_suite("dtlz", 1, 4), "scaled-dtlz1", "scaled-dtlz2", *_suite("wfg", 1, 9)],
    populations={5: 212, 10: 276, 15: 136, 20: 250},
    ratios={},
    instance=_pie_instance,
    metrics=("igd", "spread"),
    statistic="median",
    target=_pie_target,
    criterion="median IGD within 5% of the published figure, or lower, on at least 36 of the 40 "
    "instances of dtlz1-4 and wfg4-9, dtlz1 with 15 objectives among them",
    caveat="The paper's figures for wfg1-3 rest on a front sample that it does not describe.",
)
_HS_MOEA = Paper(
    name="hs-moea",
    problems=_suite("dtlz", 1, 7) + _suite("wfg", 1, 9),
    populations={2: 100, 4: 165, 6: 182, 8: 240, 10: 275},
    ratios=dict.fromkeys((2, 4, 6, 8, 10), 1.0),
    instance=_hs_instance,
    metrics=("nhv", "gd-rss", "spread"),
    statistic="mean",
    target=_hs_target,
    criterion="mean hypervolume within 1.5% of the published figure on dtlz1, and on dtlz2 up to "
    "4 objectives; within 1% of a perfect lattice's on dtlz2 from 6; all 10 instances",
    caveat="The paper gives neither its reference point nor its front samples. Ours is the true "
    "nadir, so ratios are only a guide on instances not judged against the published figure.",
)
PAPERS = {paper.name: paper for paper in (_HPAEA, _MOEA_PIE, _HS_MOEA)}
