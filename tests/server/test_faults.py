"""The short form of benchmarks/faults."""

import json
import runpy
from pathlib import Path

import pytest

from support.studies import create, run


@pytest.fixture(scope="module")
def faults():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "faults" / "__main__.py"))


@pytest.mark.slow
def test_kills_on_sqlite(faults, tmp_path):
    figures = faults["on_sqlite"](tmp_path, kills=2, workers=4, seed=1)
    assert set(figures["breaches"].values()) == {0}, figures
    assert figures["acknowledged"] > figures["budget"] / 2
    assert json.loads(json.dumps(figures))["changes"] > 16


@pytest.mark.slow
def test_kills_crashes_and_lost_replies_on_postgres(faults, postgres, tmp_path):
    figures = faults["on_postgres"](tmp_path, postgres, kills=2, workers=4, seed=1)
    assert set(figures["breaches"].values()) == {0}, figures
    assert figures["acknowledged"] > figures["budget"] / 2
    assert figures["changes"] > 16


def test_the_audit_notices_each_breach(faults, client):
    audit, study = faults["audit"], create(client, budget=2)
    run(study)
    doubled = study.trials()[[0, 0, 1]]
    study.trials = lambda _: doubled
    kinds = ("completed", "asked", "retracted", "enqueued", "rerun")
    events = [audit.Event(kind, 1, [9, 9, 9], [9, 9, 9], 10, 11) for kind in kinds]
    for undone in ([], [(8, 9), (12, 13)]):
        assert all(audit.breaches(events, undone, study).values())


def test_the_audit_excuses_only_what_a_restore_may_have_undone(faults, client):
    audit, study = faults["audit"], create(client, budget=2)
    run(study)
    trials = study.trials()
    events = [
        audit.Event(kind, trial, x, f, 0, 1)
        for trial, x, f in zip(trials.ids, trials.x.tolist(), trials.f.tolist(), strict=True)
        for kind in ("sent", "completed")
    ]
    events.append(audit.Event("displaced", 7, [9, 9, 9], [9, 9, 9], 10, 11))
    assert sum(audit.breaches(events, [(10.5, 12)], study).values()) == 0
    assert audit.breaches(events, [(11.5, 12)], study)["results lost or changed"] == 1


def test_the_audit_lets_a_point_come_again_only_if_its_own_trial_was_enqueued(faults, client):
    audit, study = faults["audit"], create(client, budget=3)
    study.tell(first := study.ask(2), [[1, 2, 3], [3, 2, 1]])
    study.enqueue(first[0].id)
    run(study)

    def repeats(rerun):
        events = [audit.Event("rerun", rerun.id, [], [], 0, 1)]
        return audit.breaches(events, [], study)["points under two ids"]

    assert (repeats(first[0]), repeats(first[1])) == (0, 1)
