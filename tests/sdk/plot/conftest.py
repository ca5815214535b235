import pytest

import mao
from support import stated
from support.browser import settle
from support.pages import page, tab  # noqa: F401


@pytest.fixture
def show(page, tmp_path):  # noqa: F811
    def show(study):
        page.goto(mao.plot.report(study, tmp_path / "report.html").as_uri())
        settle(page)

    return show


@pytest.fixture
def pump(client, name):
    return stated.pump(client, name)


@pytest.fixture
def beam(client, name):
    return stated.beam(client, name)
