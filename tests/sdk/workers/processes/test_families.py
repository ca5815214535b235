"""What runs on Windows, where there are no process groups, run here without them."""

import os
import signal
import subprocess
import sys

import pytest

from mao._workers.processes.groups import ProcessGroups, ending
from support.simulators import has_right_results, is_gone, make_study, pids_in, simulate, wait_until

# A child that ignores SIGTERM, one without an environment, and one whose parent has ended.
FAMILY = """
    trap '' TERM
    sleep 600 & touch $!.pid
    env -i sleep 600 & touch $!.pid
    (sleep 600 & touch $!.pid)
    touch $$.pid; wait
"""


@pytest.fixture(autouse=True)
def no_groups(monkeypatch):
    monkeypatch.delattr(os, "killpg")


def test_a_family_ends_and_its_neighbour_does_not(tmp_path):
    groups = ProcessGroups()
    try:
        neighbour = groups.start(["sleep", "600"])
        leader = groups.start(["sh", "-c", FAMILY], cwd=tmp_path)
        wait_until(lambda: len(pids_in(tmp_path)) == 4)
        groups.end([leader])
        wait_until(lambda: all(map(is_gone, pids_in(tmp_path))))
        assert neighbour.poll() is None
    finally:
        groups.close()
    assert neighbour.poll() == -signal.SIGTERM


def test_a_family_ends_when_mao_is_killed(tmp_path):
    code = (
        "import os, sys; del os.killpg; from mao._workers.processes.groups import ProcessGroups; "
        "groups = ProcessGroups(); groups.start(['sh', '-c', sys.argv[1]]).wait()"
    )
    with subprocess.Popen([sys.executable, "-c", code, FAMILY], cwd=tmp_path) as parent:
        try:
            wait_until(lambda: len(pids_in(tmp_path)) == 4)
        finally:
            parent.kill()
    wait_until(lambda: all(map(is_gone, pids_in(tmp_path))))


def test_workers_survive_a_crash_and_a_timeout(client, tmp_path):
    def fn(params):
        assert sys.stdin.read() == ""
        if os.environ["MAO_TRIAL_ID"] == "1":
            subprocess.run(["sh", "-c", "touch $$.pid; exec sleep 600"], cwd=tmp_path)
        if os.environ["MAO_TRIAL_ID"] == "2":
            os._exit(7)
        return simulate(params)

    study = make_study(client, budget=8)
    assert study.optimize(fn, workers=2, timeout=1.5).completed == 6
    assert has_right_results(study)
    assert list(study.trials("failed").reasons) == [
        "timed out after 1.5 s",
        "the worker process exited with status 7",
    ]
    [pid] = pids_in(tmp_path)
    wait_until(lambda: is_gone(pid))


def test_a_crash_on_windows_is_shown_as_its_manuals_list_it():
    assert ending(3221225477) == "crashed with status 0xC0000005"
