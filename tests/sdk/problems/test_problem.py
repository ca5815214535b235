import doctest
import pickle

import numpy as np
import pytest

from mao import problems
from mao._model.errors import InvalidArgumentError, LimitError
from mao.problems import _catalog


@pytest.mark.parametrize("module", [problems, _catalog])
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", problems.names())
def test_a_problem_can_be_rebuilt_and_leaves_its_input_alone(name):
    problem = problems.get(name.upper(), 6)
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (4, problem.variables))
    x.flags.writeable = False
    f = problem.evaluate(x)
    for copy in (pickle.loads(pickle.dumps(problem)), problems.get(name, **problem.arguments)):
        assert copy == problem
        assert np.array_equal(copy.evaluate(x), f)
    np.testing.assert_allclose(problem.evaluate(x[0]), f[0], strict=True)
    assert problem.evaluate_constraints(x).shape == (4, problem.constraints)
    assert problem.evaluate(x[:0]).shape == (0, 6)
    assert problem.evaluate_constraints(x[:0]).shape == (0, problem.constraints)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "dltz2"}, "did you mean 'dtlz2'"),
        ({"objectives": 1}, "objectives: expected a whole number of at least 2, got 1"),
        ({"objectives": 2.5}, "got 2.5"),
        ({"objectives": 31}, "objectives: at most 30"),
        ({"variables": 4}, "needs at least 5, got 4"),
        ({"variables": 10**9}, "variables: at most 10,000"),
        ({"position": 4}, "only the WFG problems"),
        ({"scale": 2}, "only the scaled problems"),
        ({"name": "scaled-dtlz1", "scale": float("nan")}, "scale: expected a number"),
        ({"name": "wfg4", "position": 6}, "a multiple of 4, got 6"),
        ({"name": "wfg4", "position": 10_000}, "variables: at most 10,000"),
        ({"name": "wfg4", "variables": 8}, "one or more distance variables"),
        ({"name": "wfg2", "variables": 11}, "an even number of distance variables"),
        ({"name": "maf8", "objectives": 2}, "at least 3, got 2"),
        ({"name": "maf9", "variables": 3}, "always has 2"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InvalidArgumentError, match=message):
        problems.get(**{"name": "dtlz2", **arguments})


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[0.5] * 4], r"3 variables for dtlz6, one a row, got shape \(1, 4\)"),
        (0.5, r"got shape \(\)"),
        ([[0, 0, 0], [0]], "as numbers"),
        ([[0, 0, 0], [0, 0, np.nan]], r"x\[1, 2\]: expected a number from 0 to 1, got nan"),
        ([[0, 1.5, 0]], r"x\[0, 1\].*got 1.5"),
    ],
)
def test_bad_points_are_named(x, message):
    with pytest.raises(InvalidArgumentError, match=message):
        problems.get("dtlz6", 2, 3).evaluate(x)


def test_a_value_rounded_past_its_bound_counts_as_on_it():
    problem = problems.get("dtlz6", 2, 3)
    assert np.array_equal(problem.evaluate([1 + 1e-15, -1e-17, 0]), problem.evaluate([1, 0, 0]))


def test_huge_requests_are_refused():
    problem = problems.get("maf9", 30)
    with pytest.raises(LimitError, match="n: at most 100,000"):
        problem.front(10**12)
    with pytest.raises(LimitError, match="points to evaluate"):
        problem.evaluate(np.broadcast_to(0.0, (10**9, 2)))
