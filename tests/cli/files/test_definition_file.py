import inspect
import tomllib
from dataclasses import fields

import pytest

import mao
from mao_cli.files.definition import read_definition
from mao_cli.files.evaluator import Evaluator

ENGINE = """\
algorithm = "hpaea"   # limits in °C
budget = 1e3
constraints = ["knock"]

[variables]
spark = [0, 40.0]
gain = { low = 1e-4, high = 1.0, log = true }
gears = { type = "integer", low = 4, high = 8 }
fuel = { choices = ["e5", "e85"] }

[objectives]
nox = "min"
torque = "max"
"""
PUMP = """\
name = "pump"
algorithm = "auto"
population = 12
budget = 60
seed = 3
lease = 30
noisy = true
stall = 500
focus = { cost = 90 }
input_constraints = ["pipe >= 8 * wall"]

[options]

[variables]
wall = { low = 0.5, high = 4.0, step = 0.25 }
cells = { type = "integer", low = 8, high = 4096, log = true }
blades = { type = "integer", low = 2, high = 12, step = 2 }
pipe = { values = [15, 20, 25, 32, 40, 50] }
grade = { type = "ordinal", values = ["low", "high"], when = "blades > 4" }
cooling = { choices = ["air", "water"] }
coolant = { low = 1, high = 5, when = "cooling == water" }

[objectives]
cost = "min"
flow = "max"

[constraints]
stress = "<= 250"
flow = ">= 8"
freq = [9e3, 12e3]
mass = { min = 1, max = 2 }
gap = "== 0.5 +- 0.01"
converged = true

[units]
wall = "mm"

[[start]]
wall = 2.0
cells = 64
blades = 4
pipe = 25
cooling = "air"
"""


@pytest.fixture
def read(tmp_path):
    def read(content, encoding=None):
        path = tmp_path / "engine.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_definition(path, encoding)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_way_of_saving_gives_the_same_definition(read, encoding, newline):
    given = read(ENGINE.replace("\n", newline).encode(encoding))
    assert (given.name, given.evaluator) == ("engine", None)
    assert given.definition == mao.Definition(
        variables={
            "spark": mao.Real(0, 40),
            "gain": mao.Real(1e-4, 1, log=True),
            "gears": mao.Integer(4, 8),
            "fuel": mao.Choice(["e5", "e85"]),
        },
        objectives={"nox": "min", "torque": "max"},
        constraints=("knock",),
        algorithm="hpaea",
        budget=1000,
    )


def test_a_name_in_a_code_page_is_not_guessed(read):
    content = ENGINE.replace("nox", '"lärm"').encode("cp1252")
    with pytest.raises(mao.InvalidArgumentError, match="--encoding"):
        read(content)
    assert "lärm" in read(content, "cp1252").definition.objectives


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "unknown key 'budgte': did you mean 'budget'?"),
        ("[variables]", "[Variables]", "did you mean 'variables'?"),
        ("high = 1.0", "hihg = 1.0", "variable 'gain': unknown key 'hihg': did you mean 'high'?"),
        (", high = 8", "", "variable 'gears': the key 'high' is missing"),
        ('"e85"]', '"e85"], log = true', "variable 'fuel': unknown key 'log'"),
        ("high = 8", "high = 8, values = [4, 8]", "variable 'gears': unknown key 'values'"),
        ('"e85"]', '"e85"], values = [1, 2]', "variable 'fuel': unknown key 'choices'"),
        ("high = 8", 'high = 8, unit = "mm"', "variable 'gears': .*a unit goes in the table"),
        ("high = 8", "high = 8, start = 5", "variable 'gears': .*a design to start from goes in"),
        ("[objectives]", "[baseline]\n[objectives]", "the baseline is the first design in"),
        ('["knock"]', "{ knock = { low = 1 } }", "unknown key 'low': .*one of min, max"),
        ('["knock"]', '{ a.b = "<= 1" }', 'a name such as "a.b" needs quotes'),
        ('["knock"]', "{ knock = 250 }", 'write "<= 250" or ">= 250"'),
        ("budget", "noisy = 0.1\nbudget", "noisy: expected true or false"),
        ('"integer"', '"int"', "did you mean 'integer'?"),
        ("[0, 40.0]", "[40, 0]", "variable 'spark': expected low <= high"),
        ("[0, 40.0]", "[0, 1, 2]", "variable 'spark': expected .low, high."),
        ('{ choices = ["e5", "e85"] }', '["e5", "e85"]', "choices = "),
        ('"max"', '"max"\nseed = 1', "'seed' is in .objectives.: move it above"),
        ("spark = [0, 40.0]", 'constraints = ["a"]', "'constraints' is in .variables."),
        ('"max"', '"most"', "objective 'torque': expected 'min' or 'max'"),
        ('"hpaea"', "hpaea", "not valid TOML.*line 1"),
        ('"hpaea"', "“hpaea”", "straight quotes"),
        ("1e3", "2024-01-01", "budget: expected a whole number"),
        ("[objectives]", "[problem]\nname = 'dtlz2'\n[objectives]", "brings its own variables"),
        ("[objectives]", "[options]", "expected .variables. and .objectives., or .problem."),
    ],
)
def test_a_mistake_is_named(read, old, new, message):
    with pytest.raises(mao.InvalidArgumentError, match=f"engine.toml: .*{message}"):
        read(ENGINE.replace(old, new))


