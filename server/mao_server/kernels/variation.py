"""Simulated binary crossover and polynomial mutation (Deb and Agrawal), in the unit cube."""

from typing import Protocol

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.kernels.jit import kernel
from mao_server.kernels.space import Space


class Variation(Protocol):
    """The operators' parameters, which every algorithm has among its options."""

    @property
    def crossover_probability(self) -> float: ...
    @property
    def crossover_index(self) -> float: ...
    @property
    def mutation_probability(self) -> float | None: ...
    @property
    def mutation_index(self) -> float: ...


def vary(
    x: Floats, pool: Ints, space: Space, options: Variation, rng: np.random.Generator
) -> Floats:
    """One child for each entry of a mating pool of rows of x: `cross`, then `mutate`."""
    return mutate(cross(x, pool, space, options, rng), space, options, rng)


def cross(
    x: Floats, pool: Ints, space: Space, options: Variation, rng: np.random.Generator
) -> Floats:
    """Mate entries 0 and 1 of the pool, 2 and 3, and so on; an odd one out takes the first.

    Each variable is crossed with probability 0.5 and, if so, swapped between the two children
    with probability 0.5. Where it is not, child i has the value of `x[pool[i]]`. A categorical
    variable is only swapped. Children are clipped to the cube.
    """
    pairs = (len(pool) + 1) // 2
    crossed = rng.random(pairs) < options.crossover_probability
    coins, u = rng.random((2, pairs, space.dimension))
    # SBX's spread factor is this contraction or, as often, its inverse.
    contraction = (1 - u) ** (1 / (options.crossover_index + 1))
    return _cross(x, pool, crossed, coins, contraction, space.categorical)[: len(pool)]


def mutate(x: Floats, space: Space, options: Variation, rng: np.random.Generator) -> Floats:
    """Mutated copies. A discrete variable that mutates always lands on another of its levels."""
    probability = options.mutation_probability
    if probability is None:
        probability = 1 / space.dimension
    mutants, draws = x.copy(), rng.random(x.shape)
    _mutate(mutants, draws, probability, options.mutation_index, space.levels, space.categorical)
    return mutants


@kernel
def _cross(
    x: Floats, pool: Ints, crossed: Bools, coins: Floats, contraction: Floats, categorical: Bools
) -> Floats:
    children = np.empty((2 * len(crossed), x.shape[1]))
    for pair in range(len(crossed)):
        first, second = pool[2 * pair], pool[(2 * pair + 1) % len(pool)]
        for axis in range(x.shape[1]):
            a, b = x[first, axis], x[second, axis]
            bits = int(coins[pair, axis] * 8) if crossed[pair] else 0
            crosses, swaps, expands = bits & 1, bits & 2, bits & 4
            spread = 1 / contraction[pair, axis] if expands else contraction[pair, axis]
            middle, reach = (a + b) / 2, spread * (a - b) / 2
            c = a if categorical[axis] else min(max(middle + reach, 0.0), 1.0)
            d = b if categorical[axis] else min(max(middle - reach, 0.0), 1.0)
            children[2 * pair, axis] = (d if swaps else c) if crosses else a
            children[2 * pair + 1, axis] = (c if swaps else d) if crosses else b
    return children


@kernel
def _mutate(
    x: Floats, draws: Floats, probability: float, index: float, levels: Ints, categorical: Bools
) -> None:
    for row in range(len(x)):
        for axis in range(x.shape[1]):
            if draws[row, axis] >= probability or levels[axis] == 1:
                continue
            # Given that it fell below the probability, the draw is uniform below it.
            u, value, count = draws[row, axis] / probability, x[row, axis], levels[axis]
            moved = _polynomial_step(value, u, index)
            if count:
                cell = min(int(value * count), count - 1)
                target = min(int(moved * count), count - 1)
                if categorical[axis]:
                    target = (cell + 1 + int(u * (count - 1))) % count
                elif target == cell:
                    down = cell == count - 1 or (u < 0.5 and cell > 0)
                    target = cell - 1 if down else cell + 1
                moved = (target + 0.5) / count
            x[row, axis] = moved


@kernel
def _polynomial_step(value: float, u: float, index: float) -> float:
    """Down for u < 0.5, else up, by a step whose distribution ends at the cube's face."""
    room, tail = (value, 2 * u) if u < 0.5 else (1 - value, 2 - 2 * u)
    step: float = 1 - (tail + (1 - tail) * (1 - room) ** (index + 1)) ** (1 / (index + 1))
    return max(value - step, 0.0) if u < 0.5 else min(value + step, 1.0)
