"""No part of a definition is accepted and ignored."""

import numpy as np
import pandas as pd
import pytest

import mao
from mao._model.definition import define
from mao._model.wire import pack_definition, unpack_definition
from support.pump import PUMP

DESIGN, VARIABLES = PUMP["start"][0], PUMP["variables"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mao.Real(0, 1, step=0), "step: expected a positive number"),
        (lambda: mao.Real(0, 1, step=2), "at most high - low"),
        (lambda: mao.Real(0, 1, step=1e-13), "steps from low to high"),
        (lambda: mao.Real(1, 9, log=True, step=1), "log or step, not both"),
        (lambda: mao.Integer(0, 9, log=True), "positive number on a log scale"),
        (lambda: mao.Integer(0, 9, step=0.5), "step: expected a whole number"),
        (lambda: mao.Ordinal([1, 3, 2]), "sort them"),
        (lambda: mao.Ordinal([1, "two"]), "only numbers or only texts"),
        (lambda: mao.Ordinal([False, True]), "only numbers or only texts"),
        (lambda: mao.Ordinal({1, 2}), "a list of values"),
        (lambda: mao.Ordinal({"S": 1, "M": 2}), "a list of values"),
        (lambda: mao.Ordinal([1, 1.0]), "distinct"),
        (lambda: mao.Choice([1], when={"a": 1}), "when: expected a condition"),
    ],
)
def test_a_wrong_variable_is_explained(make, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        make()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constraints": {"wall": "<= 3"}}, "that is a variable"),
        ({"constraints": "stress <= 250"}, "a list of names, or"),
        ({"constraints": [{"stress": "<= 250"}]}, "a name in constraints"),
        ({"input_constraints": ["stress <= 250"]}, "unknown name 'stress'"),
        ({"input_constraints": [lambda params: True]}, "as text"),
        ({"input_constraints": {"a + b": "<= 1"}}, "or a list of them"),
        ({"input_constraints": "1 < 2"}, "names no variable"),
        ({"input_constraints": ["a < 1"] * 201}, "at most 200"),
        (
            {"variables": {**VARIABLES, "coolant": mao.Real(1, 5, when="cooling == oil")}},
            "`when` of 'coolant'.*unknown choice",
        ),
        (
            {"variables": {**VARIABLES, "cooling": mao.Choice(["water"], when="coolant > 2")}},
            "circle",
        ),
        ({"variables": {**VARIABLES, "a": mao.Real(0, 1, when="a > 0")}}, "circle: a -> a"),
        (
            {"variables": {**VARIABLES, "coolant": mao.Real(1, 5, when="wall == 2.1")}},
            "holds nowhere",
        ),
        (
            {"variables": {**VARIABLES, "coolant": mao.Real(1, 5, when="a > 0 and b > 1")}},
            "holds nowhere",
        ),
        ({"units": {"wal": "mm"}}, "did you mean 'wall'"),
        ({"units": {"wall": 1}}, "the unit of 'wall'"),
        ({"units": ["mm"]}, "units: expected a dict"),
        ({"start": [[2.0, 64]]}, "each a dict"),
        ({"start": {**DESIGN, "wal": 1}}, r"start\[0\]: unknown variable 'wal'"),
        (
            {"start": {**DESIGN, "wall": 2.1}},
            "'wall': expected a number from 0.5 to 4 in steps of 0.25",
        ),
        ({"start": {**DESIGN, "wall": "2"}}, "'wall': expected a number"),
        ({"start": {**DESIGN, "pipe": 26}}, r"'pipe': expected one of \[15, 20"),
        (
            {"start": {**DESIGN, "cooling": "water"}},
            "'coolant': expected a number from 1 to 5, got None",
        ),
        ({"start": {**DESIGN, "coolant": 2}}, "'coolant': it is inactive"),
        (
            {"start": {**DESIGN, "a": 0.200001}},
            r"breaks the input constraint 'a \+ b \+ c == 1': a = 0.200001",
        ),
        ({"start": [DESIGN, DESIGN]}, r"start\[1\] is the same design as start\[0\]"),
        ({"budget": 1}, "at least the 2 start designs"),
        ({"noisy": 0.1}, "noisy: expected true or false"),
    ],
)
def test_a_wrong_statement_is_explained(change, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        define(**PUMP | change)


def test_a_step_is_the_decimal_that_was_meant():
    assert mao.Real(0.1 * 3, np.float32(0.9), step=np.float32(0.1)) == mao.Real(0.3, 0.9, step=0.1)
    assert mao.Real(0, 1, step=1 / 3).step == 1 / 3


def test_limits_may_be_a_column_of_a_table():
    assert define(**PUMP | {"constraints": pd.Series(PUMP["constraints"])}) == define(**PUMP)
    assert define(**PUMP | {"constraints": pd.Series(["stress"])}).constraints == ("stress",)


def test_start_designs_may_be_a_table():
    designs = [DESIGN, {**DESIGN, "cooling": "water", "coolant": 2.5}]
    frame = pd.DataFrame(designs)
    assert define(**PUMP | {"start": frame}).start == tuple(designs)
    assert define(**PUMP | {"start": frame.iloc[0]}).start == (DESIGN,)


def test_a_client_in_another_language_may_give_a_limits_text_or_its_ends():
    message = pack_definition(define(**PUMP))
    expected = unpack_definition(message)
    assert expected == define(**PUMP)
    message.limits[1].ClearField("text")
    message.limits[0].ClearField("max")
    assert unpack_definition(message) == expected
    message.limits[0].max = 300
    with pytest.raises(mao.InvalidArgumentError, match="'<= 250' contradicts"):
        unpack_definition(message)
    message.limits[0].name = "strain"
    with pytest.raises(mao.InvalidArgumentError, match="unknown constraint or objective"):
        unpack_definition(message)
