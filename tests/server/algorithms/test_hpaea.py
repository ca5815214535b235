import math

import numpy as np
import pytest
from hypothesis import given

from mao_server.algorithms import hpaea
from mao_server.algorithms.base import Setting
from mao_server.kernels.dominance import ranks
from mao_server.kernels.reference_vectors import reference_vectors
from mao_server.kernels.space import Space
from support.algorithms import context, members
from support.pseudocode import cosine, normalised, point_sets, rough_front

CASES = [(2, 9, 0.0), (3, 20, 0.02), (3, 20, 3.0), (5, 21, 0.2), (8, 30, 0.3), (4, 5, 0.0)]


def prominence(scaled):
    """Definitions 1 and 2: whether each row is prominent, and its neighbours' determinant."""
    m = scaled.shape[1]
    for point in scaled:
        smaller = [[(y[k], i) for i, y in enumerate(scaled) if y[k] < point[k]] for k in range(m)]
        neighbours = scaled[[max(each)[1] for each in smaller if each]]
        matrix = np.column_stack((neighbours[:, :-1], np.ones(len(neighbours))))
        if len(neighbours) < m or np.linalg.matrix_rank(matrix) < m:
            yield False, 0.0
        else:
            plane = np.linalg.solve(matrix, neighbours[:, -1])
            yield point[-1] < plane @ [*point[:-1], 1], np.linalg.det(matrix)


def cover(scaled, prominent, taken, count):
    """Algorithm 4, lines 2-18."""
    for values in scaled.T:
        for t in range(count):
            inside = {j for j, value in enumerate(values) if math.floor(value * (count - 1)) == t}
            if inside and not inside & taken:
                taken = taken | {min(inside & prominent or inside, key=values.__getitem__)}
    return taken


def fill(scaled, taken, n):
    """Algorithm 4, lines 21-41."""
    cosines = [[cosine(a, b) for b in scaled] for a in scaled]
    while len(taken) < n:
        others = set(range(len(scaled))) - taken
        taken = taken | {min(others, key=lambda j: max(cosines[j][k] for k in taken))}
    return taken


def niches(scaled, vectors):
    nearest = [np.argmax([cosine(point, vector) for vector in vectors]) for point in scaled]
    return {v: [j for j, own in enumerate(nearest) if own == v] for v in nearest}


