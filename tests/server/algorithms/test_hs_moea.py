import numpy as np
import pytest

from mao_server.algorithms import hs_moea
from mao_server.kernels.dominance import ranks
from mao_server.kernels.reference_vectors import reference_vectors
from support.pseudocode import cosine, normalised, rough_front


def indicator(unselected, selected):
    """Eq. 3, 4 and 8."""
    for x in unselected:
        better = [y for y in unselected if y.sum() < x.sum()]
        shifted = (np.linalg.norm(x - np.maximum(x, y)) for y in [*better, *selected])
        yield min(shifted) if better else np.inf


def pbi(point, vector, theta):
    """Eq. 2."""
    along = point @ vector / np.linalg.norm(vector)
    return along + theta * np.linalg.norm(point - along * vector / np.linalg.norm(vector))


def two_steps(scaled, vectors, n, theta):
    """Algorithm 2."""
    rank, last = ranks(scaled), 0
    while (rank <= last).sum() < n:
        last += 1
    rows = np.flatnonzero(rank <= last)
    nearest = {j: np.argmax([cosine(scaled[j], vector) for vector in vectors]) for j in rows}
    selected = [
        min((pbi(scaled[j], vectors[v], theta), j) for j in rows if nearest[j] == v)[1]
        for v in set(nearest.values())
    ]
    unselected = [j for j in rows if j not in selected]
    value = dict(zip(unselected, indicator(scaled[unselected], scaled[selected]), strict=True))
    return sorted(selected + sorted(unselected, key=lambda j: -value[j])[: n - len(selected)])


@pytest.mark.parametrize(("m", "selected"), [(2, 0), (3, 5), (11, 0), (11, 20)])
def test_the_indicator_follows_its_equations(m, selected):
    f = rough_front(m, 70, m, 0.5)
    expected = list(indicator(f[selected:], f[:selected]))
    assert hs_moea.isde_plus(f[selected:], f[:selected]) == pytest.approx(expected)


def test_one_of_two_equal_points_is_worth_nothing():
    f = np.array([[0.0, 0.5], [1.0, 0.0], [1.0, 0.0]])
    assert hs_moea.isde_plus(f, f[:0]).tolist() == [np.inf, 0.5, 0.0]


@pytest.mark.parametrize("theta", [0.0, 5.0])
@pytest.mark.parametrize(
    ("m", "n", "roughness"), [(2, 3, 0.0), (2, 15, 2.0), (3, 21, 0.5), (6, 27, 0.2), (9, 4, 0.1)]
)
def test_selection_follows_the_pseudocode(m, n, roughness, theta):
    scaled, vectors = normalised(rough_front(m, 2 * n, m, roughness)), reference_vectors(m, n)
    rows = hs_moea.select_in_two_steps(scaled, ranks(scaled), vectors, n, theta)
    assert sorted(rows) == two_steps(scaled, vectors, n, theta)


@pytest.mark.parametrize(
    ("violation", "shares"), [([0, 0, 0], [0, 1 / 3, 2 / 3]), ([0, 1, 2], [2 / 3, 1 / 3, 0])]
)
def test_tournaments_pit_two_different_members_and_put_feasibility_first(violation, shares):
    draws = np.random.default_rng(0).random((6000, 2))
    winners = hs_moea.tournaments(np.arange(3.0), np.array(violation, float), draws)
    assert np.bincount(winners, minlength=3) / 6000 == pytest.approx(shares, abs=0.03)
