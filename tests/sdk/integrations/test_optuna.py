import math
import pickle

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.testing import pytest_samplers

import mao
from mao.integrations import OptunaSampler

SMALL = {"algorithm": "hpaea", "population": 12, "seed": 1}
DIRECTIONS = ["minimize", "maximize"]


@pytest.fixture(autouse=True)
def quiet():
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield
    optuna.logging.set_verbosity(level)


@pytest.fixture
def study(client):
    return optuna.create_study(directions=DIRECTIONS, sampler=OptunaSampler(client, **SMALL))


def objective(trial):
    x = trial.suggest_float("x", 0, 1)
    distance = sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "abc")
    return x + distance, x - distance


def evaluated(study):
    """The parameters and values of the completed trials, as Optuna and as mao have them."""
    done = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    told = study.sampler.study.trials()
    return (
        sorted((sorted(trial.params.items()), trial.values) for trial in done),
        sorted((sorted(t.params.items()), list(t.objectives.values())) for t in told),
    )


class TestOptunasOwnCases(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self, client):
        return lambda: OptunaSampler(client, **SMALL)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_it_converges_in_each_objectives_direction(study):
    study.set_metric_names(["loss", "gain"])
    study.optimize(objective, n_trials=200)
    distances = np.array([(trial.values[0] - trial.values[1]) / 2 for trial in study.trials])
    assert np.median(distances[-30:]) < np.median(distances[:12]) / 10
    assert study.sampler.study.definition.objectives == {"loss": "min", "gain": "max"}
    in_optuna, in_mao = evaluated(study)
    assert in_optuna == in_mao


def test_constraints_steer_the_search(study):
    def constrained(trial):
        values = objective(trial)
        trial.set_constraint("x", 0.85 - trial.params["x"])
        return values

    study.optimize(constrained, n_trials=120)
    assert np.mean([trial.params["x"] >= 0.85 for trial in study.trials[-40:]]) > 0.6
    front = study.sampler.study.front()
    assert sorted(front.f.tolist()) == sorted(trial.values for trial in study.best_trials)


def test_pruned_failed_and_infinite_trials_fail_their_candidates(study):
    def unreliable(trial):
        values = objective(trial)
        if trial.number == 3:
            raise optuna.TrialPruned
        if trial.number == 5:
            raise RuntimeError
        return (math.inf, 0) if trial.number == 7 else values

    with pytest.warns(mao.MaoWarning, match="infinite"):
        study.optimize(unreliable, n_trials=10, catch=RuntimeError)
    behind = study.sampler.study
    assert (behind.status().completed, behind.status().pending) == (7, 0)
    pruned, failed, _ = behind.trials("failed").reasons
    assert (pruned, failed) == ("Optuna's trial was pruned", "Optuna's trial failed")


def test_threads_count_every_trial_once(study):
    study.optimize(objective, n_trials=40, n_jobs=4)
    in_optuna, in_mao = evaluated(study)
    assert in_optuna == in_mao
    assert study.sampler.study.status().pending == 0


def test_enqueued_and_added_trials_are_learnt_as_evaluated(study):
    study.optimize(objective, n_trials=3)
    study.enqueue_trial({"x": 0.5, "a": 0.3, "b": 0.3, "c": 0.3})
    study.enqueue_trial({"a": 0.25})
    params, distributions = dict.fromkeys("xabc", 0.1), study.trials[0].distributions
    study.add_trial(optuna.create_trial(params=params, distributions=distributions, values=[1, 2]))
    study.optimize(objective, n_trials=4)
    in_optuna, in_mao = evaluated(study)
    assert in_optuna == in_mao
    assert (study.sampler.study.status().failed, study.sampler.study.status().pending) == (0, 0)


def test_stepped_log_and_conditional_parameters_are_all_searched(study):
    def mixed(trial):
        rate = trial.suggest_float("rate", 1e-5, 1, log=True)
        loss = trial.suggest_int("units", 1, 1000, log=True) / 1000 + rate
        loss += trial.suggest_float("drop", 0.1, 0.7, step=0.1) + trial.suggest_int(
            "n", 2, 8, step=3
        )
        if trial.suggest_categorical("kind", [None, 1, "deep"]) == "deep":
            loss += trial.suggest_int("depth", 1, 9)
        else:
            loss += trial.suggest_float("width", 1, 2)
        return loss, rate

    study.optimize(mixed, n_trials=30)
    before = study.sampler.study.status()
    study.optimize(mixed, n_trials=20)
    after = study.sampler.study.status()
    assert (after.completed, after.failed, after.added) == (50, 0, before.added)
    variables = study.sampler.study.definition.variables
    assert variables["rate"] == mao.Real(1e-5, 1, log=True)
    assert variables["drop"] == mao.Real(0.1, 0.7, step=0.1)
    assert variables["n"] == mao.Integer(2, 8, step=3)
    assert variables["units"] == mao.Integer(1, 1000, log=True)
    assert {"depth", "width"} <= set(variables)


