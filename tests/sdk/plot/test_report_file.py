import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao
from mao.plot import _feed


@pytest.fixture
def study(client, name):
    return client.study(name, {"x": (0, 1)}, ["a", "b"], algorithm="hpaea")


def unpack(packet):
    length = int.from_bytes(packet[:4], "little")
    assert (4 + length) % 8 == 0
    header = json.loads(packet[4 : 4 + length])
    table = np.frombuffer(packet, "<f8", offset=4 + length)
    return header, table.reshape(4 + len(header["columns"] + header["outputs"]), header["rows"]).T


@given(f=st.tuples(*[st.floats(-1e100, 1e100)] * 2), reason=st.text(min_size=1, max_size=20))
def test_a_packet_holds_exactly_what_has_ended_since_the_last(study, f, reason):
    cursor = unpack(_feed.packet(study))[0]["cursor"]
    good, bad = study.ask(2)
    study.tell(good, f)
    study.fail(bad, f"error: {reason}")
    header, table = unpack(_feed.packet(study, cursor))
    assert table[:, [0, 4, 5, 6]].tolist() == [[good.id, good.params["x"], *f]]
    assert [row[0] for row in header["failed"]] == [bad.id]
    assert header["reasons"] == [study.trials("failed").reasons[-1]]


def test_the_report_goes_to_report_html_by_default_and_replaces_it(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("report.html").write_text("old")
    assert mao.plot.report(study) == Path("report.html")
    assert [path.read_text("utf-8")[:15] for path in tmp_path.iterdir()] == ["<!doctype html>"]


@pytest.mark.parametrize(
    ("path", "cause"),
    [("mao.db", "ends in .html"), ("absent/r.html", "no folder"), ("folder.html", "directory")],
)
def test_a_path_that_will_not_do_is_refused_and_nothing_is_left(study, tmp_path, path, cause):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(mao.MaoError, match=f"cannot write .*{cause}"):
        mao.plot.report(study, tmp_path / path)
    assert [each.name for each in tmp_path.iterdir()] == ["folder.html"]


def test_a_study_too_large_for_a_browser_is_refused(study, tmp_path, monkeypatch):
    monkeypatch.setattr(_feed, "MOST_VALUES", 13)
    study.add([[0.1], [0.2]], [[1, 2], [2, 1]])
    with pytest.raises(mao.LimitError, match="at most 13 allowed, got 14"):
        mao.plot.report(study, tmp_path / "report.html")


@pytest.mark.parametrize(("output", "least"), [(1.5, 16), ("t" * 400, 16 + 400 // 8)])
def test_the_size_of_a_page_counts_outputs(study, tmp_path, monkeypatch, output, least):
    study.add([[0.1], [0.2]], {"a": [1, 2], "b": [2, 1], "kept": [output, output]})
    monkeypatch.setattr(_feed, "MOST_VALUES", least - 1)
    with pytest.raises(mao.LimitError, match="numbers on one page"):
        mao.plot.report(study, tmp_path / "report.html")
    monkeypatch.setattr(_feed, "MOST_VALUES", least + 15)
    assert mao.plot.report(study, tmp_path / "report.html").exists()


def test_what_is_no_choice_of_designs_is_refused(client, name, pump, tmp_path):
    other = client.study(f"{name} 2", {"x": (0, 1)}, ["a", "b"], algorithm="hpaea")
    other.add([[0.5]], [[1, 2]])
    pump.retract([2], "wrong")
    with pytest.warns(mao.MaoWarning):
        nothing = pump.pick(where="cost < 0")
    causes = {
        "is of another study": other.pick(),
        "holds no trial: no feasible trial has cost < 0": nothing,
        "trial 2 has no result to report: it is retracted": [1, 2],
        "has no trial 99": 99,
        "1 to 20 trials.* got 0": [],
        "1 to 20 trials.* got 21": range(21),
        "or their ids, got '1'": "1",
        "or their ids, got .*rue": True,
    }
    for cause, pick in causes.items():
        with pytest.raises(mao.MaoError, match=cause):
            mao.plot.report(pump, tmp_path / "report.html", pick=pick)
    assert not list(tmp_path.iterdir())
