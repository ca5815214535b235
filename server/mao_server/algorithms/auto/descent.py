"""Local searches, one after another, each on another compromise between the objectives.

They follow valleys that lie across the axes, reach the front's ends, and find other basins. The
evolution then spreads what they found. Runs with large generations, which see past ripples, and
runs with small ones get like shares of the evaluations, as in Hansen's BI-population CMA-ES (2009).
In a study with a focus, every run aims at that.
"""

from dataclasses import replace

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.base import Candidates, Context, Population, Setting, State, nest, unnest
from mao_server.algorithms.focus import Focus
from mao_server.algorithms.local import coordinates
from mao_server.algorithms.local.search import LocalSearch
from mao_server.algorithms.surrogate.outcomes import front_normalization
from mao_server.kernels.normalization import Normalization

_SMALL, _LARGE, _SWEEP = range(3)
_SWEEP_LEGS, _SWEEP_TOLERANCE = 12, 3e-4
"""A run along the axes ends after so many legs, or with one that gains less than this."""
_URGENT_LEGS = 4
_SIZES, _GROWTH = (60, 100), 1.4
"""Of the large runs' generations."""
_SMALLEST_GENERATION = 0.3
"""As a share of a batch, since a run advances by at most one generation a batch."""
_SCALE = 0.12
_UTOPIA = 0.1
"""A compromise is the weighted distance to a point this far beyond the ideal one."""
_END_WEIGHT = 0.05
"""Of the other objectives, in a run towards an end of the front."""
_END_SHARE, _ANYWHERE = 0.4, 0.6
"""Of the small runs, those that go to an end, and those that start at a random point."""
_TOLERANCE, _HOPE, _LONGEST = 2e-3, 4, 60
"""A run ends when a leg's values spread less than this, when it trails the population by so many
times their spread, or after so many legs."""
_FADING, _LEAST_MERIT = 0.75, 0.05
"""What is left of the merit after a run in vain, and its floor."""


