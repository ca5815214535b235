"""A web page from another origin or host name cannot use the API."""

import socket

import pytest
from starlette.datastructures import Headers

import mao
from mao_server.rpc.http.origins import Origins


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "LOCALHOST:9000"},
        {"Host": "[::1]:80"},
        {"Host": "192.0.2.7:8080"},
        {"Host": "mao.example.test."},
        {"Sec-Fetch-Site": "none"},
        {"Host": "localhost:1", "Origin": "http://localhost:1", "Sec-Fetch-Site": "same-origin"},
        {"X-Forwarded-Host": "mao.example.test", "Origin": "https://mao.example.test"},
        {"Forwarded": 'for=192.0.2.7;host="mao.example.test:8443";proto=https'},
    ],
)
def test_the_servers_own_names_and_origin_are_answered(web, study, headers):
    assert len(web("POST", f"{study}/ask", {"n": 1}, headers)["trials"]) == 1


@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        ({"Host": "other.test"}, "--http-allow-host"),
        ({"Host": "localhost.other.test:8080"}, "--http-allow-host"),
        ({"Host": "127.0.0.1.other.test"}, "--http-allow-host"),
        ({"Host": "other.test", "Origin": "http://other.test"}, "--http-allow-host"),
        ({"X-Forwarded-Host": "localhost, other.test"}, "'other.test'"),
        ({"Forwarded": "proto=http;Host=other.test"}, "'other.test'"),
        ({"Origin": "https://other.test"}, "another origin"),
        ({"Origin": "null"}, "another origin"),
        ({"Host": "localhost:8080", "Origin": "http://localhost:3000"}, "another origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "another origin"),
        ({"Sec-Fetch-Site": "same-site"}, "another origin"),
    ],
)
def test_any_other_is_refused(web, study, headers, cause):
    for method, path in (("POST", f"{study}/ask"), ("OPTIONS", study), ("GET", "/openapi.json")):
        status, message = web.refusal(method, path, headers=headers)
        assert (status, cause in message) == (403, True), message
    assert web("GET", f"{study}/status")["pending"] == 0


def test_the_machines_name_counts_only_beyond_loopback(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Head-Node")
    monkeypatch.setattr(socket, "getfqdn", lambda: "head-node.example.test")
    for host in ("head-node:8080", "head-node.example.test"):
        Origins("0.0.0.0", []).check(Headers({"host": host}))
        with pytest.raises(mao.PermissionDeniedError):
            Origins("127.0.0.1", []).check(Headers({"host": host}))


@pytest.mark.parametrize("name", ["*", "https://mao.example.test", ""])
def test_an_allowed_host_is_a_name(name):
    with pytest.raises(mao.InvalidArgumentError, match="--http-allow-host"):
        Origins("127.0.0.1", [name])
