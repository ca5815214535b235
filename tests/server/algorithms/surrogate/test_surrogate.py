import moocore
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from mao_server.algorithms import registry
from mao_server.algorithms.surrogate import algorithm as surrogate
from mao_server.kernels.hashing import hash_points
from mao_server.kernels.space import Space
from mao_server.models.gaussian_process import Features

pytestmark = pytest.mark.filterwarnings("error")

FIVE = Space.continuous(5)
MIXED = Space(np.array([0, 0, 6, 4, 0]), np.array([False, False, False, True, False]))


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def create(name="auto", space=FIVE, m=2, k=0, budget=72, population=24, on=True):
    chosen = registry.plan(name, {"surrogate": on}, space, m, population, budget)
    return registry.create(chosen, space, m, k, 1, budget)


def valley(x):
    """Its front is the line from (0, 1) to (1, 0), with hypervolume 0.71 up to 1.1."""
    distance = 3 * ((x[:, 1:] - 0.35) ** 2).sum(axis=1)
    return np.column_stack((x[:, 0] + distance, 1 - x[:, 0] + distance))


def run(optimizer, objectives=valley, constraints=lambda x: None):
    points = []
    while optimizer.available:
        ids, x = optimizer.ask()
        optimizer.tell(ids, objectives(x), constraints(x))
        points.append(x)
    return np.concatenate(points)


def hypervolume(x):
    return moocore.hypervolume(valley(x), ref=1.1)


def state_size(optimizer):
    return sum(array.nbytes for array in optimizer.save().values())


@pytest.mark.parametrize("name", registry.NAMES)
def test_every_algorithm_gets_much_closer_to_the_front(name):
    shortfall = 0.71 - hypervolume(run(create(name)))
    assert shortfall < (0.71 - hypervolume(run(create(name, on=False)))) / 3


def test_it_finds_the_best_choice_and_integer():
    x = run(create(space=MIXED))
    assert np.array_equal(x, MIXED.snap(x))
    assert len(np.unique(x, axis=0)) == len(x)
    assert np.median(x[-16:, 2:4], axis=0) == pytest.approx([2.5 / 6, 1.5 / 4])


def test_pending_points_are_not_repeated_nearby():
    optimizer = create(budget=100)
    for _ in range(4):
        ids, told = optimizer.ask()
        optimizer.tell(ids, valley(told))
    x = optimizer.ask(48)[1]
    # 40 points evenly along the front reach 0.697; six times the same 7 would stay under 0.67.
    assert hypervolume(x) > 0.68


def test_it_works_with_many_workers_and_results_in_any_order():
    optimizer, rng, running, done = create(budget=120), np.random.default_rng(0), [], []
    while optimizer.available or running:
        running += zip(*optimizer.ask(32 - len(running)), strict=True)
        trial, x = running.pop(rng.integers(len(running)))
        optimizer.tell(np.array([trial]), valley(x[None]))
        done.append(x)
    assert len(done) == 120
    assert hypervolume(np.array(done)) > 0.67


@pytest.mark.parametrize(
    "report",
    [
        lambda excess: excess,
        lambda excess: np.maximum(excess, 0),
        lambda excess: 1.0 * (excess > 0),
    ],
    ids=["signed", "cut off at 0", "a flag"],
)
def test_it_keeps_off_the_infeasible_half_of_the_front(report):
    x = run(create(k=1, budget=100), constraints=lambda x: report(x[:, :1] - 0.5))
    assert (x[-50:, 0] <= 0.5).mean() > 0.6
    assert hypervolume(x[x[:, 0] <= 0.5]) > 0.48


def test_it_finds_a_tiny_feasible_region_among_many_constraints():
    def walls(x):
        return np.tile(np.hstack((x - 0.4, 0.3 - x)), 2)

    x = run(create(k=20, budget=60), constraints=walls)
    assert (walls(x) <= 0).all(axis=1).sum() >= 5


def test_it_keeps_off_where_the_simulator_fails():
    x = run(create(budget=100), lambda x: np.where(x[:, :1] > 0.5, np.nan, valley(x)))
    assert (x[-50:, 0] > 0.5).mean() < 0.2
    assert hypervolume(x[x[:, 0] <= 0.5]) > 0.48


def test_added_results_replace_the_start():
    optimizer, x = create(), FIVE.sample(80, np.random.default_rng(0))
    optimizer.add(x, valley(x), np.empty((80, 0)))
    assert np.median(valley(optimizer.ask()[1]).sum(axis=1)) < 1.1


@pytest.mark.parametrize(("noise", "plain_share"), [(0.0, 0.08), (2.0, 1.0)])
def test_it_backs_off_when_predictions_are_poor(noise, plain_share, monkeypatch):
    rng, share, shares = np.random.default_rng(0), surrogate._plain_share, []
    monkeypatch.setattr(surrogate, "_plain_share", lambda m: shares.append(share(m)) or shares[-1])
    run(create(budget=100), lambda x: valley(x) + noise * rng.random((len(x), 2)))
    assert shares[-1] == pytest.approx(plain_share, abs=0.1)