@pytest.mark.filterwarnings("ignore:The distribution is specified by")
@given(
    low=st.sampled_from([0, 0.1, -0.35, 1 / 3, 1e-7, 1234.5]),
    step=st.sampled_from([0.1, 0.25, 0.07, 1 / 3, 1e-3, math.pi, 500]),
    steps=st.floats(1.5, 2000),
    most=st.sampled_from([2, 1000, 2**42]),
)
def test_optuna_takes_every_value_that_is_offered(low, step, steps, most):
    def stepped(trial):
        x = trial.suggest_float("x", low, low + steps * step, step=step)
        n = trial.suggest_int("n", -most, 3 * most, step=most)
        units = trial.suggest_int("units", 1, most, log=True)
        size = trial.suggest_categorical("size", [0.5, 1, 2, 4, 8, 16])
        assert (type(x), type(n), type(units)) == (float, int, int)
        return trial.suggest_float("y", 0, 1) + size, x

    with mao.connect(":memory:") as client:
        study = optuna.create_study(directions=DIRECTIONS, sampler=OptunaSampler(client, **SMALL))
        study.optimize(stepped, n_trials=6)
        status, trials = study.sampler.study.status(), study.sampler.study.trials()
    assert (status.completed, status.added, status.failed) == (6, 1, 0)
    for ours, theirs in zip(trials, study.trials, strict=True):
        rounded = {**ours.params, "units": round(ours.params["units"])}
        assert rounded == pytest.approx(theirs.params, rel=1e-11)


@pytest.mark.parametrize(
    ("settings", "columns"),
    [({}, 1), ({"algorithm": "hpaea", "population": 12}, 2), ({"options": {"trade_off": 0.1}}, 2)],
)
def test_a_lone_objective_counts_twice_only_where_two_are_needed(client, settings, columns):
    study = optuna.create_study(sampler=OptunaSampler(client, budget=40, seed=1, **settings))
    study.optimize(lambda trial: (trial.suggest_float("x", 0, 1) - 0.3) ** 2, n_trials=40)
    assert study.sampler.study.pick().f.tolist() == [[study.best_value] * columns]
    assert study.best_value < 1e-3


