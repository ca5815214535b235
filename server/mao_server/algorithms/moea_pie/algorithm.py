"""MOEA/PIE, the evolutionary algorithm based on a projection-assisted intra-family election.

Chen, Zhou and Xiang, Applied Soft Computing, 2017. Algorithm, line, section and equation numbers
are the paper's.
"""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao_server.algorithms.base import Algorithm, Candidates, Context, Population, Setting, State
from mao_server.algorithms.constraints import feasible_first
from mao_server.algorithms.moea_pie.intercepts import Intercepts
from mao_server.algorithms.options import Options, Rule, option
from mao_server.kernels.angles import lengths, prune_by_angle, unit_rows
from mao_server.kernels.dominance import bound_trade_off
from mao_server.kernels.jit import kernel
from mao_server.kernels.normalization import extent
from mao_server.kernels.variation import cross, mutate

# An offspring's note: its place in the family, its parent's id and violation, the flag of
# Algorithm 2, and then the raw objectives of the parent and of the mate.
_PLACE, _PARENT, _VIOLATION, _FLAG, _OBJECTIVES = range(5)


@dataclass(frozen=True)
class PieOptions(Options):
    crossover_index: float = option(30.0, Rule(float, 0, 1000))
    family_size: int = option(3, Rule(int, 2, 20))
    """K: a parent and its K - 1 offspring."""
    beta: int = option(5, Rule(int, 1, 100))
    """The tournaments among whose winners a mate is chosen."""
    theta: float | None = option(None, Rule(float, 0, 1000))
    """The penalty of Eq. 3; by default the number of objectives."""
    direction: str = option("nadir", Rule(str, choices=("nadir", "ideal")))
    """The basic evolution direction: from the nadir (Eq. 2), or to the ideal point (Eq. 9)."""


class MoeaPie(Algorithm):
    """Algorithm 1, with Algorithm 2 split where it waits for the offspring's results."""

    options_type = PieOptions

    def __init__(self, setting: Setting, options: PieOptions) -> None:
        super().__init__(setting, options)
        self.family_size = options.family_size - 1
        self.generation_size = setting.population * self.family_size
        self.note_width = _OBJECTIVES + 2 * setting.objectives
        self._options = options
        self._theta = float(setting.objectives) if options.theta is None else options.theta
        self._scale = Intercepts(setting.objectives)

    def breed(self, population: Population, context: Context) -> Candidates:
        """Algorithm 2, lines 2-13. With fewer than N members, some head several families."""
        n, rng, options = self.setting.population, context.rng, self._options
        parents = rng.permutation(len(population))[np.arange(n) % len(population)]
        scaled = self._scale.normalize(population.filled)
        mates, flags = choose_mates(
            bound_trade_off(population.filled, options.trade_off),
            population.violation,
            unit_rows(scaled),
            lengths(scaled),
            parents,
            rng.integers(len(population) - 1, size=(n, options.beta, 2)),
        )
        pool = np.column_stack((parents, mates)).repeat(self.family_size, axis=0).ravel()
        x = cross(population.x, pool, self.setting.space, options, rng)[::2]  # line 11
        x = mutate(x, self.setting.space, options, rng)

        about = np.zeros(n), population.ids[parents], population.violation[parents], flags
        notes = np.column_stack((*about, population.filled[parents], population.filled[mates]))
        notes = notes.repeat(self.family_size, axis=0)
        notes[:, _PLACE] = np.arange(len(notes)) % self.family_size
        return Candidates(x, notes)

    def select(
        self, population: Population, offspring: Population, notes: Floats, context: Context
    ) -> Population:
        """Algorithm 2, lines 14-37, then Algorithm 3.

        Members without a finished family and points that were not bred skip the election. A
        parent that has left the population still stands in it, but does not come back.
        """
        n, merged = self.setting.population, population.join(offspring)
        if population.violation.any():
            # The ideal point of infeasible members is not worth remembering.
            self._scale = Intercepts(self.setting.objectives)
        self._scale.update(feasible_first(merged, n).filled)
        bred = (~np.isnan(notes[:, _PLACE])).nonzero()[0]
        if len(bred):
            joins = self._elect(merged, len(population) + bred, notes[bred], context.rng)
            merged = merged.take(joins)
        merged = feasible_first(merged, n)
        if len(merged) <= n:
            return merged
        return merged.take(select_by_angle(self._scale.normalize(merged.f), n))

    def save(self) -> State:
        return self._scale.save()

    def load(self, state: State) -> None:
        self._scale.load(state)

    def _elect(
        self, merged: Population, bred: Ints, notes: Floats, rng: np.random.Generator
    ) -> Bools:
        """Lines 15-36: which rows join Q. `bred` are those of the offspring that have notes."""
        m, scaled = self.setting.objectives, self._scale.normalize(merged.filled)
        family = merged.ids[bred] - notes[:, _PLACE]
        starts = np.concatenate(([0], (family[1:] != family[:-1]).nonzero()[0] + 1, [len(bred)]))
        heads = notes[starts[:-1]]
        couples = self._scale.normalize(heads[:, _OBJECTIVES:].reshape(-1, m))
        parent_elected, child_elected = elect(
            scaled[bred],
            merged.violation[bred],
            starts,
            couples,
            heads[:, _VIOLATION].copy(),
            heads[:, _FLAG].copy(),
            extent(scaled)[1],  # line 16
            self._options.direction == "ideal",
            self._theta,
            rng.random(len(heads)),
        )
        parents = heads[:, _PARENT].astype(np.int64)
        joins = ~np.isin(merged.ids, parents) | np.isin(merged.ids, parents[parent_elected])
        joins[bred] = child_elected
        return joins


