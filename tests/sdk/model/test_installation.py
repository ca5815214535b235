"""The two distributions: what mao-client holds, and what it says of the rest."""

import subprocess
import sys
import tarfile
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import mao
from mao._model import installation
from support.cli import cli

ROOT = Path(__file__).parents[3]


def build(project, target, folder):
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder]
    finished = subprocess.run(command, cwd=project, capture_output=True, text=True, check=True)
    return Path(project, finished.stderr.splitlines()[-1])


def files(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    return files(build(ROOT, "wheel", folder)), files(build(ROOT / "client", "wheel", folder))


def test_the_client_is_the_whole_without_its_server(wheels):
    whole, client = ({k: v for k, v in each.items() if "-info/" not in k} for each in wheels)
    assert client == {k: v for k, v in whole.items() if not k.startswith("mao_server/")}
    info = f"mao_client-{mao.__version__}.dist-info"
    assert b"mao-cli = mao_cli.main:main" in wheels[1][f"{info}/entry_points.txt"]
    needs = set(message_from_bytes(wheels[1][f"{info}/METADATA"]).get_all("Requires-Dist"))
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    required = {Requirement(each) for each in needs if "extra ==" not in each}
    assert required < set(map(Requirement, declared))
    assert {each.partition(">")[0] for each in needs} & {"numba", "numpy"} == {"numpy"}


def test_the_clients_sdist_builds_the_same_files(wheels, tmp_path):
    with tarfile.open(build(ROOT / "client", "sdist", tmp_path)) as archive:
        archive.extractall(tmp_path, filter="data")
    assert files(build(tmp_path / f"mao_client-{mao.__version__}", "wheel", tmp_path)) == wheels[1]


def test_a_server_is_refused_on_files_that_another_client_overwrote(wheels, tmp_path, monkeypatch):
    for name, data in (wheels[0] | wheels[1]).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    monkeypatch.delitem(sys.modules, "mao_server", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    installation.require_server("a test")
    (tmp_path / "mao/_model/limits.py").write_text("BATCH = 1\n")
    with pytest.raises(mao.MaoError, match="pip uninstall mao-client mao-opt"):
        installation.require_server("a test")


def test_the_folder_that_an_uninstalled_server_leaves_is_no_server(tmp_path, monkeypatch):
    (tmp_path / "mao_server/kernels/__pycache__").mkdir(parents=True)
    monkeypatch.delitem(sys.modules, "mao_server", raising=False)
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    with pytest.raises(ImportError, match="needs mao-opt"):
        installation.require_server("a test")


@pytest.mark.parametrize(
    "command",
    [
        "serve --port 0",
        "copy a --from sqlite:///a.db --to sqlite:///b.db",
        "bench --problem dtlz2",
        "problems",
        "list --server :memory:",
    ],
)
def test_a_command_that_needs_the_server_says_what_to_install(command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "mao_server", None)
    assert "needs mao-opt, and this is mao-client" in cli(*command.split()).refusal(1)


@pytest.mark.parametrize(
    ("package", "compute"),
    [
        ("moocore", lambda: mao.metrics.hypervolume([[0, 1]], 2)),
        ("moocore", lambda: mao.metrics.igd_plus([[0, 1]], [[1, 0]])),
        ("scipy", lambda: mao.metrics.igd([[0, 1]], [[1, 0]])),
        ("scipy", lambda: mao.problems.get("dtlz7", 15).front(100)),
    ],
)
def test_what_needs_one_of_the_servers_packages_says_so(package, compute, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(mao.MaoError, match=f"needs {package}: pip install"):
        compute()