class Descent:
    """A run is judged after each leg: a few generations, or a part of a sweep along the axes."""

    def __init__(self, setting: Setting, focus: Focus | None = None) -> None:
        m, space = setting.objectives, setting.space
        self._setting, self._focus = setting, focus
        self._cma = LocalSearch(replace(setting, objectives=1))
        self._coordinates = coordinates.CoordinateSearch(replace(setting, objectives=1))
        self._ordered = int(np.count_nonzero(~space.categorical))
        self.note_width = max(self._ordered, coordinates.NOTE_WIDTH)

        self.run = 0
        """The number of the present run, from 1."""
        self.merit = 1.0
        """1 after a run that beat the population, and less after each that did not."""
        self._kind, self._legs = _SMALL, _LONGEST
        self._large_runs = self._balance = 0
        """The balance is what the large runs have spent beyond the others."""
        self._lead = 0.0
        """By how much this run has lowered the population's best value."""
        self._weights, self._scale = np.ones(m), Normalization(np.zeros(m), np.ones(m))
        self._best = Population.empty(setting)
        self._values: Floats = np.empty(0)
        """Of this leg's results."""

    @property
    def urgent(self) -> bool:
        """Whether variables are so many that its first run, along the axes, should be made now."""
        ongoing = not self.run or (self.run == 1 and self._legs < _URGENT_LEGS)
        return self._coordinates.goes_first and ongoing

    def batch_size(self, n: int) -> int:
        """How many of a batch of n it can use well."""
        return n if self._kind == _SWEEP else min(n, self._cma.sample_size)

    def propose(self, n: int, population: Population, context: Context) -> Candidates:
        """`batch_size(n)` candidates. A run that has ended is followed by the next."""
        if self._legs == _LONGEST:
            self._restart(population, int(_SMALLEST_GENERATION * n), context.rng)
        if self._kind == _SWEEP:
            return self._coordinates.propose(n)
        bred = self._cma.propose(self.batch_size(n), None, context)
        if self._legs and not len(self._values):
            # The front has moved during the last leg, all of which has just been learnt from.
            self._scale = front_normalization(population, 0.0)
            self._cma.rescore(self._scalarized(self._best))
        return bred

    def observe(self, results: Population, notes: Floats, population: Population) -> None:
        """Take this run's results. `population` has not seen them yet."""
        scored, rival = self._scalarized(results), self._scalarized(population).best()
        width = coordinates.NOTE_WIDTH if self._kind == _SWEEP else self._ordered
        self._search.observe(scored, notes[:, :width])
        best = self._search.best
        if len(best) and (new := results.ids == best.ids[0]).any():
            self._best = results.take(new)
            if best.violation[0] < rival.violation[0]:
                self._lead += 1.0
            elif not best.violation[0]:
                self._lead += max(rival.f[0, 0] - best.f[0, 0], 0.0)
        self._balance += len(results) if self._kind == _LARGE else -len(results)
        # A probe is meant to be worse, so a sweep is judged by its best.
        values = np.resize(best.f, len(results)) if self._kind == _SWEEP else scored.f
        self._values = np.append(self._values, values)
        if len(self._values) >= self._leg and self._legs < _LONGEST:
            self._legs = _LONGEST if self._is_spent(best, rival) else self._legs + 1
            self._values = np.empty(0)

    def observe_failures(self, failures: Population) -> None:
        if self._kind == _SWEEP:
            self._coordinates.drop_targets(failures.x)
        elif self.run:
            self._cma.observe_failures(self._scalarized(failures))

    def save(self) -> State:
        counters = self.run, self._kind, self._legs, self._large_runs, self._balance
        return {
            "counters": np.array(counters),
            "merit": np.array([self.merit, self._lead]),
            "compromise": np.stack((self._weights, self._scale.origin, self._scale.unit)),
            "values": self._values,
            **nest("best", self._best.save()),
            **nest("search", self._search.save()),
        }

    def load(self, state: State) -> None:
        counters = state["counters"].tolist()
        self.run, self._kind, self._legs, self._large_runs, self._balance = counters
        self.merit, self._lead = state["merit"].tolist()
        self._weights, self._scale = state["compromise"][0], Normalization(*state["compromise"][1:])
        self._values, self._best = state["values"], Population(**unnest("best", state))
        self._search.load(unnest("search", state))

    @property
    def _search(self) -> coordinates.CoordinateSearch | LocalSearch:
        return self._coordinates if self._kind == _SWEEP else self._cma

    @property
    def _leg(self) -> int:
        """The results after which a run is judged."""
        if self._kind == _SWEEP:
            return int(self._coordinates.sweep * (0.3 if self._legs else 1.15))
        return max(3 * self._cma.sample_size, 5 * self._ordered)

    def _restart(self, population: Population, smallest: int, rng: np.random.Generator) -> None:
        """Start the next run, with generations of at least this size."""
        if self.run:
            led = self._lead > _TOLERANCE
            self.merit = 1.0 if led else max(self.merit * _FADING, _LEAST_MERIT)
        self._kind = _LARGE if self._balance < 0 else _SMALL
        if (
            self._kind == _SMALL
            and self._coordinates.useful
            and (not self.run or rng.random() < 0.5)
        ):
            self._kind = _SWEEP
        self._weights, self._scale = self._compromise(rng), front_normalization(population, 0.0)
        best = self._scalarized(population).best()
        if self._kind == _SWEEP:
            self._coordinates.start(best)
        elif self._kind == _LARGE:
            size = min(_SIZES[0] * _GROWTH ** min(self._large_runs, 9), _SIZES[1])
            self._cma.start(best.x[0], _SCALE, max(int(size), smallest))
            self._large_runs += 1
        elif not self.run:
            self._cma.start(best.x[0], _SCALE, smallest)
        elif rng.random() < _ANYWHERE:
            self._cma.start(self._setting.space.sample(1, rng)[0], _SCALE, smallest)
        else:
            self._cma.start(best.x[0], _SCALE * 10 ** -rng.random(), smallest)
        self.run += 1
        self._legs, self._lead = 0, 0.0
        self._best, self._values = self._best.take(slice(0)), np.empty(0)

    def _is_spent(self, best: Population, rival: Population) -> bool:
        """Whether the leg that ends shows that the run has little more to give."""
        values = np.sort(self._values[~np.isnan(self._values)])
        judged = len(values) and len(best) and not best.violation[0]
        if self._kind == _SWEEP:
            stalled = judged and values[-1] - values[0] < _SWEEP_TOLERANCE
            return bool((stalled and self._coordinates.swept) or self._legs + 1 >= _SWEEP_LEGS)
        if not judged or self._cma.converged:
            return self._cma.converged
        spread = values[len(values) // 2] - values[0]
        gap = 0.0 if rival.violation[0] else best.f[0, 0] - rival.f[0, 0]
        return bool(spread < _TOLERANCE or gap > _HOPE * spread)

    def _compromise(self, rng: np.random.Generator) -> Floats:
        """The middle first. The first large runs go to the ends, as do some of the small ones."""
        m = self._setting.objectives
        weights = rng.lognormal(0, 0.8 * bool(self.run), m)
        if self._kind == _LARGE and self._large_runs < m:
            weights = np.where(np.arange(m) == self._large_runs, 1, _END_WEIGHT)
        elif self._kind != _LARGE and self.run and rng.random() < _END_SHARE:
            weights = np.where(np.arange(m) == rng.integers(m), 1, _END_WEIGHT)
        return weights / np.linalg.norm(weights)

    def _scalarized(self, results: Population) -> Population:
        """A sweep, which keeps its first scale however far it goes, takes the weighted sum.

        Otherwise a little of that still tells points apart that have passed the utopian one.
        """
        if self._focus:
            return replace(results, f=self._focus.value(results.f)[:, None])
        z = (self._scale.normalize(results.f, limit=1e6) + _UTOPIA) * self._weights
        value = z.sum(axis=1)
        if self._kind != _SWEEP:
            value = np.sqrt((np.maximum(z, 0) ** 2).sum(axis=1)) + 0.01 * value
        return Population(results.ids, results.x, value[:, None], results.g)
