"""The page of a study with limits, units, catalogues, a baseline, outputs or one objective."""

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import (
    MARKUP,
    add_axes,
    axis_point,
    bounds,
    brush,
    cells,
    download,
    drag,
    heading,
    listed_ids,
    settle,
    show_all,
)

CELLS, PIPE, GRADE, COOLANT = 3, 4, 5, 7


def ticks(page, axis):
    """The labels of an axis, from top to bottom."""
    labels = page.locator("#parallel .axis").nth(axis).locator(".end").all()
    return [each.text_content() for each in sorted(labels, key=lambda e: e.bounding_box()["y"])]


def test_feasibility_follows_the_limits_which_are_shown_with_the_units(page, show, pump):
    show(pump)
    expect(page.locator("#scopes small")).to_have_text(["2", "3", "8"])
    limits = ["≤ 250", "9000 to 12000", "= 0.5 ± 0.01", "= true"]
    goals = ["min", "max, ≥ 8", *["variable"] * 6, *limits]
    expect(page.locator("#parallel .goal")).to_have_text(goals)
    expect(page.locator("#parallel .unit")).to_have_text(["[EUR]", "[mm]", "[MPa]"])
    notes = ["[EUR]", "≥ 8", "[mm]", "≤ 250 [MPa]", *limits[1:]]
    expect(page.locator("#designs-head small")).to_have_text(notes)
    show_all(page)
    expect(page.locator("#designs .bad")).to_have_text(
        ["250.001", "7.9", "12,001", "0.48", "false"]
    )
    expect(page.locator("#designs .infeasible")).to_have_count(5)
    expect(page.locator("#crosses")).to_be_visible()
    freq = page.locator("#parallel .axis").nth(9)
    spine, beyond = (freq.locator(part).last.bounding_box() for part in (".spine", ".beyond"))
    assert beyond["y"] == pytest.approx(spine["y"], abs=4)
    assert beyond["height"] < 10
    expect(freq.locator(".limit")).to_have_count(2)
    page.locator("#designs tr").first.click()
    stress = page.locator("#opened .constraint").first
    expect(stress.locator("dt")).to_have_text("stress [MPa], must be ≤ 250")
    expect(stress.locator(".bad")).to_have_text("250.001")


def test_steps_are_exact_integers_may_be_log_scaled_and_ordinals_keep_order(page, show, pump):
    show(pump)
    assert cells(page, "wall") == ["1000.15", "1001.35"]
    assert cells(page, "pipe") == ["50", "15"]
    assert ticks(page, CELLS) == ["10,000", "1,000", "100", "10", "1"]
    assert ticks(page, PIPE) == ["15", "20", "32", "50"]
    assert ticks(page, GRADE) == ["high", "medium", "low"]
    show_all(page)
    heading(page, "pipe").click()
    assert cells(page, "pipe") == ["15", "15", "20", "20", "32", "32", "50", "50"]
    heading(page, "grade").click()
    assert cells(page, "grade") == ["low"] * 3 + ["medium"] * 3 + ["high"] * 2
    brush(page, CELLS, 0.45, 1.05)
    assert bounds(page, "cells") == (-np.inf, pytest.approx(158, abs=10))
    brush(page, PIPE, 0.3, 1.05)
    expect(page.locator(".chip output")).to_have_text("50 to 20")
    assert sorted(listed_ids(page)) == [0, 1, 6, 7]


def test_inactive_variables_sort_last_and_have_a_place_of_their_own(page, show, pump):
    show(pump)
    show_all(page)
    for expected in ("12345", "54321"):
        heading(page, "coolant").click()
        assert cells(page, "coolant") == [*expected, *["inactive"] * 3]
    assert ticks(page, COOLANT)[-1] == "inactive"
    page.mouse.click(*axis_point(page, COOLANT, 1.11))
    assert listed_ids(page) == [0, 3, 6]
    page.get_by_role("button", name="Reset").click()
    brush(page, COOLANT, 0.6, 1.01)
    assert listed_ids(page) == [1, 4]
    page.get_by_label("coolant: inactive").select_option("or inactive")
    assert listed_ids(page) == [1, 4, 0, 3, 6]
    page.get_by_role("button", name="Reset").click()
    brush(page, COOLANT, 0.9, 1.11)
    assert listed_ids(page) == [4, 0, 3, 6]
    page.get_by_role("button", name="Reset").click()

    page.locator("#scatter-x").select_option("coolant")
    page.locator("#scatter").scroll_into_view_if_needed()
    chart, gap = (page.locator(each).bounding_box() for each in ("#scatter", "#scatter .missing"))
    middle = gap["x"] + gap["width"] / 2
    drag(page, (middle - 8, gap["y"]), (middle + 8, chart["y"]))
    assert listed_ids(page) == [0, 3, 6]
    assert "NaN" not in page.locator("main").inner_html()


