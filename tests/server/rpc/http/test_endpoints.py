"""Each call does what the SDK's does."""

import json
import math
import time
from dataclasses import asdict
from urllib.parse import quote

import pytest

import mao
from mao._model import documents
from mao._model.protocol import SERVICES
from mao_server.rpc.http.bodies import NewStudy
from mao_server.rpc.http.endpoints import ENDPOINTS
from support.web import document, mismatches, operation_of

PUMP = {
    "variables": {
        "wall": {"low": 0.5, "high": 4.0, "step": 0.25},
        "cells": {"type": "integer", "low": 8, "high": 4096, "log": True},
        "pipe": {"values": [15, 20, 25, 32]},
        "cooling": {"choices": ["air", "water"]},
        "coolant": {"low": 1, "high": 5, "when": "cooling == water"},
        "a": [0, 1],
    },
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {"stress": "<= 250", "flow": {"min": 2}, "freq": [9e3, 12e3], "converged": True},
    "input_constraints": ["pipe >= 5 * wall"],
    "units": {"wall": "mm"},
    "start": [{"wall": 2.0, "cells": 64, "pipe": 25, "cooling": "air", "a": 0.2}],
    "algorithm": "hpaea",
    "population": 12,
    "budget": 36,
    "seed": 1,
}


def pump(params):
    wall, pipe = params["wall"], params["pipe"]
    results = {"cost": wall * pipe + params.get("coolant", 0), "flow": pipe * params["a"]}
    results |= {"stress": 300 / wall, "freq": 1e4, "converged": params["cells"] > 9}
    return results | {"mesh": {"kind": "hex", "cells": params["cells"]}}


def finish(web, path):
    while not (asked := web("POST", f"{path}/ask"))["finished"]:
        told = [{"id": each["id"], "results": pump(each["params"])} for each in asked["trials"]]
        assert web("POST", f"{path}/tell", {"trials": told})["completed"] == ids(asked)


def ids(answer):
    return [trial["id"] for trial in answer["trials"]]


def assert_same(answer, trials):
    assert len(trials) > 0
    keys = ("id", "state", "params", "objectives", "constraints", "outputs", "reason")
    expected = [{key: getattr(trial, key) for key in keys} for trial in trials]
    got = [{key: trial[key] for key in keys} for trial in answer["trials"]]
    assert json.dumps(got) == json.dumps(expected)
    assert [trial["feasible"] for trial in answer["trials"]] == trials.feasible.tolist()


@pytest.fixture(scope="module")
def twin(web, sdk):
    """The study "pump", run over HTTP. Returns the same study run by the SDK."""
    assert web("POST", "/v1/studies", {"name": "pump", **PUMP})["warnings"] == []
    finish(web, "/v1/studies/pump")
    variables = {name: documents.variable(name, each) for name, each in PUMP["variables"].items()}
    study = sdk.study("twin", **PUMP | {"variables": variables})
    while batch := study.ask():
        study.tell(batch, [pump(trial.params) for trial in batch])
    return study


def test_every_rpc_of_the_study_service_has_an_endpoint():
    assert {each.rpc for each in ENDPOINTS} == {method.name for method in SERVICES[0].methods}


def test_a_new_study_has_the_keys_of_a_definition_file():
    assert set(NewStudy.model_fields) - {"update", "request_id"} == set(documents.KEYS)


def test_the_document_describes_the_bodies(web):
    assert web("GET", "/openapi.json") == json.loads(json.dumps(document()))
    creating = operation_of("POST", "/v1/studies")["requestBody"]
    assert mismatches(creating, {"name": "pump", **PUMP}) == []
    for wrong in ({"variables": {"x": {"lo": 0}}}, {"objectives": {"a": 1}}, {"budget": 1.5}):
        assert mismatches(creating, {"name": "pump", **PUMP, **wrong})
    [example] = document()["components"]["schemas"]["NewStudy"]["examples"]
    assert (mismatches(creating, example), web.send("POST", "/v1/studies", example)[0]) == ([], 200)
    telling = operation_of("POST", "/v1/studies/pump/tell")["requestBody"]
    assert mismatches(telling, {"trials": [{"id": 0}]}) == ["'results' is a required property"]


