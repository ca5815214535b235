import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mao
from support.cli import cli
from support.servers import CLI


def test_the_version_is_printed():
    assert cli("--version").out == f"mao-cli {mao.__version__}\n"


def test_every_command_has_help_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "guides" / "command-line.md").read_text()
    commands = re.findall(r"^  (\w+) ", cli().out.partition("Commands:")[2], re.MULTILINE)
    assert {"serve", "ask", "problems"} <= set(commands)
    for command in commands:
        assert cli(command, "--help").out.startswith(f"Usage: mao-cli {command}")
        assert f"| `{command}" in manual


def test_help_loads_no_heavy_library():
    script = "import sys, mao_cli.main; mao_cli.main.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "grpc", "rich", "numba", "sqlalchemy"} & set(loaded)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["frnt"], "Did you mean 'front'?"),
        (["status"], "STUDY"),
        (["front", "a", "--size", "many"], "--size"),
        (["list", "--jsno"], "--json"),
        (["list", "--server", "runs.db"], "sqlite:///FILE"),
        (["metrics"], "either a study's name or --file"),
        (["create", "no\nsuch\x1b.toml"], r"cannot read no\nsuch\x1b.toml"),
    ],
)
def test_a_mistake_is_one_line(arguments, message):
    assert message in cli(*arguments).refusal()


@pytest.mark.parametrize("command", ["list", "status a", "front a", "export a", "delete a"])
def test_a_mistyped_store_is_not_created(tmp_path, command):
    result = cli(*command.split(), "--server", f"sqlite:///{tmp_path}/typo.db")
    assert "no store at" in result.refusal(3)
    assert list(tmp_path.iterdir()) == []


def test_without_a_server_a_store_in_the_folder_is_pointed_to(tmp_path, monkeypatch):
    def unreachable(*_, **__):
        raise mao.UnavailableError("no mao server.")

    monkeypatch.setattr(mao, "connect", unreachable)
    monkeypatch.chdir(tmp_path)
    assert cli("list").refusal(4) == "error: no mao server.\n"
    Path("mao.db").touch()
    assert "--server sqlite:///mao.db" in cli("list").refusal(4)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([*CLI, "--version"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([*CLI, "--version"], stdout=full, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (1, b"error: No space left on device\n")
