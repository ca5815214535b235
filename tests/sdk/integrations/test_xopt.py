import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from gest_api.vocs import VOCS

import mao
from mao.integrations import GestGenerator
from support.manual import example

xopt = pytest.importorskip("xopt", reason="Xopt needs PyTorch: `make test-ensembles` has both")
pd = pytest.importorskip("pandas")

VOCS_FIELDS = {
    "variables": {"x": [0, 1], "y": [0, 1]},
    "objectives": {"loss": "MINIMIZE", "gain": "MAXIMIZE"},
    "constraints": {"heat": ["LESS_THAN", 1.5]},
    "constants": {"alpha": 2},
}
BOTH = pytest.mark.parametrize("kind", [xopt.Xopt, xopt.AsynchronousXopt])


def simulate(point):
    time.sleep(point["x"] / 100)
    x, y = point["x"], point["y"]
    return {"loss": x + y, "gain": x - y, "heat": point["alpha"] * y}


@pytest.fixture
def start(client):
    with ThreadPoolExecutor(3) as threads:

        def start(kind=xopt.Xopt, name="s", function=simulate, workers=3, seed=1, **options):
            settings = {"algorithm": "hpaea", "population": 8, "seed": seed}
            generator = GestGenerator(VOCS(**VOCS_FIELDS), client, name, **settings)
            evaluator = xopt.Evaluator(function=function, executor=threads, max_workers=workers)
            return kind(generator=generator, evaluator=evaluator, **options)

        yield start


def run(optimizer, evaluations):
    condition = xopt.stopping_conditions.MaxEvaluationsCondition(max_evaluations=evaluations)
    optimizer.stopping_condition = condition
    optimizer.run()
    return optimizer.generator.study


def agree(optimizer):
    """Whether Xopt and the study have the same results, each once."""
    good = optimizer.data.dropna(subset="loss")[["x", "y", "loss", "gain", "heat"]]
    trials = optimizer.generator.study.trials()
    rows = [[*x, *f, *g] for x, f, g in zip(trials.x, trials.f, trials.g, strict=True)]
    return len(rows) > 0 and sorted(rows) == sorted(good.to_numpy().tolist())


def test_the_manuals_example():
    names = {}
    definitions = example("integrations.md", "gest-api").partition("generator =")[0]
    exec(definitions + example("integrations.md", "Xopt"), names)
    assert names["study"].status().completed == len(names["X"].data) == 30


@BOTH
def test_a_run_is_kept_by_the_client(start, client, kind, tmp_path):
    optimizer = start(kind, xopt_dump_file=str(tmp_path / "dump.yaml"))
    optimizer.random_evaluate(2)
    run(optimizer, 20)
    status = client.get_study("s").status()
    assert (status.completed, status.added) == (len(optimizer.data), 2)
    assert agree(optimizer)
    assert "GestGenerator" in (tmp_path / "dump.yaml").read_text()


@BOTH
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.filterwarnings("error::mao.MaoWarning")
def test_an_evaluation_that_raises_fails_alone(start, kind, workers):
    def fragile(point):
        if point["x"] > 0.5:
            raise RuntimeError("the beam was lost")
        return simulate(point)

    optimizer = start(kind, function=fragile, workers=workers, strict=False)
    failed = run(optimizer, 20).trials("failed")
    assert len(failed) == optimizer.data["xopt_error"].sum() > 0
    assert all(each.startswith("RuntimeError: the beam was lost\n") for each in failed.reasons)
    assert agree(optimizer)


def test_a_point_of_the_users_own_that_raises_is_a_failed_trial(start):
    optimizer = start(function=lambda point: 1 / 0, strict=False)
    with pytest.warns(mao.MaoWarning):
        optimizer.random_evaluate(2)
    assert optimizer.generator.study.status().failed == 2


def test_own_points_may_be_under_way_beside_suggested_ones(start):
    optimizer = start(xopt.AsynchronousXopt)
    optimizer.submit_data({"x": 1.0, "y": 0.5})
    assert run(optimizer, 30).status().added == 1
    assert agree(optimizer)


@BOTH
def test_it_starts_from_another_studys_data(start, kind):
    earlier = start(name="earlier", seed=2)
    run(earlier, 6)
    outside = pd.DataFrame([{"x": 2.0, "y": 0.0, "loss": 2.0, "gain": 2.0, "heat": 0.0}])
    optimizer = start(kind, data=pd.concat([earlier.data, outside], ignore_index=True))
    study = run(optimizer, 16)
    assert (study.status().added, study.trials().excluded.sum()) == (7, 1)
    assert agree(optimizer)


def test_resuming_from_its_own_rounded_data_counts_nothing_twice(start):
    first = start()
    run(first, 6)
    status = run(start(data=first.data.round(10)), 9).status()
    assert (status.completed, status.added) == (9, 0)


def test_data_may_end_a_pending_trial(start):
    first = start()
    [point] = first.generator.suggest(1)
    status = start(data=pd.DataFrame([point | simulate(point)])).generator.study.status()
    assert (status.completed, status.added, status.pending) == (1, 0, 0)