def test_a_variable_or_objective_may_be_named_like_a_setting(read):
    definition = read(ENGINE.replace("spark", "seed").replace("nox", "lease")).definition
    assert ("seed" in definition.variables, "lease" in definition.objectives) == (True, True)


def test_a_problem_stands_for_variables_and_objectives(read):
    given = read('name = "sphere"\n[problem]\nname = "dtlz2"\nobjectives = 3')
    assert (given.name, given.problem) == ("sphere", mao.problems.get("dtlz2", 3))


def test_the_evaluators_directory_is_relative_to_the_file(read, tmp_path):
    table = '[evaluator]\ncommand = ["python", "engine.py"]\njobs = 2\ndirectory = "runs"'
    assert read(ENGINE + table).evaluator == Evaluator(
        tmp_path, command=("python", "engine.py"), jobs=2, directory=tmp_path / "runs"
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("jobs = 2", "either a command or a function"),
        ('command = ["a"]\nfunction = "b:c"', "either a command or a function"),
        ('command = "python sim.py"', "command: expected a list"),
        ('command = ["a"]\ntimeuot = 1', "did you mean 'timeout'"),
        ('command = ["a"]\ntimeout = 0', "timeout: expected a positive"),
        ('command = ["a"]\njobs = 0', "jobs: expected a whole number"),
        (r'command = ["C:\sim\run.exe"]', "single quotes"),
        (r'command = ["C:\tools\run.exe"]', "single quotes"),
    ],
)
def test_a_mistake_in_the_evaluator_is_named(read, table, message):
    with pytest.raises(mao.InvalidArgumentError, match=message):
        read(f"{ENGINE}[evaluator]\n{table}\n")


def test_every_part_of_a_definition_reaches_the_study(read):
    content = PUMP.replace("[options]", "[options]\ncrossover_index = 7.0")
    with mao.connect(":memory:") as client:
        given = read(content)
        stored = given.create(client).definition
    assert stored.variables == {
        "wall": mao.Real(0.5, 4, step=0.25),
        "cells": mao.Integer(8, 4096, log=True),
        "blades": mao.Integer(2, 12, step=2),
        "pipe": mao.Ordinal([15, 20, 25, 32, 40, 50]),
        "grade": mao.Ordinal(["low", "high"], when="blades > 4"),
        "cooling": mao.Choice(["air", "water"]),
        "coolant": mao.Real(1, 5, when="cooling == water"),
    }
    assert {name: str(limit) for name, limit in stored.limits.items()} == {
        "stress": "<= 250",
        "freq": "9000 to 12000",
        "mass": "1 to 2",
        "gap": "== 0.5 +- 0.01",
        "converged": "true",
        "flow": ">= 8",
    }
    assert stored.options["crossover_index"] == 7
    for name in {each.name for each in fields(mao.Definition)} - {"problem", "options"}:
        assert getattr(given.definition, name), f"PUMP should use {name}"
        assert getattr(stored, name) == getattr(given.definition, name)


