import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import mao
from mao_cli.main import main
from support.simulators import has_right_results, make_study, pids_in, wait_until

config = pytest.importorskip("dask.config")
distributed = pytest.importorskip("distributed")
_QUIET_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def cluster():
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **_QUIET_LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as dask,
    ):
        yield cluster, dask


def test_it_follows_the_cluster_and_survives_a_killed_worker(cluster, client, tmp_path):
    def fn(params):
        (tmp_path / f"{os.getpid()}.pid").touch()
        while not (tmp_path / "go").exists():
            time.sleep(0.02)
        return params["x"], params["x"] - params["y"]

    (local, dask), study = cluster, make_study(client)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(study.optimize, fn, executor=dask)
        try:
            [victim] = wait_until(lambda: pids_in(tmp_path))
            wait_until(lambda: study.status().pending == 2)
            local.scale(2)
            wait_until(lambda: study.status().pending == 4)
            os.kill(victim, signal.SIGKILL)
        finally:
            (tmp_path / "go").touch()
        status = running.result(120)
    assert (status.completed, status.failed) == (24, 0)
    assert has_right_results(study)


@pytest.fixture(scope="module")
def unforgiving():
    """One worker of four threads, whose tasks Dask gives up on at its first death."""
    with (
        config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=4, **_QUIET_LOOPBACK) as local,
        distributed.Client(local, set_as_default=False) as dask,
    ):
        yield dask


def test_a_point_that_kills_a_threaded_worker_fails_alone(unforgiving, client):
    def fn(params):
        if mao.trial_id() in (1, 6):
            time.sleep(0.1)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.3)
        return params["x"], params["x"] - params["y"]

    study = make_study(client, budget=7)
    assert study.optimize(fn, executor=unforgiving).completed == 5
    assert study.trials("failed").ids.tolist() == [1, 6]
    assert all("SIGKILL" in reason for reason in study.trials("failed").reasons)
    assert has_right_results(study)


def test_a_function_that_needs_its_dask_worker_stays_there(unforgiving, client):
    class Worker:
        def __reduce__(self):
            return distributed.get_worker, ()

    def fn(params, worker=Worker()):  # noqa: B008
        if mao.trial_id() == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return 1, 2

    study = make_study(client, budget=12)
    assert study.optimize(fn, workers=2, executor=unforgiving).completed >= 10
    assert "its Dask worker died" in study.trials("failed")[0].reason


def test_a_retry_runs_again(cluster, client, tmp_path):
    def fn(params):
        if not (seen := tmp_path / repr(params)).exists():
            seen.touch()
            raise RuntimeError
        return 1, 2

    executor = cluster[1].get_executor()
    assert make_study(client, budget=4).optimize(fn, executor=executor, retries=1).completed == 4


@pytest.mark.parametrize(
    "simulator",
    [["--function", "on_dask:fn", "--timeout", "60"], ["--", "echo", '{"a": {x}, "b": 0}']],
)
def test_work_on_dask(cluster, server, name, tmp_path, monkeypatch, capfd, simulator):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "on_dask.py").write_text("def fn(params):\n    return params['x'], 0\n")
    with mao.connect(server.address) as client:
        study = make_study(client, name, budget=3)
        options = ["--server", server.address, "--dask", cluster[0].scheduler_address, "--json"]
        assert main(["work", name, *options, *simulator]) == 0
        assert json.loads(capfd.readouterr().out)["completed"] == 3
        assert study.trials().f[:, 0].tolist() == study.trials().x[:, 0].tolist()
