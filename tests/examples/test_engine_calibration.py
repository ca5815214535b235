import itertools
import shutil
import tomllib

import numpy as np
import pytest

import mao
from support.cli import cli
from support.examples import EXAMPLES, example_module

pytest.importorskip("cantera")
engine = example_module("engine_calibration", "engine")

FOLDER = EXAMPLES / "engine_calibration"
STUDY = tomllib.loads((FOLDER / "study.toml").read_text())
(BASE,) = STUDY["start"]


def sweep(name, values, **fixed):
    results = [engine.evaluate({**BASE, **fixed, name: value}) for value in values]
    return {key: np.array([each[key] for each in results]) for key in results[0]}


def rises(values):
    return (np.diff(values) > 0).all()


def test_a_naturally_aspirated_point_looks_like_a_two_litre_engine():
    results = engine.evaluate(BASE)
    assert 140 < results["torque"] < 190
    assert 205 < results["fuel"] < 245
    assert 45 < results["peak_pressure"] < 70
    assert 800 < results["exhaust"] < 950
    assert results["power_kw"] == pytest.approx(results["torque"] * 2500 / 9549.3, rel=1e-5)


def test_energy_is_conserved():
    calibration = engine.Calibration(**BASE)
    start, end = engine.Cylinder(calibration), engine.run_cycle(calibration)

    def energy(cylinder):
        zones = (cylinder.charge, 1 - cylinder.burned), (cylinder.flame, cylinder.burned)
        enthalpy = cylinder.mass * sum(share * zone.enthalpy for zone, share in zones)
        return enthalpy - cylinder.pressure * cylinder.volume

    assert energy(start) - energy(end) == pytest.approx(end.work + end.heat_loss, rel=1e-3)


def test_finer_steps_change_little():
    coarse, fine = engine.evaluate(BASE), engine.evaluate(BASE, resolution=4)
    for name in STUDY["objectives"]:
        assert coarse[name] == pytest.approx(fine[name], rel=0.04 if name == "nox" else 0.01)


def test_spark_advance():
    results = sweep("spark", range(0, 41, 4))
    assert 5 < results["half_burned_degrees"][results["torque"].argmax()] < 11
    assert all(rises(results[name]) for name in ("nox", "knock", "noise", "peak_pressure"))
    assert rises(-results["exhaust"][:8])


def test_mixture_strength():
    phi = np.linspace(0.75, 1.25, 11)
    results = sweep("phi", phi)
    assert 0.85 <= phi[results["nox"].argmax()] <= 0.95
    assert 1.0 <= phi[results["torque"].argmax()] <= 1.15
    assert phi[results["fuel"].argmin()] < 1
    assert phi[results["exhaust"].argmax()] == pytest.approx(1)
    assert rises(results["co"][3:])
    assert results["co"][7] > 10 * results["co"][3]


def test_recirculation_slows_and_cools_the_burn():
    results = sweep("egr", [0, 0.1, 0.2])
    assert results["nox"][1] < results["nox"][0] / 2
    assert all(rises(-results[name]) for name in ("nox", "knock", "noise", "torque"))
    assert rises(results["burn"])


@pytest.mark.parametrize(
    ("name", "values"),
    [("boost", [1, 1.5, 2]), ("compression", [8.5, 11, 13]), ("intake_close", [90, 60, 30])],
)
def test_a_denser_charge_is_stronger_and_thriftier_but_knocks(name, values):
    results = sweep(name, values)
    assert all(rises(results[key]) for key in ("torque", "knock", "peak_pressure"))
    assert rises(-results["fuel"])


def test_every_corner_of_the_study_gives_positive_results():
    def ends(variable):
        if isinstance(variable, list):
            return variable
        values = variable.get("values") or [variable["low"], variable["high"]]
        return values[0], values[-1]

    for corner in itertools.product(*map(ends, STUDY["variables"].values())):
        results = engine.evaluate(dict(zip(STUDY["variables"], corner, strict=True)))
        assert all(0 < results[name] < np.inf for name in STUDY["objectives"]), corner


def test_it_runs_as_an_external_program(tmp_path, monkeypatch, server, name):
    definition = shutil.copytree(FOLDER, tmp_path / "engine") / "study.toml"
    text = definition.read_text().replace(f"budget = {STUDY['budget']}", "budget = 4")
    definition.write_text(text.replace('name = "engine"', f'name = "{name}"'))
    monkeypatch.chdir(tmp_path)
    result = cli("run", definition, "--server", server.address)
    assert result.code == 0, result.err
    with mao.connect(server.address) as client:
        trials, baseline = client.get_study(name).trials(), client.get_study(name).baseline()
    assert (baseline.params, trials.feasible[baseline.id]) == (BASE, True)
    results = {**baseline.objectives, **baseline.constraints, **baseline.outputs}
    assert results == pytest.approx(engine.evaluate(BASE))
    assert len(trials) == 4
    for trial in trials:
        assert trial.objectives["torque"] == pytest.approx(engine.evaluate(trial.params)["torque"])
