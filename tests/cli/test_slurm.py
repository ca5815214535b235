"""The manual's recipes on a real Slurm. `make test-slurm` runs these, in about three minutes."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mao
from support.certificates import self_signed
from support.manual import example
from support.simulators import has_right_results, is_gone, make_study, pids_in, wait_until
from support.slurm import run, slurm, states

pytestmark = [pytest.mark.slurm, pytest.mark.timeout(400)]

TOKEN = "a-token-for-the-tests-of-slurm"
# While the file `hold` exists, all trials but the first four stay under way.
SOLVER = """#!{python}
import json, os, pathlib, sys, time
point = json.load(sys.stdin)
if int(os.environ["MAO_TRIAL_ID"]) >= 4:
    pathlib.Path(f"{{os.getpid()}}.pid").write_text(os.environ["SLURM_ARRAY_TASK_ID"])
    while os.path.exists("{folder}/hold"):
        time.sleep(0.2)
print(json.dumps({{"a": point["x"], "b": point["x"] - point["y"]}}))
"""


@pytest.fixture(scope="module", autouse=True)
def node(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        patch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin")
        with slurm(folder):
            yield


@pytest.fixture
def head_node(start_server, tmp_path, monkeypatch):
    """A server with TLS and a token, and the home folder that the recipe expects."""
    keys = tmp_path / "mao"
    keys.mkdir()
    self_signed(keys, "server")
    (keys / "server.crt").rename(keys / "ca.pem")
    (keys / "token").write_text(TOKEN)
    (tmp_path / "solver").write_text(SOLVER.format(python=sys.executable, folder=tmp_path))
    (tmp_path / "solver").chmod(0o755)
    (tmp_path / "hold").touch()
    monkeypatch.chdir(tmp_path)
    flags = ["--tls-cert", keys / "ca.pem", "--tls-key", keys / "server.key"]
    return start_server(*flags, "--token-file", keys / "token")


@pytest.fixture
def study(head_node):
    """No lease runs out, so a candidate comes again only if a task gave it back."""
    with mao.connect(head_node.address, token=TOKEN, tls_ca="mao/ca.pem") as client:
        yield make_study(client, "beam", budget=40, lease=3600)


def submit(server, *options, duration="2h45m"):
    recipe = example("simulators.md", "A Slurm job array")
    script = recipe.replace("head-node:50051", server.address).replace("2h45m", duration)
    Path("job.sh").write_text(script)
    home = f"--export=ALL,HOME={Path.cwd()}"
    return run("sbatch", "--parsable", home, "--cpus-per-task=2", *options, "job.sh").strip()


def held(task):
    """The ids of the trials whose solvers this task of the array has started."""
    files = Path("mao-trials").rglob("*.pid")
    return {int(file.parent.name) for file in files if file.read_text() == str(task)}


def given_back(study, count):
    """The ids that are handed out next."""
    batch = study.ask(count)
    study.release(batch)
    return set(batch.ids.tolist())


def test_a_job_array_outlasts_a_late_server_scancel_and_its_time_limit(head_node, study, tmp_path):
    head_node.stop()
    job = submit(head_node, "--array=1-3", "--time=1")
    logs = [tmp_path / f"slurm-{job}_{task}.out" for task in (1, 2, 3)]
    wait_until(lambda: all(log.exists() and "trying for 600" in log.read_text() for log in logs))
    head_node.start()
    wait_until(lambda: all(len(held(task)) == 2 for task in (1, 2, 3)))

    run("scancel", f"{job}_1")
    wait_until(lambda: states(job) == ["CANCELLED", "RUNNING", "RUNNING"])
    assert held(1) <= given_back(study, 8)

    wait_until(lambda: time.sleep(1) or states(job) == ["CANCELLED", "TIMEOUT", "TIMEOUT"], 200)
    assert held(1) | held(2) | held(3) <= given_back(study, 20)
    assert all(map(is_gone, pids_in(tmp_path / "mao-trials")))
    assert (study.status().completed, study.status().failed) == (4, 0)

    (tmp_path / "hold").unlink()
    job = submit(head_node, "--array=1-3")
    wait_until(lambda: states(job) == ["COMPLETED"] * 3)
    assert study.trials().ids.tolist() == list(range(40))
    assert has_right_results(study)


def test_a_task_with_a_duration_finishes_its_trials_and_ends(head_node, study, tmp_path):
    job = submit(head_node, "--array=1", duration="4s")
    wait_until(lambda: len(held(1)) == 2)
    time.sleep(5)
    (tmp_path / "hold").unlink()
    wait_until(lambda: states(job) == ["COMPLETED"])
    assert (study.status().completed, study.status().failed) == (6, 0)


def test_dask_jobqueue_outlasts_scancel(client, tmp_path, monkeypatch):
    def beam(params):
        while mao.trial_id() >= 4 and not (tmp_path / "cancelled").exists():
            (tmp_path / f"{os.environ['SLURM_JOB_ID']}.job").touch()
            time.sleep(0.2)
        return params["x"], params["x"] - params["y"]

    def cancel_a_busy_job():
        try:
            victim, _ = wait_until(lambda: len(jobs := [*tmp_path.glob("*.job")]) == 2 and jobs)
            run("scancel", victim.stem)
            wait_until(lambda: states(victim.stem) == ["CANCELLED"])
        finally:
            (tmp_path / "cancelled").touch()

    monkeypatch.chdir(tmp_path)
    loopback = 'interface="lo", scheduler_options={"dashboard_address": "127.0.0.1:0"}, '
    loopback += 'worker_extra_args=["--dashboard-address", "127.0.0.1:0"]'
    recipe = example("simulators.md", "Dask on Slurm")
    recipe = recipe.replace('cores=8, memory="16GB"', f'cores=2, memory="2GB", {loopback}')
    study = make_study(client)
    with ThreadPoolExecutor(1) as thread:
        cancelling = thread.submit(cancel_a_busy_job)
        exec(recipe.replace("jobs=50", "jobs=2"), {"study": study, "beam": beam})
        cancelling.result()
    assert (study.status().completed, study.status().failed) == (24, 0)
    assert has_right_results(study)