def test_units_do_not_change_the_candidates():
    def candidates(f_units, g_units):
        return run(
            create(k=2, budget=44),
            lambda x: valley(x) * f_units,
            lambda x: (x[:, 1:3] - 0.7) * g_units,
        )

    assert np.array_equal(candidates(1.0, 1.0), candidates([2.0**-60, 2.0**70], 2.0**30))


@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: np.ones((len(x), 2)),
        lambda x: valley(x) * [1, 0],
        lambda x: (x[:, :2] - 0.5) * 1.7e308 * 2,
        lambda x: valley(x) * 1e-320,
        lambda x: np.where(x[:, :1] < 0.1, valley(x), np.nan),
    ],
    ids=["all constant", "one constant", "huge", "tiny", "mostly failing"],
)
def test_odd_objectives_give_distinct_points_and_no_warning(objectives):
    x = run(create(budget=44, population=12), objectives)
    assert len(np.unique(x, axis=0)) == 44
    assert ((x >= 0) & (x <= 1)).all()


def test_penalties_on_half_of_the_space_do_not_blind_the_model():
    x = run(create(budget=100), lambda x: np.where(x[:, 1:2] > 0.5, 1e30, valley(x)))
    assert hypervolume(x) > 0.55


@pytest.mark.parametrize("name", registry.NAMES)
def test_a_reloaded_optimizer_continues_exactly(name):
    def candidates(reload):
        optimizer, told, waiting = create(name, MIXED, k=1, population=9), [], []
        for _ in range(8):
            waiting += zip(*optimizer.ask(5), strict=True)
            ids, x = (np.array(column) for column in zip(*waiting[-4:], strict=True))
            del waiting[-4:]
            optimizer.tell(ids, np.where(x[:, :1] > 0.8, np.nan, valley(x)), x[:, 1:2] - 0.7)
            told.append(x)
            if reload:
                state, optimizer = optimizer.save(), create(name, MIXED, k=1, population=9)
                optimizer.load(state, hash_points(np.concatenate(told)))
        return np.concatenate(told)

    assert np.array_equal(candidates(False), candidates(True))


def test_the_state_stops_growing():
    optimizer, rng, sizes = create(budget=None, population=100), np.random.default_rng(0), []
    for _ in range(2):
        x = FIVE.sample(1_100, rng)
        optimizer.add(x, valley(x), np.empty((len(x), 0)))
        sizes.append(state_size(optimizer))
    assert sizes[0] == sizes[1] < 100_000


def test_thousands_of_wide_choices_keep_a_bounded_state():
    space = Space(np.full(2_000, 10_000), np.ones(2_000, np.bool_))
    optimizer = create(space=space, budget=110, population=100)
    assert len(run(optimizer)) == 110
    assert state_size(optimizer) < 3_000_000


def test_a_very_large_ask_screens_only_its_first_batches(monkeypatch):
    optimizer, model, made = create(budget=None, population=6), surrogate.OutcomeModel, []
    monkeypatch.setattr(surrogate, "OutcomeModel", lambda *given: made.append(1) or model(*given))
    ids, x = optimizer.ask()
    optimizer.tell(ids, valley(x))
    assert len(optimizer.ask(1_000)[0]) == 1_000
    assert len(made) == 25


def test_a_thin_equality_as_two_sides_gives_a_full_front():
    def objectives(x):
        x = 2 * x - 1
        return (x[:, :2] - 0.8) ** 2 + x[:, 2:] ** 2

    def sides(x):
        return ((2 * x - 1).sum(axis=1, keepdims=True) - 0.5) * [1, -1] - 1e-4

    x = run(create(space=Space.continuous(3), k=2, budget=300, population=None), objectives, sides)
    f = objectives(x[(sides(x) <= 0).all(axis=1)])
    assert moocore.is_nondominated(f).sum() > 70
    assert moocore.hypervolume(f, ref=2) > 3.6


def test_the_models_do_not_see_inactive_variables():
    def canonical(x):
        return np.column_stack((x[:, 0], np.where(x[:, 0] > 0.5, x[:, 1], 0.5)))

    features = Features(Space(np.zeros(2, int), np.zeros(2, bool), canonical, conditional=True))
    z = features(np.array([[0.2, 0.1], [0.2, 0.9], [0.8, 0.1], [0.8, 0.9]]))
    assert np.array_equal(z[0], z[1])
    assert not np.array_equal(z[2], z[3])


def test_failures_that_strike_anywhere_do_not_hold_it_back():
    rng, lost = np.random.default_rng(0), []

    def objectives(x):
        lost.append(rng.random((len(x), 1)) < 0.3)
        return np.where(lost[-1], np.nan, valley(x))

    x = run(create(budget=120), objectives)
    assert hypervolume(x[~np.concatenate(lost)[:, 0]]) > 0.69
