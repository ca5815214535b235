"""Limits, grids, conditions, units, a baseline and kept outputs, through the commands."""

import json
from pathlib import Path

import pytest

import mao
from mao._model.results import as_results
from mao._workers.outbox import Outbox
from support.cli import cli, read_rows, write_rows

FILE = Path("batch.csv")
PUMP = """\
algorithm = "hpaea"
population = 10
budget = 20
seed = 1
input_constraints = ["pipe >= 8 * wall"]
[variables]
wall = { low = 0.5, high = 4.0, step = 0.125 }
pipe = { values = [15, 25.4, 1234.567] }
grade = { values = ["low", "high"] }
cooling = { choices = ["air", "water"] }
coolant = { low = 0.1, high = 5, step = 0.1, when = "cooling == water" }
[objectives]
cost = "min"
flow = "max"
[constraints]
stress = "<= 250"
converged = true
flow = ">= 8"
[units]
wall = "mm"
stress = "MPa"
[[start]]
wall = 2.0
pipe = 25.4
grade = "high"
cooling = "air"
"""
DESIGN = {"wall": 1.125, "pipe": 1234.567, "grade": "low", "cooling": "water", "coolant": 0.3}
RESULT = {"cost": 5.5, "flow": 9, "stress": 200, "converged": True}
NO_RESULT = dict.fromkeys(RESULT, "")


@pytest.fixture
def new_pump(remote, name):
    def make(suffix=""):
        Path("pump.toml").write_text(PUMP)
        assert cli("create", "pump.toml", "--name", name + suffix).err == ""
        return remote.get_study(name + suffix)

    return make


@pytest.fixture
def pump(new_pump):
    return new_pump()


@pytest.fixture
def rows(pump):
    """The baseline and three more candidates, asked and filled in."""
    cli("ask", pump.name, "-n", 4, "-o", FILE)
    return [row | RESULT for row in read_rows(FILE)]


def send(command, study, rows):
    write_rows(FILE, rows)
    return cli(command, study.name, FILE)


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_status_states_the_problem(pump):
    assert words(cli("status", pump.name).out)[-12:] == [
        "start designs 1",
        "variables wall [mm]: 0.5 to 4, in steps of 0.125",
        "pipe: one of 15, 25.4, 1234.567 (ordered)",
        "grade: one of low, high (ordered)",
        "cooling: one of air, water",
        "coolant: 0.1 to 5, in steps of 0.1, when cooling == water",
        "input constraints pipe >= 8 * wall",
        "objectives cost (min)",
        "flow (max)",
        "constraints stress [MPa]: <= 250",
        "converged: true",
        "flow: >= 8",
    ]
    shown = cli("status", pump.name, "--json").json()
    assert shown["constraints"] == ["stress", "converged"]
    assert shown["limits"]["flow"] == {"low": 8, "high": None, "text": ">= 8", "boolean": False}
    assert shown["variables"]["grade"] == {"type": "ordinal", "values": ["low", "high"]}
    assert shown["variables"]["coolant"]["when"] == "cooling == water"


def test_run_keeps_to_a_limit_and_each_warning_is_one_line(remote, name):
    Path("amp.toml").write_text(
        f'name = "{name}"\nbudget = 30\nseed = 1\nalgorithm = "hpaea"\nobjectives = ["a", "b"]\n'
        'constraints = { gain = ">= 10" }\n[variables]\nx = [0, 1]\n'
        "n = { low = 2, high = 8, step = 2 }\nk = { choices = [1, 2, 3, 4, 5, 6] }"
    )
    Path("amplifier.py").write_text(
        "def f(p): return {'a': p['x'], 'b': p['n'], 'gain': 40 * p['x'] - 20, 'wave': [1, 2]}"
    )
    warned = cli("run", "amp.toml", "-q", "--function", "amplifier:f").err.splitlines()
    assert [line.split("'")[1] for line in warned] == ["n", "k", "wave"]
    assert all(line.startswith("warning: ") for line in warned)
    assert cli("pick", name, "--json").json()[0]["gain"] >= 10


def test_candidates_have_exact_decimals_and_empty_inactive_cells(pump):
    cli("ask", pump.name, "-n", 20, "-o", FILE)
    rows = read_rows(FILE)
    assert list(rows[0].values())[:6] == ["0", "2.0", "25.4", "high", "air", ""]
    assert {(row["cooling"], len(row["coolant"])) for row in rows} == {("air", 0), ("water", 3)}


