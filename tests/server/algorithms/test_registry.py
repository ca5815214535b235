import subprocess
import sys

import numpy as np
import pytest

from mao import InvalidArgumentError
from mao_server.algorithms import registry
from mao_server.kernels.reference_vectors import default_population
from mao_server.kernels.space import Space

TEN = Space.continuous(10)
SIXTY_FOUR_POINTS = Space(np.array([8, 8]), np.zeros(2, np.bool_))


@pytest.mark.parametrize(
    ("algorithm", "options", "space", "budget", "expected"),
    [
        ("auto", {}, TEN, 500, True),
        ("auto", {}, TEN, 2_000, True),
        ("auto", {}, TEN, 2_001, False),
        ("auto", {}, TEN, None, False),
        ("auto", {}, TEN, 10, False),
        ("auto", {}, Space.continuous(201), 500, False),
        ("auto", {}, SIXTY_FOUR_POINTS, 64, False),
        ("auto", {}, SIXTY_FOUR_POINTS, 30, True),
        ("auto", {"surrogate": False}, TEN, 500, False),
        ("auto", {"surrogate": True}, TEN, None, True),
        ("hpaea", {}, TEN, 500, False),
        ("moea-pie", {}, TEN, 500, False),
        ("hs-moea", {"surrogate": True}, TEN, 10**6, True),
    ],
)
def test_the_plan_settles_the_surrogate(algorithm, options, space, budget, expected):
    chosen = registry.plan(algorithm, options, space, 3, None, budget)
    assert chosen.options["surrogate"] is expected


@pytest.mark.parametrize(
    ("objectives", "budget", "expected"),
    [(5, 1, 6), (2, 1, 4), (5, 500, 34), (5, 3_000, 40), (5, 9_000, 90), (30, 100, 31)],
)
def test_a_small_budget_gets_a_small_population(objectives, budget, expected):
    assert registry.plan("auto", {}, TEN, objectives, None, budget).population == expected


@pytest.mark.parametrize("budget", [None, 74_200])
def test_an_ample_budget_gets_the_usual_population(budget):
    assert registry.plan("hpaea", {}, TEN, 5, None, budget).population == default_population(5)


def test_a_given_population_is_kept():
    assert registry.plan("auto", {}, TEN, 5, 77, 100).population == 77


def test_a_plan_gives_the_same_candidates_after_the_budget_grows():
    chosen = registry.plan("auto", {}, TEN, 3, None, 100)
    first, second = (registry.create(chosen, TEN, 3, 0, 1, budget) for budget in (100, 10**6))
    assert np.array_equal(first.ask()[1], second.ask()[1])


def test_a_misspelt_algorithm_is_refused_with_the_nearest():
    with pytest.raises(InvalidArgumentError, match="hpaea"):
        registry.plan("hpea", {}, TEN, 3, None, None)


STUDIES_AFTER_WARM_UP = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
from mao_server.algorithms import registry
from mao_server.analysis.front import merge_front
from mao_server.kernels.space import Space
from mao_server.analysis.representatives import representatives
from mao_server.studies.warm_up import warm_up

def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {(each.__name__, signature) for each in kernels for signature in each.signatures}

warm_up()
warm = compiled()
mixed = Space(np.array([0, 3, 0, 0, 4]), np.array([False, True, False, False, False]))
for name in registry.NAMES:
    for space, m, k, options, population, budget in [
        (Space.continuous(6), 5, 0, {"surrogate": False}, 30, 600),
        (mixed, 2, 2, {"surrogate": False, "trade_off": 0.01}, 7, 200),
        (mixed, 4, 1, {"surrogate": True}, 9, 21),
        *[(mixed, 1, 1, {"surrogate": on}, 9, 80) for on in (True, False) if name == "auto"],
    ]:
        chosen = registry.plan(name, options, space, m, population, budget)
        optimizer = registry.create(chosen, space, m, k, 1, budget)
        while optimizer.available:
            ids, x = optimizer.ask()
            f = np.column_stack((x[:, : m - 1], 9 - (x**2).sum(axis=1)))
            f[(x[:, :k] > 0.9).any(axis=1)] = np.nan
            optimizer.tell(ids, f, x[:, :k] - 0.4)
        f = optimizer.population.f[optimizer.population.simulated]
        front = f[merge_front(f[:0], f)[1]]
        merge_front(front, f)
        representatives(front, 2, "coverage")
        representatives(front, 2, "hypervolume")
print(len(warm), sorted(name for name, _ in compiled() - warm))
"""


def test_no_study_compiles_a_kernel_after_the_warm_up():
    command = [sys.executable, "-W", "error", "-c", STUDIES_AFTER_WARM_UP]
    warm, late = subprocess.check_output(command, text=True).strip().split(" ", 1)
    assert int(warm) > 20
    assert late == "[]"
