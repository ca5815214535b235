"""A noisy study, through the public SDK."""

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mao
from mao_server.studies import estimating
from support.noisy import LINE, measure, surveyed, truth


@pytest.fixture(scope="module")
def line(server):
    with mao.connect(server.address) as client:
        yield surveyed(client, "line")


def drive(study, simulate, n=None):
    while batch := study.ask(n):
        study.tell(batch, simulate(batch.x))
    return study.trials()


def test_estimates_are_nearer_the_truth_than_told_values_which_stay(line):
    trials = line.trials()
    true, estimates = truth(trials.x), trials.estimates
    assert np.std(trials.f[:, 1] - true["flow"]) == pytest.approx(0.5, rel=0.15)
    assert np.std(estimates.f[:, 1] - true["flow"]) < 0.17
    assert np.mean(np.abs(estimates.g[:, 0] - true["heat"]) < 2 * estimates.g_std[:, 0]) > 0.9
    assert_array_equal(estimates.f[:, 0], trials.f[:, 0])
    assert_array_equal(estimates.g[:, 1], true["stable"])
    assert not estimates.f_std[:, 0].any()
    assert estimates.times_evaluated.tolist() == [2] * 10 + [1] * 140 + [2] * 10
    assert estimates.design_ids.tolist() == [*range(150), *range(10)]


def test_the_front_is_that_of_the_estimates_with_each_design_once(line):
    trials, front = line.trials(), line.front()
    designs = trials[:150]
    designs = designs[(designs.estimates.g[:, 0] <= 80) & (designs.estimates.g[:, 1] == 1)]
    expected = designs[moocore.is_nondominated(designs.estimates.f, maximise=[False, True])]
    assert_array_equal(front.ids, expected.ids)
    assert_array_equal(front.f, expected.f)
    assert_array_equal(front.estimates.f_std, expected.estimates.f_std)
    assert front.feasible.all()
    assert_array_equal(trials[:150][trials.feasible[:150]].ids, designs.ids)
    for by in ("coverage", "hypervolume"):
        few = line.front(4, by=by)
        assert len(few) == 4
        assert set(few.ids) < set(front.ids)

    volume = moocore.hypervolume(front.estimates.f, ref=[11, -1], maximise=[False, True])
    metrics = line.metrics(reference_point=[11, -1], history=3)
    assert (metrics.hypervolume, metrics.size) == (pytest.approx(volume), len(front))
    assert metrics.history[0].hypervolume < volume


def test_a_pick_and_its_conditions_go_by_the_estimates(line):
    trials = line.trials()
    frame = trials.to_pandas()[trials.feasible]
    most = {"weights": {"cost": 0}}
    assert line.pick(**most)[0].id == frame.flow_estimate.idxmax()
    for where, same in {
        "heat < 50": "heat_estimate < 50",
        "heat + 9 * heat_stderr < 60": "heat_estimate + 9 * heat_stderr < 60",
        "times_evaluated > 1": "times_evaluated > 1",
    }.items():
        picked = line.pick(**most, where=where)[0]
        assert picked.id == frame.query(same).flow_estimate.idxmax()
        row = frame.loc[picked.id]
        assert (picked.objectives["flow"], picked.estimates["flow"]) == (
            row.flow,
            row.flow_estimate,
        )
        assert picked.standard_errors["heat"] == row.heat_stderr
        assert picked.estimates["stable"] is True
    assert line.baseline().times_evaluated == 2
    assert line.baseline().estimates["flow"] == pytest.approx(2.28, abs=0.3)


def test_a_lucky_draw_is_neither_best_nor_feasible(client):
    study = client.study("s", {"x": (0, 1)}, ["f"], constraints={"g": ">= 0.5"}, noisy=True)
    x, rng = np.linspace(0, 1, 101).repeat(2)[:, None], np.random.default_rng(0)
    study.add(x, x + 0.1 * rng.normal(size=x.shape), x + 0.1 * rng.normal(size=x.shape))
    study.add([0.355], [0.1], [0.55])
    assert [each.params["x"] for each in study.pick(3)] == pytest.approx([0.51] * 3, abs=0.04)
    assert len(study.front()) == 1


