"""Requests past a limit are refused before any work, and change nothing."""

import numpy as np
import pytest

import mao
from mao._model import limits
from support.studies import create, run, simulate

WIDE = {f"x{i}": (0, 1) for i in range(997)}


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"variables": WIDE, "population": 4_001}, "values in one generation"),
        ({"variables": WIDE, "population": 2_001, "algorithm": "moea-pie"}, "one generation"),
        (
            {"variables": {"a": mao.Choice([f"{i:4000}" for i in range(600)])}},
            "bytes in a definition",
        ),
        ({"name": "n" * 201}, "length of the study's name"),
    ],
)
def test_oversized_studies(client, settings, named):
    with pytest.raises(mao.LimitError, match=named):
        create(client, **settings)
    assert client.studies() == []


def test_pending_trials_are_bounded_but_can_still_be_told(client, monkeypatch):
    monkeypatch.setattr(limits, "PENDING", 20)
    study = create(client)
    batch = study.ask(20)
    with pytest.raises(mao.LimitError, match="pending trials"):
        study.ask(1)
    study.tell(batch, simulate(batch.x))
    assert len(study.ask(20)) == 20


def test_oversized_calls(client):
    study, rows = create(client), np.zeros((100_001, 3))
    calls = [
        lambda: study.ask(100_001),
        lambda: study.add(rows, rows),
        lambda: study.tell(range(100_001), rows),
        lambda: study.front(10_001),
        lambda: study.metrics(history=201),
        lambda: client.score(rows),
        lambda: client.evaluate(mao.problems.get("dtlz2", 2, variables=3), rows),
    ]
    for call in calls:
        with pytest.raises(mao.LimitError, match="at most"):
            call()
    assert len(study.trials("all")) == 0


def test_costly_distances_are_left_out_unless_named(client, monkeypatch):
    study, front = create(client, budget=24), np.eye(3)
    run(study)
    monkeypatch.setattr(limits, "DISTANCE_TERMS", 2 * len(study.front()) * front.size)
    assert study.metrics(reference_front=front).igd > 0
    report = study.metrics(reference_front=front, history=3)
    assert (report.igd, report.hypervolume > 0, "left out" in report.note) == (None, True, True)
    with pytest.raises(mao.LimitError):
        study.metrics("igd", reference_front=front, history=3)
