"""HTTP in the server's process: its TLS, tokens, errors, monitoring and stop."""

import json
import shutil
import signal
import socket
import ssl
import subprocess
import time
import urllib.request
from contextlib import closing

import pytest

import mao
from mao_server.rpc.access import Access
from mao_server.rpc.http.endpoints import ENDPOINTS
from support.certificates import self_signed
from support.cli import cli
from support.servers import CLI, Server
from support.web import Web, api_thread

FULL, READ_ONLY = "full-0123456789abcdef", "read-0123456789abcdef"
DEFINITION = {"variables": {"x": [0, 1]}, "objectives": ["a", "b"], "algorithm": "hpaea"}
CALLS = [(method, each.path.format(name="none")) for each in ENDPOINTS for method in each.methods]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("https")
    for name in ("server", "worker", "stranger"):
        self_signed(made, name)
    return made


@pytest.fixture(scope="module")
def guarded(folder):
    flags = ["--tls-cert", folder / "server.crt", "--tls-key", folder / "server.key"]
    flags += ["--tls-client-ca", folder / "worker.crt", "--log-level", "debug"]
    flags += ["--http-port", 0, "--metrics-port", 0, "--http-allow-host", "one.test,two.test"]
    with Server(folder, *flags, env={"MAO_TOKEN": FULL, "MAO_READ_TOKEN": READ_ONLY}) as server:
        yield server
        assert FULL not in server.log
        assert "Traceback" not in server.log


@pytest.fixture
def connect(guarded, folder):
    def connected(token=FULL, certificate="worker"):
        tls = ssl.create_default_context(cafile=folder / "server.crt")
        if certificate:
            tls.load_cert_chain(folder / f"{certificate}.crt", folder / f"{certificate}.key")
        return Web(guarded.url, tls, token)

    return connected


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_runs_a_study_that_grpc_reads(guarded, folder, name):
    def curl(path, *arguments):
        command = ["curl", "-qsS", "--fail-with-body", "--noproxy", "*", "--cacert", "server.crt"]
        command += ["--cert", "worker.crt", "--key", "worker.key", "--oauth2-bearer", FULL]
        command += [f"{guarded.url}/v1/studies{path}", *arguments]
        return json.loads(subprocess.check_output(command, cwd=folder, timeout=60))

    curl("", "-d", json.dumps({"name": name, "budget": 1, **DEFINITION}))
    [trial] = curl(f"/{name}/ask", "-X", "POST")["trials"]
    curl(f"/{name}/tell", "-d", '{"trials": [{"id": 0, "results": {"a": 1, "b": 2}}]}')
    [picked] = curl(f"/{name}/pick", "-G", "--data-urlencode", "where=a < 2")["trials"]
    files = {"tls_ca": "server.crt", "tls_cert": "worker.crt", "tls_key": "worker.key"}
    tls = {argument: folder / file for argument, file in files.items()}
    with mao.connect(guarded.address, token=FULL, **tls) as client:
        [stored] = client.get_study(name).front()
    assert stored.params == trial["params"] == picked["params"]


@pytest.mark.parametrize("token", [None, FULL + "x"])
def test_every_call_but_the_health_check_needs_a_token(connect, token):
    for method, path in [*CALLS, ("GET", "/openapi.json")]:
        status, message = connect(token).refusal(method, path)
        assert (status, "Authorization: Bearer" in message) == (401, True), path
    assert connect(token)("GET", "/health", headers={"Host": "two.test"}) == {"status": "SERVING"}


def test_a_read_only_token_changes_nothing(connect):
    allowed = {call for call in CALLS if connect(READ_ONLY).send(*call)[0] != 403}
    reads = ("front", "pick", "metrics", "importance", "predict")
    reads_by_post = {("POST", f"/v1/studies/none/{each}") for each in reads}
    assert allowed == {call for call in CALLS if call[0] == "GET"} | reads_by_post
    assert connect(READ_ONLY)("GET", "/openapi.json")["security"] == [{"token": []}]


def test_plain_text_or_wrong_certificates_are_refused(guarded, connect):
    for web in (Web(guarded.url), connect(certificate=None), connect(certificate="stranger")):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            web("GET", "/health")


def test_calls_are_logged_and_counted(guarded, connect, name):
    web = connect()
    web("POST", "/v1/studies", {"name": name, **DEFINITION})
    web("POST", f"/v1/studies/{name}/renew", {"ids": []})
    web.refusal("POST", f"/v1/studies/{name}/renew", "{")
    url = guarded.log.partition("metrics on ")[2].split()[0]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
        lines = page.read().decode().splitlines()
    for code in ("OK", "INVALID_ARGUMENT"):
        assert f'mao_calls_total{{code="{code}",method="RenewLeases"}} 1.0' in lines
        assert f"DEBUG RenewLeases {code}" in guarded.log


def test_a_stop_lets_a_request_under_way_finish(start_server):
    server = start_server("--http-port", 0)
    web, body = Web(server.url), json.dumps({"name": "late", **DEFINITION}).encode()
    with closing(web.connection()) as slow, closing(web.connection()) as left:
        for connection in (slow, left):
            connection.request("POST", "/v1/studies", body[:5], {"Content-Length": len(body)})
        left.close()
        web("GET", "/health")
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(ConnectionError):  # noqa: PT012
            for _ in range(1000):
                web("GET", "/health")
                time.sleep(0.02)
        slow.send(body[5:])
        assert slow.getresponse().status == 200
    assert server.process.wait(30) == 0
    assert (server.log.endswith("stopped\n"), "ERROR" in server.log) == (True, False)
    with mao.connect(server.store) as client:
        assert [study.name for study in client.studies()] == ["late"]


@pytest.mark.parametrize(
    ("error", "status", "code", "message"),
    [
        (mao.UnavailableError("the disk is full"), 503, "UNAVAILABLE", "the disk is full"),
        (mao.StoreError("the store is damaged"), 500, "DATA_LOSS", "the store is damaged"),
        (
            KeyError("secret"),
            500,
            "INTERNAL",
            "internal error (KeyError); the server's log has more",
        ),
    ],
)
def test_the_servers_own_faults(error, status, code, message):
    def fault(request):
        raise error

    with api_thread({"GetServerRequest": fault}, healthy=lambda: False) as web:
        assert web.send("GET", "/v1/server") == (
            status,
            {"error": {"code": code, "message": message}},
        )
        assert web.refusal("GET", "/health") == (503, "the store cannot be read")


def test_mistakes_in_the_flags_get_one_line(folder, tmp_path):
    serve = ["serve", "--port", 0, "--store", f"sqlite:///{tmp_path}/mao.db"]
    assert "needs --http-port" in cli(*serve, "--http-allow-host", "a.test").refusal(2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*CLI, *map(str, [*serve, "--http-port", taken.getsockname()[1]])]
        [line] = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    assert "Choose a different --http-port" in line
    assert not list(tmp_path.iterdir())
    mismatched = Access(b"pem", b"pem", files=(folder / "server.crt", folder / "worker.key"))
    with pytest.raises(mao.InvalidArgumentError, match="belong together"):
        mismatched.tls_context()
