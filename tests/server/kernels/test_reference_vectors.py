import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.util.ref_dirs import get_reference_directions

from mao_server.kernels.reference_vectors import default_population, reference_vectors


def as_set(vectors):
    return set(map(tuple, (vectors / vectors.sum(axis=1, keepdims=True)).round(9) + 0.0))


@pytest.mark.parametrize(
    ("m", "population", "divisions"),
    [
        (2, 100, [99]),
        (3, 92, [12]),
        (4, 165, [8]),
        (5, 212, [6]),
        (6, 182, [4, 3]),
        (8, 156, [3, 2]),
        (8, 240, [3, 3]),
        (10, 275, [3, 2]),
        (10, 276, [3, 2]),
    ],
)
def test_the_papers_sizes_give_the_papers_lattices(m, population, divisions):
    layers = [
        get_reference_directions("das-dennis", m, n_partitions=count, scaling=scaling)
        for count, scaling in zip(divisions, (1.0, 0.5), strict=False)
    ]
    assert as_set(reference_vectors(m, population)) == as_set(np.concatenate(layers))


@given(st.integers(2, 30), st.integers(2, 400).filter(lambda n: n not in (92, 136, 212, 276)))
def test_any_other_size_gets_a_distinct_unit_vector_a_member(m, population):
    vectors = reference_vectors(m, population)
    assert vectors.shape == (population, m)
    assert len(as_set(vectors)) == population
    assert (vectors >= 0).all()
    assert np.allclose(np.linalg.norm(vectors, axis=1), 1)


def test_the_remainder_is_no_more_crowded_than_the_lattice():
    def smallest_angle(vectors):
        return np.arccos(np.triu(vectors @ vectors.T, 1).max())

    assert smallest_angle(reference_vectors(3, 100)) > 0.9 * smallest_angle(
        reference_vectors(3, 91)
    )


def test_default_populations_are_moderate_and_the_papers_where_they_have_one():
    sizes = {m: default_population(m) for m in range(2, 31)}
    assert all(90 <= size <= 300 for size in sizes.values())
    assert [sizes[m] for m in (3, 5, 8, 10)] == [92, 212, 156, 276]
