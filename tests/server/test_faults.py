"""The short form of benchmarks/faults."""

import runpy
from pathlib import Path

import pytest

from support.studies import create, run


@pytest.fixture(scope="module")
def faults():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "faults" / "__main__.py"))


def assert_sound(figures):
    assert set(figures["breaches"].values()) == {0}, figures
    assert figures["acknowledged"] > figures["budget"] / 2
    assert figures["changes"] > 16
    assert figures["restores"] == 1


def test_kills_and_a_restore_on_sqlite(faults, tmp_path):
    figures = faults["on_sqlite"](tmp_path, kills=2, workers=4, seed=1)
    assert_sound(figures)


def test_kills_crashes_lost_replies_and_a_restore_on_postgres(faults, postgres, tmp_path):
    figures = faults["on_postgres"](tmp_path, postgres, kills=2, workers=4, seed=1)
    assert_sound(figures)


def test_the_audit_notices_each_breach(faults, client):
    study = create(client, budget=2)
    run(study)
    doubled = study.trials()[[0, 0, 1]]
    study.trials = lambda _: doubled
    kinds = ("completed", "asked", "retracted", "enqueued")
    events = [[event, 1, [9, 9, 9], [9, 9, 9], 5, 6] for event in kinds]
    assert all(faults["audit"](faults["standing"](events, [(0, 4), (7, 8)]), study).values())
    assert not faults["standing"](events, [(5.5, 7)])
