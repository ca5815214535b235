import numpy as np
import pytest

import mao
from mao._model.bounds import at_bounds, widened


@pytest.mark.parametrize(
    ("variable", "values", "expected"),
    [
        (mao.Real(0, 10), [0, 0.05, 0.09, 5], ("low", 0.75)),
        (mao.Real(0, 10), [0, 0, 10, 10], None),
        (mao.Real(1, 1e6, log=True), [2, 3, 4, 5], None),
        (mao.Real(1, 1e6, log=True), [9e5, 1e6, 1e6, 1e6], ("high", 1)),
        (mao.Real(0, 1, step=0.3), [0.9, 0.9, 0.9, 0.6], ("high", 0.75)),
        (mao.Integer(1, 500), [2, 2, 2, 1], None),
        (mao.Integer(0, 1), [0, 0, 0, 0], None),
        (mao.Ordinal([9, 5, 2]), [2, 2, 2, 5], ("low", 0.75)),
        (mao.Ordinal(["s", "m", "l"]), [2, 2, 2, 1], ("high", 0.75)),
        (mao.Choice(["p", "q", "r"]), [0, 0, 0, 0], None),
        (mao.Real(3, 3), [3, 3, 3, 3], None),
        (mao.Real(0, 1, when="k < 0.3"), [1, np.nan, np.nan, np.nan], ("high", 1)),
    ],
)
def test_a_variable_is_at_a_bound(client, variable, values, expected):
    study = client.study("bounds", {"k": (0, 1), "v": variable}, ["f"])
    assert at_bounds(study.trials()) == {}
    study.add(np.column_stack(([0.2, 0.4, 0.6, 0.8], values)), [1, 2, 3, 4])
    assert at_bounds(study.trials()).get("v") == expected


@pytest.mark.parametrize(
    ("variable", "side", "expected"),
    [
        (mao.Real(1, 9), "low", (0.5, 9)),
        (mao.Real(1, 9), "high", (1, 13)),
        (mao.Real(1, 100, log=True), "high", (1, 1000)),
        (mao.Integer(4, 20, step=4), "high", (4, 28)),
    ],
)
def test_a_bound_is_widened(variable, side, expected):
    assert widened(variable, side) == expected