def test_with_nothing_feasible_the_nearest_misses_are_by_estimate(client):
    study = surveyed(client, "s", constraints={"heat": ">= 120", "stable": True})
    misses = study.front(3, least_violating=True)
    designs = study.trials()[:150]
    heat = np.where(designs.g[:, 1], designs.estimates.g[:, 0], 0)
    assert set(misses.ids) == set(np.argsort(-heat)[:3])
    with pytest.warns(mao.MaoWarning, match=f"the nearest, trial {heat.argmax()}, has heat"):
        study.pick()


def test_any_server_gives_the_same_estimates_however_it_was_read_before(tmp_path, monkeypatch):
    monkeypatch.setattr(estimating, "_ALL_FITTED", 64)
    monkeypatch.setattr(estimating, "_FITTED_BITS", 3)
    fits, real = [], estimating.Estimator
    monkeypatch.setattr(estimating, "Estimator", lambda *given: fits.append(1) or real(*given))
    rng, store = np.random.default_rng(0), f"sqlite:///{tmp_path}/s.db"
    with mao.connect(store) as client:
        study = client.study("s", **LINE, algorithm="hpaea", population=66)
        batch = study.ask(75)
        results = measure(batch.x, rng)
        for rows in (slice(9, 75), slice(0, 3), slice(3, 9)):
            study.tell(batch[rows], {name: column[rows] for name, column in results.items()})
            study.front()
        assert len(fits) == 3
        study.tell(batch := study.ask(2), measure(batch.x, rng))
        study.pick(), study.metrics()
        assert len(fits) == 3
        first = study.trials().to_pandas()
    with mao.connect(store) as client:
        assert client.get_study("s").trials().to_pandas().equals(first)


def test_few_results_are_their_own_means_with_errors_only_from_repeats(client):
    study = client.study("s", {"x": (0, 1)}, ["a", "b"], noisy=True)
    assert (len(study.front()), len(study.trials().estimates.f)) == (0, 0)
    study.add([[0.1], [0.2]], [[1, 5], [4, 2]])
    assert np.isnan(study.front().estimates.f_std).all()
    study.add([0.1], [3, 5])
    study.fail(study.ask(1), "crash")
    study.ask(1)
    trials = study.trials("all")
    assert_array_equal(trials.estimates.f, [[2, 5], [4, 2], [2, 5], *[[np.nan] * 2] * 2])
    assert_allclose(study.front().estimates.f_std, [[1, 0], [2**0.5, 0]])
    assert (trials[4].estimates, study.trials("pending").estimates) == ({}, None)


def test_equal_rows_of_one_add_all_count_and_a_retry_adds_none(client):
    study = client.study("s", {"x": (0, 1)}, ["defects"], noisy=True)
    for _ in range(2):
        assert study.add([[0.5]] * 4, [[0], [0], [0], [4]]).ids.tolist() == [0, 1, 2, 3]
    best = study.pick()[0]
    assert (best.id, best.estimates, best.times_evaluated) == (0, {"defects": 1}, 4)


def test_a_table_of_its_own_is_added_without_its_estimates(line, client):
    study, frame = client.study("s", **LINE), line.trials().to_pandas()
    study.add(frame[["load", "slack"]], frame)
    assert study.trials().to_pandas().equals(frame)
    with pytest.warns(mao.MaoWarning, match="'flow_stderr' is not kept"):
        study.add([0, 0], {**truth([0, 0]), "flow_stderr": 0.1})


