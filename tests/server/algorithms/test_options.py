import math

import pytest

from mao import InvalidArgumentError
from mao_server.algorithms.hpaea import HpaOptions
from mao_server.algorithms.hs_moea import HsOptions
from mao_server.algorithms.moea_pie.algorithm import PieOptions


def test_defaults_are_the_papers():
    pie = PieOptions.parse({})
    assert (pie.family_size, pie.beta, pie.direction, pie.crossover_index) == (3, 5, "nadir", 30)
    assert (HpaOptions().variant, HpaOptions().crossover_index) == ("paper", 20)
    assert (HsOptions().theta, HsOptions().mutation_index, HsOptions().trade_off) == (5, 20, 0)


def test_options_survive_a_round_trip_with_their_own_types():
    options = PieOptions.parse({"beta": 7.0, "theta": 2, "direction": "ideal"})
    assert PieOptions.parse(options.as_dict()) == options
    assert (type(options.beta), type(options.theta)) == (int, float)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("family_size", 1, "a whole number from 2 to 20"),
        ("beta", 2.5, "a whole number"),
        ("beta", True, "a whole number"),
        ("beta", 10**400, "a whole number"),
        ("theta", math.nan, "a number from 0 to 1000"),
        ("trade_off", "0.01", "a number from 0 to 1"),
        ("direction", "up", "one of 'nadir', 'ideal'"),
        ("surrogate", 1, "true or false"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_value_is_refused_with_what_was_expected(name, value, expected):
    with pytest.raises(InvalidArgumentError, match=f"option '{name}': expected {expected}.*got"):
        PieOptions.parse({name: value})


def test_a_misspelt_name_is_refused_with_the_nearest():
    with pytest.raises(InvalidArgumentError, match="varient.*variant"):
        HpaOptions.parse({"varient": "paper"})
