import subprocess
import sys

import pytest

from mao import InvalidArgumentError
from mao_server.algorithms import registry
from mao_server.kernels.reference_vectors import default_population
from mao_server.kernels.space import Space

TEN = Space.continuous(10)


@pytest.mark.parametrize(
    ("algorithm", "options", "expected"),
    [
        ("auto", {}, "auto"),
        ("auto", {"surrogate": "auto"}, "auto"),
        ("auto", {"surrogate": False}, False),
        ("auto", {"surrogate": True}, True),
        ("hpaea", {}, False),
        ("moea-pie", {}, False),
        ("hs-moea", {"surrogate": True}, True),
    ],
)
def test_only_auto_leaves_the_surrogate_open(algorithm, options, expected):
    assert registry.plan(algorithm, options, TEN, 3, None, 500).options["surrogate"] == expected


@pytest.mark.parametrize(
    ("objectives", "budget", "expected"),
    [(5, 1, 6), (2, 1, 4), (5, 500, 34), (5, 3_000, 40), (5, 9_000, 90), (30, 100, 31)],
)
def test_a_small_budget_gets_a_small_population_where_it_cannot_grow(objectives, budget, expected):
    chosen = registry.plan("auto", {"surrogate": False}, TEN, objectives, None, budget)
    assert chosen.population == expected


def test_the_plan_of_auto_does_not_depend_on_the_budget():
    plans = [registry.plan("auto", {}, TEN, 5, None, budget) for budget in (1, 2_001, None, 10**6)]
    assert all(each == plans[0] for each in plans)


@pytest.mark.parametrize(
    ("options", "population", "budget", "expected"),
    [
        ({}, 60, None, [60, 60]),
        ({}, 60, 5_000, [60, 60]),
        ({}, 60, 10**6, [60, 60]),
        ({}, 60, 500, [30, 20]),
        ({"batch_size": 16}, None, 500, [30, 16]),
        ({"batch_size": 48}, 20, 10**6, [48, 48]),
        ({"batch_size": 16, "surrogate": False}, 40, 500, [40, 16]),
    ],
)
def test_a_given_population_or_batch_size_fixes_the_batches(options, population, budget, expected):
    chosen = registry.plan("auto", options, TEN, 3, population, budget)
    optimizer, sizes = registry.create(chosen, TEN, 3, 0, 1, budget), []
    for _ in expected:
        ids, x = optimizer.ask()
        optimizer.tell(ids, x[:, :3])
        sizes.append(len(ids))
    assert sizes == expected


@pytest.mark.parametrize("budget", [None, 74_200])
def test_an_ample_budget_gets_the_usual_population(budget):
    assert registry.plan("hpaea", {}, TEN, 5, None, budget).population == default_population(5)


def test_a_given_population_is_kept():
    assert registry.plan("auto", {}, TEN, 5, 77, 100).population == 77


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
        *[(mixed, m, 1, {}, 9, 50_000) for m in (2, 5) if name == "auto"],
        *[(mixed, 1, 1, {"surrogate": on}, 9, 80) for on in (True, False) if name == "auto"],
    ]:
        chosen = registry.plan(name, options, space, m, population, budget)
        optimizer = registry.create(chosen, space, m, k, 1, budget)
        while optimizer.available and optimizer.spent < 900:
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
