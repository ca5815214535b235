import pytest

import mao
from mao.plot import _report
from support import stated
from support.browser import settle
from support.pages import page, tab  # noqa: F401

NO_MODELS = {"trial": None, "bounds": [], "models": [], "note": ""}


@pytest.fixture
def show(page, tmp_path):  # noqa: F811
    def show(study, models=False, **choice):
        """Fitting the models takes longer than most tests, so only some ask for them."""
        with pytest.MonkeyPatch.context() as patch:
            if not models:
                patch.setattr(_report, "explanation", lambda *_: NO_MODELS)
            path = mao.plot.report(study, tmp_path / "report.html", **choice)
        page.goto(path.as_uri())
        settle(page)

    return show


@pytest.fixture
def pump(client, name):
    return stated.pump(client, name)


@pytest.fixture
def beam(client, name):
    return stated.beam(client, name)
