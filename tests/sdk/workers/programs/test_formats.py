import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao
from mao._workers.programs.formats import field


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (0.1, "", "0.1"),
        (4700.0, ".3e", "4.700e+03"),
        (4700.0, "10.2D", "  4.70D+03"),
        (2.5, "8.3f", "   2.500"),
        (1 / 3, "8", "0.333333"),
        (40.0, "<8", "40.0    "),
        (1234567.0, "8", "1234567."),
        (2.123456e11, "8", "2.123E11"),
        (2.123456e11, "8N", "2.123+11"),
        (-1.23456e-7, "8N", "-1.235-7"),
        (1 / 3, "8N", ".3333333"),
        (7, "8N", "      7."),
        (7, "8", "       7"),
        (7.0, "03d", "007"),
        (True, "", "true"),
        (True, "d", "1"),
        ("steel", "8", "steel   "),
        (None, "", ""),
        (None, "8.3f", " " * 8),
    ],
)
def test_a_field(value, style, text):
    assert field(value, style) == text


@pytest.mark.parametrize(
    ("value", "style"),
    [
        (12345.678, "8.3f"),
        (10**8, "8d"),
        ("titanium alloy", "8"),
        (123456.0, "5"),
        (-1.23e-10, "8"),
    ],
)
def test_a_value_never_overflows_its_field(value, style):
    with pytest.raises(mao.InvalidArgumentError, match="does not fit in"):
        field(value, style)


@pytest.mark.parametrize(
    ("value", "style"), [(0.5, "d"), ("a", ".2f"), ("a", "8N"), (1.0, "F8.3"), (1.0, "%8.3f")]
)
def test_a_format_that_does_not_suit(value, style):
    with pytest.raises(mao.InvalidArgumentError, match="a format that suits"):
        field(value, style)


@given(
    st.floats(-1e9, 1e9).filter(lambda x: not 0 < abs(x) < 1e-9), st.integers(8, 24), st.booleans()
)
def test_a_fitted_real_fills_its_field_and_keeps_its_value(number, width, nastran):
    text = field(number, f"{width}{'N' * nastran}")
    assert len(text) == width
    assert "." in text
    read = float(re.sub(r"(?<=[\d.])(?=[-+])", "e", text))
    assert read == pytest.approx(number, rel=max(5 * 10.0 ** (5 - width), 1e-15), abs=0)