@kernel
def choose_mates(
    f: Floats, violation: Floats, unit: Floats, length: Floats, parents: Ints, draws: Ints
) -> tuple[Ints, Ints]:
    """Section 3.3: each parent's mate, and the flag of lines 4-10.

    `draws` holds beta pairs of rivals for each parent, numbered among the other members. The
    mate is the winner at the smallest angle to the parent.
    """
    mates, flags = np.empty(len(parents), np.int64), np.empty(len(parents), np.int64)
    for i in range(len(parents)):
        parent, largest = parents[i], -np.inf
        for round_ in range(draws.shape[1]):
            a, b = draws[i, round_, 0], draws[i, round_, 1]
            a, b = a + (a >= parent), b + (b >= parent)
            order = _compare(f, violation, a, b)
            winner = a if order > 0 or (order == 0 and length[a] <= length[b]) else b
            cosine = 0.0
            for k in range(unit.shape[1]):
                cosine += unit[parent, k] * unit[winner, k]
            if cosine > largest:
                mates[i], largest = winner, cosine
        flags[i] = _compare(f, violation, parent, mates[i])
    return mates, flags


@kernel
def _compare(f: Floats, violation: Floats, a: int, b: int) -> int:
    """1 if row a violates less than row b or else dominates it, -1 for the reverse, or 0."""
    if violation[a] != violation[b]:
        return 1 if violation[a] < violation[b] else -1
    better = worse = 0
    for k in range(f.shape[1]):
        better |= f[a, k] < f[b, k]
        worse |= f[a, k] > f[b, k]
    return better - worse