@pytest.mark.parametrize(
    ("path", "body", "read"),
    [
        ("trials", None, lambda study: study.trials()),
        ("trials?state=all&after=30", None, lambda study: study.trials("all", after=30)),
        ("population", None, lambda study: study.population()),
        ("baseline", None, lambda study: study.trials()[:1]),
        ("front", None, lambda study: study.front()),
        ("front?size=2&scales=1,100", None, lambda study: study.front(2, scales=[1, 100])),
        (
            "front",
            {"size": 2, "by": "hypervolume", "reference_point": {"flow": 0, "cost": 200}},
            lambda study: study.front(2, by="hypervolume", reference_point=[200, 0]),
        ),
        ("pick?n=3&weights=cost=50", None, lambda study: study.pick(3, weights={"cost": 50})),
        ("pick", {"aspiration": [99, 30]}, lambda study: study.pick(aspiration=[99, 30])),
        (
            "pick?where=cost%3E50&where=mesh.kind==hex",
            None,
            lambda study: study.pick(where=["cost > 50", "mesh.kind == hex"]),
        ),
    ],
)
def test_trials_are_read_as_the_sdk_reads_them(web, twin, path, body, read):
    assert_same(web("POST" if body else "GET", f"/v1/studies/pump/{path}", body), read(twin))


def test_status_and_metrics_are_the_sdks(web, twin):
    def as_json(report):
        return json.loads(json.dumps(asdict(report)))

    assert web("GET", "/v1/server")["version"] == mao.__version__
    assert web("GET", "/v1/studies/pump/status") == as_json(twin.status())
    assert web("GET", "/v1/studies/pump/metrics?history=3") == as_json(twin.metrics(history=3))
    assert "reference" in web.refusal("GET", "/v1/studies/pump/metrics?indicators=igd,gd")[1]
    body = {"indicators": "igd", "of": "population", "reference_front": [20, 30]}
    assert web("POST", "/v1/studies/pump/metrics", body) == as_json(twin.metrics(**body))


def test_a_definition_that_was_read_makes_the_same_study(web, sdk, name):
    extremes = {"seed": 2**64 - 1, "lease": "inf"}
    first = web("POST", "/v1/studies", {"name": name, **PUMP, **extremes})
    assert first["definition"]["seed"] == str(2**64 - 1)
    assert web("POST", "/v1/studies", {"name": name, **first["definition"]}) == first
    web("POST", "/v1/studies", {"name": f"{name}-2", **first["definition"]})
    assert sdk.get_study(f"{name}-2").definition == sdk.get_study(name).definition
    assert sdk.get_study(name).definition.lease == math.inf
    status, message = web.refusal("POST", "/v1/studies", {"name": name, **PUMP})
    assert (status, "seed" in message) == (409, True)


def test_a_built_in_problem_is_the_sdks(web, sdk, name):
    web("POST", "/v1/studies", {"name": name, "problem": {"name": "dtlz2", "objectives": 3.0}})
    assert sdk.study(name, problem=mao.problems.get("dtlz2", 3)).definition.problem


def test_warnings_come_with_the_answer(web, name):
    variables = {"x": {"low": 0, "high": 10, "step": 2}}
    body = {"name": name, "variables": variables, "objectives": "f", "constraints": "g >= 1"}
    whole, limit = web("POST", "/v1/studies", body)["warnings"]
    assert ('type = "integer"' in whole, "is taken as a name" in limit) == (True, True)
    trial = {"params": {"x": 2}, "results": {"f": 1, "g >= 1": 0, "curve": [1, 2]}}
    [unkept] = web("POST", f"/v1/studies/{name}/add", {"trials": trial})["warnings"]
    assert "'curve' is not kept" in unkept


