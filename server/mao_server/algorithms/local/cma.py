"""The search distribution of CMA-ES, with diagonal decoding.

Akimoto and Hansen, "Diagonal Acceleration for Covariance Matrix Adaptation Evolution Strategies",
Evolutionary Computation 28(3), 2020. Each axis's scale is learnt fast, and the correlations slowly.
Unlike the paper, the step size is part of the scales, and both share one evolution path. That
fades at the classic rate, which learnt a rotated ellipsoid in a quarter fewer generations.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from mao._model.arrays import Floats
from mao_server.algorithms.base import State

_CORRELATED_AXES = 100
"""With more axes, correlations would take too long to learn and too much room to save."""
_SMALLEST_EIGENVALUE = 1e-14
_SCALES = 1e-15, 0.5


def usual_sample_size(dimension: int) -> int:
    return 4 + int(3 * np.log(max(dimension, 1)))


@dataclass(frozen=True, eq=False)
class Distribution:
    """A normal distribution, and the recent moves of its mean."""

    mean: Floats
    scales: Floats
    """The standard deviation along each axis."""
    correlation: Floats
    """Empty where the axes are kept independent."""
    path: Floats
    """In units of the scales; it shapes the distribution."""
    white_path: Floats
    """Whitened; its length sets the step size."""

    @classmethod
    def around(cls, mean: Floats, scale: float) -> "Distribution":
        d = len(mean)
        correlation = np.eye(d if d <= _CORRELATED_AXES else 0)
        return cls(mean, np.full(d, scale), correlation, np.zeros(d), np.zeros(d))

    @property
    def typical_distance(self) -> float:
        """The expected length of a whitened sample."""
        d = len(self.mean)
        return float(np.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d**2)))

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        return self.mean + self.scales * self._correlate(rng.normal(size=(n, len(self.mean))), 0.5)

    def whiten(self, steps: Floats) -> Floats:
        """Differences of points, in coordinates where the distribution is the standard normal."""
        return self._correlate(steps / self.scales, -0.5)

    def distance(self, steps: Floats) -> Floats:
        """The lengths of steps, as multiples of a typical sample's."""
        lengths: Floats = np.linalg.norm(self.whiten(steps), axis=-1) / self.typical_distance
        return lengths

    def updated(self, ranked: Floats) -> "Distribution":
        """The next distribution, from four or more points, best first.

        They need not be samples of this one: a step that is too long for that is shortened
        (Hansen, "Injecting External Solutions Into CMA-ES", 2011).
        """
        n, d = ranked.shape
        raw = np.log((n + 1) / 2) - np.log(np.arange(1, n + 1))
        good, bad = np.maximum(raw, 0), np.maximum(-raw, 0)
        good, bad = good / good.sum(), bad / bad.sum()
        mass = 1 / (good @ good)

        z = self.whiten(ranked - self.mean)
        lengths = np.maximum(np.linalg.norm(z, axis=1), 1e-100)
        longest = np.sqrt(d) + 2 * d / (d + 2)
        z *= np.where(raw > 0, np.minimum(longest / lengths, 1), np.sqrt(d) / lengths)[:, None]
        step = self._correlate(good @ z, 0.5)

        def rates(parameters: float) -> tuple[float, Floats]:
            """The learning rate of the path, and that of each point."""
            one = 1 / (2 * (parameters / d + 1) * (d + 1) ** 0.75 + mass / 2)
            many = min((mass + 1 / mass - 2 + n / (2 * n + 10)) * one, 1 - one)
            return one, many * (good - bad * min(1 + one / many, 1 + 2 / (bad @ bad) / (mass + 2)))

        def faded(path: Floats, move: Floats, rate: float) -> Floats:
            longer: Floats = (1 - rate) * path + np.sqrt(rate * (2 - rate) * mass) * move
            return longer

        rate = (mass + 2) / (d + mass + 5)
        white_path = faded(self.white_path, good @ z, rate)
        excess = np.linalg.norm(white_path) / self.typical_distance - 1
        damping = 1 + rate + 2 * max(0, np.sqrt((mass - 1) / (d + 1)) - 1)
        scales = self.scales * np.exp(min(rate / damping * excess, 1))

        one, weights = rates(d * (d + 1) / 2 if self.correlation.size else d)
        steady = excess < 0.4 + 2 / (d + 1)
        path = faded(self.path, step * steady, (4 + mass / d) / (d + 4 + 2 * mass / d))
        white = self._correlate(path, -0.5)
        white *= min(1, 2 * longest / max(float(np.linalg.norm(white)), 1e-100))
        correlation, caution = self.correlation, 1.0
        if correlation.size:
            change = one * np.outer(white, white) + (z.T * weights) @ z
            change -= (one + weights.sum()) * np.eye(d)
            change /= max(1, -np.linalg.eigvalsh(change)[0] / 0.75)
            covariance = correlation + self._correlate(self._correlate(change, 0.5).T, 0.5)
            spread = np.sqrt(covariance.diagonal())
            correlation, scales = covariance / np.outer(spread, spread), scales * spread
            # Rescaling the axes would undo strong correlations.
            values = self._eigen[0]
            caution = max(1, np.sqrt(values[-1] / values[0]) - 1)
        one, weights = rates(d)
        scales = scales * np.exp((one * (white**2 - 1) + weights @ (z**2 - 1)) / (2 * caution))
        mean = self.mean + self.scales * step
        return Distribution(mean, scales.clip(*_SCALES), correlation, path, white_path)

    def save(self) -> State:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self.correlation)
        return np.maximum(values, _SMALLEST_EIGENVALUE), vectors

    def _correlate(self, rows: Floats, power: float) -> Floats:
        """The rows times a power of the correlation matrix."""
        if not self.correlation.size:
            return rows
        values, vectors = self._eigen
        return (rows @ vectors * values**power) @ vectors.T
