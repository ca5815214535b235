import shlex
from pathlib import Path

import numpy as np
import pytest

import mao
from mao_cli.exits import ExitCode
from support.cli import cli, read_rows


@pytest.fixture
def study(remote, name):
    variables = {"wall": (1, 5), "size": mao.Ordinal([10, 20, 30]), "idle": (0, 1)}
    made = remote.study(name, variables, ["mass"], constraints={"stress": "<= 90"})
    rng = np.random.default_rng(0)
    x = np.column_stack((rng.uniform(1, 5, 30), rng.choice([10, 20, 30], 30), rng.random(30)))
    x[0] = 1, 30, 0.5
    mass = 10 * x[:, 0] - x[:, 1]
    made.add(x, {"mass": mass, "stress": 10 * x[:, 0], "seconds": rng.random(30)})
    return made


def test_explain_names_drivers_poor_models_and_bounds(study):
    lines = cli("explain", study.name).out.splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["importance", "wall", "size", "R²"]
    assert lines[4] == "next to no effect on these: idle"
    assert lines[5].startswith("no figures for seconds: its model explains")
    assert lines[6].startswith("wall is at its low bound in the best design")
    assert lines[9].endswith("size=10,20,30,NEW")
    assert cli(*shlex.split(lines[7])[1:]).code == 0
    assert cli("explain", study.name, "--json").json()["at_bounds"] == {
        "size": {"side": "high", "share": 1}
    }


def test_explain_gives_the_sdks_figures(study):
    found = cli("explain", study.name, "mass", "--json").json()
    assert found["importance"] == dict(study.importance("mass"))
    assert "mass" in cli("explain", study.name, "mas").refusal()


def test_predict_takes_a_design_a_trial_or_a_file(study):
    result = cli("predict", study.name, "wall=2", "size=10", "idle=0")
    assert float(result.out.splitlines()[1].split()[1]) == pytest.approx(10, abs=0.1)
    assert "the prediction of seconds is not reliable" in result.err
    [row] = cli("predict", study.name, "--trial", 0, "wall=2", "--json").json()
    assert (row["size"], round(row["mass"]), round(row["mass_r2"])) == (30, -10, 1)

    Path("designs.csv").write_text("wall,size,idle\n2,10,0\n3,20,1\n")
    assert len(cli("predict", study.name, "designs.csv").out.splitlines()) == 5
    assert cli("predict", study.name, "--file", "designs.csv", "-o", "out.csv").code == 0
    assert [round(float(row["stress"])) for row in read_rows(Path("out.csv"))] == [20, 30]

    assert "'size'" in cli("predict", study.name, "wall=2").refusal()
    assert "NAME=VALUE" in cli("predict", study.name).refusal()
    assert "99" in cli("predict", study.name, "--trial", 99).refusal(ExitCode.NOT_FOUND)
