import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mao
from mao_cli.main import main
from support.servers import CLI
from support.simulators import has_right_results, is_gone, make_study, pids_in, wait_until

DEFINITION = """
algorithm = "hpaea"
population = 4
budget = 6
[variables]
x = [0.0, 1.0]
y = [0.0, 1.0]
[objectives]
a = "min"
b = "max"
"""
FUNCTION = """
import os
print("loading")

def fn(params):
    print("solving")
    if os.environ["MAO_TRIAL_ID"] == "2":
        os._exit(9)
    return params["x"], params["x"] - params["y"]

constant = 1
"""
ECHO = ["echo", '{"a": {x}, "b": 1}']


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "project").mkdir()
    (tmp_path / "project/user_model.py").write_text(FUNCTION)
    yield
    sys.modules.pop("user_model", None)


@pytest.fixture
def study(server, name, monkeypatch):
    monkeypatch.setenv("MAO_SERVER", server.address)
    with mao.connect() as client:
        yield make_study(client, name, budget=6, lease=3600)


def define(evaluator=""):
    Path("project/wing.toml").write_text(DEFINITION + (evaluator and f"[evaluator]\n{evaluator}"))
    return "project/wing.toml"


def test_work_with_a_program(study, capfd):
    assert main(["work", study.name, "-j", "2", "--directory", "runs", "--", *ECHO]) == 0
    assert capfd.readouterr().out == f"{study.name!r} is finished: 6 completed, 0 failed\n"
    assert study.trials().f[:, 0].tolist() == study.trials().x[:, 0].tolist()
    assert len(list(Path("runs", study.name).iterdir())) == 6


def test_a_function_may_crash_and_print_without_spoiling_json(study, capfd):
    assert main(["work", study.name, "--json", "--function", "project/user_model.py:fn"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out).items() >= {"completed": 5, "failed": 1, "finished": True}.items()
    assert "solving" in err
    assert has_right_results(study)


def test_a_program_that_always_fails_shows_its_error(study, capfd):
    assert main(["work", study.name, "-q", "--", "sh", "-c", "echo no licence >&2; exit 4"]) == 1
    lines = capfd.readouterr().err.splitlines()
    assert lines[0].endswith("first 6 trials: the program exited with status 4")
    assert lines[-1] == "no licence"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no simulator"),
        (["--function", "m:f", "--", "true"], "not both"),
        (["--function", "fn"], "expected module:function"),
        (["--function", "absent:fn"], "No module named 'absent'"),
        (["--function", "absent.py:fn"], "there is no file"),
        (["--function", "project/user_model.py:fm"], "did you mean 'fn'"),
        (["--function", "project/user_model.py:constant"], "something to call"),
        (["--function", "json.py:fn"], "name of another Python module"),
        (["--function", "m:f", "--result-file", "r"], "for a program only"),
        (["--timeout", "-1", "--", "true"], "timeout: expected a positive"),
        (["--dask", "nonsense://127.0.0.1:1", "--", "true"], "--dask: expected"),
        (["--", "./absent"], "no program"),
    ],
)
def test_mistakes_get_one_line_and_cost_nothing(study, capfd, arguments, message):
    Path("json.py").touch()
    assert main(["work", study.name, *arguments]) == 2
    [line] = capfd.readouterr().err.splitlines()
    assert message in line
    assert not study.trials("all")


def test_sigterm_ends_the_programs_and_gives_the_leases_back(study):
    program = ["sh", "-c", "touch $$.pid; exec sleep 600"]
    with subprocess.Popen([*CLI, "work", study.name, "-j", "2", "--", *program]) as process:
        try:
            wait_until(lambda: len(pids_in(Path())) == 2)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 143
    assert all(map(is_gone, pids_in(Path())))
    assert sorted(study.ask(2).ids) == [0, 1]


def test_run_resumes_and_finds_paths_from_the_definition(capfd):
    Path("project/sim.sh").write_text('echo "{\\"a\\": $1, \\"b\\": 1}" > r.json')
    file = define('command = ["sh", "sim.sh", "{x}"]\nresult_file = "r.json"\njobs = 2')
    assert main(["run", file, "--evaluations", "2"]) == 0
    assert main(["run", file]) == 0
    out, err = capfd.readouterr()
    assert out.splitlines() == [
        "'wing' is open: 2 completed, 0 failed",
        "'wing' is finished: 6 completed, 0 failed",
    ]
    assert err.endswith("mao-cli front wing --server sqlite:///mao.db\n")
    assert len(list(Path("mao-trials/wing").iterdir())) == 6
    assert Path("mao.db").is_file()


@pytest.mark.parametrize(("override", "completed"), [([], 5), (["--", *ECHO], 6)])
def test_run_a_function_or_what_the_command_line_gives(capfd, override, completed):
    file = define('function = "user_model:fn"')
    assert main(["run", file, "--json", "--server", ":memory:", *override]) == 0
    assert json.loads(capfd.readouterr().out)["completed"] == completed


@pytest.mark.parametrize("problem", ["dtlz2", "c2-dtlz2"])
def test_run_a_built_in_problem(capfd, problem):
    Path("p.toml").write_text(
        f'algorithm = "hpaea"\nbudget = 300\n[problem]\nname = "{problem}"\nobjectives = 3'
    )
    assert main(["run", "p.toml", "--json", "--server", ":memory:"]) == 0
    assert json.loads(capfd.readouterr().out)["completed"] == 300


@pytest.mark.parametrize("evaluator", ["", 'command = ["true", "{z}"]'])
def test_a_mistake_in_the_evaluator_leaves_no_store(evaluator):
    assert main(["run", define(evaluator)]) == 2
    assert not Path("mao.db").exists()


def test_work_takes_the_study_and_the_evaluator_from_a_definition(study, capfd):
    Path("project/sim.sh").write_text("echo a = {x}; echo y = {y}")
    file = define('command = ["sh", "sim.sh"]\ntemplates = ["sim.sh"]\nresults.b.formula = "x - y"')
    assert main(["work", file]) == 3
    Path(file).write_text(f'name = "{study.name}"\n{Path(file).read_text()}')
    assert main(["work", file, "--keep", "failed"]) == 0
    assert has_right_results(study)
    assert not list(Path("mao-trials", study.name).iterdir())
