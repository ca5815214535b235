import shutil
import subprocess

import pytest

import mao
from support.examples import EXAMPLES

FOLDER = EXAMPLES / "node_client"
MATERIALS = {"steel": (7850, 355), "aluminium": (2700, 240), "titanium": (4430, 880)}

pytestmark = [
    pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed"),
    pytest.mark.skipif(
        not (FOLDER / "node_modules").is_dir(), reason="run `npm install` in examples/node_client"
    ),
]


def test_node_runs_a_study_that_python_can_read(server, name, tmp_path):
    arguments = ["--server", server.address, "--name", name, "--budget", "35"]
    command = ["node", FOLDER / "evaluator.js", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "stiffness" in done.stdout

    with mao.connect(server.address) as client:
        study = client.get_study(name)
        assert study.status().finished
        trials = study.trials()
    assert len(trials) == 35
    assert trials.definition.objectives == {"mass": "min", "cost": "min", "stiffness": "max"}
    assert {trial.params["section"] for trial in trials} == {"solid", "tube"}
    for trial, feasible in zip(trials, trials.feasible, strict=True):
        width, height, material, _, *wall = trial.params.values()
        inner_width, inner_height = (width - 2 * wall[0], height - 2 * wall[0]) if wall else (0, 0)
        density, strength = MATERIALS[material]
        area = width * height - inner_width * inner_height
        stress = 6 * 2e6 * height / (width * height**3 - inner_width * inner_height**3)
        assert trial.objectives["mass"] == pytest.approx(density * area / 1e6)
        assert trial.outputs == {"stress": pytest.approx(stress)}
        assert feasible == (strength >= 1.5 * stress)
