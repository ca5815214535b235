import openpyxl
import pytest

import mao
from support.cli import cli

CHOICES = ["007", "7", "1e3", "TRUE", "=E85()", "1-2", "a\x1bb"]


@pytest.fixture
def new_study(remote, name):
    def make(suffix=""):
        variables = {
            "spark": (0, 40),
            "serial": mao.Integer(2**53 - 10**9, 2**53 - 1),
            "fuel": mao.Choice(CHOICES),
        }
        settings = {"algorithm": "hpaea", "population": 30, "seed": 1}
        settings["start"] = [{"spark": 1, "serial": 2**53 - 1, "fuel": each} for each in CHOICES]
        units = {"spark": "°CA", "nox": "g/kWh"}
        return remote.study(name + suffix, variables, ["nox", "cost"], units=units, **settings)

    return make


@pytest.fixture
def told(new_study):
    """A study whose first generation went through the second sheet of a workbook."""
    study = new_study()
    assert cli("ask", study.name, "-o", "batch.xlsx").code == 0
    book = openpyxl.load_workbook("batch.xlsx")
    sheet = book.copy_worksheet(book.active)
    sheet.title = "Day 2"
    for row in range(2, 32):
        sheet[f"E{row}"], sheet[f"F{row}"] = row / 8, 100 - row
    book.save("batch.xlsx")
    assert "'mao' or 'Day 2'" in cli("tell", study.name, "batch.xlsx").refusal()
    assert cli("tell", study.name, "batch.xlsx", "--sheet", "Day 2").out == "30 completed\n"
    return study


def test_a_workbook_is_asked_filled_in_exported_and_imported_exactly(told, new_study):
    assert {trial.params["fuel"] for trial in told.trials()} == set(CHOICES)
    assert told.trials().f[0].tolist() == [0.25, 98]
    cli("export", told.name, "-o", "all.xlsx")
    sheet = openpyxl.load_workbook("all.xlsx").active
    titles = [cell.value for cell in sheet[1]]
    assert titles[:5] == ["id", "spark [°CA]", "serial", "fuel", "nox [g/kWh]"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", "A1:I31")
    twin = new_study("-twin")
    assert cli("import", twin.name, "all.xlsx").out == "30 results imported\n"
    assert list(twin.trials()) == list(told.trials())


def test_the_front_and_a_pick_go_to_a_workbook_that_can_be_scored(told):
    assert "wrote 30 trials" in cli("front", told.name, "-o", "front.xlsx").err
    assert cli("pick", told.name, "--where", "cost>97", "-o", "pick.xlsx").code == 0
    assert [cell.value for cell in openpyxl.load_workbook("pick.xlsx").active["F"]] == ["cost", 98]
    assert "add -o FILE" in cli("front", told.name, "--decimal", "comma").refusal()
    scoring = ("metrics", "--reference-point", 100, "--json")
    of_file = cli(*scoring, "--file", "front.xlsx#mao", "--columns", "nox,cost").json()
    assert of_file["hypervolume"] == cli(*scoring, told.name).json()["hypervolume"] > 0


@pytest.mark.parametrize("options", [("a.xls",), ("a.xlsm",), ("a.ods",), ("a.xlsx", "--json")])
def test_other_workbooks_are_not_written(new_study, options):
    study = new_study()
    assert ".xlsx" in cli("ask", study.name, "-o", *options).refusal()
    assert study.status().pending == 0