@kernel
def elect(
    children: Floats,
    violation: Floats,
    starts: Ints,
    couples: Floats,
    parent_violation: Floats,
    flags: Floats,
    nadir: Floats,
    to_ideal: bool,
    theta: float,
    coins: Floats,
) -> tuple[Bools, Bools]:
    """Lines 17-36: which parents and which children are elected, two a family.

    Family i has the children from `starts[i]` to `starts[i + 1]`, and rows 2i and 2i + 1 of
    `couples` for its parent and mate. A smaller violation beats any fitness.
    """
    m = children.shape[1]
    parent_elected = np.zeros(len(flags), np.bool_)
    child_elected = np.zeros(len(children), np.bool_)
    members, violations = np.empty((len(children) + 1, m)), np.empty(len(children) + 1)
    fitness, directions = np.empty((2, len(children) + 1)), np.empty((2, m))
    for i in range(len(flags)):
        size = 1 + starts[i + 1] - starts[i]
        for y in range(size):
            violations[y] = violation[starts[i] + y - 1] if y else parent_violation[i]
            for k in range(m):
                members[y, k] = children[starts[i] + y - 1, k] if y else couples[2 * i, k]
        # The better of the couple gives the directions, and displacement is measured from it.
        lead, other = (2 * i + 1, 2 * i) if flags[i] < 0 else (2 * i, 2 * i + 1)
        for k in range(m):
            directions[0, k] = -couples[lead, k] if to_ideal else couples[lead, k] - nadir[k]
            directions[1, k] = (
                couples[lead, k] - couples[other, k] if flags[i] else directions[0, k]
            )
        for d in range(2):
            for y in range(size):
                fitness[d, y] = _fitness(members[y], couples[lead], directions[d], theta)
        first = _fittest(fitness[0], violations, size, size)
        second = _fittest(fitness[1], violations, size, size)
        if second == first:  # Section 3.2: the runner-up along either direction
            second = _fittest(fitness[int(coins[i] < 0.5)], violations, size, first)
        parent_elected[i] = first == 0 or second == 0
        for y in range(1, size):
            child_elected[starts[i] + y - 1] = y in (first, second)
    return parent_elected, child_elected


@kernel
def _fitness(y: Floats, origin: Floats, direction: Floats, theta: float) -> float:
    """Eq. 3-5. Without a direction, the whole displacement counts as rejection."""
    along = squared = norm = 0.0
    for k in range(len(y)):
        along += (y[k] - origin[k]) * direction[k]
        squared += (y[k] - origin[k]) ** 2
        norm += direction[k] ** 2
    projection = along / np.sqrt(norm) if norm else 0.0
    return float(theta * np.sqrt(max(squared - projection**2, 0.0)) - projection)


@kernel
def _fittest(fitness: Floats, violation: Floats, size: int, barred: int) -> int:
    """The best of the first `size` members, other than the one barred."""
    best = -1
    for y in range(size):
        if y != barred and (
            best < 0 or (violation[y], fitness[y]) < (violation[best], fitness[best])
        ):
            best = y
    return best


def select_by_angle(scaled: Floats, n: int) -> Ints:
    """Algorithm 3: the n rows that survive. With n <= m, only n - 1 axes get their extreme."""
    total = scaled.sum(axis=1)
    order: Ints = total.argsort(kind="stable")
    ordered = scaled[order]
    unit, length = unit_rows(ordered), lengths(ordered)
    extreme = extreme_solutions(unit, length, min(scaled.shape[1], n - 1))  # lines 2-9
    rest = (~extreme).nonzero()[0]
    places = n - (len(unit) - len(rest))
    kept = prune_by_angle(unit[rest], length[rest], total[order[rest]], places)  # lines 10-13
    return order[np.concatenate((extreme.nonzero()[0], rest[kept]))]


@kernel
def extreme_solutions(unit: Floats, length: Floats, axes: int) -> Bools:
    """Section 3.4: the row nearest each axis, unless it is over 1.5 times as long as the next."""
    extreme = np.zeros(len(unit), np.bool_)
    for axis in range(axes):
        first = second = -1
        for row in range(len(unit)):
            if extreme[row]:
                continue
            if first < 0 or unit[row, axis] > unit[first, axis]:
                first, second = row, first
            elif second < 0 or unit[row, axis] > unit[second, axis]:
                second = row
        extreme[first if length[first] <= 1.5 * length[second] else second] = True
    return extreme
