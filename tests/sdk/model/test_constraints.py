import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao
from mao._model.constraints import Sides, as_limit

INF = math.inf


@pytest.mark.parametrize(
    ("forms", "low", "high", "text"),
    [
        (
            ["<= 250", "<=2.5e2", "≤ 250", "stress <= 250", (None, 250), {"max": 250}],
            -INF,
            250,
            "<= 250",
        ),
        ([">= -8", "≥ \u22128", [-8, INF], {"min": -8}, "-8 <= stress"], -8, INF, ">= -8"),
        (["> 0"], 5e-324, INF, "> 0"),
        ([0, 0.0, None, "0", "<= 0", np.int64(0)], -INF, 0, "<= 0"),
        (
            [
                (9e3, 12e3),
                np.array([9e3, 12e3]),
                {"min": 9e3, "max": 12e3},
                "9e3..12e3",
                "9000 to 12000",
                "<= 12e3, >= 9e3",
                ">= 9e3 and <= 12e3",
                "9e3 <= stress <= 12e3",
            ],
            9e3,
            12e3,
            "9000 to 12000",
        ),
        (
            ["== 0.1 +- 0.2", "0.1 ± 0.2", "=0.1+/-0.2", "stress == 0.1 +- 0.2"],
            -0.1,
            0.3,
            "== 0.1 +- 0.2",
        ),
        (["== -50 +- 2%"], -51, -49, "== -50 +- 2%"),
        (["== 3 +- 0"], 3, 3, "== 3 +- 0"),
        ([True, np.True_, "true", "== True"], 1, 1, "true"),
        ([False, "FALSE"], 0, 0, "false"),
    ],
)
def test_forms_of_a_limit(forms, low, high, text):
    for form in [*forms, text]:
        limit = as_limit("stress", form)
        assert (limit.low, limit.high, str(limit)) == (low, high, text), form
        assert as_limit("stress", limit) == limit


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (250, 'write "<= 250" or ">= 250"'),
        ("250", 'write "<= 250" or ">= 250"'),
        (1, '"<= 1" or ">= 1"'),
        ("== 0.5", r'a tolerance, as in "== 0.5 \+- 0.01"'),
        ("== 1 +- -1", "0 or more"),
        ("<= 250 MPa", "its unit goes in `units`"),
        ("<= 1,000", "expected"),
        ("<= 1e999", "finite"),
        ("<= 1 and <= 2", "expected"),
        ("strain <= 250", "expected"),
        ("!= 3", "expected"),
        ("max", "expected"),
        ((2, 1), "no value is >= 2 and <= 1"),
        ("> 1 and < 1", "no value is"),
        ((None, None), "a lower or an upper bound"),
        ((1, math.nan), "finite"),
        (("<=", 250), "finite"),
        ({"max": 1, "tolerance": 2}, "expected"),
        ({}, "expected"),
        (math.nan, "expected"),
        (len, "expected"),
        (mao.Limit(-INF, 300, "<= 250"), "agree with its text"),
    ],
)
def test_a_limit_that_could_be_misread_is_refused(form, message):
    with pytest.raises(mao.InvalidArgumentError, match=f"constraint 'stress': .*{message}"):
        as_limit("stress", form)


numbers = st.floats(-1e30, 1e30).map(lambda number: round(number, 30))


@given(numbers, numbers, st.sampled_from(["<", "<="]), st.sampled_from([">", ">="]), numbers)
def test_sides_are_met_exactly_where_the_limit_is(one, other, below, above, anywhere):
    low, high = min(one, other) - 1e20, max(one, other)
    limit = as_limit("g", f"{above} {low!r} and {below} {high!r}")
    sides = Sides(["f"], ["g"], {"g": limit})
    values = [
        anywhere,
        *(math.nextafter(end, to) for end in (low, high) for to in (-INF, end, INF)),
    ]
    expected = [
        eval(f"{value!r} {above} {low!r} and {value!r} {below} {high!r}") for value in values
    ]
    assert sides.met(np.zeros((7, 1)), np.array(values)[:, None]).tolist() == expected


def test_a_range_is_two_smooth_sides_in_units_of_its_limit():
    stated = {"freq": (5e3, 10e3), "ok": True, "flow": ">= 8"}
    sides = Sides(["flow"], ["freq", "ok"], {k: as_limit(k, v) for k, v in stated.items()})
    f, g = np.array([[4.0], [8.0]]), np.array([[12e3, 0], [6e3, 1]])
    assert sides.excess(f, g).tolist() == [[0.2, -0.7, 1, 0.5], [-0.4, -0.1, 0, 0]]
    assert sides.misses(f[0], g[0]) == (
        "freq = 12000 (limit: 5000 to 10000), ok = false (limit: true), flow = 4 (limit: >= 8)"
    )
