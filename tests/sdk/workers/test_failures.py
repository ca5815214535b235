import itertools
import math
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mao
from mao._workers.fail_fast import TRIALS
from support.simulators import has_right_results, make_study, simulate, wait_until


def _raise(error):
    raise error


@pytest.mark.parametrize(
    ("misbehave", "reason"),
    [
        (lambda: _raise(ValueError("no mesh")), "ValueError: no mesh\nTraceback"),
        (lambda: sys.exit(3), "SystemExit: 3"),
        (lambda: _raise(mao.UnavailableError("its own")), "UnavailableError: its own"),
        (lambda: None, "the function returned None"),
        (lambda: math.nan, "objectives: expected shape"),
        (lambda: {"error": "diverged"}, "expected a value for 'a'"),
        (lambda: "diverged", "objectives: expected numbers"),
    ],
)
def test_failing_on_half_of_the_space(client, misbehave, reason):
    study = make_study(client, budget=40)
    status = study.optimize(lambda p: misbehave() if p["x"] > 0.5 else simulate(p))
    failed = study.trials("failed")
    assert status.finished
    assert status.completed + len(failed) == 40
    assert failed
    assert all(trial.params["x"] > 0.5 and trial.reason.startswith(reason) for trial in failed)
    assert has_right_results(study)


@pytest.mark.parametrize("value", [math.nan, math.inf, None])
def test_a_value_that_is_not_finite_fails_its_row_alone(client, value):
    study = make_study(client)
    with pytest.warns(mao.MaoWarning, match="NaN or infinite") as caught:
        study.optimize(lambda x: [[a, value if a > 0.5 else b] for a, b in x], vectorized=True)
    trials = study.trials("all")
    np.testing.assert_array_equal(trials.states == "failed", trials.x[:, 0] > 0.5)
    assert set(study.trials("failed").reasons) == {"b was NaN or infinite"}
    assert [warning.filename for warning in caught] == [__file__]


def test_whole_generations_may_fail_later(client):
    calls = itertools.count()
    study = make_study(client, population=30, budget=120)
    status = study.optimize(lambda p: 1 / 0 if 30 <= next(calls) < 90 else simulate(p))
    assert (status.completed, status.failed) == (60, 60)


def test_a_simulator_that_always_fails_stops_early(client):
    study = make_study(client, budget=1000)
    with pytest.raises(mao.EvaluationError, match=r"(?s)KeyError: 'z'.*test_failures.py"):
        study.optimize(lambda params: params["z"])
    assert (study.status().failed, study.status().pending) == (TRIALS, 0)
    assert study.optimize(simulate, evaluations=5).completed == 5


def test_a_small_study_without_any_result_is_an_error(client):
    with pytest.raises(mao.EvaluationError, match="first 3 trials: ZeroDivisionError"):
        make_study(client, budget=3).optimize(lambda params: 1 / 0)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (1.0, r"expected shape \(1, 2\)"),
        ([1, 2, 3], r"got shape \(3,\)"),
        ({"a": 1, "B": 2}, "'b' .is 'B' meant"),
    ],
)
def test_a_result_of_the_wrong_shape_stops_at_once(client, answer, message):
    study = make_study(client)
    with pytest.raises(mao.EvaluationError, match=message):
        study.optimize(lambda params: answer)
    assert study.status().evaluations == 1


@pytest.mark.parametrize(("fn", "cost"), [(lambda x: x.T, 0), (lambda x: x["x"], TRIALS)])
def test_a_broken_vectorized_function_does_not_cost_a_generation(client, fn, cost):
    study = make_study(client, population=100, budget=100)
    with pytest.raises(mao.EvaluationError):
        study.optimize(fn, vectorized=True)
    assert study.status().failed == cost
    assert study.optimize(lambda x: x, vectorized=True).completed == 100 - cost


def test_quick_crashes_do_not_outvote_slow_results(client):
    study = make_study(client, population=200, budget=200)

    def fn(params):
        if params["x"] > 0.5:
            raise RuntimeError
        wait_until(lambda: crashed.is_set() or study.status().failed >= 2 * TRIALS)
        crashed.set()
        return simulate(params)

    crashed = threading.Event()
    with ThreadPoolExecutor(64) as executor:
        assert study.optimize(fn, executor=executor).finished


def test_one_slow_failure_does_not_let_the_others_burn_the_budget(client):
    study, calls = make_study(client, budget=10_000), itertools.count()

    def fn(params):
        if next(calls) == 0:
            wait_until(lambda: study.status().failed >= TRIALS)
            threading.Event().wait(0.5)
        raise RuntimeError

    with ThreadPoolExecutor(2) as executor, pytest.raises(mao.EvaluationError):
        study.optimize(fn, executor=executor)
    assert study.status().failed < 2 * TRIALS


@pytest.mark.parametrize(("retries", "completed"), [(1, 0), (2, 23)])
def test_retries(client, retries, completed):
    attempts = Counter()

    def fn(params):
        attempts[key := tuple(params.values())] += 1
        return simulate(params) if len(attempts) == 1 or attempts[key] == 3 else 1 / 0

    status = make_study(client).optimize(fn, retries=retries)
    assert (status.completed, status.evaluations) == (completed + 1, 24)
    assert sorted(attempts.values()) == [1] + [retries + 1] * 23