@pytest.mark.parametrize("name", ["a/front", "Δp 50%", "a?b#c+d", "%2F"])
def test_any_name_fits_in_a_path(web, name):
    made = web("POST", "/v1/studies", {"name": name, "variables": {"x": [0, 1]}, "objectives": "f"})
    path = f"/v1/studies/{quote(name, safe='')}"
    assert web("GET", path)["uid"] == made["uid"]
    assert web("PATCH", path, {"budget": 7})["definition"]["budget"] == 7
    assert name in [each["name"] for each in web("GET", "/v1/studies")["studies"]]
    assert web("DELETE", path) == {}
    assert web.refusal("GET", f"{path}/status")[0] == 404


def test_a_uid_keeps_results_from_a_later_study_of_the_name(web, study, name):
    old = web("GET", study)
    web("DELETE", f"{study}?uid={old['uid']}")
    web("POST", "/v1/studies", {"name": name, **old["definition"]})
    web("POST", f"{study}/ask", {"n": 1})
    told = {"uid": old["uid"], "trials": {"id": 0, "results": {"a": 1, "b": 2}}}
    assert web.refusal("POST", f"{study}/tell", told)[0] == 404
    assert web.refusal("DELETE", f"{study}?uid={old['uid']}")[0] == 404
    assert web("GET", f"{study}/status")["pending"] == 1


def test_a_repeated_call_counts_once(web, study):
    asking = {"n": 2, "worker": "w", "request_id": "1"}
    assert web("POST", f"{study}/ask", asking) == web("POST", f"{study}/ask", asking)
    failing = {"ids": [1], "reason": "no licence", "retry": 1, "request_id": "2"}
    for _ in range(2):
        assert web("POST", f"{study}/fail", failing)["retrying"] == [1]
    again = web("POST", f"{study}/ask", {"n": 1})
    assert (ids(again), again["retries"]) == ([1], [1])
    assert web("POST", f"{study}/fail", failing | {"request_id": "3"})["failed"] == [1]
    assert web("GET", f"{study}/trials?state=failed")["trials"][0]["reason"] == "no licence"
    for outcome, a in (("completed", 1), ("repeated", 1), ("conflicting", 2)):
        told = {"trials": [{"id": 0, "results": {"a": a, "b": 2}}]}
        assert web("POST", f"{study}/tell", told)[outcome] == [0]


def test_telling_and_asking_at_once(web, study):
    web("POST", f"{study}/ask", {"n": 1})
    both = {"trials": [{"id": 0, "results": {"a": 1, "b": 2}}], "n": 2, "request_id": "1"}
    first, again = (web("POST", f"{study}/tell-and-ask", both) for _ in range(2))
    assert first["receipt"]["completed"] == again["receipt"]["repeated"] == [0]
    assert ids(first) == ids(again) == [1, 2]


def test_leases_expire_and_are_renewed_and_released(web, study):
    web("POST", f"{study}/ask", {"n": 2, "worker": "first", "lease": "inf"})
    web("POST", f"{study}/ask", {"n": 1, "worker": "first", "lease": 0.01})
    web("POST", f"{study}/release", {"ids": 1, "worker": "first"})
    time.sleep(0.02)
    assert ids(web("POST", f"{study}/ask", {"n": 2, "worker": "second"})) == [1, 2]
    assert web("POST", f"{study}/renew", {"ids": [0, 1, 2], "worker": "first"}) == {"lost": [1, 2]}
    pending = web("GET", f"{study}/trials?state=pending")["trials"]
    assert [trial["worker"] for trial in pending] == ["first", "second", "second"]


def test_an_empty_ask_is_finished_only_when_nothing_is_pending(web, study):
    web("PATCH", study, {"budget": 1})
    web("POST", f"{study}/ask")
    assert web("POST", f"{study}/ask") == {"trials": [], "retries": [], "finished": False}
    web("POST", f"{study}/fail", {"ids": 0})
    assert web("POST", f"{study}/ask")["finished"]