def test_front_and_pick_show_units_limits_and_the_baseline(pump, rows):
    send("tell", pump, [rows[0] | {"cost": 9, "flow": 10, "mesh": "fine"}])
    assert cli("pick", pump.name).out.startswith("trial 0 (the baseline)\n")
    send("import", pump, [DESIGN | RESULT | {"mesh": "coarse"}])
    front = cli("front", pump.name)
    assert words(front.out) == [
        "id cost flow stress [MPa] converged wall [mm] pipe grade cooling coolant",
        ">= 8 <= 250 true",
        "0* 9 10 200 true 2 25.4 high air -",
        "4 5.5 9 200 true 1.125 1234.567 low water 0.3",
    ]
    assert front.err == "* the baseline\n"
    assert words(cli("pick", pump.name, "--where", "mesh == coarse").out) == [
        *("trial 4", "objectives: pick baseline limit", "cost 5.5 9", "flow 9 10 >= 8"),
        *("constraints:", "stress [MPa] 200 200 <= 250", "converged true true true"),
        *("variables:", "wall [mm] 1.125 2", "pipe 1234.567 25.4", "grade low high"),
        *("cooling water air", "coolant 0.3 -", "outputs:", "mesh coarse fine"),
    ]
    picked = cli("pick", pump.name, "--where", "mesh == fine", "--json").json()[0]
    assert (picked["coolant"], picked["mesh"]) == (None, "fine")
    assert picked["converged"] is True


def test_a_baseline_off_the_front_is_described(pump, rows):
    send("tell", pump, rows[1:2])
    assert cli("front", pump.name).err == "the baseline, trial 0, has no result yet\n"
    send("tell", pump, [rows[0] | {"stress": 251}])
    expected = "the baseline, trial 0, has cost = 5.5, flow = 9, and misses the limit on stress\n"
    assert cli("front", pump.name).err == expected


def test_a_single_objective_is_scored_by_its_best_feasible_value(remote, name):
    study = remote.study(name, {"x": (0, 1)}, {"y": "max"}, constraints={"g": "<= 1"})
    for x, y, g in [(0.1, 9, 2), (0.2, 3, 0), (0.3, 5, 0), (0.4, 4, 0)]:
        study.add([x], [y], [g])
    assert words(cli("metrics", name).out) == ["evaluations 4", "size 1", "best 5"]
    history = cli("metrics", name, "--moments", 4, "--json").json()["history"]
    assert [moment["best"] for moment in history] == [None, 3, 5, 5]
    assert [row["y"] for row in cli("front", name, "--json").json()] == [5]
    assert cli("pick", name, "-n", 4).err == "3 trials of 4: no more qualify\n"


@pytest.mark.parametrize(
    ("yes", "no"),
    [("TRUE", "FALSE"), ("Yes", "n"), ("1", "0.0"), ("WAHR", "FALSCH"), (".true.", "F")],
)
def test_true_and_false_are_read_in_their_usual_spellings(pump, rows, yes, no):
    send("tell", pump, [rows[0] | {"converged": yes}, rows[1] | {"converged": no}])
    assert [trial.constraints["converged"] for trial in pump.trials()] == [True, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"converged": "2"}, "column 'converged': expected true or false"),
        ({"converged": "maybe"}, "column 'converged': expected true or false"),
        ({"stress": "true"}, "is defined as `stress = true`"),
        (NO_RESULT | {"stress": 250}, "column 'cost': no value"),
        (NO_RESULT | {"stress": "3OO"}, "column 'stress': expected a number"),
        ({"flow": "", "stress": 300}, "column 'flow': no value"),
        ({"state": "skipped"}, "column 'state': a skipped design has no objective"),
        ({"state": "gas"}, "call it outputs.state"),
        ({"wall": 2.125}, "column 'wall': trial 0 has 2.0"),
        ({"pipe": 15}, "column 'pipe': trial 0 has 25.4"),
        ({"grade": "low"}, "column 'grade': trial 0 has 'high'"),
    ],
)
def test_a_bad_cell_is_not_told(pump, rows, change, message):
    assert message in send("tell", pump, [rows[1], rows[0] | change]).refusal()
    assert pump.status().pending == 4


def test_a_rounded_size_is_no_change_but_another_size_is(remote, name):
    variables = {"x": mao.Real(0, 100, step=0.25), "pipe": mao.Ordinal([15, 25.4, 50])}
    study = remote.study(name, variables, ["y"], start={"x": 2.25, "pipe": 25.4})
    study.ask(1, detach=True)
    assert "trial 0 has 2.25" in send("tell", study, [{"id": 0, "x": 2, "y": 1}]).refusal()
    assert send("tell", study, [{"id": 0, "x": 2.3, "pipe": 25, "y": 1}]).out == "1 completed\n"


@pytest.mark.parametrize(
    "change",
    [{"wall": "1.13"}, {"wall": "1.12E+00"}, {"pipe": "1234.6"}, {"coolant": 0.1 + 0.2}],
)
def test_a_rounded_size_is_imported_as_the_size(pump, change):
    assert send("import", pump, [DESIGN | RESULT | change]).code == 0
    assert pump.trials()[0].params == DESIGN


