"""The metrics of a final population, by name, and the test that compares two samples of them."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import moocore

from mao import metrics
from mao._model.arrays import Floats
from mao_cli.bench.runs import Outcome

_DISTANCES: dict[str, Callable[[Floats, Floats], float]] = {
    "igd": metrics.igd,
    "igd-plus": metrics.igd_plus,
    "gd": metrics.gd,
    "gd-rss": partial(metrics.gd, form="rss"),
    "spread": metrics.spread,
}
METRICS = (*_DISTANCES, "nhv")
_SIGNIFICANCE = 0.05


def solutions(outcome: Outcome) -> Floats:
    """The objectives of the population's feasible, non-dominated members."""
    f = outcome.f[(outcome.g <= 0).all(axis=1)]
    return f[moocore.is_nondominated(f, keep_weakly=True)] if len(f) else f


def score(metric: str, f: Floats, front: Floats, ratio: float) -> float:
    """The metric's value; the worst possible if there are no points. `ratio` is that of nhv."""
    if metric == "nhv":
        return metrics.normalized_hypervolume(f, front, ratio)
    return _DISTANCES[metric](f, front) if len(f) else math.inf


def rank_sum(metric: str, values: Sequence[float], baseline: Sequence[float]) -> tuple[str, float]:
    """Wilcoxon's two-sided test: whether the values are "better", "similar" or "worse", and p."""
    from scipy.stats import mannwhitneyu

    if len({*values, *baseline}) == 1:
        return "similar", 1.0
    test = mannwhitneyu(values, baseline)
    higher = test.statistic > len(values) * len(baseline) / 2
    mark = "better" if higher == (metric == "nhv") else "worse"
    return mark if test.pvalue < _SIGNIFICANCE else "similar", float(test.pvalue)
