"""The dashboard's HTTP answers, and the two commands' mistakes."""

import json
import re
from base64 import b64decode
from contextlib import closing
from http.client import HTTPConnection

import pytest

import mao
from mao.plot import _feed
from support.cli import cli


def request(site, path, method="GET", **headers):
    with closing(HTTPConnection("127.0.0.1", site.port, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def create(client, name, f):
    study = client.study(name, {"x": (0, 1)}, ["a", "b"], algorithm="hpaea")
    study.add([[0.5]], [f])
    return study


def test_it_listens_on_loopback_and_answers_only_to_local_names(site, client, name):
    create(client, name, [1, 2])
    assert site.url == f"http://127.0.0.1:{site.port}/"
    for host in ("localhost:9000", "LOCALHOST", "127.0.0.1:8051", "[::1]:80"):
        assert name in request(site, "/api/studies", Host=host)[1]
    for host in ("example.test", "localhost.example.test", "127.0.0.1.example.test:8051", ""):
        assert request(site, "/api/studies", Host=host)[0] == 403
        assert request(site, "/", Host=host)[0] == 403


@pytest.mark.parametrize(
    ("method", "path", "status", "cause"),
    [
        ("DELETE", "/api/trials?study=known", 405, "Not Allowed"),
        ("POST", "/", 405, "Not Allowed"),
        ("GET", "/page.html", 404, "no such page"),
        ("GET", "/api/trials?study=other", 404, "no study named 'other'"),
        ("GET", "/api/explanation?study=known&trial=x", 400, "trial: expected a whole number"),
        ("GET", "/api/front", 400, "the study's name"),
        ("GET", "/api/trials?study=known&after=x", 400, "after: expected a whole number"),
        ("GET", "/api/trials?study=known&after=-1", 400, "after: expected a whole number"),
    ],
)
def test_anything_else_is_refused_with_its_cause(site, client, method, path, status, cause):
    create(client, "known", [1, 2])
    answer = request(site, path, method)
    assert answer[0] == status
    assert cause in answer[1]


def test_the_hypervolume_is_computed_again_only_for_other_results(site, client, name, monkeypatch):
    computed, history = [], _feed.history
    monkeypatch.setattr(_feed, "history", lambda study: computed.append(1) or history(study))

    def reference():
        return json.loads(request(site, f"/api/history?study={name}")[1])["reference"]

    study = create(client, name, [1, 2])
    first = reference()
    study.ask(1)
    assert (reference(), len(computed)) == (first, 1)
    client.delete_study(name)
    study = create(client, name, [10, 20])
    assert reference()[0] > 10
    study.add([[0.6]], [[100, 0]])
    assert (reference()[0] > 100, len(computed)) == (True, 3)


def test_a_taken_port_and_a_missing_store_get_one_line(site, tmp_path):
    assert "--port" in cli("dashboard", "--server", ":memory:", "--port", site.port).refusal(1)
    result = cli("dashboard", "--server", f"sqlite:///{tmp_path}/typo.db", "--port", 0)
    assert (result.code > 0, "no store at" in result.err) == (True, True)
    assert not list(tmp_path.iterdir())


def test_the_report_command(tmp_path):
    store, path = f"sqlite:///{tmp_path}/mao.db", tmp_path / "out.html"
    with mao.connect(store) as client:
        create(client, "engine", [1, 2])
    assert "no study named 'motor'" in cli("report", "motor", "-o", path, "--server", store).err
    assert not path.exists()
    assert cli("report", "engine", "-o", path, "--server", store).out == f"Wrote {path}\n"
    assert path.read_text("utf-8").startswith("<!doctype html>")


def test_the_report_command_takes_the_options_of_pick_or_trials(tmp_path):
    store, path = f"sqlite:///{tmp_path}/mao.db", tmp_path / "out.html"
    with mao.connect(store) as client:
        create(client, "engine", [0, 9]).add([[0.1], [0.2]], [[4, 4], [9, 0]])

    def run(*options):
        return cli("report", "engine", "-o", path, "--server", store, *options)

    def written(*options):
        assert run(*options).code == 0
        packet = b64decode(re.search(r'octet-stream">([^<]*)', path.read_text("utf-8"))[1])
        choice = json.loads(packet[4 : 4 + int.from_bytes(packet[:4], "little")])["choice"]
        return [choice["written"], *choice["pins"]]

    assert written() == [1]
    assert written("--weights", "a=9", "-n", 2) == [0, 1]
    assert written("--aspiration", "b=1") == written("--where", "x==0.2") == [2]
    assert written("--trial", "2,0", "--trial", 1) == [2, 0, 1]
    assert "either the trials" in run("--trial", 1, "--weights", "a=2").err
    assert "has no trial 7" in run("--trial", 7).err
    assert "no feasible trial has a < 0" in run("--where", "a<0").err
