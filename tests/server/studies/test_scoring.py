import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mao
from mao_server.studies import scoring
from support.studies import answer, create, run


@pytest.mark.parametrize("of", ["front", "population"])
def test_a_history_holds_what_the_study_scored_at_each_moment(anywhere, name, of):
    study, then = create(anywhere, name, budget=48), []
    while batch := study.ask():
        answer(study, batch)
        then.append(getattr(study, of)().f)
    report = study.metrics(of=of, history=4)
    assert [moment.evaluations for moment in report.history] == [12, 24, 36, 48]
    assert {moment.reference_point for moment in report.history} == {report.reference_point}
    expected = [mao.metrics.hypervolume(f, report.reference_point) for f in then]
    assert [moment.hypervolume for moment in report.history] == pytest.approx(expected)
    assert report.hypervolume == report.history[-1].hypervolume > 0


def test_a_study_of_a_built_in_problem_is_scored_against_its_front(anywhere, name):
    problem = mao.problems.get("dtlz2", objectives=3)
    study = anywhere.study(name, problem=problem, algorithm="hs-moea", budget=100)
    while batch := study.ask():
        study.tell(batch, problem.evaluate(batch.x))
    report = study.metrics()
    for indicator in ("igd", "igd_plus", "gd", "spread", "normalized_hypervolume"):
        expected = getattr(mao.metrics, indicator)(study.front().f, problem.front())
        assert getattr(report, indicator) == pytest.approx(expected)


def test_an_indicator_without_its_reference_or_misspelt_is_refused(client):
    study = create(client, budget=12)
    run(study)
    assert study.metrics().igd is None
    with pytest.raises(mao.InvalidArgumentError, match="igd needs a reference front"):
        study.metrics("igd")
    with pytest.raises(mao.InvalidArgumentError, match="did you mean 'hypervolume'"):
        study.metrics("hypervolumes")
    with pytest.raises(mao.InvalidArgumentError, match="3 finite numbers"):
        study.metrics(reference_point=[1, 1, np.nan])


def test_any_points_are_scored(anywhere):
    assert anywhere.score([[-1, -1, -1]], reference_point=0).hypervolume == 1
    beyond = anywhere.score([[1, 1]], reference_point=[0, 0])
    assert beyond.hypervolume == 0
    assert "reference point" in beyond.note
    many = anywhere.score(mao.problems.get("dtlz2", 15).front(136), reference_point=1.1)
    assert not many.exact
    assert "estimate" in many.note
    with pytest.raises(mao.InvalidArgumentError, match="finite"):
        anywhere.score([[1, np.nan]])


def test_the_server_lists_evaluates_and_samples_problems(anywhere):
    assert [each.name for each in anywhere.problems()] == list(mao.problems.names())
    assert "maf8" not in [each.name for each in anywhere.problems(2)]
    problem = mao.problems.get("c2-dtlz2", 4, variables=9)
    x = np.random.default_rng(0).random((5, 9))
    f, g = anywhere.evaluate(problem, x)
    assert_array_equal(f, problem.evaluate(x))
    assert_array_equal(g, problem.evaluate_constraints(x))
    assert_array_equal(anywhere.problem_front(problem, 50), problem.front(50))
    with pytest.raises(mao.LimitError):
        anywhere.problem_front(problem, 10**9)


def test_asks_go_on_while_a_metric_is_computed(client, monkeypatch):
    study, scoring_began, asked = create(client), threading.Event(), threading.Event()
    run(study, asks=1)
    real, overlapped = scoring._score, []

    def slow(*arguments):
        scoring_began.set()
        overlapped.append(asked.wait(20))
        return real(*arguments)

    monkeypatch.setattr(scoring, "_score", slow)
    poller = threading.Thread(target=study.metrics)
    poller.start()
    scoring_began.wait(20)
    run(study, asks=1)
    asked.set()
    poller.join()
    assert overlapped == [True]
