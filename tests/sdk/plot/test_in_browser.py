"""The report, with all that it shares with the dashboard, and a figure, in a real browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

import mao
from mao._model.spreadsheets import guard
from support.browser import MARKUP, axis_point, bounds, brush, download, drag, settle

VARIABLES = {
    "spark": (0.0, 40.0),
    "gain": mao.Real(1e-4, 1.0, log=True),
    "gears": mao.Integer(4, 8),
    "fuel": mao.Choice(["e5", "e85", "lpg"]),
}
OBJECTIVES = {"cost": "min", "power": "max", "noise": "min"}


@pytest.fixture
def engine(client, name):
    study = client.study(
        name, VARIABLES, OBJECTIVES, constraints=["knock"], algorithm="hpaea", budget=400, seed=1
    )
    rng = np.random.default_rng(1)
    study.tell(study.ask(300), rng.random((300, 3)) * [1e3, 1, 1e-6], rng.random((300, 1)) - 0.8)
    return study


def filled(client, name, f, variables=1):
    bounds = {f"x{i}": (0, 1) for i in range(variables)}
    study = client.study(name, bounds, [f"f{i}" for i in range(f.shape[1])], algorithm="hpaea")
    study.add(np.random.default_rng(2).random((len(f), variables)), f)
    return study


def downloaded_ids(page):
    return sorted(int(row[0]) for row in download(page)[1:])


def test_the_file_alone_shows_the_front_and_downloads_it_to_the_last_digit(page, show, engine):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    show(engine)
    assert requests == [page.url]
    front, trials = engine.front(), engine.trials()
    expect(page.locator("#scopes small")).to_have_text(
        [str(len(front)), str(trials.feasible.sum()), "300"]
    )
    expect(page.locator(".tile").first).to_contain_text("300 of 400")
    expect(page.locator("#parallel .goal")).to_have_text(["min", "max", "min"] + ["variable"] * 4)
    last = engine.metrics("hypervolume", history=1).hypervolume
    assert float(page.locator("#hypervolume").text_content()) == pytest.approx(last, rel=1e-3)

    header, *rows = download(page)
    assert header == ["id", *VARIABLES, *OBJECTIVES, "knock"]
    cheapest_first = front[np.argsort(front.f[:, 0])]
    for row, trial in zip(rows, cheapest_first, strict=True):
        values = [trial.id, *(trial.params | trial.objectives | trial.constraints).values()]
        assert [type(value)(cell) for value, cell in zip(values, row, strict=True)] == values


def test_brushes_keep_exactly_the_trials_within_their_stated_bounds(page, show, engine):
    show(engine)
    trials = engine.trials()
    page.get_by_role("button", name="All").click()
    settle(page)
    brush(page, 0, 0.6, -0.05)
    brush(page, 1, 0.7, -0.05)
    brush(page, 4, 0.25, 1.05)
    brush(page, 6, 0.05, 0.6)
    assert bounds(page, "cost") == (-np.inf, pytest.approx(600, abs=15))
    assert bounds(page, "power") == (pytest.approx(0.3, abs=0.015), np.inf)
    assert bounds(page, "gain") == (-np.inf, pytest.approx(0.1, rel=0.1))
    expect(page.locator(".chip output")).to_have_text("e85, lpg")
    kept = trials.ids[
        (trials.f[:, 0] <= bounds(page, "cost")[1])
        & (trials.f[:, 1] >= bounds(page, "power")[0])
        & (trials.x[:, 1] <= bounds(page, "gain")[1])
        & (trials.x[:, 3] > 0)
    ]
    expect(page.locator("#selected")).to_have_text(f"{len(kept)} of 300 designs")
    assert downloaded_ids(page) == kept.tolist()

    brush(page, 0, 0.3, 0.5)
    assert bounds(page, "cost") == pytest.approx((200, 800), abs=15)
    page.mouse.click(*axis_point(page, 0, 0.95))
    expect(page.locator(".chip b")).to_have_text(["power", "gain", "fuel"])
    page.get_by_label("power from").fill("2")
    expect(page.locator("#designs-empty")).to_be_visible()
    expect(page.locator("#download")).to_be_disabled()
    page.get_by_role("button", name="Reset").click()
    expect(page.locator("#selected")).to_have_text("300 designs")


def test_the_scatter_filters_and_the_table_sorts_pages_and_pins(page, show, engine):
    show(engine)
    trials = engine.trials()
    page.get_by_role("button", name="All").click()
    page.locator("#designs-head").get_by_role("button", name="power").click()
    page.get_by_label("Next page").click()
    strongest_first = trials[np.argsort(-trials.f[:, 1])]
    expect(page.locator("#designs button")).to_have_text(list(map(str, strongest_first.ids[10:20])))
    page.locator("#designs tr").first.click()
    expect(page.locator("#opened-title")).to_have_text(f"Trial {strongest_first.ids[10]}")
    assert float(page.locator("#opened dd").nth(1).inner_text()) == strongest_first.f[10, 1]

    page.locator("#scatter-x").select_option("noise")
    expect(page.locator("#scatter .name")).to_contain_text(["(← better) noise", "power (better →)"])
    page.locator("#scatter").scroll_into_view_if_needed()
    box = page.locator("#scatter").bounding_box()
    middle = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    drag(page, middle, (box["x"], box["y"]))
    quiet = trials.f[:, 2] <= bounds(page, "noise")[1]
    kept = trials.ids[quiet & (trials.f[:, 1] >= bounds(page, "power")[0])]
    assert 30 < len(kept) < 120
    assert downloaded_ids(page) == kept.tolist()


def test_zooming_in_gets_past_an_outlier_and_selects_nothing_by_itself(page, show, client, name):
    show(filled(client, name, np.array([[1, 40], [2, 30], [3, 20], [1e12, 10]])))
    brush(page, 0, 0.5, -0.05)
    page.get_by_role("button", name="Zoom in").click()
    ticks = page.locator("#parallel .axis").first.locator(".end")
    expect(ticks).to_have_text(["1", "1.5", "2", "2.5", "3"])
    page.get_by_label("Remove the filter on f0").click()
    expect(page.locator("#selected")).to_have_text("4 designs")
    page.get_by_role("button", name="Reset").click()
    expect(ticks.last).to_have_text("1e12")


def test_users_text_stays_text_on_the_page_and_in_the_csv(page, show, tmp_path):
    choices = [MARKUP, "=1+1", 'a,"b"\nc', "x;@SUM(1)", "größe", -3, True]
    with mao.connect(":memory:", worker=MARKUP) as client:
        objectives = ["=cmd|' /C calc'!A0", f"{MARKUP}f"]
        study = client.study(MARKUP, {"ID": mao.Choice(choices)}, objectives, algorithm="hpaea")
        study.add(np.arange(6.0)[:, None], np.c_[np.arange(6), -np.arange(6)])
        study.fail(study.ask(1), f"{MARKUP}\nsecond <i>line</i>")
        show(study, models=True)
    assert page.title() == f"{MARKUP} · mao"
    expect(page.locator("#name h1")).to_have_text(MARKUP)
    expect(page.locator(".worker")).to_have_text(MARKUP)
    page.locator("#failures summary").click()
    assert page.locator("#failures pre").inner_text() == f"{MARKUP}\nsecond <i>line</i>"
    page.locator("#designs tr").first.click()
    expect(page.locator("#opened dd").last).to_have_text(MARKUP)
    expect(page.locator("img, i, b:not(#selected)")).to_have_count(0)
    header, *rows = download(page)
    assert header == ["id_", "ID", "'=cmd|' /C calc'!A0", f"{MARKUP}f"]
    assert [row[1] for row in rows] == [*map(guard, choices[:5]), "-3"]
    assert rows[1][1:] == ["'=1+1", "1", "-1"]


def test_failures_are_grouped_by_reason_before_there_is_any_result(page, show, client, name):
    study = client.study(name, VARIABLES, OBJECTIVES, algorithm="hpaea")
    reasons = ["diverged at t=0.25", "exit status 1", "diverged at t=1e-05", "exit status 139"]
    for trial, reason in zip(study.ask(5), reasons, strict=False):
        study.fail(trial, reason)
    show(study)
    expect(page.locator("#no-results")).to_be_visible()
    expect(page.locator("#results")).to_be_hidden()
    expect(page.locator("#failures summary span")).to_have_text(
        ["2", "diverged at t=1e-05", "1", "exit status 1", "1", "exit status 139"]
    )
    cells = page.locator("#workers td").all_inner_texts()
    assert cells[:4] == [client.worker, "1", "0", "4"]


def test_with_nothing_feasible_all_results_are_shown_and_the_page_says_why(
    page, show, client, name
):
    study = client.study(name, {"x": (0, 1)}, ["a", "b"], constraints=["g"], algorithm="hpaea")
    study.add([[0.1], [0.2]], [[1, 2], [2, 1]], [[1], [2]])
    show(study)
    expect(page.locator("#infeasible")).to_be_visible()
    expect(page.locator("#designs .bad")).to_have_text(["1", "2"])
    expect(page.locator("#history-empty")).to_contain_text("feasible")


def test_30_objectives_of_any_scale_and_100_variables_fit_a_phone(page, show, client, name):
    f = np.random.default_rng(3).random((12, 30))
    f[:, :5] = f[:, :5] * [0, 0, 1e-6, 1e-30, -1e30] + [7, 0, 1e6, 0, 0]
    page.set_viewport_size({"width": 390, "height": 800})
    show(filled(client, name, f, variables=100))
    axes = page.locator("#parallel .axis")
    expect(axes).to_have_count(30)
    expect(axes.first.locator("text")).to_have_text(["f0", "min", "7"])
    for axis in range(2, 5):
        labels = axes.nth(axis).locator("text").all_text_contents()[2:]
        ticks = [float(label.replace(",", "")) for label in labels]
        assert len(set(ticks)) == len(ticks) > 1
        assert all(f[:, axis].min() <= tick <= f[:, axis].max() for tick in ticks)
    assert "NaN" not in page.locator("main").inner_html()
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 390
    page.get_by_role("button", name="Axes").click()
    page.get_by_role("checkbox", name="x99").check()
    expect(axes).to_have_count(31)
    assert len(download(page)[0]) == 131


def test_values_near_the_largest_float_are_drawn_without_a_hypervolume(page, show, client, name):
    show(filled(client, name, np.array([[-1.5e308, 1e308], [1.5e308, 5e-324]])), models=True)
    expect(page.locator("#history-empty")).to_contain_text("too large for a float")
    brush(page, 0, 0.5, -0.05)
    expect(page.locator("#selected")).to_have_text("1 of 2 designs")
    assert "NaN" not in page.locator("main").inner_html()


def test_a_sample_of_lines_is_declared_while_the_csv_has_every_row(page, show, client, name):
    t = np.linspace(0, 1, 4000)
    show(filled(client, name, np.c_[t, 1 - t]))
    page.get_by_label("Representatives only").uncheck()
    expect(page.locator("#sample")).to_contain_text("lines drawn")
    assert len(download(page)) == 4001
    painted = """(canvas) => canvas.getContext("2d")
        .getImageData(0, 0, canvas.width, canvas.height).data.filter(Boolean).length"""
    for chart in ("#parallel", "#scatter"):
        assert page.locator(f"{chart} canvas").last.evaluate(painted) > 1000
    brush(page, 0, 0.5, 0.55)
    expect(page.locator("#sample")).to_be_empty()


def test_plotly_shows_users_text_as_it_is(page, client, name, tmp_path):
    names = [MARKUP, "$a$ %{x} <br>"]
    study = client.study(name, {"c": mao.Choice(["<i>a</i>", "b"])}, names, algorithm="hpaea")
    study.add([[0], [1]], [[1, 2], [2, 1]])
    mao.plot.scatter(study, color="c").write_html(tmp_path / "figure.html")
    page.goto((tmp_path / "figure.html").as_uri())
    expect(page.locator(".xtitle, .ytitle")).to_have_text([f"{each} (min)" for each in names])
    expect(page.locator(".colorbar")).to_contain_text("<i>a</i>")
    page.locator(".point").first.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text(f"{names[1]} (min): 2")
