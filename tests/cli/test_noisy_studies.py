"""The commands on a noisy study."""

import re
from pathlib import Path

import pytest

from mao_cli.output import uncertain
from support.cli import cli, read_rows
from support.noisy import LINE, surveyed


def test_tables_show_estimates_with_their_errors_beside_told_values(remote, name):
    study = surveyed(remote, name)
    best = study.pick()[0]
    flow = uncertain(best.estimates["flow"], best.standard_errors["flow"])
    told = f"{best.objectives['flow']:.6g}"
    picked = cli("pick", name).out
    assert re.search(r"pick +told +baseline +limit", picked)
    assert re.search(rf"flow +{flow} +{told} +2\.\d+ ± 0\.\d+\n", picked)
    table = cli("front", name, "--all")
    assert re.search(r"evaluated +told flow +told heat +load", table.out)
    assert re.search(rf"\n *{best.id} +[\d.]+ +{flow} .* {told} ", table.out)
    assert re.search(r"the baseline, trial 0, has cost = 5.1, flow = 2\.\d+ ± ", table.err)
    row = cli("pick", name, "--json").json()[0]
    assert (row["flow"], row["flow_estimate"]) == (best.objectives["flow"], best.estimates["flow"])
    assert (row["stable_estimate"], row["cost_stderr"]) == (True, 0)
    assert "noisy" in cli("status", name).out


def test_an_export_is_imported_as_it_was_told(remote, name):
    frame = surveyed(remote, name).trials().to_pandas()
    assert cli("export", name, "-o", "all.csv").code == 0
    rows = read_rows(Path("all.csv"))
    assert [float(row["heat_stderr"]) for row in rows] == frame.heat_stderr.tolist()
    assert rows[0]["times_evaluated"] == "2"
    copy = remote.study(f"{name}-copy", **LINE)
    imported = cli("import", copy.name, "all.csv")
    assert (imported.out, imported.err) == ("160 results imported\n", "")
    assert copy.trials().to_pandas().equals(frame)


def test_the_best_value_among_the_metrics_is_an_estimate(remote, name):
    study = surveyed(remote, name, objectives={"flow": "max"})
    assert cli("metrics", name, "--json").json()["best"] == study.pick()[0].estimates["flow"]


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (12.3456, 0.214, "12.35 ± 0.21"),
        (123456.0, 2140.0, "123500 ± 2100"),
        (-0.0001, 0.05, "0.000 ± 0.050"),
        (1.5e-12, 2.14e-13, "1.5e-12 ± 2.1e-13"),
        (True, 0.2, "true ± 0.2"),
        (1.5, float("nan"), "1.5 ± ?"),
        (1.5, 0.0, 1.5),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_allows(value, error, shown):
    assert uncertain(value, error) == shown
