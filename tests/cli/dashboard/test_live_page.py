"""What only the dashboard does: following a server. The report's tests cover the rest."""

import re
import signal
import socket
import threading
import time

import pytest
from playwright.sync_api import expect

import mao
from mao.plot import _feed
from support.browser import MARKUP, add_axes, axis_point, bounds, brush, cells, download, heading
from support.dashboards import dashboard_process


def create(client, name, objectives=("a", "b")):
    return client.study(name, {"x": (0, 1)}, objectives, algorithm="hpaea", budget=50)


def tell(study, *costs):
    """Results that are all on the front."""
    study.tell(study.ask(len(costs)), [[cost, -cost] for cost in costs])


def test_a_study_is_listed_opened_deleted_and_made_again(page, site, client):
    page.goto(site.url)
    expect(page.locator("#message h1")).to_have_text("No studies yet")
    name = f"{MARKUP} a+b#c%20/../é"
    tell(create(client, name), 1, 2, 3)
    expect(page.locator("#study-list tbody tr")).to_contain_text("3 of 50")
    page.get_by_role("link", name=name).click()
    expect(page.locator("#name h1")).to_have_text(name)
    expect(page.locator("#selected")).to_have_text("3 designs")

    client.delete_study(name)
    expect(page.locator("#alert")).to_contain_text("This study is not there")
    expect(page.locator("img")).to_have_count(0)
    assert len(download(page)) == 4
    tell(create(client, name, ["c", "d"]), 1, 2, 3, 4)
    expect(page.locator("#parallel .name")).to_have_text(["c", "d", "x"])
    expect(page.locator("#selected")).to_have_text("4 designs")


def test_a_brush_outlives_an_update_even_while_it_is_dragged(page, site, client, name):
    study = create(client, name)
    while not study.status().failed:
        study.ask(1, lease=1e-3, detach=True)
        time.sleep(0.01)
    late = study.trials("failed")
    page.goto(f"{site.url}?study={name}")
    expect(page.locator("#no-results")).to_be_visible()
    expect(page.locator("#failures")).to_contain_text(late.reasons[0])
    tell(study, 10, 20, 30, 40)
    expect(page.locator("[value=front] small")).to_have_text("4")

    page.mouse.move(*axis_point(page, 0, 0.5))
    page.mouse.down()
    page.mouse.move(*axis_point(page, 0, -0.05))
    expect(page.locator("#selected")).to_have_text("2 of 4 designs")
    study.tell(late.ids, [[1, -1]])
    tell(study, 99)
    expect(page.locator(".tile").last).to_have_text("On the front6of 6 results")
    page.mouse.move(*axis_point(page, 0, -0.06))
    page.mouse.up()
    expect(page.locator("#selected")).to_have_text("3 of 6 designs")
    assert bounds(page, "a")[1] == pytest.approx(25, abs=0.3)
    assert [row[2] for row in download(page)] == ["a", "1", "10", "20"]
    expect(page.locator("#failures")).to_have_text("No trial has failed.")
    assert page.locator("#workers td").all_inner_texts()[1:4] == ["0", "6", "0"]


@pytest.mark.filterwarnings("ignore::mao.MaoWarning")
def test_the_rate_counts_evaluations_and_not_added_results(page, site, client, name):
    study = create(client, name)
    study.add([[0.1], [0.2], [0.3]], [[1, 3], [2, 2], [3, None]])
    batch = study.ask(2)
    page.goto(f"{site.url}?study={name}")
    expect(page.locator(".tile").nth(1)).to_contain_text("no evaluation has ended")
    study.tell(batch, [[0, 9], [9, 0]])
    rate = page.locator(".figure").nth(1)
    expect(rate).to_contain_text("per")
    number, _, unit = rate.inner_text().replace(",", "").split()
    trial = study.trials()[-1:]
    seconds = (trial.ended_at - trial.asked_at)[0] / {"second": 1, "minute": 60}[unit]
    assert float(number) == pytest.approx(2 / seconds, rel=0.01)


def test_outputs_that_appear_or_change_their_kind_later_become_columns(page, site, client, name):
    study = create(client, name)

    def tell_with(*outputs):
        for more in outputs:
            trial = study.ask(1)[0]
            study.tell(trial, {"a": trial.id, "b": -trial.id, **more})
        expect(page.locator("[value=front] small")).to_have_text(str(trial.id + 1))

    page.goto(f"{site.url}?study={name}")
    tell_with({})
    page.locator("#designs tr").click()
    tell_with({"mode": "m", "load": "n/a"}, {"mode": "z", "load": "n/a"})
    expect(page.locator("#opened .output")).to_have_text(["modeno value", "loadno value"])
    add_axes(page, "mode", "load")
    brush(page, 3, 0.6, 0.9)
    brush(page, 4, 0.2, 0.8)
    expect(page.locator(".chip output")).to_have_text(["m", "n/a"])

    tell_with({"mode": "a", "load": 2.5}, {"mode": "m", "load": 1})
    expect(page.locator(".chip output")).to_have_text(["m"])
    assert cells(page, "load") == ["n/a", "1"]
    page.get_by_role("button", name="Reset").click()
    heading(page, "mode").click()
    rows = [["a", "2.5"], ["m", "'n/a"], ["m", "1"], ["z", "'n/a"], ["", ""]]
    assert [row[-2:] for row in download(page)] == [["mode", "load"], *rows]
    for control in ("#scatter-x", "#colour", "#add-filter"):
        expect(page.locator(control)).to_contain_text("load")


