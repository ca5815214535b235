"""COCO's bbob-biobj suite: 55 pairs of functions, most of them rotated or ill-conditioned."""

import re
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path

import cocoex
import moocore
import numpy as np
from figures import header, row
from runs import Problem, cached, search

VARIABLES = 10
TARGETS = np.logspace(0, -5, 26)
GOALS = {200: 0.30, 1_000: 0.39, 10_000: 0.45, 100_000: 0.57}
FUNCTIONS = range(1, 56)
TUNED_ON = FUNCTIONS[::2]


def function(number):
    cocoex.log_level("error")
    suite = cocoex.Suite("bbob-biobj", "instances:1", f"dimensions:{VARIABLES}")
    return suite, suite[number - 1]


def gap(number, x):
    """The indicator gap that COCO's observer writes down after it has seen these points."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _suite, observed = function(number)
        observed.observe_with(cocoex.Observer("bbob-biobj", "log_nondominated: none"))
        for point in x:
            observed(10 * point - 5)
        observed.free()
        return float(re.findall(r"\|(\S+)", next(Path().rglob("*.info")).read_text())[-1])


def gaps(number, stops, seed):
    """After each of these numbers of evaluations, in a run whose budget is the last."""
    _suite, plain = function(number)

    def evaluate(x):
        return np.array([plain(point) for point in 10 * x - 5]), x[:, :0]

    x, f = search(Problem(VARIABLES, evaluate), stops[-1], seed)
    return [gap(number, x[:stop][moocore.is_nondominated(f[:stop])]) for stop in stops]


def reached(gaps):
    return (np.asarray(gaps)[..., None] <= TARGETS).mean(axis=-1)


def main(seeds):
    """Under 50,000 the candidates do not depend on the budget, so one run serves three."""
    *small, large = GOALS

    def run(number, seed):
        return [
            each
            for stops in (small, [large])
            for each in cached(
                f"biobj{number}-{stops[-1]}-{seed}", partial(gaps, number, stops, seed)
            )
        ]

    table = {number: reached([run(number, seed) for seed in seeds]) for number in FUNCTIONS}
    header("evaluations", *(f"{budget:,}" for budget in GOALS))
    held_out = [number for number in FUNCTIONS if number not in TUNED_ON]
    for label, numbers in ("tuned on", TUNED_ON), ("held out", held_out), ("all", FUNCTIONS):
        means = np.mean([table[number] for number in numbers], axis=(0, 1))
        row(label, *(f"{mean:.3f}" for mean in means))
    row("target", *GOALS.values())
