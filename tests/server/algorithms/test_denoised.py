import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mao_server.algorithms import registry
from mao_server.algorithms.surrogate.algorithm import Surrogate
from mao_server.kernels.space import Space
from support.studies import ALGORITHMS

PLAIN = {"surrogate": False}


def optimizer(algorithm="auto", options=PLAIN, m=2, space=None, budget=None, noisy=True):
    space = space or Space.continuous(4)
    plan = registry.plan(algorithm, options, space, m, 20, budget)
    return registry.create(plan, space, m, 0, 1, budget, noisy=noisy)


def smooth(x):
    away = 4 * ((x[:, 1:] - 0.3) ** 2).sum(axis=1, keepdims=True)
    return np.column_stack((x[:, 0], 1 - x[:, 0])) + away


def run(search, truth, noise=0.1):
    rng, points = np.random.default_rng(0), []
    while search.available:
        ids, x = search.ask()
        search.tell(ids, truth(x) + noise * rng.normal(size=truth(x).shape))
        points.append(x)
    return np.concatenate(points)


def share_of_repeats(x):
    return 1 - len(np.unique(x, axis=0)) / len(x)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_population_holds_estimates_of_distinct_designs_and_not_lucky_draws(algorithm):
    errors = {}
    for noisy in (False, True):
        search = optimizer(algorithm, budget=600, noisy=noisy)
        x = run(search, smooth)
        assert (share_of_repeats(x) > 0) == noisy
        members = search.population
        assert share_of_repeats(members.x) == 0
        errors[noisy] = np.abs(members.f - smooth(members.x)).mean()
    assert errors[True] < errors[False] / 3


def test_repeats_are_many_only_where_the_model_cannot_stand_in_for_them():
    def rugged(x):
        return smooth(x) + 0.2 * np.sin(1e4 * x @ np.sqrt([[2, 3], [5, 7], [11, 13], [17, 19]]))

    cases = (rugged, 0.1), (smooth, 0.1), (rugged, 0.0)
    shares = [share_of_repeats(run(optimizer(budget=1_000), *case)) for case in cases]
    assert shares[0] > 0.15 > shares[1] > shares[2]
    assert shares[2] < 0.04


def test_the_surrogate_learns_from_told_values(monkeypatch):
    learnt, select = [], Surrogate.select

    def watched(self, *given):
        survivors = select(self, *given)
        learnt[:] = self.save()["memory.ids"], self.save()["memory.f"]
        return survivors

    monkeypatch.setattr(Surrogate, "select", watched)
    search, rng = optimizer("hpaea", {"surrogate": True}, budget=50), np.random.default_rng(0)
    told = []
    while search.available:
        ids, x = search.ask()
        told.append(smooth(x) + 0.1 * rng.normal(size=(len(x), 2)))
        search.tell(ids, told[-1])
    assert len(learnt[0]) > 40
    assert_array_equal(learnt[1], np.concatenate(told)[learnt[0]])


@pytest.mark.parametrize(("options", "m"), [({}, 1), ({}, 2), (PLAIN, 2)])
def test_a_loaded_optimizer_goes_on_alike_while_its_memory_overflows(options, m, monkeypatch):
    monkeypatch.setattr("mao_server.algorithms.noise._MEMORY", 0)
    monkeypatch.setattr("mao_server.algorithms.noise._FEWEST", 0)
    unbroken, resumed = optimizer(options=options, m=m), optimizer(options=options, m=m)
    rng, told = np.random.default_rng(0), np.empty(0, np.uint64)
    for _ in range(9):
        ids, x = unbroken.ask(11)
        assert_array_equal(resumed.ask(11)[1], x)
        told = np.append(told, resumed.hashes(ids))
        f = smooth(x)[:, :m] + 0.1 * rng.normal(size=(len(x), m))
        for each in (unbroken, resumed):
            each.tell(ids, f)
        state, resumed = resumed.save(), optimizer(options=options, m=m)
        resumed.load(state, told)
    assert len(state["algorithm.keys"]) <= 60