@pytest.mark.parametrize("skip", ["prune", "nan", "inf"])
@pytest.mark.filterwarnings("error::mao.MaoWarning")
def test_skipped_trials_lead_to_the_feasible_ones(client, skip):
    def guarded(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        trial.set_constraint("gap", gap := math.hypot(x - 0.7, y - 0.2) - 0.05)
        if gap > 0 and skip == "prune":
            trial.report(0, step=0)
            raise optuna.TrialPruned
        if gap <= 0:
            trial.set_constraint("heat", -1)
        return x + y if gap <= 0 else float(skip)

    study = optuna.create_study(sampler=OptunaSampler(client, budget=80, seed=1))
    study.optimize(guarded, n_trials=80)
    behind = study.sampler.study
    assert behind.status().completed > 10  # By chance, fewer than one.
    assert {reason[:21] for reason in behind.trials("failed").reasons} == {"skipped as infeasible"}

    study.sampler = OptunaSampler(client, budget=80, seed=1)
    study.optimize(guarded, n_trials=1)
    assert len(study.sampler.study.trials("all")) == 81


@pytest.mark.filterwarnings("error::mao.MaoWarning")
def test_user_attributes_that_fit_are_kept(study):
    def annotated(trial):
        for key, value in {"x": "mine", "time": {"fit": 1.5}, "curve": [1, 2]}.items():
            trial.set_user_attr(key, value)
        return objective(trial)

    study.optimize(annotated, n_trials=2)
    kept = [trial.outputs for trial in study.sampler.study.trials()]
    assert kept == [{"x_": "mine", "time.fit": 1.5}] * 2


def test_units_are_passed_on_and_an_unknown_name_is_pointed_out(client):
    sampler = OptunaSampler(client, units={"x": "mm", "value_0": "W", "z": "s"}, **SMALL)
    with pytest.warns(mao.MaoWarning, match=r"units: .*\['z'\]"):
        optuna.create_study(directions=DIRECTIONS, sampler=sampler).optimize(objective, 2)
    assert sampler.study.definition.units == {"x": "mm", "value_0": "W"}


@pytest.mark.parametrize(
    "pruner",
    [
        optuna.pruners.HyperbandPruner(max_resource=9),
        optuna.pruners.SuccessiveHalvingPruner(),
        optuna.pruners.MedianPruner(),
    ],
)
def test_a_pruner_leaves_one_study_with_every_trial(client, pruner):
    def training(trial):
        x = trial.suggest_float("x", 0, 1)
        for epoch in range(9):
            trial.report(x, epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return x

    sampler = OptunaSampler(client, **SMALL)
    study = optuna.create_study(study_name="pruned", sampler=sampler, pruner=pruner)
    study.optimize(training, n_trials=20)
    done = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    status = sampler.study.status()
    assert status.completed == len(done) < 20
    assert (status.completed + status.failed, status.added) == (20, 1)


@pytest.mark.parametrize(
    "distribution",
    [
        IntDistribution(0, 2**62),
        IntDistribution(-(2**63), 2**63 - 1),
        IntDistribution(1, 2**64 - 1, log=True),
        IntDistribution(3, 3 + 7 * 2**48, step=7),
        IntDistribution(0, 2**45),
        IntDistribution(2**60, 2**60 + 2**30),
        FloatDistribution(0, 2**50, step=0.5),
        CategoricalDistribution(range(10_001)),
    ],
    ids=lambda each: str(each)[:60],
)
def test_more_values_than_a_variable_holds_are_searched(study, distribution):
    for _ in range(30):
        trial = study.ask({"n": distribution, "y": FloatDistribution(0, 1)})
        study.tell(trial, [float(trial.params["n"]), trial.params["y"]])
    status = study.sampler.study.status()
    assert (status.completed, status.added, status.failed) == (30, 1, 0)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@given(st.lists(st.sampled_from([" x", "x", "X", "x ", "", "\t", "a\nb", "n" * 300, "n" * 200])))
def test_any_name_will_do(names):
    def named(trial):
        for name in dict.fromkeys(names):
            trial.set_constraint(name, -1)
        return [sum(trial.suggest_float(name, 0, 1) for name in [*names, "z"])] * 2

    sampler = OptunaSampler(**SMALL)
    study = optuna.create_study(study_name=" odd\n", directions=DIRECTIONS, sampler=sampler)
    study.set_metric_names([" loss", "x"])
    study.optimize(named, n_trials=3)
    assert sampler.study.trials().x.tolist() == [
        [value for _, value in sorted(trial.params.items())] for trial in study.trials
    ]
    if "x" in names:
        assert sampler.study.trials()[0].params["x"] == study.trials[0].params["x"]


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("outside", [{"x": 1.5}, {"n": 20}, {"n": 3}])
def test_a_trial_outside_the_ranges_is_kept_as_excluded(study, outside):
    def stepped(trial):
        return trial.suggest_float("x", 0, 1), trial.suggest_int("n", 0, 10, step=2)

    study.enqueue_trial(outside)
    study.optimize(stepped, n_trials=3)
    in_optuna, in_mao = evaluated(study)
    assert in_optuna == in_mao
    assert study.sampler.study.trials().excluded.tolist() == [True, False, False]


def test_a_changed_range_is_followed(study):
    def ranged(low, high):
        return lambda trial: [trial.suggest_float("x", low, high)] * 2

    for low, high in [(0, 1), (0, 5), (4, 5)]:
        study.optimize(ranged(low, high), n_trials=8)
    assert study.sampler.study.definition.variables == {"x": mao.Real(0, 5)}
    in_optuna, in_mao = evaluated(study)
    assert in_optuna == in_mao


def test_optuna_may_run_past_the_budget_and_past_the_space(client):
    sampler = OptunaSampler(client, budget=3, **SMALL)
    study = optuna.create_study(directions=DIRECTIONS, sampler=sampler)
    study.optimize(lambda trial: [trial.suggest_int("n", 1, 12)] * 2, n_trials=15)
    assert sorted(trial.params["n"] for trial in study.trials[:12]) == list(range(1, 13))


def test_a_pickled_study_resumes_from_its_trials(study):
    study.optimize(objective, n_trials=15)
    resumed = pickle.loads(pickle.dumps(study))
    resumed.optimize(objective, n_trials=15)
    assert len({trial.params["x"] + trial.params["a"] for trial in resumed.trials}) > 20
    in_optuna, in_mao = evaluated(resumed)
    assert in_optuna == in_mao


def test_two_samplers_on_one_server_share_a_study(client):
    storage = optuna.storages.InMemoryStorage()
    shared = {"study_name": "two-samplers", "storage": storage, "load_if_exists": True}
    first, second = (
        optuna.create_study(directions=DIRECTIONS, sampler=OptunaSampler(client, **SMALL), **shared)
        for _ in range(2)
    )
    for each in [first, second] * 3:
        each.optimize(objective, n_trials=3)
    assert first.sampler.study.name == second.sampler.study.name
    in_optuna, in_mao = evaluated(first)
    assert in_optuna == in_mao


def test_mistakes_are_named(study):
    with pytest.raises(mao.InvalidArgumentError, match="did you mean 'population'"):
        OptunaSampler(population_size=10)
    with pytest.raises(mao.InvalidArgumentError, match=r"client: expected one from mao.connect"):
        OptunaSampler("localhost:50051")
    with pytest.raises(mao.InvalidArgumentError, match=r"start: .*enqueue_trial"):
        OptunaSampler(start={"x": 0.5})
    with pytest.raises(mao.InvalidArgumentError, match=r"input_constraints: .*set_constraint"):
        OptunaSampler(input_constraints="x < a")
    study.optimize(objective, n_trials=1)
    with pytest.raises(mao.InvalidArgumentError, match="study: expected this sampler's"):
        optuna.create_study(directions=DIRECTIONS, sampler=study.sampler).optimize(objective, 1)