def test_params_that_come_back_must_be_the_trials_own(web, study):
    first, second = web("POST", f"{study}/ask", {"n": 2})["trials"]
    results = {"results": {"a": 1, "b": 2}}
    for params, cause in (
        (second["params"], "but the trial has"),
        ({"y": 1}, "unknown variable in params 'y'"),
        ({"x": "wide"}, "expected numbers"),
    ):
        told = {"trials": [first | results | {"params": params}]}
        assert cause in web.refusal("POST", f"{study}/tell", told)[1]
    told = {"trials": [first | results, {"id": 1, **results}]}
    assert web("POST", f"{study}/tell", told)["completed"] == [0, 1]


@pytest.mark.parametrize("count", [0, 199, 200, 401])
def test_many_trials_come_whole(web, sdk, study, name, count):
    rows = [{"params": {"x": i / 401}, "results": {"a": i, "b": -i}} for i in range(count)]
    assert web("POST", f"{study}/add", {"trials": rows})["ids"] == list(range(count))
    read = web("GET", f"{study}/trials")
    assert [trial["params"] for trial in read["trials"]] == [row["params"] for row in rows]
    assert read["cursor"] == count


def test_a_noisy_study_has_estimates(web, sdk, name):
    study = sdk.study(name, {"x": (0, 1)}, ["a", "b"], noisy=True, algorithm="hpaea")
    study.add([[0.1], [0.1], [0.2]], [[1, 1], [2, 3], [4, 4]])
    [trial], [expected] = web("GET", f"/v1/studies/{name}/pick")["trials"], study.pick()
    assert (trial["estimates"], trial["times_evaluated"]) == (expected.estimates, 2)
    assert trial["standard_errors"] == expected.standard_errors


def test_an_update_is_the_sdks(web, sdk, name):
    for each in (name, f"{name}-2"):
        web("POST", "/v1/studies", {"name": each, **PUMP, "algorithm": "auto"})
    change = {"constraints": {"stress": "<= 300", "flow": "none"}, "input_constraints": []}
    change |= {"focus": {"cost": 40}, "stall": 50, "budget": 99}
    variables = {
        "a": [0, 0.1],
        "cooling": "water",
        "cells": PUMP["variables"]["cells"] | {"low": 9},
    }
    changed = web("PATCH", f"/v1/studies/{name}", {"variables": variables, **change})["definition"]
    twin = sdk.get_study(f"{name}-2")
    variables |= {"cooling": ["water"], "cells": mao.Integer(9, 4096, log=True)}
    twin.update(variables=variables, **change)
    assert sdk.get_study(name).definition == twin.definition
    assert (changed["input_constraints"], changed["focus"]) == ([], {"cost": 40})
    assert changed["variables"]["cooling"] == {"type": "choice", "choices": ["water"]}
    assert not web("PATCH", f"/v1/studies/{name}", {"focus": {}})["definition"]["focus"]
    assert "something to change" in web.refusal("PATCH", f"/v1/studies/{name}", {})[1]


def test_a_repeated_update_does_not_undo_a_later_one(web, study, name):
    first = {"variables": {"x": [0, 2]}, "request_id": "1"}
    whole = web("PATCH", study, first)["definition"] | {"variables": {"x": [0, 3]}}
    assert web.refusal("POST", "/v1/studies", {"name": name, **whole})[0] == 409
    web("POST", "/v1/studies", {"name": name, **whole, "update": True})
    assert web("PATCH", study, first)["definition"]["variables"]["x"]["high"] == 3


