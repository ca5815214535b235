import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mao
from mao import metrics, problems
from mao_server.algorithms.auto.evolution import AutoOptions, Evolution
from mao_server.algorithms.base import Population, Setting
from mao_server.algorithms.optimizer import Optimizer
from mao_server.kernels.space import Space
from support.algorithms import context, members

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AWKWARD_VALUES = [-1.7e308, -1.0, 0.0, 5e-324, 1e-300, 1.0, 1 + 2**-52, 1e30, 1.7e308]


def evolve(evaluate, variables, m, n, budget, constrain=lambda x: x[:, :0], seed=1):
    constraints = constrain(np.zeros((1, variables))).shape[1]
    setting = Setting(Space.continuous(variables), m, constraints, n)
    optimizer = Optimizer(Evolution(setting, AutoOptions()), seed, budget)
    while optimizer.available:
        ids, x = optimizer.ask()
        optimizer.tell(ids, evaluate(x), constrain(x))
    return optimizer.population


def solve(name, m, n, budget):
    problem = problems.get(name, m)
    population = evolve(
        problem.evaluate, problem.variables, m, n, budget, problem.evaluate_constraints
    )
    return population.f, problem.front(2000)


@given(
    seed=st.integers(0, 2**32),
    m=st.sampled_from([2, 3, 10, 30]),
    n=st.sampled_from([2, 3, 8, 25]),
    values=st.lists(st.sampled_from(AWKWARD_VALUES), min_size=1),
    feasible=st.sampled_from([0.0, 0.5, 1.0]),
)
@settings(max_examples=80)
def test_any_results_are_survived_and_a_loaded_copy_acts_alike(seed, m, n, values, feasible):
    space = Space(np.array([0, 4, 3, 1]), np.array([False, False, True, False]))
    setting, rng = Setting(space, m, 1, n), np.random.default_rng(seed)
    unbroken, population = Evolution(setting, AutoOptions()), Population.empty(setting)
    for step in range(8):
        count = int(rng.integers(2, n + 1))
        f = rng.choice(values, (count, m)) * rng.random((count, m)) ** rng.integers(2)
        g = rng.random((count, 1)) - feasible
        offspring = Population(100 * step + np.arange(count), space.sample(count, rng), f, g)
        loaded = Evolution(setting, AutoOptions())
        loaded.load(unbroken.save())
        selected, again = (
            each.select(population, offspring, np.empty((count, 0)), context(step))
            for each in (unbroken, loaded)
        )
        assert np.array_equal(selected.ids, again.ids)
        assert len(set(selected.ids)) == min(n, len(population) + count)
        assert all(np.isfinite(array).all() for array in unbroken.save().values())

        population, loaded = selected, Evolution(setting, AutoOptions())
        loaded.load(unbroken.save())
        x = unbroken.breed(population, context(step)).x
        assert np.array_equal(loaded.breed(population, context(step)).x, x)
        assert x.shape == (n, 4)
        assert ((x >= 0) & (x <= 1)).all()


@pytest.mark.parametrize(("trade_off", "admitted"), [(0.01, False), (0.0, True)])
def test_the_trade_off_turns_away_a_dominance_resistant_newcomer(trade_off, admitted):
    setting = Setting(Space.continuous(2), 3, 0, 3)
    auto, notes = Evolution(setting, AutoOptions(trade_off=trade_off)), np.empty((0, 0))
    first = members([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    population = auto.select(Population.empty(setting), first, notes, context())
    population = auto.select(population, members([[-0.01, 50, 1]], 3), notes, context())
    assert (3 in population.ids) == admitted


def test_units_and_offsets_do_not_matter():
    problem = problems.get("dtlz2", 4)

    def evaluate(x):
        return (problem.evaluate(x) * 2**20).round()

    plain = evolve(evaluate, 13, 4, 20, 1000)
    moved = evolve(
        lambda x: (evaluate(x) - 1e9) * 2.0 ** np.array([-90, 0, 7, 90]), 13, 4, 20, 1000
    )
    assert np.array_equal(plain.ids, moved.ids)


@pytest.mark.parametrize(
    ("name", "m", "n", "budget", "most"),
    [
        ("dtlz2", 5, 212, 20_000, 0.19),
        ("dtlz2", 2, 4, 1_000, 0.2),
        ("dtlz1", 15, 100, 40_000, 0.18),
        ("dtlz7", 3, 20, 4_000, 0.25),
        ("c2-dtlz2", 3, 92, 10_000, 0.1),
        ("maf3", 8, 156, 80_000, 0.15),
        ("maf5", 3, 92, 20_000, 0.5),
        ("maf6", 10, 276, 30_000, 0.01),
    ],
)
def test_the_population_reaches_the_whole_front(name, m, n, budget, most):
    assert metrics.igd(*solve(name, m, n, budget)) < most


@pytest.mark.parametrize("penalty", [1e30, -1e30])
def test_a_penalty_value_leaves_the_rest_of_the_front_alone(penalty):
    def evaluate(x):
        f = np.column_stack((x[:, 0], 1 - x[:, 0])) + (x[:, 1:] ** 2).sum(axis=1, keepdims=True)
        f[np.sign(penalty) * (x[:, 0] - 0.5) > 0.3, 0] = penalty
        return f

    front = np.linspace([0.2, 0.8], [0.8, 0.2], 100)
    assert metrics.igd(evolve(evaluate, 5, 2, 40, 4000).f, front) < 0.02


def test_an_infeasible_start_reaches_a_tiny_feasible_corner():
    def evaluate(x):
        return np.column_stack((x[:, 0], 1 - x[:, 0]))

    population = evolve(evaluate, 8, 2, 20, 3000, lambda x: x[:, 1:] - 0.05)
    assert not population.violation.any()
    assert np.ptp(population.f[:, 0]) > 0.95


def test_a_studys_representatives_beat_the_best_published_igd_on_maf1():
    problem = problems.get("maf1", 3)
    with mao.connect(":memory:") as client:
        study = client.study("maf1", problem=problem, population=92, budget=20_000, seed=1)
        while batch := study.ask():
            study.tell(batch, problem.evaluate(batch.x))
        assert metrics.igd(study.front(size=92, scales=1).f, problem.front()) < 0.0432