@pytest.mark.parametrize("cell", ["", "n/a", "0", "2.5"])
def test_an_inactive_variables_cell_is_not_read(pump, cell):
    send("import", pump, [DESIGN | RESULT | {"cooling": "air", "coolant": cell}])
    assert set(pump.trials()[0].params) == set(DESIGN) - {"coolant"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wall": 1.1}, "column 'wall': expected a number from 0.5 to 4 in steps of 0.125"),
        ({"wall": 1.126}, "column 'wall'"),
        ({"wall": 4.125}, "column 'wall'"),
        ({"pipe": 25}, "column 'pipe': expected one of [15, 25.4, 1234.567], got '25'"),
        ({"grade": 1}, "column 'grade'"),
        ({"coolant": ""}, "column 'coolant': expected a value, since cooling == water"),
        (
            {"wall": 2, "pipe": 15},
            "the design breaks the input constraint 'pipe >= 8 * wall': pipe",
        ),
    ],
)
def test_a_design_that_the_study_rules_out_is_not_imported(pump, change, message):
    good = DESIGN | RESULT
    assert f"batch.csv, row 3, {message}" in send("import", pump, [good, good | change]).refusal()
    assert not pump.trials("all")


def test_a_row_with_only_a_broken_constraint_is_a_skipped_design(pump, rows):
    rows[0] |= NO_RESULT | {"stress": 300}
    rows[1] |= NO_RESULT | {"converged": "no", "cost": "nan", "state": "skipped"}
    rows[2] |= NO_RESULT | {"stress": 300, "state": "failed", "reason": "mesh broke"}
    result = send("tell", pump, rows)
    assert result.out == "1 completed, 2 skipped as infeasible, 1 failed\n"
    constraints = [trial.constraints for trial in pump.trials("failed")]
    assert constraints == [{"stress": 300}, {"converged": False}, {}]
    assert pump.trials("failed").reasons[2] == "mesh broke"
    assert send("tell", pump, rows).out == "0 completed, 4 told before\n"


def test_a_file_of_skipped_designs_needs_no_other_column_but_a_misspelt_one_is_named(pump, rows):
    assert (
        "is 'Costs' meant" in send("tell", pump, [{"id": 0, "stress": 300, "Costs": 1}]).refusal()
    )
    assert "no column 'cost'" in send("tell", pump, [{"id": 0, "stress": 200}]).refusal()
    assert "1 skipped" in send("tell", pump, [{"id": 0, "stress": 300}]).out


def test_a_workers_rescue_file_is_told_whole(pump):
    batch, outbox = pump.ask(2), Outbox(pump)
    told = [RESULT | {"forces": {"drag": 1.5}, "part": "007"}, {"stress": 300, "ok": False}]
    outbox.add_results(batch, as_results(pump.definition, 2, told, None))
    outbox.rescue()
    result = cli("tell", pump.name, *Path().glob("mao-unsent-*.json"))
    assert result.out == "1 completed, 1 skipped as infeasible\n"
    outputs = [trial.outputs for trial in pump.trials("all")]
    assert outputs == [{"forces.drag": 1.5, "part": "007"}, {"ok": False}]


def test_further_columns_are_kept_and_none_costs_a_result(pump, rows):
    extra = {"mass": "1,234", "mesh": "fine", "n": "3", "ok": "TRUE", "log": "x" * 501, "none": ""}
    result = send("tell", pump, [rows[0] | extra])
    assert pump.trials()[0].outputs == {"mass": "1,234", "mesh": "fine", "n": 3, "ok": True}
    doubt, length, kept = result.err.splitlines()
    assert "row 2, column 'mass': '1,234' is kept as text" in doubt
    assert "'log' is not kept" in length
    assert kept == "further columns, taken as outputs: mass, mesh, n, ok"
    again = send("tell", pump, [rows[0] | {"n": 3, "late": 1}])
    assert again.err == "warning: not kept for trials that were told before: late\n"


def test_json_keeps_its_types_and_its_nesting(pump, rows):
    extra = {"a": "1.5", "b": 1.5, "c": {"d": True}, "e": [1], "outputs": {"id": "run 7"}}
    Path("a.json").write_text(json.dumps({"id": 0, **RESULT, **extra}))
    assert "'e' is not kept" in cli("tell", pump.name, "a.json").err
    assert pump.trials()[0].outputs == {"a": "1.5", "b": 1.5, "c.d": True, "id": "run 7"}


@pytest.mark.parametrize(
    "options", [["a.csv"], ["a.csv", "--decimal", "comma"], ["a.tsv"], ["a.json"], ["a.jsonl"]]
)
def test_an_export_imports_to_the_same_trials_and_outputs(pump, new_pump, options):
    names = ["id", "state", "reason", "study", "Cost", "outputs.x", "=f()", "state_"]
    values = ["007", "failed", 1.234, True, 7, "=1+1", "", "1,5"]
    outputs = dict(zip(names, values, strict=True))
    batch = pump.ask(3)
    pump.tell(batch, [RESULT | outputs, {"stress": 300, "id": 4}, RESULT | {"converged": False}])
    cli("export", pump.name, "-o", *options)
    twin = new_pump("-twin")
    result = cli("import", twin.name, options[0])
    assert result.out == "3 results imported (1 skipped as infeasible)\n"
    assert "warning" not in result.err
    assert twin.trials()[0].outputs == outputs
    assert list(twin.trials("all")) == list(pump.trials("all"))
    assert cli("tell", pump.name, options[0]).out == "0 completed, 3 told before\n"