def test_a_dominated_baseline_is_drawn_and_listed_but_not_selected(page, show, pump):
    show(pump)
    expect(page.locator("#selected")).to_have_text("2 designs")
    expect(page.locator("#baseline td").first).to_have_text("0baseline")
    points = page.locator("#parallel .mark.baseline").get_attribute("points").split()
    spine = page.locator("#parallel .spine").first
    assert points[0].split(",")[1] == spine.get_attribute("y2")
    assert [row[0] for row in download(page)] == ["id", "1", "2"]
    ring = page.locator("#scatter .mark.baseline")
    ring.scroll_into_view_if_needed()
    box = ring.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#opened .bar")).to_contain_text("Trial 0 baseline")
    expect(page.locator("#opened .missing").first).to_have_text("inactive")
    show_all(page)
    expect(page.locator("#baseline tr")).to_have_count(0)
    expect(page.locator("#designs td:has(.baseline) button")).to_have_text("0")


def test_points_stay_on_their_axes_as_the_table_changes_the_charts_height(page, show, client, name):
    study = client.study(name, {"x": (0, 1)}, ["a", "b"], units={"a": "m"}, start=[{"x": 1}])
    study.tell(study.ask(1), [[20, -20]])
    study.add(np.arange(12)[:, None] / 12, [[i, -i] for i in range(12)])
    show(study)
    ring_is_filled = """() => {
        const ring = document.querySelector("#scatter .baseline").getBoundingClientRect();
        const canvas = document.querySelectorAll("#scatter canvas")[1];
        const box = canvas.getBoundingClientRect();
        const x = ((ring.x + ring.width / 2 - box.x) * canvas.width) / box.width;
        const y = ((ring.y + ring.height / 2 - box.y) * canvas.height) / box.height;
        const fits = Math.abs(canvas.parentNode.clientHeight - canvas.height) < 2;
        const pixel = new OffscreenCanvas(1, 1).getContext("2d");
        pixel.drawImage(canvas, -Math.floor(x), -Math.floor(y));
        return fits && pixel.getImageData(0, 0, 1, 1).data[3] > 0;
    }"""
    heights = set()
    for button in ("Next page", "Previous page"):
        page.get_by_label(button).click()
        settle(page)
        heights.add(page.locator("#scatter").bounding_box()["height"])
        assert page.evaluate(ring_is_filled)
    assert len(heights) == 2


def test_outputs_are_columns_of_the_table_the_axes_and_the_csv(page, show, pump):
    show(pump)
    header, first, second = download(page)
    assert header[-4:] == ["note", "drag", "steps", "laminar"]
    assert first[1:7] == ["1000.15", "1", "50", "high", "water", "2"]
    assert first[-5:] == ["true", "'=1+1", "0.25", "3", "true"]
    assert second[-5:] == ["true", "a, b", "", str(2**60 + 1), "false"]
    show_all(page)
    assert download(page)[1][5:7] == ["air", ""]
    heading(page, "drag").click()
    assert cells(page, "drag")[:4] == ["-1.5", "0.25", "0.75", "\u2013"]
    add_axes(page, "drag", "laminar")
    assert ticks(page, 13) == ["true", "false", "no value"]
    brush(page, 12, 0.5, -0.05)
    assert listed_ids(page) == [1, 4]