def test_a_file_has_a_key_for_every_argument_of_a_study():
    arguments = set(inspect.signature(mao.Client.study).parameters)
    assert arguments - set(tomllib.loads(PUMP)) == {"self", "problem", "update"}


def test_a_problem_takes_input_constraints_units_and_a_start(read):
    given = read(
        'input_constraints = ["x1 <= x2"]\n'
        '[problem]\nname = "dtlz2"\nobjectives = 2\nvariables = 2\n'
        '[units]\nf1 = "kg"\n[start]\nx1 = 0.1\nx2 = 0.2'
    )
    with mao.connect(":memory:") as client:
        study = given.create(client)
        batch = study.ask(20)
    assert (study.definition.problem["name"], study.definition.units) == ("dtlz2", {"f1": "kg"})
    assert batch.x[0].tolist() == [0.1, 0.2]
    assert (batch.x[:, 0] <= batch.x[:, 1]).all()


@pytest.mark.parametrize(
    "table", ["[variables]", "[objectives]", "[constraints]", "[units]", "[[start]]", "[options]"]
)
@pytest.mark.parametrize(
    "line",
    [
        'name = "pump"',
        'algorithm = "auto"',
        "budget = 300",
        "seed = 0",
        "noisy = false",
        'input_constraints = ["wall < 3"]',
        'input_constraints = ["wall < 3", "wall > 1"]',
        'input_constraints = "wall < 3"',
        'units = { wall = "mm" }',
        "start = [{ wall = 1 }, { wall = 2 }]",
    ],
)
def test_a_setting_below_a_table_is_sent_back_up(read, table, line):
    with pytest.raises(mao.InvalidArgumentError, match="move it above the first table"):
        read(PUMP.replace(table, f"{table}\n{line}"))


def test_a_setting_below_a_variables_own_table_is_sent_back_up(read):
    with pytest.raises(mao.InvalidArgumentError, match=r"'budget' is in \[variables.x\]: move"):
        read(PUMP + "[variables.x]\nlow = 0\nhigh = 1\nbudget = 5")


def test_a_constraint_unit_or_start_value_may_be_named_like_a_setting(read):
    content = PUMP.replace("stress", "budget").replace("freq", "lease").replace("wall", "seed")
    definition = read(content.replace("converged = true", 'noisy = "false"')).definition
    limits = {name: str(definition.limits[name]) for name in ("budget", "lease", "noisy")}
    assert limits == {"budget": "<= 250", "lease": "9000 to 12000", "noisy": "false"}
    assert (definition.units, definition.start[0]["seed"]) == ({"seed": "mm"}, 2)


def test_whole_steps_without_a_type_make_a_real_and_a_warning(read):
    content = PUMP.replace('type = "integer", low = 2', "low = 2")
    with pytest.warns(mao.MaoWarning, match="'blades' is a real, with values such as 2.0"):
        assert read(content).definition.variables["blades"] == mao.Real(2, 12, step=2)


@pytest.mark.parametrize(("word", "page"), [("性能", "cp932"), ("功", "cp950")])
def test_a_code_page_with_backslashes_inside_its_letters_is_named(tmp_path, word, page):
    path = tmp_path / "a.toml"
    path.write_bytes(f'[variables]\nx = [0, 1]\n[objectives]\n"{word}" = "max"\n'.encode(page))
    with pytest.raises(mao.InvalidArgumentError, match=f"not in UTF-8.*--encoding {page}"):
        read_definition(path)
    assert list(read_definition(path, page).definition.objectives) == [word]
