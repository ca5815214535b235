"""What all the speed measures share: the problem, the sizes, and how a figure is reported."""

import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np

import mao
from support.servers import Server

ALGORITHMS = ["hpaea", "moea-pie", "hs-moea", "auto"]
OPTIONS = {"surrogate": False}
"""For `auto`, the evolution alone. benchmarks/any_budget measures what its aids cost."""
POPULATIONS = {5: 212, 10: 276}
GENERATIONS = 350
REPEATS = 3


@dataclass
class Row:
    """One line of the report: a figure for each algorithm, or a single one."""

    measure: str
    figures: list[float]
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self):
        cells = [_figure(each) for each in self.figures]
        cells += [""] * (len(ALGORITHMS) - len(cells))
        target = ""
        if self.at_least is not None:
            target = f">= {self.at_least:g}" + " MISSED" * bool(min(self.figures) < self.at_least)
        if self.at_most is not None:
            target = f"<= {self.at_most:g}" + " MISSED" * bool(max(self.figures) > self.at_most)
        return f"| {' | '.join([self.measure, *cells, target])} |"


@cache
def problem(objectives):
    return mao.problems.get("dtlz2", objectives)


@contextmanager
def served():
    """A server process on a synced SQLite file, and a client of it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        mao.connect(server.address) as client,
    ):
        yield server, client


def new_study(client, algorithm, objectives=5, budget=None):
    name = f"{algorithm}-{len(client.studies())}"
    settings = {"algorithm": algorithm, "population": POPULATIONS[objectives], "seed": 1}
    return client.study(
        name, problem=problem(objectives), options=OPTIONS, budget=budget, **settings
    )


def drive(study, trials, n=None):
    """Ask, evaluate and tell at least this many trials. Returns trials a second."""
    evaluate = problem(len(study.definition.objectives)).evaluate
    start = time.perf_counter()
    batch = study.ask(n)
    done = len(batch)
    while done < trials:
        batch = study.tell_and_ask(batch, evaluate(batch.x), n=n)
        done += len(batch)
    study.tell(batch, evaluate(batch.x))
    return done / (time.perf_counter() - start)


def in_turns(label, ours, peers, rounds=5):
    """Rows for `ours(algorithm, round)` against each `(name, peer(round), target)`.

    A shared machine's speed drifts by the minute, so each ratio is taken within a round.
    """
    table = np.array(
        [
            [*(ours(name, turn) for name in ALGORITHMS), *(peer(turn) for _, peer, _ in peers)]
            for turn in range(rounds)
        ]
    )
    rates = table[:, : len(ALGORITHMS)]
    yield Row(label, np.median(rates, axis=0))
    for (name, _, target), theirs in zip(peers, table.T[len(ALGORITHMS) :], strict=True):
        ratios = np.median(rates / theirs[:, None], axis=0)
        yield Row(f"times {name} ({_figure(np.median(theirs))})", ratios, target)


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def check_converged(who, f):
    """A fast run counts only if it got over half way from random points (1.83) to the front (1)."""
    radius = float(((f**2).sum(axis=1) ** 0.5).mean())
    if not 1 - 1e-9 <= radius < 1.4:
        raise RuntimeError(f"{who} did not converge: its mean distance from 0 is {radius}")