def test_odd_outputs_units_and_flags_stay_what_they_were(page, show, client, name):
    study = client.study(
        name,
        {"x": (0, 1)},
        ["a", "b"],
        constraints={"ok": True},
        units={"a": "<i>m</i>"},
        algorithm="hpaea",
    )
    odd = [float("inf"), "n/a", 2.5, True]
    for i, value in enumerate(odd):
        result = {"a": i, "b": -i, "ok": [1, 1, 0, 2][i], "id": value, MARKUP: f"{MARKUP}{i}"}
        study.add({"x": i / 4}, result)
    show(study)
    expect(page.locator("#scopes small")).to_have_text(["2", "2", "4"])
    show_all(page)
    add_axes(page, "id", MARKUP)
    for control in ("#scatter-x", "#colour"):
        page.locator(control).select_option(MARKUP)
    page.locator("#scatter-y").select_option("id")
    page.locator("#designs tr").first.click()
    expect(page.locator("#opened dd").last).to_have_text(f"{MARKUP}0")
    expect(page.locator("img, i, b:not(#selected)")).to_have_count(0)
    assert "NaN" not in page.locator("main").inner_html()
    header, *rows = download(page)
    assert header == ["id", "x", "a", "b", "ok", "outputs.id", MARKUP]
    assert [row[4:6] for row in rows] == [["1", "inf"], ["1", "'n/a"], ["0", "2.5"], ["2", "true"]]


def test_skipped_designs_are_one_entry_apart_from_the_crashes(page, show, client, name):
    limits = {"gap": ">= 1", "sealed": True}
    study = client.study(
        name, {"x": (0, 1)}, ["a", "b"], constraints=limits, start=[{"x": 0.5}], algorithm="hpaea"
    )
    *skipped, crashed, last = study.ask(12)
    for i, trial in enumerate(skipped):
        study.tell(trial, {"gap": 0.9 if i == 4 else i / 20, "sealed": i % 2 == 0})
    study.fail(crashed, "skipped as infeasible: says the simulator")
    show(study)
    expect(page.locator("#all-skipped")).to_be_visible()
    expect(page.locator("#no-baseline")).to_contain_text("trial 0, has no result: skipped")
    expect(page.locator(".tile").nth(3)).to_have_text("Failed1and 10 skipped")
    title = "Skipped for breaking gap ≥ 1 (10 trials), sealed = true (5 trials)"
    entries = ["10", title, "1", "skipped as infeasible: says the simulator"]
    expect(page.locator("#failures summary span")).to_have_text(entries)
    examples = page.locator("#failures details").first.locator("p")
    expect(examples).to_contain_text(["0 · baseline", "4 · nearest miss", "9 ·", "8 ·", "7 ·"])
    assert page.locator("#workers td").all_inner_texts()[1:4] == ["1", "10", "1"]
    study.tell(last, {"a": 1, "b": 1, "gap": 2, "sealed": False})
    show(study)
    expect(page.locator("#broken")).to_have_text("sealed = true (1 trial)")


def test_a_single_objective_shows_its_best_value_and_its_variables(page, show, beam):
    show(beam)
    expect(page.locator(".tile").last).to_have_text("Best lift8 kNtrial 4, of 5 results")
    expect(page.locator("#history-title")).to_have_text("Best so far")
    steps = ["5 after 2 evaluations", "8 after 5 evaluations"]
    expect(page.locator("#history .dot title")).to_have_text(steps)
    expect(page.locator("#history .baseline")).to_have_count(1)
    expect(page.locator("#reference")).to_be_hidden()
    expect(page.locator("#parallel .name")).to_have_text(["lift", "h", "w", "stress"])
    titles = ["h", "lift [kN] (better →)", "baseline", "best"]
    expect(page.locator("#scatter .name")).to_have_text(titles)
    assert cells(page, "id") == ["4best", "1", "3"]
    expect(page.locator("#baseline .badge")).to_have_text(["baseline", "infeasible"])


def test_a_single_objective_over_decades_has_a_log_scale(page, show, client, name):
    study = client.study(name, {f"x{i}": (0, 1) for i in range(20)}, ["loss"])
    study.add(np.eye(20)[:3], [[100], [1], [0.01]])
    show(study)
    assert ticks(page, 0) == ["0.01", "0.1", "1", "10", "100"]
    expect(page.locator("#parallel .axis")).to_have_count(12)
    expect(page.locator("#selected")).to_have_text("3 designs")
