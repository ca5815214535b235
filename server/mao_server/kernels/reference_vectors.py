"""Evenly spread directions in objective space, and the population sizes that suit them."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from mao._model.arrays import Floats
from mao_server.kernels.angles import fill_by_angle, unit_rows

_PAPER_SIZES = {(3, 92), (5, 212), (10, 276), (15, 136)}
"""Objectives and populations at which the papers leave one or two members without a vector."""
_USUAL_POPULATIONS = {2: 100, 3: 92, 4: 165, 5: 212, 6: 182, 7: 168, 8: 156, 9: 210, 10: 276}


def default_population(objectives: int) -> int:
    """From 92 to 276: a size the papers use, or else one that whole lattices fill, if any does."""
    if objectives in _USUAL_POPULATIONS:
        return _USUAL_POPULATIONS[objectives]
    outer = _lattice_size(objectives, 2)
    return min(276, 2 * outer if objectives < 15 else outer + objectives)


@lru_cache(maxsize=16)
def reference_vectors(objectives: int, population: int) -> Floats:
    """One unit vector a member, or the papers' own set at their sizes. Do not modify the result.

    They are the largest Das-Dennis lattice that fits. Where it has fewer divisions than
    objectives, and so no interior point, the largest that still fits is shrunk halfway to the
    centre and added. The rest are taken from a fixed random sample, each at the largest angle to
    those before it.
    """
    divisions = _divisions(objectives, population)
    weights = _lattice(objectives, divisions)
    if divisions < objectives:
        inner = _lattice(objectives, _divisions(objectives, population - len(weights)))
        weights = np.concatenate((weights, (inner + 1 / objectives) / 2))
    if len(weights) == population or (objectives, population) in _PAPER_SIZES:
        return unit_rows(weights)

    # The raw stream, unlike a Generator's methods, is the same in every version of numpy.
    words = np.random.PCG64(0).random_raw((1000 + 3 * (population - len(weights)), objectives - 1))
    cuts = np.sort(words / 2.0**64, axis=1)
    sample = np.diff(cuts, axis=1, prepend=0.0, append=1.0)
    vectors = unit_rows(np.concatenate((weights, sample)))
    return vectors[fill_by_angle(vectors, np.arange(len(weights)), population)]


def _lattice_size(objectives: int, divisions: int) -> int:
    return comb(divisions + objectives - 1, objectives - 1)


def _divisions(objectives: int, room: int) -> int:
    """Those of the largest lattice within `room` points; 0 if none fits."""
    divisions = 0
    while _lattice_size(objectives, divisions + 1) <= room:
        divisions += 1
    return divisions


def _lattice(objectives: int, divisions: int) -> Floats:
    """All weights that are multiples of 1 / divisions and sum to 1."""
    if not divisions:
        return np.empty((0, objectives))
    slots = divisions + objectives - 1
    bars = np.array(list(combinations(range(slots), objectives - 1)))
    weights: Floats = (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions
    return weights
