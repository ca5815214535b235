import subprocess
import sys

import pytest

import mao.integrations


def test_importing_the_package_loads_no_third_party():
    code = "import sys, mao.integrations; print({'optuna', 'gest_api', 'pymoo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("public", "package", "advice"),
    [
        ("OptunaSampler", "optuna", "pip install optuna"),
        ("GestGenerator", "gest_api", "pip install gest-api"),
        ("optimize", "pymoo", "pip install pymoo"),
    ],
)
def test_a_missing_package_says_what_to_install(monkeypatch, public, package, advice):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(mao.MaoError) as caught:
        getattr(mao.integrations, public)
    assert isinstance(caught.value, ImportError)
    assert str(caught.value).endswith(advice)