@pytest.mark.parametrize("meanwhile", [False, True])
def test_a_choice_keeps_its_name_when_its_catalogue_changes(
    web, sdk, embedded, name, monkeypatch, meanwhile
):
    study = sdk.study(name, {"fuel": mao.Choice(["e10", "e85"]), "x": (0, 1)}, ["a", "b"])
    study.add({"fuel": "e10", "x": 0}, [1, 1])
    path, ask = f"/v1/studies/{name}", embedded._routes["AskRequest"]

    def change():
        study.update(variables={"fuel": ["h2", "e85"]})
        study.enqueue([{"fuel": "h2", "x": 0.5}, {"fuel": "e85", "x": 0.5}])

    if meanwhile:
        monkeypatch.setitem(embedded._routes, "AskRequest", lambda sent: change() or ask(sent))
    else:
        change()
    asked = web("POST", f"{path}/ask", {"n": 2})["trials"]
    assert [trial["params"]["fuel"] for trial in asked] == ["h2", "e85"]
    results = {"results": {"a": 2, "b": 2}}
    web("POST", f"{path}/tell", {"trials": [trial | results for trial in asked]})
    outside = {"trials": [{"params": {"fuel": f, "x": 1}, **results} for f in ("h2", "e10")]}
    assert web.refusal("POST", f"{path}/add", outside)[0] == 400
    web("POST", f"{path}/add", outside | {"keep_outside": True})
    read = web("GET", f"{path}/trials")
    assert [each["params"]["fuel"] for each in read["trials"]] == ["e10", "h2", "e85", "h2", "e10"]
    assert [each["excluded"] for each in read["trials"]] == [True, False, False, False, True]
    assert_same(read, study.trials())


def test_a_wrong_result_is_retracted_and_run_again(web, study):
    [wrong] = web("POST", f"{study}/ask", {"n": 1})["trials"]
    web("POST", f"{study}/tell", {"trials": {"id": 0, "results": {"a": 0, "b": 0}}})
    assert "reason" in web.refusal("POST", f"{study}/retract", {"ids": 0, "reason": ""})[1]
    web("POST", f"{study}/retract", {"ids": 0, "reason": "a stale mesh"})
    assert web("GET", f"{study}/front")["trials"] == []
    assert web("GET", f"{study}/trials?state=retracted")["trials"][0]["reason"] == "a stale mesh"
    for _ in range(2):
        body = {"ids": 0, "designs": {"x": 0.25}, "request_id": "1"}
        assert web("POST", f"{study}/enqueue", body)["count"] == 2
    assert web("GET", f"{study}/status")["enqueued"] == 2
    again = web("POST", f"{study}/ask", {"n": 2})["trials"]
    assert {trial["params"]["x"] for trial in again} == {wrong["params"]["x"], 0.25}
    changes = web("GET", f"{study}/history")["changes"]
    assert [(each["kind"], each["ids"]) for each in changes] == [("retract", [0]), ("enqueue", [0])]


@pytest.mark.filterwarnings("ignore::mao.MaoWarning")
def test_a_fork_is_the_sdks(web, sdk, twin, name):
    change = {"objectives": {"mesh.cells": "min"}, "drop": "freq", "fix": {"pipe": 32}}
    change |= {"so_far": {"fins": 2}, "algorithm": "moea-pie", "seed": 2}
    fins = {"type": "integer", "low": 1, "high": 4}
    body = {"name": name, "variables": {"fins": fins}, **change}
    assert web("POST", "/v1/studies/pump/fork", body)["name"] == name
    expected = twin.fork(f"{name}-2", {"fins": mao.Integer(1, 4)}, **change)
    assert sdk.get_study(name).definition == expected.definition
    assert_same(web("GET", f"/v1/studies/{name}/trials"), expected.trials())


def test_importances_and_predictions_are_the_sdks(web, sdk, name):
    study = sdk.study(name, {"x": (0, 1), "y": (0, 1)}, ["a"])
    x = [[i / 19, 7 * i % 20 / 19] for i in range(20)]
    study.add(x, {"a": [row[0] for row in x], "flat": 1.0})
    found = web("GET", f"/v1/studies/{name}/importance?outputs=a")
    assert (found["importance"], found["reliable"]) == (dict(study.importance("a")), {"a": True})
    found = web("POST", f"/v1/studies/{name}/predict", {"designs": {"x": 0.5, "y": 0}})
    expected = study.predict([0.5, 0])
    assert found["predictions"] == [
        {
            "values": {"a": expected.f[0, 0], "flat": 1},
            "std": {"a": expected.f_std[0, 0], "flat": 0},
        }
    ]
    assert found["r2"] == {"a": expected.r2["a"], "flat": None}