def test_skipped_designs_and_a_late_baseline_arrive_live(page, site, client, name):
    study = client.study(name, {"x": (0, 1)}, ["a"], constraints={"g": ">= 1"}, start=[{"x": 0.5}])
    baseline, first, second, crashed, good = study.ask(5)
    study.tell(first, {"g": 0})
    study.fail(crashed, "crashed")
    page.goto(site.url)
    row = page.locator("#study-list td")
    expect(row.nth(6)).to_have_text("1")
    study.tell(second, {"g": 0.5})
    expect(row.nth(6)).to_have_text("2")
    expect(row.nth(5)).to_have_text("1")
    page.get_by_role("link", name=name).click()
    study.tell(good, {"a": 1, "g": 1})
    expect(page.locator("#designs .badge")).to_have_text(["best"])
    study.tell(baseline, {"a": 3, "g": 1})
    expect(page.locator("#designs .badge")).to_have_text(["best", "baseline"])
    expect(page.locator("#history .baseline")).to_have_count(1)
    expect(page.locator("#history .dot title")).to_have_text(["1 after 4 evaluations"])


def test_a_slow_hypervolume_holds_nothing_up(page, site, client, name, monkeypatch):
    released, history = threading.Event(), _feed.history
    monkeypatch.setattr(_feed, "history", lambda study: released.wait(60) and history(study))
    study = create(client, name)
    tell(study, 1, 2)
    page.goto(f"{site.url}?study={name}")
    expect(page.locator("[value=front] small")).to_have_text("2")
    tell(study, 3)
    expect(page.locator("#selected")).to_have_text("3 designs")
    expect(page.locator("#history-empty")).to_have_text("Computing…")
    released.set()
    expect(page.locator("#history .dot")).to_have_count(3)


@pytest.mark.slow
def test_the_command_rides_out_its_server_and_stops_on_ctrl_c(page, start_server, name):
    server = start_server()
    with dashboard_process(server.address) as (process, url), mao.connect(server.address) as client:
        study = create(client, name)
        tell(study, 1, 2)
        page.goto(f"{url}?study={name}")
        expect(page.locator("#selected")).to_have_text("2 designs")

        server.kill()
        expect(page.locator("#alert")).to_contain_text("The mao server is not answering")
        expect(page.locator("#designs tr")).to_have_count(2)
        server.start()
        tell(study, 3)
        expect(page.locator("#selected")).to_have_text("3 designs")
        expect(page.locator("#alert")).to_be_hidden()

        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (0, "")
        expect(page.locator("#alert")).to_contain_text("The dashboard has stopped")


@pytest.fixture
def unused_address():
    """A port that this test holds and nothing listens on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_the_command_starts_before_its_server(page, unused_address):
    with dashboard_process(unused_address) as (process, url):
        assert re.match("warning: no mao server .* will wait", process.stderr.readline())
        page.goto(url)
        expect(page.locator("#message h1")).to_have_text("The mao server is not answering")
        expect(page.locator("#message p")).to_contain_text("mao-cli serve --port")


def test_a_repeat_moves_an_earlier_design_off_the_front(page, site, client, name):
    study = client.study(name, {"x": (0, 1)}, ["a", "b"], noisy=True)
    study.add([[0.1], [0.2]], [[1, 1], [2, 2]])
    page.goto(f"{site.url}?study={name}")
    expect(page.locator("#designs button")).to_have_text(["0"])
    study.add([0.1], [5, 5])
    expect(page.locator("#designs button")).to_have_text(["1"])
    expect(page.locator("#scopes small")).to_have_text(["1", "2", "2"])
    assert cells(page, "a") == ["2 ± 2.8"]


def test_the_view_outlives_a_change_and_models_come_when_asked_for(page, site, client, name):
    study = create(client, name)
    study.add([[i / 30] for i in range(31)], [[i, -i] for i in range(31)])
    page.goto(f"{site.url}?study={name}")
    page.get_by_label("Aspiration for a").fill("28")
    expect(page.locator("#decision-title")).to_have_text("Recommended design: trial 28")
    study.retract([28], "a typing slip")
    expect(page.locator("#changes")).to_contain_text("a typing slip")
    expect(page.locator("#decision-title")).to_have_text("Recommended design: trial 27")
    page.get_by_role("button", name="Explain").click()
    expect(page.locator("#responses-title")).to_contain_text("around trial 27")
