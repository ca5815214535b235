import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao

CARS = [
    # gears, fuel, size, turbo, cost, power, knock
    (4, "e5", 1.0, False, 50, 60, -1),
    (5, "e5", 1.6, False, 80, 110, -1),
    (6, "e5", 2.0, True, 100, 150, -0.5),
    (8, "e5", 3.0, True, 200, 200, -0.1),
    (6, "e85", 2.0, True, 120, 140, -1),
    (7, "e85", 2.0, True, 130, 130, -1),
    (8, "salt and, pepper", 1.0, False, 300, 10, -1),
    (8, "e85", 3.0, True, 10, 999, 0.2),
]


@pytest.fixture
def cars(client, name):
    variables = {
        "gears": mao.Integer(4, 8),
        "fuel": mao.Choice(["e5", "e85", "h2", "salt and, pepper"]),
        "engine size (<4 l)": mao.Choice([3.0, 1.0, 1.6, 2.0]),
        "turbo": mao.Choice([False, True]),
    }
    objectives = {"cost": "min", "power": "max"}
    study = client.study(name, variables, objectives, constraints=["knock"], algorithm="hpaea")
    results = np.array([car[4:] for car in CARS], float)
    x = [dict(zip(variables, car, strict=False)) for car in CARS]
    study.add(x, results[:, :2], results[:, 2:])
    return study


@pytest.fixture
def study_of(client, name):
    """A study whose trials have these objectives, and their row as the variable."""
    made = []

    def make(f, directions=None):
        f = np.array(f, float)
        directions = directions or ["min"] * f.shape[1]
        objectives = {f"f{i}": direction for i, direction in enumerate(directions)}
        made.append(
            client.study(f"{name}-{len(made)}", {"row": (0, 1e4)}, objectives, algorithm="hpaea")
        )
        made[-1].add(np.arange(len(f))[:, None], f)
        return made[-1]

    return make


def costs(trials):
    return trials.f[:, 0].tolist()


def rows(trials):
    return trials.x[:, 0].astype(int).tolist()


def quarter_circle(n=91):
    angle = np.linspace(0, np.pi / 2, n)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def test_the_compromise_is_a_real_feasible_trial(cars):
    (trial,) = cars.pick()
    assert trial.params == {"gears": 6, "fuel": "e5", "engine size (<4 l)": 2.0, "turbo": True}
    assert trial.objectives == {"cost": 100, "power": 150}
    assert trial in list(cars.trials())


def test_several_come_best_first_and_none_is_dominated(cars):
    assert costs(cars.pick(2)) == [100, 80]
    assert sorted(costs(cars.pick(100))) == [50, 80, 100, 200]


@pytest.mark.parametrize(
    ("preference", "cost"),
    [
        ({"weights": {"cost": 3}}, 80),
        ({"weights": [30, 10]}, 80),
        ({"weights": {"power": 0}}, 50),
        ({"weights": np.array([0, 1])}, 200),
        ({"aspiration": [55, 65]}, 50),
        ({"aspiration": {"power": 195, "cost": 190}}, 200),
        ({"aspiration": {"cost": 99}}, 80),
        ({"aspiration": {"power": 151}}, 200),
        ({"aspiration": {"cost": 1}}, 50),
    ],
)
def test_weights_and_aspirations(cars, preference, cost):
    assert costs(cars.pick(**preference)) == [cost]


def test_the_middle_of_a_non_convex_front_can_be_reached(study_of):
    study = study_of(quarter_circle())
    assert rows(study.pick()) == [45]
    assert rows(study.pick(weights=[3**0.5, 1])) == [30]
    assert rows(study.pick(aspiration=quarter_circle()[70])) == [70]


def test_a_stray_member_of_the_front_does_not_set_the_scale(study_of):
    assert rows(study_of([*quarter_circle(), (1e6, -1e-9)]).pick()) == [45]


def test_a_constant_objective_changes_nothing(study_of):
    study = study_of(np.column_stack([quarter_circle(), np.full(91, 7)]))
    assert rows(study.pick()) == [45]
    assert rows(study.pick(aspiration=[*quarter_circle()[70], -100])) == [70]


def test_a_front_of_one_point_still_leaves_a_compromise_within_bounds(study_of):
    study = study_of([(-1, -1), *quarter_circle() * [1000, 1]])
    assert rows(study.pick(where="row > 0")) == [46]


