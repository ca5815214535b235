"""When `auto` uses models, and how its batches and its population grow with the results."""

from typing import NamedTuple

from mao_server.algorithms.auto.evolution import AutoOptions
from mao_server.algorithms.base import Setting
from mao_server.algorithms.surrogate.algorithm import screened_batch_size

_MODELLED = 2_000
"""Unless the options settle it, models serve this many candidates."""
_CHEAP_BUDGET = 50_000
_FIRST_BATCH, _LARGEST_MODELLED_BATCH = 12, 20
_SMALL_POPULATIONS = 14, 40
_RESULTS_A_CANDIDATE, _RESULTS_A_MEMBER = 25, 120


class Sizes(NamedTuple):
    first_batch: int
    batch: int
    population: int


def is_early(spent: int) -> bool:
    """Whether so few candidates were handed out that models are worth their cost."""
    return spent < _MODELLED


def is_cheap(budget: int | None, options: AutoOptions) -> bool:
    """Whether so many evaluations are planned that each must cost less than a model would."""
    return not options.surrogate and budget is not None and budget >= _CHEAP_BUDGET


def sizes(setting: Setting, options: AutoOptions, results: int, spent: int, cheap: bool) -> Sizes:
    """For two or more objectives, after so many results and candidates."""
    whole, d, m = setting.population, setting.space.dimension, setting.objectives
    if options.batch_size or options.surrogate:
        batch = options.batch_size or screened_batch_size(whole)
        return Sizes(max(min(whole, 2 * d + 10), batch), batch, whole)
    if cheap:
        return Sizes(whole, whole, whole)
    least, most = _SMALL_POPULATIONS
    small = max(min(int(2 * results**0.5), most), least, m + 1)
    batch = population = min(whole, max(small, results // _RESULTS_A_MEMBER))
    if is_early(spent):
        # More candidates share the cost of models that are many or wide.
        smallest = 2 + (m + min(setting.constraints, 16)) // 6 + d // 10
        batch = min(smallest + results // _RESULTS_A_CANDIDATE, _LARGEST_MODELLED_BATCH)
    # A model says nothing of a choice's value that it has not seen, and would not come back to it.
    first = _FIRST_BATCH + 3 * int(setting.space.categorical.sum())
    # The same goes for an island that input constraints have cut off.
    first += _FIRST_BATCH * 2 * setting.space.constrained
    return Sizes(min(first, most), batch, population)