def as_printed(f, vectors, n):
    """Algorithms 2 to 4."""
    first, rest = np.flatnonzero(ranks(f) == 0), np.flatnonzero(ranks(f))
    if len(first) <= n:
        volume = np.prod(f[rest].max(axis=0) - f[rest], axis=1)
        groups = niches(normalised(f[rest]), vectors).values()
        best = [max(group, key=volume.__getitem__) for group in groups]
        return {*first, *(rest[j] for j in best if volume[j] > 0)}, set()
    scaled = normalised(f[first])
    prominent = {j for j, (below, _) in enumerate(prominence(scaled)) if below}
    taken = cover(scaled, prominent, set(), n // f.shape[1])
    return set(first[list(fill(scaled, taken, n))]), set(first[list(taken & prominent)])


def as_released(f, vectors, n, late):
    rank = ranks(f)
    whole = max(front for front in range(len(f)) if (rank < front).sum() <= n)
    rows = np.flatnonzero(rank <= whole)
    scaled = normalised(f[rows])
    if whole:
        taken = prominent = set(np.flatnonzero(rank[rows] < whole))
    else:
        prominent = {j for j, (low, det) in enumerate(prominence(scaled)) if low and det > 1e-10}
        taken = prominent | {
            max(group, key=lambda j, v=v: cosine(scaled[j], vectors[v]))
            for v, group in niches(scaled, vectors).items()
        }
        if late:
            taken = cover(scaled, prominent, taken, 2 * n // (3 * f.shape[1]))
    return set(rows[list(fill(scaled, taken, n))]), set(rows[list(prominent)])


def test_the_worked_example_makes_a_prominent_and_b_not():
    """The paper prints A, B and the hyperplane; the neighbours here are put on that plane."""
    plane = np.array([-2.6151, -0.6554, -5.2884, 0.8926])
    neighbours = np.array([[0.09, 0.3, 0.02], [0.2, 0.04, 0.01], [0.05, 0.2, 0.05], [0.2, 0.3, 0]])
    neighbours = np.column_stack((neighbours, neighbours @ plane[:3] + plane[3]))
    scaled = np.concatenate(([[0.10, 0.05, 0.06, 0.20], [0.25, 0.10, 0.00, 0.32]], neighbours))
    below, determinants = hpaea.below_hyperplane(scaled, np.tile([2, 3, 4, 5], (6, 1)))
    assert below[:2].tolist() == [True, False]
    assert determinants[:2].all()


@given(point_sets())
def test_neighbours_have_the_next_smaller_value_whatever_the_ties(f):
    for point, neighbours in zip(f, hpaea.neighbours_of(f), strict=True):
        for k, neighbour in enumerate(neighbours):
            smaller = [(y[k], i) for i, y in enumerate(f) if y[k] < point[k]]
            assert neighbour == max(smaller, default=(0, -1))[1]


@pytest.mark.parametrize("m", [2, 3, 6, 12])
def test_prominence_follows_the_definitions(m):
    f = rough_front(m, 120, m)
    below, determinants = hpaea.below_hyperplane(f, hpaea.neighbours_of(f))
    expected_below, expected_determinants = zip(*prominence(f), strict=True)
    assert below.any()
    assert below.tolist() == list(expected_below)
    assert determinants == pytest.approx(expected_determinants, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("m", "n", "roughness"), CASES)
def test_selection_follows_the_pseudocode(m, n, roughness, seed):
    f, vectors = rough_front(seed, 3 * n, m, roughness), reference_vectors(m, n)
    rows, k = hpaea.select_as_printed(f, ranks(f), vectors, n)
    assert (set(rows), set(rows[:k])) == as_printed(f, vectors, n)
    assert len(set(rows)) == len(rows)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(("m", "n", "roughness"), [*CASES, (2, 20, 3.0)])
def test_the_authors_variant_follows_its_description(m, n, roughness, late):
    f, vectors = rough_front(m, 2 * n, m, roughness), reference_vectors(m, n)
    rows, k = hpaea.select_as_released(f, ranks(f), vectors, n, late)
    assert (set(rows), set(rows[:k])) == as_released(f, vectors, n, late)
    assert len(set(rows)) == len(rows)


def started(variant, **options):
    setting = Setting(Space.continuous(2), 2, 0, 4)
    algorithm = hpaea.HpaEA(setting, hpaea.HpaOptions(variant=variant, **options))
    first = members([[0, 3], [1, 2], [2, 1], [3, 0]])
    empty = first.take(slice(0))
    return algorithm, algorithm.select(empty, first, np.full((4, 1), np.nan), context())


@pytest.mark.parametrize(
    ("variant", "note", "stays"),
    [("paper", 0.0, False), ("authors", 0.0, True), ("paper", np.nan, True)],
)
def test_z_shuts_out_only_bred_points_and_starts_at_infinity_for_the_authors(variant, note, stays):
    algorithm, population = started(variant)
    beyond = members([[-1, 9]], first_id=4)
    assert (4 in algorithm.select(population, beyond, np.array([[note]]), context()).ids) == stays


def test_every_prominent_member_mates():
    algorithm, population = started("paper", crossover_probability=0.0, mutation_probability=0.0)
    algorithm.load({"z": np.ones(2), "prominent": np.array([3])})
    for seed in range(10):
        children = algorithm.breed(population, context(seed)).x
        assert set(population.x[:3, 0]) <= set(children[:, 0])


def test_a_surplus_is_reported_without_the_dominated_and_the_crowded():
    algorithm, _ = started("paper")
    population = members([[0, 9], [3, 6], [3.1, 5.9], [6, 3], [9, 0], [20, 20]])
    assert set(algorithm.report(population).ids) in ({0, 1, 3, 4}, {0, 2, 3, 4})
