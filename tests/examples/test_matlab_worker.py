import math
import os
import shutil
import subprocess
import time

import pytest

import mao
from support.certificates import self_signed
from support.examples import EXAMPLES
from support.servers import Server

TOKEN = "it's-$HOME-0123456789%s"
MODULI = {"steel": 79e3, "titanium": 40e3}

pytestmark = pytest.mark.skipif(
    not (shutil.which("octave-cli") and shutil.which("curl")), reason="Octave or curl is missing"
)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave") / "it's here"
    folder.mkdir()
    self_signed(folder, "server")
    flags = ["--tls-cert", folder / "server.crt", "--tls-key", folder / "server.key"]
    with Server(folder, *flags, "--http-port", 0, env={"MAO_TOKEN": TOKEN}) as server:
        yield server


@pytest.fixture
def reader(guarded):
    authority = guarded.path.with_name("server.crt")
    with mao.connect(guarded.address, token=TOKEN, tls_ca=authority) as client:
        yield client


@pytest.fixture
def octave(guarded):
    processes = []

    def start(code):
        secrets = {"MAO_TOKEN": TOKEN, "MAO_TLS_CA": str(guarded.path.with_name("server.crt"))}
        processes.append(
            subprocess.Popen(
                ["octave-cli", "--norc", "--no-history", "--eval", code],
                cwd=EXAMPLES / "matlab_worker",
                env=os.environ | secrets,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.mark.slow
def test_octave_finishes_a_study_across_a_server_restart(guarded, reader, octave):
    worker = octave(f"design_spring('{guarded.url}', 30)")
    while not any(study.status().completed >= 3 for study in reader.studies()):
        assert worker.poll() is None, worker.stdout.read()
        time.sleep(0.01)
    guarded.restart()
    printed = worker.communicate(timeout=120)[0]
    assert worker.returncode == 0, printed
    assert "The server is away" in printed

    study = reader.get_study("spring")
    trials = study.trials()
    assert (study.status().finished, len(trials)) == (True, 30)
    for trial in trials:
        wire, diameter, coils, material = trial.params.values()
        rate = MODULI[material] * wire**4 / (8 * diameter**3 * coils)
        assert trial.constraints["rate"] == pytest.approx(rate, rel=1e-13)
        assert trial.outputs["stress"] > 8 * 300 * diameter / (math.pi * wire**3)
    [picked] = study.pick(weights={"mass": 2})
    assert f"coils = {picked.params['coils']}\n" in printed


def test_errors_fail_trials_and_refusals_keep_their_message(guarded, reader, octave):
    study = reader.study("Δp / 2", {"x": (0, 1)}, ["a", "b"], algorithm="hpaea", budget=50)
    worker = octave(
        f"""try, mao_work('{guarded.url}', 'Δp / 2', @(params) error('no licence: ü')), end
        mao_work('{guarded.url}', 'Δp / 2', @(params) struct('a', 1, 'B', 2))"""
    )
    assert "did you mean 'b' by 'B'?" in worker.communicate(timeout=120)[0]
    assert study.trials("failed").reasons.tolist() == ["no licence: ü"] * 10