def test_a_finite_space_goes_on_with_the_designs_that_matter(client):
    study = client.study("s", {"n": mao.Integer(1, 12)}, ["f"], noisy=True, budget=240, seed=1)
    rng, means = np.random.default_rng(0), np.array([5, 0.3, 6, 4, 7, 0, 5, 6, 4, 8, 5, 6])
    trials = drive(study, lambda x: means[x.astype(int) - 1] + rng.normal(size=x.shape))
    counts = np.bincount(trials.x[:, 0].astype(int) - 1)
    assert (len(trials), study.status().finished, counts.min() > 0) == (240, True, True)
    assert counts[[1, 5]].sum() > 150
    best = study.pick()[0]
    assert best.params == {"n": 6}
    assert best.standard_errors["f"] == pytest.approx(counts[5] ** -0.5, rel=0.25)


@pytest.mark.parametrize("variable", [(1, 1), mao.Choice(["u", "v"])])
@pytest.mark.parametrize("objectives", [["a"], ["a", "b"]])
def test_a_tiny_space_fills_any_ask(client, variable, objectives):
    study, rng = (
        client.study("s", {"x": variable}, objectives, noisy=True),
        np.random.default_rng(0),
    )
    for n in (50, 7, 50):
        study.tell(batch := study.ask(n), rng.normal(size=(n, len(objectives))))
        assert len(batch) == n
    assert study.pick()[0].standard_errors["a"] < 0.3


def test_a_repeat_has_the_very_values_of_an_added_design(client):
    variables = {name: mao.Real(0.1, 7.3, log=True) for name in "uvwxyz"}
    study = client.study("s", variables, ["a", "b"], noisy=True, options={"surrogate": False})
    rng = np.random.default_rng(0)
    x = rng.uniform(0.1, 7.3, (120, 6)).round(2)
    study.add(x, x[:, :2] + rng.normal(size=(120, 2)))
    batch = study.ask()
    gaps = np.abs(batch.x[:, None] - x).max(axis=2).min(axis=1)
    assert (gaps == 0).sum() == (gaps < 1e-9).sum() > 2
    study.tell(batch, batch.x[:, :2])
    assert (study.trials().estimates.design_ids[120:] < 120).sum() == (gaps == 0).sum()


def test_choices_conditions_penalties_crashes_and_skipped_designs(client):
    variables = {
        "kind": mao.Choice(["air", "water"]),
        "coolant": mao.Real(1, 5, when="kind == water"),
        "size": (0, 1),
    }
    settings = {"constraints": {"fit": "<= 0.8"}, "options": {"surrogate": False}, "seed": 1}
    study = client.study(
        "s", variables, ["a", "b"], **settings, noisy=True, population=20, budget=300
    )
    rng = np.random.default_rng(0)

    def true_b(x):
        return 1 - x[:, 2] + np.where(x[:, 0] == 1, (x[:, 1] - 3) ** 2 / 4, 0.5)

    while batch := study.ask():
        size, noise = batch.x[:, 2], 0.1 * rng.normal(size=(3, len(batch)))
        fit, crashed = size + noise[2] / 4, rng.random(len(batch)) < 0.05
        f = np.column_stack((size + noise[0], true_b(batch.x) + noise[1]))
        f[size < 0.1, 1], f[fit > 0.8] = 1e308, np.nan
        study.fail(batch[crashed], "crash")
        study.tell(batch[~crashed], f[~crashed], fit[~crashed, None])
    front = study.front()
    penalised = front.x[:, 2] < 0.1
    assert_array_equal(front.estimates.f[penalised, 1], 1e308)
    front = front[~penalised]
    assert np.abs(front.estimates.f[:, 1] - true_b(front.x)).mean() < 0.04
    assert 0.75 < front.x[:, 2].max() < 0.82
    assert study.status().skipped > 0


def test_noise_is_part_of_the_definition(client):
    client.study("s", **LINE)
    with pytest.raises(mao.AlreadyExistsError, match="noisy = True, not False"):
        client.study("s", **LINE | {"noisy": False})
    with pytest.raises(mao.InvalidArgumentError, match="'a_stderr' is that of a column"):
        client.study("t", {"x": (0, 1)}, ["a", "a_stderr"], noisy=True)
    plain = surveyed(client, "u", noisy=False)
    assert (plain.front().estimates, plain.pick()[0].estimates) == (None, {})
