import doctest
import pickle
import socket

import pytest

import mao
from mao._client import connecting
from support.servers import python
from support.studies import create


@pytest.fixture
def nobody(monkeypatch):
    """A loopback address that refuses connections."""
    monkeypatch.setattr(connecting, "_FIRST_CONTACT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unused.getsockname()[1]}"


def test_the_packages_example_runs():
    assert doctest.testmod(mao) == (0, 2)


def test_importing_mao_is_light_and_a_remote_client_needs_no_server_code(server):
    code = """
        import sys, mao
        print(sorted({"numpy", "grpc"} & sys.modules.keys()))
        mao.connect(sys.argv[1]).studies()
        print(sorted({"numba", "sqlalchemy", "scipy", "mao_server"} & sys.modules.keys()))
    """
    assert python(code, server.address).stdout.split() == ["[]", "[]"]


def test_an_unreachable_server_says_what_to_start(nobody):
    with pytest.raises(mao.UnavailableError, match=f"no mao server at {nobody}.*mao-cli serve"):
        mao.connect(nobody)


def test_a_dead_address_among_several_is_passed_over(server, nobody, monkeypatch):
    monkeypatch.setenv("MAO_SERVER", f"{nobody}, {server.address}")
    for _ in range(5):
        with mao.connect() as client:
            assert client.problems()


def test_proxy_settings_do_not_apply_to_loopback(server, nobody, monkeypatch):
    for variable in ("grpc_proxy", "https_proxy", "http_proxy"):
        monkeypatch.setenv(variable, f"http://{nobody}")
    monkeypatch.setenv("no_proxy", "")
    with mao.connect(server.address) as client:
        assert client.problems()


@pytest.mark.parametrize("target", ["runs.db", "host:port", "host:99999", "./a/b", "", [], 50051])
def test_a_wrong_target_is_explained(target):
    with pytest.raises(mao.InvalidArgumentError, match="expected"):
        mao.connect(target)


def test_a_closed_or_pickled_client_is_explained(client):
    study = create(client)
    with pytest.raises(TypeError, match="call mao.connect there"):
        pickle.dumps(study)
    client.close()
    with pytest.raises(mao.MaoError, match="closed"):
        study.ask()


def test_a_script_that_forgets_to_close_still_gives_its_leases_back(server, name):
    with mao.connect(server.address) as client:
        study = create(client, name, budget=2)
        code = "import sys, mao; s = mao.connect(sys.argv[1]).get_study(sys.argv[2]); s.ask()"
        python(code, server.address, name)
        assert study.ask().ids.tolist() == [0, 1]


def test_pools_and_subprocesses_after_connecting_do_not_hang(server, name):
    code = """
        import multiprocessing, subprocess, sys, mao

        def connect(_):
            try:
                mao.connect(sys.argv[1])
            except mao.MaoError as error:
                return "spawn" in str(error)

        study = mao.connect(sys.argv[1]).study(sys.argv[2], {"x": (0, 1)}, ["p", "q"], lease=0.05)
        batch = study.ask(1)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(sum(pool.map(abs, range(-4, 0))), *pool.map(connect, [0]))
        for _ in range(1_000):
            subprocess.run(["true"], check=True)
        print(study.tell(batch, [1, 2]).completed)
    """
    finished = python(code, server.address, name)
    assert (finished.stdout.split(), finished.stderr) == (["10", "True", "[0]"], "")
