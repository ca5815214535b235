from itertools import combinations

import numpy as np
import pytest

from mao_server.algorithms.base import Setting
from mao_server.algorithms.moea_pie import algorithm as moea_pie
from mao_server.kernels.angles import lengths, prune_by_angle, unit_rows
from mao_server.kernels.space import Space
from support.algorithms import context, members
from support.pseudocode import cosine, dominates, rough_front

norm = np.linalg.norm


def fitness(y, x, direction, theta):
    """Eq. 3-5."""
    projection = (y - x) @ direction / norm(direction)
    return -projection + theta * norm(y - x - projection * direction / norm(direction))


def election(family, mate, flag, nadir, to_ideal, theta, coin):
    """Algorithm 2, lines 18-34, and Section 3.2. The parent is the family's first member."""
    x, other = (mate, family[0]) if flag < 0 else (family[0], mate)
    basic, potential = (
        sorted(range(len(family)), key=lambda y, v=direction: fitness(family[y], x, v, theta))
        for direction in (-x if to_ideal else x - nadir, x - other)
    )
    if flag == 0:
        return set(basic[:2])
    if basic[0] != potential[0]:
        return {basic[0], potential[0]}
    return set((potential if coin < 0.5 else basic)[:2])


def environmental_selection(f, n):
    """Algorithm 3 and Section 3.4."""
    kept, left = [], list(range(len(f)))
    for axis in np.eye(f.shape[1]):
        k, h = sorted(left, key=lambda j, axis=axis: -cosine(f[j], axis))[:2]
        kept.append(k if norm(f[k]) - norm(f[h]) <= norm(f[h]) / 2 else h)
        left.remove(kept[-1])
    cosines = {pair: cosine(*f[list(pair)]) for pair in combinations(left, 2)}
    while len(kept) + len(left) > n:
        left.remove(max(max(combinations(left, 2), key=cosines.get), key=lambda j: norm(f[j])))
    return sorted(kept + left)


@pytest.mark.parametrize(("m", "beta"), [(2, 1), (3, 5), (7, 5)])
def test_the_mate_is_the_tournament_winner_at_the_smallest_angle(m, beta):
    f, rng = rough_front(m, 40, m, 2.0), np.random.default_rng(m)
    violation = rng.choice([0.0, 0.0, 0.0, 1.0, 2.0], 40)
    parents, draws = rng.permutation(40), rng.integers(39, size=(40, beta, 2))
    mates, flags = moea_pie.choose_mates(f, violation, unit_rows(f), lengths(f), parents, draws)

    def beats(a, b):
        level = violation[a] == violation[b]
        return dominates(f[a], f[b]) if level else bool(violation[a] < violation[b])

    for parent, rivals, mate, flag in zip(parents, draws, mates, flags, strict=True):
        winners = [
            a if beats(a, b) else b if beats(b, a) else min(a, b, key=lambda j: norm(f[j]))
            for a, b in np.delete(np.arange(40), parent)[rivals]
        ]
        assert mate == max(winners, key=lambda j, parent=parent: cosine(f[j], f[parent]))
        assert flag == beats(parent, mate) - beats(mate, parent)


@pytest.mark.parametrize("to_ideal", [False, True])
@pytest.mark.parametrize(("m", "theta"), [(2, 0.0), (3, 3.0), (10, 1.0)])
def test_the_election_follows_the_pseudocode(m, theta, to_ideal):
    rng, n = np.random.default_rng(m), 60
    starts = np.concatenate(([0], rng.integers(1, 5, n).cumsum()))
    children, couples, nadir = rng.random((starts[-1], m)), rng.random((2 * n, m)), np.ones(m)
    flags, coins = rng.choice([-1.0, 0.0, 1.0], n), rng.random(n)
    feasible = np.zeros(len(children))
    parent_elected, child_elected = moea_pie.elect(
        children, feasible, starts, couples, feasible[:n], flags, nadir, to_ideal, theta, coins
    )
    for i in range(n):
        own = slice(starts[i], starts[i + 1])
        family, mate = [couples[2 * i], *children[own]], couples[2 * i + 1]
        expected = election(family, mate, flags[i], nadir, to_ideal, theta, coins[i])
        assert set(np.flatnonzero([parent_elected[i], *child_elected[own]])) == expected


@pytest.mark.parametrize(("m", "n"), [(2, 3), (2, 20), (3, 25), (6, 30), (12, 13)])
def test_selection_follows_the_pseudocode(m, n):
    f = rough_front(m, 2 * n, m, 1.5)
    assert sorted(moea_pie.select_by_angle(f, n)) == environmental_selection(f, n)


def test_of_pairs_at_one_angle_that_of_least_sum_is_pruned_first():
    f = np.array([[1.0, 0.0], [0.0, 2.0], [0.0, 3.0], [8.0, 0.0]])
    kept = prune_by_angle(unit_rows(f), lengths(f), f.sum(axis=1), 3)
    assert kept.tolist() == [True, True, False, True]


class Generation:
    """Four members, and a bred of theirs whose first family is at hand. There is room for all."""

    def __init__(self, constrained=False):
        setting = Setting(Space.continuous(2), 2, int(constrained), 20)
        self.algorithm = moea_pie.MoeaPie(setting, moea_pie.PieOptions(theta=0.0))
        first = members([[1, 4], [2, 3], [3, 2], [4, 1]], g=[0] * 4 if constrained else None)
        unbred = np.full((4, self.algorithm.note_width), np.nan)
        self.population = self.algorithm.select(first.take(slice(0)), first, unbred, context())
        self.notes = self.algorithm.breed(self.population, context()).notes
        self.parent = int(self.notes[0, 1])
        self.f = first.f[self.parent]
        self.others = {0, 1, 2, 3} - {self.parent}

    def survivors(self, shifts, notes, population=None, g=None):
        offspring = members([self.f + shift for shift in shifts], first_id=4, g=g)
        population = self.population if population is None else population
        return set(self.algorithm.select(population, offspring, notes, context()).ids)


def test_a_family_elects_two_and_members_without_one_stay():
    at = Generation()
    assert at.survivors([-0.5, -0.2], at.notes[:2]) == at.others | {4, 5}
    assert at.survivors([0.5, 0.2], at.notes[:2]) == at.others | {at.parent, 5}


def test_a_parent_that_has_left_still_stands_but_does_not_return():
    at = Generation()
    without = at.population.take(at.population.ids != at.parent)
    assert at.survivors([0.5, 0.2], at.notes[:2], without) == at.others | {5}


def test_a_child_whose_sibling_failed_and_a_point_not_bred_both_go_on():
    at = Generation()
    notes = np.stack((at.notes[1], np.full_like(at.notes[1], np.nan)))
    assert at.survivors([0.5, 0.2], notes) == {0, 1, 2, 3, 4, 5}


def test_a_feasible_child_is_elected_before_a_fitter_infeasible_one():
    at = Generation(constrained=True)
    assert at.survivors([-0.5, 0.5], at.notes[:2], g=[1, 0]) == at.others | {at.parent, 5}


def test_the_order_of_families_favours_no_parent():
    at = Generation()
    firsts = {at.algorithm.breed(at.population, context(seed)).notes[0, 1] for seed in range(30)}
    assert firsts == {0, 1, 2, 3}
