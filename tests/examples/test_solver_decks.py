"""The examples on real solvers, from `check` to a picked design, against textbook formulas."""

import math
import re
import shutil
import tomllib

import numpy as np
import pytest

from support.cli import cli
from support.examples import EXAMPLES


def needs(solver, package):
    absent = shutil.which(solver) is None
    return pytest.mark.skipif(absent, reason=f"{solver} is absent: install {package}")


@pytest.fixture
def optimized(tmp_path, monkeypatch):
    """An example's checked baseline, and the pick after a few trials."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MAO_SERVER", "sqlite:///mao.db")

    def optimized(folder, trials):
        file = EXAMPLES / folder / "study.toml"
        baseline = cli("check", file, "--json").json()
        assert baseline["warnings"] == []
        assert all(each["met"] is not False for each in baseline["results"].values())
        status = cli("run", file, "--evaluations", trials, "--json").json()
        assert (status["completed"], status["failed"]) == (trials, 0)
        name = tomllib.loads(file.read_text("utf-8"))["name"]
        [pick] = cli("pick", name, "--json").json()
        assert (tmp_path / "mao-trials" / name / str(pick["id"])).is_dir()
        assert len(list((tmp_path / "mao-trials" / name).iterdir())) < trials
        values = {name: each["value"] for name, each in baseline["results"].items()}
        return baseline["params"] | values, pick

    return optimized


def filter_gain(design, hertz):
    """In dB, with ideal op-amps."""
    s, gain = 2j * np.pi * np.asarray(hertz), 1
    for a, b in ("12", "34"):
        r1, r2 = (1e3 * design[f"R{each}"] for each in (a, b))
        c1, c2 = (1e-9 * design[f"C{each}"] for each in (a, b))
        gain /= 1 + s * c2 * (r1 + r2) + s**2 * r1 * r2 * c1 * c2
    return 20 * np.log10(abs(gain))


@needs("ngspice", "ngspice")
def test_the_filter(optimized):
    baseline, pick = optimized("active_filter", 20)
    for design in (baseline, pick):
        assert filter_gain(design, design["fc"]) == pytest.approx(-3, abs=0.3)
        assert design["rejection"] == pytest.approx(-filter_gain(design, 40e3), abs=0.5)
        passband = filter_gain(design, np.geomspace(100, 8e3))
        assert design["ripple"] == pytest.approx(np.ptp(passband), abs=0.25)
        assert 9e3 <= design["fc"] <= 12e3


def boom_theory(design):
    """Mass, bending stress at mid-wall, and the first frequency by Rayleigh's method."""
    x = np.arange(0.5, 1500)
    outer, wall = (np.repeat([design[f"{k}{n}"] for n in "123"], 500) for k in "dt")
    masses = np.append(2.7e-9 * math.pi * wall * (outer - wall), 4e-3)
    inertia = math.pi / 64 * (outer**4 - (outer - 2 * wall) ** 4)
    arms = np.maximum(np.append(x, 1525)[:, None] - x, 0)
    moment = masses @ arms
    sag = arms @ (moment / (70_000 * inertia))
    stress = 98_100 * moment * (outer - wall) / 2 / inertia
    frequency = math.sqrt(masses @ sag / (masses @ sag**2)) / (2 * math.pi)
    return 1000 * masses[:-1].sum(), stress.max(), frequency


@needs("ccx", "calculix-ccx")
def test_the_boom(optimized):
    baseline, pick = optimized("camera_boom", 12)
    for design in (baseline, pick):
        mass, stress, frequency = boom_theory(design)
        assert design["mass"] == pytest.approx(mass, rel=1e-4)
        assert design["stress"] == pytest.approx(stress, rel=0.1)
        assert design["frequency"] == pytest.approx(frequency, rel=0.03)
        assert design["stress"] <= 70
        assert design["frequency"] >= 12


def test_the_tutorial_quotes_the_filters_own_files():
    page = (EXAMPLES.parent / "docs/tutorial.md").read_text("utf-8")
    for language, file in (("spice", "filter.cir"), ("toml", "study.toml")):
        quotes = re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
        text = (EXAMPLES / "active_filter" / file).read_text("utf-8")
        assert quotes
        assert [quote for quote in quotes if quote not in text] == []
