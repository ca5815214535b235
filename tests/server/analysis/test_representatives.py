from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mao import metrics, problems
from mao_server.analysis.front import merge_front
from mao_server.analysis.representatives import representatives

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

by_each = pytest.mark.parametrize("by", ["coverage", "hypervolume"])


def sphere(n, m, seed=0):
    f = np.abs(np.random.default_rng(seed).normal(size=(n, m)))
    return f / np.linalg.norm(f, axis=1, keepdims=True)


def line(t):
    return np.column_stack((t, 1 - t))


DISTORTIONS = [
    lambda f: f,
    lambda f: f[np.arange(len(f)) % 2],
    np.zeros_like,
    lambda f: np.column_stack((f[:, 1:], np.ones(len(f)))),
    lambda f: (2 * f - 1) * 1.7e308,
    lambda f: f * 1e-320,
    lambda f: 10 ** (300 * f),
    lambda f: f.astype(np.float32)[::-1],
]


@by_each
@given(
    seed=st.integers(0, 2**32), distort=st.sampled_from(DISTORTIONS), extra_arguments=st.booleans()
)
@settings(max_examples=30)
def test_any_front_gives_that_many_distinct_rows(by, seed, distort, extra_arguments):
    rng = np.random.default_rng(seed)
    n, m = rng.choice([2, 3, 8, 40]), rng.choice([2, 3, 7, 30])
    f, size = distort(sphere(n, m, seed)), int(rng.integers(1, n + 2))
    arguments = (10 ** rng.uniform(-300, 300, m), f.max(axis=0)) if extra_arguments else ()
    rows = representatives(f, size, by, *arguments)
    assert rows.tolist() == sorted(set(rows) & set(range(n)))
    assert len(rows) == min(size, n)
    assert np.array_equal(representatives(f, size, by, *arguments), rows)


@by_each
def test_units_and_offsets_do_not_matter(by):
    f = sphere(300, 4)
    moved = f * [1e-9, 1, 37, 1e12] + [0, -500, 1e4, 0]
    assert np.array_equal(representatives(f, 9, by), representatives(moved, 9, by))


@by_each
def test_duplicates_are_taken_last(by):
    f = np.repeat(line(np.linspace(0, 1, 6)), 20, axis=0)
    assert len(np.unique(f[representatives(f, 6, by)], axis=0)) == 6


@by_each
def test_one_representative_is_the_middle(by):
    assert representatives(line(np.linspace(0, 1, 101)), 1, by) == pytest.approx([50], abs=2)


def test_coverage_is_little_drawn_to_where_the_search_lingered():
    t = np.concatenate((np.linspace(0, 0.1, 18_000), np.linspace(0.1, 1, 2_000)))
    assert 2 <= (t[representatives(line(t), 20)] < 0.1).sum() <= 4


def test_scales_say_which_objectives_count():
    angles = np.linspace(0, np.pi / 2, 2000)
    f = np.column_stack((np.cos(angles), np.sin(angles)))
    for axis, scales in enumerate(([1.0, 1000.0], [1000.0, 1.0])):
        chosen = f[representatives(f, 5, scales=np.array(scales)), axis]
        assert np.sort(chosen) == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9], abs=0.06)


def test_coverage_beats_the_perfect_lattice():
    problem, f = problems.get("dtlz2", 3), sphere(6000, 3)
    lattice = metrics.igd(problem.front(91), problem.front())
    assert metrics.igd(f[representatives(f, 91)], problem.front()) < 0.97 * lattice


@pytest.mark.parametrize("scales", [None, np.ones(5)])
@pytest.mark.parametrize("axes", [1, 5])
@pytest.mark.parametrize("count", [3, 300])
def test_dominance_resistant_points_are_passed_over(count, axes, scales):
    rng, clean = np.random.default_rng(1), sphere(700, 5)
    outliers = -1e-6 * rng.random((count, 5))
    outliers[range(count), rng.integers(axes, size=count)] = 10 ** rng.uniform(1.1, 12, count)
    f = np.concatenate((clean, outliers))
    f = f[merge_front(f[:0], f)[1]]
    chosen = f[representatives(f, 30, scales=scales)]
    assert chosen.max() <= 1
    assert metrics.igd(chosen, clean) < 1.03 * metrics.igd(clean[representatives(clean, 30)], clean)


@pytest.mark.parametrize("scales", [None, np.ones(2)])
def test_a_penalty_value_does_not_flatten_the_rest(scales):
    clean = line(np.linspace(0, 1, 500))
    f = np.concatenate((clean, [[1e30, -0.5]]))
    assert metrics.igd(f[representatives(f, 11, scales=scales)], clean) < 0.04


@pytest.mark.parametrize("m", [2, 3, 5])
def test_hypervolume_is_near_that_of_the_best_subset(m):
    f, reference = sphere(11, m), np.full(m, 1.2)
    chosen = f[representatives(f, 4, "hypervolume", reference_point=reference)]
    best = max(metrics.hypervolume(rows, reference) for rows in combinations(f, 4))
    assert metrics.hypervolume(chosen, reference) > 0.99 * best


def test_the_reference_point_confines_the_choice_as_far_as_it_can():
    f, reference = line(np.linspace(0, 1, 101)), np.array([0.405, 1.0])
    chosen = f[representatives(f, 3, "hypervolume", reference_point=reference)]
    assert chosen[:, 0] == pytest.approx([0.1, 0.2, 0.3], abs=0.015)
    assert set(representatives(f, 45, "hypervolume", None, reference)) > set(range(1, 41))


def test_a_lone_point_with_a_matching_gain_is_no_outlier():
    f = line(np.array([0, 0.01, 0.02, 0.03, 0.04, 1]))
    assert 5 in representatives(f, 2)


def test_a_front_found_mostly_along_one_edge_is_covered_whole():
    whole = sphere(500, 3)
    edge = np.column_stack((sphere(9500, 2), 1e-50 * np.random.default_rng(1).random(9500)))
    f = np.random.default_rng(2).permutation(np.concatenate((edge, whole)))
    ideal = metrics.igd(whole[representatives(whole, 20)], whole)
    assert metrics.igd(f[representatives(f, 20)], whole) < 1.5 * ideal
