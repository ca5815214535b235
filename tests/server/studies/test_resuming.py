"""A study that is reopened goes on exactly as one that never stopped."""

import threading
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mao
from mao_server.studies import asking, state
from support.studies import ALGORITHMS, VARIABLES, answer, create, run, simulate

MIXED = {**VARIABLES, "n": mao.Integer(1, 9), "kind": mao.Choice(["u", "v", "w"])}


def change(study, rng):
    ended, kind = study.trials("all"), rng.integers(5)
    ended = ended[(ended.states != "pending") & ~ended.excluded]
    with warnings.catch_warnings(action="ignore"):
        if kind == 0:
            values = rng.permutation([*"uvwz"])[:3].tolist()
            study.update(variables={"a": (0, rng.uniform(0.5, 2)), "kind": values})
        elif kind == 1 and study.definition.algorithm == "auto":
            study.update(focus={"p": rng.random()}, stall=80)
        elif kind == 2 and ended:
            study.retract(ended[int(rng.integers(len(ended)))], "wrong")
        elif kind == 3:
            study.enqueue(ended[ended.states != "completed"])
        else:
            study.enqueue({"n": int(rng.integers(1, 10))})


def play(study_for, script):
    """Asks, shuffled tells, failures, adds and changes, each through `study_for()`."""
    rng, held = np.random.default_rng(script), []
    for _ in range(30):
        if rng.random() < 0.25:
            change(study_for(), rng)
        study, draw = study_for(), rng.random()
        if draw < 0.45 or not held:
            held += [batch] if (batch := study.ask(int(rng.integers(1, 9)), detach=True)) else []
        elif draw < 0.85:
            answer(study, held.pop(rng.integers(len(held))))
        elif draw < 0.95:
            study.fail(held.pop(rng.integers(len(held))), "crash", retry=bool(draw < 0.9))
        else:
            x = np.array([[*rng.random(3), 2, 1]])
            study.add(x, simulate(x), [0], keep_outside=True)
    return study_for().trials("all").x, study_for().population().ids


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "noisy"),
    [*((each, False) for each in ALGORITHMS), ("moea-pie", True), ("auto", True)],
)
@settings(max_examples=3)
@given(script=st.integers(0, 2**32))
def test_reopening_before_every_call_changes_nothing(algorithm, noisy, script, tmp_path_factory):
    definition = {"algorithm": algorithm, "population": 6, "budget": 90, "constraints": ["k"]}
    definition["noisy"] = noisy
    store, clients = f"sqlite:///{tmp_path_factory.mktemp('resume')}/s.db", []

    def reopened():
        while clients:
            clients.pop().close()
        clients.append(mao.connect(store))
        return clients[0].get_study("study")

    with mao.connect(store) as client:
        create(client, variables=MIXED, **definition)
    with mao.connect(":memory:") as client:
        unbroken = create(client, variables=MIXED, **definition)
        for ours, expected in zip(
            play(reopened, script), play(lambda: unbroken, script), strict=True
        ):
            assert_array_equal(ours, expected)


def test_a_server_killed_midway_continues_as_an_unbroken_run(start_server, client):
    server = start_server()
    with mao.connect(server.address) as remote:
        settings = {"budget": 150, "constraints": ["k"]}
        studies = [create(remote, each, algorithm=each, **settings) for each in ALGORITHMS]
        held = []
        for study in studies:
            run(study, asks=5)
            held.append(study.ask())
            answer(study, held[-1][:3])
        server.kill()
        restart = threading.Thread(target=server.start)
        restart.start()
        for study, batch in zip(studies, held, strict=True):
            answer(study, batch[3:])
            run(study)
            unbroken = run(create(client, study.name, algorithm=study.name, **settings))
            assert_array_equal(study.trials().x, unbroken)
        restart.join()


@pytest.mark.slow
def test_a_kill_around_any_change_resumes_exactly(start_server, client):
    """The server is killed while one kind of change after another is made, at rising delays."""
    server = start_server()
    changes = [
        lambda study: study.update(variables={"a": (0.2, 1.5)}, focus={"p": 0.5}),
        lambda study: study.retract([3, 20], "wrong"),
        lambda study: study.enqueue([{"b": 0.25}, {"c": 1.0}]),
    ]
    with mao.connect(server.address) as remote:
        studies = [create(each, algorithm="auto", population=None) for each in (remote, client)]
        for delay, make in zip((0.002, 0.006, 0.02), changes, strict=True):
            held = [(run(study, asks=6), study.ask(2))[1] for study in studies]
            restart = threading.Timer(delay, server.restart)
            restart.start()
            for study, batch in zip(studies, held, strict=True):
                make(study)
                restart.join()
                answer(study, batch)
        assert_array_equal(*(run(study, asks=8) for study in studies))
        ours, expected = ([each.description for each in study.history()] for study in studies)
        assert ours == expected


def test_no_point_comes_twice_across_restarts(tmp_path):
    variables = {"a": mao.Integer(0, 4), "b": mao.Integer(0, 4), "c": mao.Choice([0, 1, 2])}
    points, finished = [], False
    while not finished:
        with mao.connect(f"sqlite:///{tmp_path}/s.db") as client:
            study = create(client, variables=variables, population=6)
            points += run(study, 4, asks=2).tolist()
            finished = study.status().finished
    assert len(points) == len({tuple(point) for point in points}) == 75


def test_a_long_journal_is_folded_into_a_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "_JOURNAL_ENTRIES", 3)
    store = f"sqlite:///{tmp_path}/s.db"
    with mao.connect(store) as first, mao.connect(store) as second:
        points = run(create(first, budget=30), 1)
        assert_array_equal(second.get_study("study").trials().x, points)
    with mao.connect(":memory:") as client:
        assert_array_equal(run(create(client, budget=30)), points)


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, ZeroDivisionError])
def test_an_operation_that_breaks_off_leaves_no_trace(client, monkeypatch, interruption):
    study, real = create(client, budget=24), asking.ask

    def breaking(*arguments):
        real(*arguments)
        raise interruption

    with monkeypatch.context() as patch, pytest.raises(interruption):  # noqa: PT012
        patch.setattr(asking, "ask", breaking)
        study.ask()
    assert_array_equal(run(study), run(create(client, "unbroken", budget=24)))


def test_a_reader_and_a_writer_see_each_others_work_at_once(tmp_path):
    store = f"sqlite:///{tmp_path}/s.db"
    with mao.connect(store) as first, mao.connect(store) as second:
        studies = [create(client) for client in (first, second)]
        for turn in range(6):
            ours, theirs = studies[turn % 2], studies[1 - turn % 2]
            assert theirs.status().completed == turn
            assert theirs.tell(ours.ask(1), [1, 2, 3]).completed.tolist() == [turn]
        first.delete_study("study")
        with pytest.raises(mao.NotFoundError, match="deleted"):
            studies[1].ask()