@given(seed=st.integers(0, 10**6), m=st.integers(2, 6), levels=st.sampled_from([4, 1000]))
def test_units_and_directions_do_not_matter_and_no_pick_is_dominated(study_of, seed, m, levels):
    rng = np.random.default_rng(seed)
    f = rng.integers(levels, size=(30, m))
    scale = 2.0 ** rng.integers(-30, 30, m) * rng.choice([-1, 1], m)
    shift = scale * rng.integers(-1000, 1000, m)
    plain = study_of(f)
    other = study_of(f * scale + shift, ["min" if each > 0 else "max" for each in scale])
    weights, hope = rng.integers(3, size=m) + np.eye(m)[0], rng.random(m) * levels
    named = range(rng.integers(m + 1))

    def picked(study, hope):
        aspiration = {f"f{i}": hope[i] for i in named}
        return study.pick(30, weights=weights, aspiration=aspiration, where="row >= 10")

    assert rows(picked(other, hope * scale + shift)) == rows(picked(plain, hope))
    within = range(10, 30)
    beaten = [any((f[j] <= f[i]).all() and (f[j] < f[i]).any() for j in within) for i in range(30)]
    assert sorted(rows(picked(plain, hope))) == [i for i in within if not beaten[i]]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("cost<100", [80, 50]),
        ("cost <= 1e2", [100, 80, 50]),
        ("100 > cost", [80, 50]),
        ("50 < cost ≤ 100", [100, 80]),
        ("power >= 150 and knock < -0.2", [100]),
        ("gears = 5, power>-1", [80]),
        (["gears != 6", "cost > 50"], [130, 80, 200]),
        ("fuel == e85", [120]),
        ("fuel == 'e85'", [120]),
        ("fuel != e5", [120]),
        ("fuel == salt and, pepper", [300]),
        ("turbo == False", [80, 50]),
        ("engine size (<4 l) < 2", [80, 50]),
        ("`engine size (<4 l)` == 3", [200]),
        ("cost < 50 + 50", [80, 50]),
        ("cost < 60 or power > 190", [50, 200]),
        ("power / cost >= 1.3 and not turbo", [80]),
        ("fuel in [e85, h2]", [120]),
        ([], [100, 80, 50, 200]),
    ],
)
def test_bounds_find_the_best_within_them_even_off_the_front(cars, where, expected):
    assert costs(cars.pick(10, where=where)) == expected


@pytest.mark.parametrize(
    ("where", "note"),
    [
        ("cost < 40", r"^no feasible trial has cost < 40; the nearest, trial \d+, has cost = 50$"),
        (["cost < 90", "power > 500"], r"^no feasible trial has power > 500; .* power = 200$"),
        ("cost < 90, power > 120", r"trial with cost < 90 has power > 120; .* power = 110$"),
        ("fuel == e85 and cost < 100", r"with fuel == 'e85' has cost < 100; .* cost = 120$"),
        ("fuel == h2", r"^no feasible trial has fuel == 'h2'$"),
        ("knock > 0", r"has knock = -0.1$"),
    ],
)
def test_nothing_within_bounds_names_the_cause(cars, where, note):
    with pytest.warns(mao.MaoWarning, match=note) as caught:
        picked = cars.pick(where=where)
    assert len(picked) == 0
    assert [(str(each.message), each.filename) for each in caught] == [(picked.note, __file__)]


def test_an_empty_or_infeasible_study_says_so(client, name):
    study = client.study(name, {"x": (0, 1)}, ["a", "b"], constraints=["g", "h"], algorithm="hpaea")
    with pytest.warns(mao.MaoWarning, match="no trial has been completed yet"):
        assert not study.pick()
    study.add([[0.1], [0.2]], [[1, 2], [2, 1]], [[3, -1], [0.5, -1]])
    with pytest.warns(mao.MaoWarning, match=r"no trial is feasible; .* has g = 0.5$"):
        assert not study.pick(where="a < 5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n: expected a whole number"),
        ({"weights": [1, 2, 3]}, r"weights: expected shape \(1, 2\)"),
        ({"weights": [0, 0]}, "not all 0"),
        ({"weights": {"cost": -1}}, "0 or more"),
        ({"weights": {"cots": 1}}, "did you mean 'cost'"),
        ({"aspiration": [1, np.nan]}, r"aspiration\['power'\]: expected a finite number"),
        ({"aspiration": {"cost": "low"}}, "expected a finite number"),
        ({"where": "cots < 1"}, "did you mean 'cost'"),
        ({"where": "costs < 1"}, "did you mean 'cost'"),
        ({"where": "cost < 1,000"}, "expected a number such as 1500 or 0.25, got '1,000'"),
        ({"where": "cost < nan"}, "expected a number"),
        ({"where": "cost"}, "expected a condition such as"),
        ({"where": ""}, "expected a condition such as"),
        ({"where": {"cost": 1}}, "expected a condition such as"),
        ({"where": [len]}, "expected a condition such as"),
        ({"where": "fuel < e85"}, "no order"),
        ({"where": "fuel == E58"}, "unknown choice of fuel"),
        ({"where": "cost < 1" + "0" * 20_000}, "length of where"),
    ],
)
def test_mistakes_are_named(cars, arguments, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        cars.pick(**arguments)
