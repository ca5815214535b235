import pytest

import mao


@pytest.fixture(scope="module", params=["embedded", "remote", "postgres"])
def target(request, tmp_path_factory):
    if request.param == "remote":
        return request.getfixturevalue("server").address
    if request.param == "postgres":
        return request.getfixturevalue("postgres").new_store()
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/runs.db"


@pytest.fixture
def anywhere(target):
    """A client of each kind: embedded on SQLite, remote, and embedded on PostgreSQL."""
    with mao.connect(target) as connected:
        yield connected
