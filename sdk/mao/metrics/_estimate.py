"""A Monte Carlo estimate of the volume of a union of boxes that share a corner.

Uniform samples of the bounding box miss a union that is a tiny part of it, and samples along rays
(moocore's `hv_approx`) miss thin boxes in many dimensions. Samples of the boxes themselves
(Karp and Luby 1983) always hit, but are noisy when many boxes overlap. So this draws both uniformly
and from the boxes, in the proportion that a pilot run finds best, and weights each sample by the
inverse of the mixed density. The estimate is unbiased.

The server's estimate along rays only has to rank points, and may miss such boxes to be fast.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Floats, Ints

_WORK = 25_000_000
"""Look-ups of one coordinate of one sample in one block of boxes."""
_SAMPLES = (8_192, 262_144)
_BLOCK = 2_048
_CHUNK = 2_048
_BATCH = 65_536
_PRIMES = [n for n in range(2, 128) if all(n % factor for factor in range(2, n))]
_SHARES = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98])


@dataclass(frozen=True)
class Estimate:
    volume: float
    relative_error: float
    """The standard error of independent samples, over the volume. Ours are evener: often less."""
    samples: int


def union_volume(corners: Floats) -> Estimate:
    """The volume of the boxes from the origin to each of n corners in the unit cube.

    The same corners in the same order give the same estimate. Samples get fewer as n grows, so
    that it takes seconds up to a million boxes.
    """
    rng = np.random.Generator(np.random.PCG64(0))
    volumes = corners.prod(axis=1)
    if not volumes.any():
        return Estimate(0.0, 0.0, 0)
    blocks = -(-len(corners) // _BLOCK)
    samples = int(np.clip(_WORK // (blocks * corners.shape[1]), *_SAMPLES))

    def densities(count: int, share: float) -> Floats:
        """The boxes' own sampling density at new samples, this share of them uniform."""
        drawn = _even_sample(count, corners.shape[1], rng)
        uniform = round(count * share)
        picks = (np.arange(count - uniform) + rng.random()) / (count - uniform) * volumes.sum()
        drawn[uniform:] *= corners[np.cumsum(volumes)[:-1].searchsorted(picks)]
        density: Floats = _count_covering(corners, drawn) / volumes.sum()
        return density

    pilot = densities(samples // 16, 0.5)
    second_moments = [_weights(pilot, share) @ _weights(pilot, 0.5) for share in _SHARES]
    share = _SHARES[np.argmin(second_moments)]
    counts = np.diff([*range(0, samples, _BATCH), samples])
    weights = np.concatenate([_weights(densities(count, share), share) for count in counts])
    volume = float(weights.mean())
    return Estimate(volume, float((weights / volume).std() / np.sqrt(samples)), samples)


def _even_sample(count: int, m: int, rng: np.random.Generator) -> Floats:
    """Points of the unit cube from a Kronecker sequence, shifted at random."""
    steps = np.sqrt(_PRIMES[:m])
    points: Floats = np.arange(count)[:, None] * steps + rng.random(m)
    return points - np.floor(points)


def _weights(density: Floats, share: float) -> Floats:
    mixed = share + (1 - share) * density
    weights: Floats = np.divide(1, mixed, out=np.zeros_like(mixed), where=density > 0)
    return weights


def _count_covering(corners: Floats, samples: Floats) -> Ints:
    """How many boxes hold each sample, by intersecting a bit set of boxes for each axis."""
    columns = np.ascontiguousarray(samples.T)
    counts = np.zeros(len(samples), np.int64)
    for start in range(0, len(corners), _BLOCK):
        block = corners[start : start + _BLOCK].T
        n = block.shape[1]
        order = np.argsort(block, axis=1)
        levels = np.take_along_axis(block, order, axis=1)
        # reaching[axis, i] is the set of boxes that reach at least levels[axis, i].
        reaching = np.zeros((len(block), n + 1, -(-n // 64)), np.uint64)
        bits = np.uint64(1) << (order % 64).astype(np.uint64)
        reaching[np.arange(len(block))[:, None], np.arange(n), order // 64] = bits
        np.bitwise_or.accumulate(reaching[:, ::-1], axis=1, out=reaching[:, ::-1])
        for first in range(0, len(samples), _CHUNK):
            rows = slice(first, first + _CHUNK)
            sets = (
                table.take(level.searchsorted(column[rows]), axis=0)
                for table, level, column in zip(reaching, levels, columns, strict=True)
            )
            covering = next(sets)
            for along_axis in sets:
                covering &= along_axis
            counts[rows] += np.bitwise_count(covering).sum(axis=1, dtype=np.int64)
    return counts
