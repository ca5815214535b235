"""One run of CMA-ES, from a start until it has converged.

While a model predicts the results well, generations are ranked on the model and cost nothing, and
results only serve to correct it. Otherwise generations are ranked on their results.
"""

from dataclasses import replace

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.base import (
    Context,
    Population,
    Setting,
    State,
    nest,
    total_violation,
    unnest,
)
from mao_server.algorithms.local import lagrangian, trust_region
from mao_server.algorithms.local.cma import Distribution, usual_sample_size
from mao_server.algorithms.local.model import LocalModel

_TRUSTED = 0.5
_GENERATIONS = 0.5
_VIRTUAL = 2
_SCREEN = 3
_JUMP = 2.0
_NEAR = 3.0
_RADIUS = 1.0
_TRAIN = 1.0
_LARGEST_GENERATION, _GENERATION_VALUES = 1_000, 200_000
_SMALLEST_SCALE = 1e-11
_REMOTE = 100.0
_FLAT = 1e-13


class LocalSearch:
    """Minimises the first objective over the ordered axes. Choices keep their values at the start.

    A sample may lie outside the cube or break an input constraint. It is evaluated where it is
    repaired to, and the distribution learns from where it was drawn, at a penalty for the repair.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting, space = setting, setting.space
        self._axes = np.flatnonzero(~space.categorical)
        d, levels = len(self._axes), space.levels[self._axes]
        self._whole = levels > 0
        # An integer keeps enough spread to leave its value now and then.
        self._floor = self._whole * (0.2 + 0.3 / max(self._whole.sum(), 1)) / np.maximum(levels, 1)
        self.training_size = int(min(_TRAIN * (d + 1) * (d + 2) + 8, max(250, 2.5 * d), 500))
        """The most results that a model is fitted to."""
        self._largest = max(min(_LARGEST_GENERATION, _GENERATION_VALUES // space.dimension), 40)
        self.start(np.full(space.dimension, 0.5), 0.25, 0)

    def start(self, x: Floats, scale: float, sample_size: int) -> None:
        """Begin a new run around a point, with generations of at least this size."""
        self.sample_size = min(max(sample_size, usual_sample_size(len(self._axes))), self._largest)
        self.best = Population.empty(self._setting)
        """The best result of this run, if it has any."""
        self._anchor = x
        self._distribution = self._floored(Distribution.around(x[self._axes], scale))
        self._multipliers = np.zeros(self._setting.constraints + 1)
        self._waiting = np.empty((0, len(self._axes) + 3 + self._setting.constraints))
        """For each sample not yet learnt from: itself, its repair's length, and `_outcomes`."""
        self._idle = 0.0
        """Generations since the best result last improved."""
        self._credit = 0.0
        """Generations on the model that the results so far have paid for."""

    @property
    def converged(self) -> bool:
        patience = 20 + 30 * len(self._axes) / self.sample_size
        scales = self._distribution.scales[~self._whole]
        return self._idle > patience or (len(scales) > 0 and scales.max() < _SMALLEST_SCALE)

    @property
    def scale(self) -> float:
        """The root mean square of the steps along an axis."""
        return float(np.sqrt((self._distribution.scales**2).mean()))

    def propose(
        self, n: int, results: Population | None, context: Context
    ) -> tuple[Floats, Floats]:
        """n points, and the samples behind them: NaN for a point that is none.

        A model is fitted to the nearest of `results`, which come oldest first.
        """
        rng = context.rng
        model = None if results is None else self._fit(results)
        steps = np.empty((0, len(self._anchor)))
        if model is not None and results is not None:
            steps = self._step(model, np.concatenate((results.x, context.pending)), rng)
        if model is None or model.agreement < _TRUSTED:
            self._learn_from_results(len(context.pending))
            samples = self._distribution.sample(n, rng)
        else:
            self._learn_from_model(model, steps, len(context.pending), rng)
            samples = self._distribution.sample(_SCREEN * n, rng)
            samples = samples[self._rank(model, samples, rng)[0]]
            if model.has_gaps:
                # Where infeasible designs are skipped, they say nothing of the objective.
                g = model(self._seen(self._setting.space.repair(self._points(samples), rng)))[1]
                samples = samples[total_violation(g).argsort(kind="stable")]
        unsampled = np.full((len(steps), len(self._axes)), np.nan)
        x = np.concatenate((steps, self._points(samples)))
        return x[:n], np.concatenate((unsampled, samples))[:n]

    def observe(self, results: Population, samples: Floats) -> None:
        """Take the results of proposed points. A failure has no objective and no violation."""
        ours = self._alike(results.x)
        sampled = ours & ~np.isnan(samples[:, 0])
        repairs = self._repairs(samples[sampled], results.x[sampled])
        rows = np.column_stack((samples[sampled], repairs, _outcomes(results)[sampled]))
        self._waiting = np.concatenate((self._waiting, rows))[-self._largest :]
        self._credit += np.count_nonzero(ours)
        # Results of an earlier run may still come in.
        near = ours & (self._distances(results.x) < 30)
        self._improve(results.take(near & ~results.failed))

    def observe_failures(self, failures: Population) -> None:
        """Failures come without their samples, so those that could be ours are taken for it."""
        near = failures.take(self._distances(failures.x) < 3)
        self.observe(near, near.x[:, self._axes])

    def follow(self, better: Population) -> None:
        """Move to a better result that was found by other means, keeping what was learnt."""
        x, distribution = better.x[0], self._distribution
        if not self._alike(better.x)[0] or self._distances(better.x)[0] > _JUMP:
            step = x[self._axes] - distribution.mean
            wanted = 0.1 * np.sqrt((step**2).mean()) if self._alike(better.x)[0] else 0.02
            scales = distribution.scales * max(1.0, wanted / self.scale)
            self._distribution = replace(
                distribution, mean=x[self._axes], scales=scales.clip(0, 0.5)
            )
            self._anchor, self._waiting = x, self._waiting[:0]
        self._improve(better)

    def save(self) -> State:
        return {
            "anchor": self._anchor,
            "multipliers": self._multipliers,
            "waiting": self._waiting,
            "counters": np.array([self.sample_size, self._idle, self._credit], np.float64),
            **nest("best", self.best.save()),
            **nest("distribution", self._distribution.save()),
        }

    def load(self, state: State) -> None:
        self._anchor, self._multipliers = state["anchor"], state["multipliers"]
        self._waiting = state["waiting"]
        size, self._idle, self._credit = state["counters"].tolist()
        self.sample_size = int(size)
        self.best = Population(**unnest("best", state))
        self._distribution = Distribution(**unnest("distribution", state))

    def _improve(self, results: Population) -> None:
        old, new = self.best, self.best.join(results).best()
        if len(old) and new.ids[0] != old.ids[0]:
            before, after = (old.violation, new.violation) if old.violation[0] else (old.f, new.f)
            if (before - after).item() > _FLAT * abs(before.item()):
                self._idle = 0.0
        self.best = new

    def _learn_from_results(self, pending: int) -> None:
        """With many workers a generation is larger, so that its samples are not long outdated."""
        self._credit = 0.0
        if len(self._waiting) < min(max(self.sample_size, pending), self._largest):
            return
        samples, (repairs, f, *g) = (
            self._waiting[:, : len(self._axes)],
            self._waiting[:, len(self._axes) :].T,
        )
        order, self._multipliers = lagrangian.rank(f, np.array(g).T, repairs, self._multipliers)
        self._distribution = self._floored(self._distribution.updated(samples[order]))
        self._waiting = self._waiting[:0]
        self._idle += 1

    def _learn_from_model(
        self, model: LocalModel, steps: Floats, pending: int, rng: np.random.Generator
    ) -> None:
        rate = np.interp(model.agreement, (_TRUSTED, 1), (1 / self.sample_size, _GENERATIONS))
        rate /= np.sqrt(1 + pending / self.sample_size)
        generations = min(int(self._credit * rate + rng.random()), 10)
        self._idle += self._credit / self.sample_size
        self._credit, self._waiting = 0.0, self._waiting[:0]
        for _ in range(generations):
            samples = self._distribution.sample(int(_VIRTUAL * self.sample_size), rng)
            samples[: len(steps)] = steps[:, self._axes]
            order, self._multipliers = self._rank(model, samples, rng)
            self._distribution = self._floored(self._distribution.updated(samples[order]))

    def _rank(
        self, model: LocalModel, samples: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        x = self._setting.space.repair(self._points(samples), rng)
        f, g = model(self._seen(x))
        return lagrangian.rank(f, g, self._repairs(samples, x), self._multipliers)

    def _fit(self, results: Population) -> LocalModel | None:
        results = results.take(self._alike(results.x))
        x = self._seen(results.x)
        centre = self._seen(self._points(self._distribution.mean[None]))
        distances = self._distribution.distance(x - centre)
        rows = np.sort(distances.argsort(kind="stable")[: self.training_size])
        if len(rows):
            rows = rows[distances[rows] <= _REMOTE * max(np.median(distances[rows]), 1)]
        outcomes = _outcomes(results)[rows]
        if np.count_nonzero(~results.failed[rows]) < min(len(self._axes) + 2, 30):
            return None
        return LocalModel(self._distribution, x[rows], outcomes[:, 0], outcomes[:, 1:])

    def _step(self, model: LocalModel, tried: Floats, rng: np.random.Generator) -> Floats:
        """The model's best point near the best result, unless that has been tried."""
        space, distribution = self._setting.space, self._distribution
        x = self._points(distribution.mean[None])
        if len(self.best) and self._distances(self.best.x)[0] < _NEAR:
            x = self.best.x
        radius, caution = _RADIUS * rng.lognormal(0, 0.7), rng.lognormal(-1, 1.5)
        free = model.varied
        # Integers are rounded, and then the other axes make up for it.
        for axes in (free, free & ~self._whole)[: 1 + (free & self._whole).any()]:
            if axes.any():
                found = trust_region.minimize(
                    model, distribution, self._seen(x)[0], axes, radius, caution
                )
                x = space.snap(self._points(np.where(axes, found, x[:, self._axes])))
        x = space.repair(x, rng)
        others = self._seen(tried[self._alike(tried)])
        return x[: int(distribution.distance(others - self._seen(x)).min() > 1e-6)]

    def _points(self, samples: Floats) -> Floats:
        x = np.tile(self._anchor, (len(samples), 1))
        x[:, self._axes] = samples.clip(0, 1)
        return x

    def _seen(self, x: Floats) -> Floats:
        """The points as the model sees them."""
        return self._setting.space.canonical(x)[:, self._axes]

    def _alike(self, x: Floats) -> Bools:
        """Which points have this run's choices."""
        space = self._setting.space
        if not space.categorical.any():
            return np.ones(len(x), np.bool_)
        choices = space.canonical(np.vstack((self._anchor, x)))[:, space.categorical]
        alike: Bools = (choices[1:] == choices[0]).all(axis=1)
        return alike

    def _distances(self, x: Floats) -> Floats:
        centre = self._setting.space.snap(self._points(self._distribution.mean[None]))
        return self._distribution.distance((x - centre)[:, self._axes])

    def _repairs(self, samples: Floats, x: Floats) -> Floats:
        """How far samples were moved to become these points, apart from rounding."""
        inside = self._points(samples)
        rounding = (self._setting.space.snap(inside) - inside)[:, self._axes]
        return self._distribution.distance(x[:, self._axes] - rounding - samples)

    def _floored(self, distribution: Distribution) -> Distribution:
        if not self._whole.any():
            return distribution
        return replace(distribution, scales=np.maximum(distribution.scales, self._floor))


def _outcomes(results: Population) -> Floats:
    """The objective, the constraints, and one more constraint that a failure breaks."""
    return np.column_stack((results.f[:, 0], results.g, results.failed))
