import pytest

import mao
from mao._client.embedded import EmbeddedTransport
from mao_server.rpc.embedded import EmbeddedServer
from support.web import api_thread


@pytest.fixture(scope="module")
def embedded():
    return EmbeddedServer(":memory:")


@pytest.fixture(scope="module")
def sdk(embedded):
    """A Python client of the studies that `web` serves."""
    with mao.Client(EmbeddedTransport(embedded, 0), "python") as client:
        yield client


@pytest.fixture(scope="module")
def web(embedded, sdk):
    with api_thread(embedded._routes, ["mao.example.test"]) as running:
        yield running


@pytest.fixture
def study(web, name):
    """The path of a new study."""
    definition = {"variables": {"x": [0, 1]}, "objectives": ["a", "b"], "algorithm": "hpaea"}
    web("POST", "/v1/studies", {"name": name, **definition})
    return f"/v1/studies/{name}"
