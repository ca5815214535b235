"""How the dashboard and the report fare with a large study, in Chromium without a GPU.

    python benchmarks/dashboard [--trials 100000] [--objectives 10] [--outputs 0]

Times are the CPU time of the page's main thread, unless they say "wall" or "all processes".
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import mao

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import (  # noqa: E402
    LAPTOP,
    axis_point,
    bounds,
    chromium,
    download,
    recommended,
    settle,
)
from support.dashboards import dashboard_process  # noqa: E402
from support.servers import Server  # noqa: E402

PATIENCE_MS = 600_000
MOVES = 40
TRIALS, REPORT_SECONDS = 100_000, 10


def fill(client, trials, objectives, outputs):
    """Each trial keeps so many outputs, of which the last is a text of its own."""
    problem = mao.problems.get("dtlz2", objectives=objectives)
    study = client.study("large", problem=problem, algorithm="hpaea", budget=trials, seed=1)
    while batch := study.ask():
        results = dict(zip(study.definition.objectives, problem.evaluate(batch.x).T, strict=True))
        results |= {f"output{i}": i * batch.x[:, 0] for i in range(1, outputs)}
        if outputs:
            results["folder"] = [f"runs/{trial}" for trial in batch.ids]
        study.tell(batch, results)
    return study


class Watch:
    """Measures what a page spends on an action, up to the frame that shows its effect."""

    def __init__(self, page):
        self.page = page
        self.session = page.context.new_cdp_session(page)
        self.session.send("Performance.enable")

    def cpu_ms(self):
        metrics = self.session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    def time(self, action, *arguments):
        before = self.cpu_ms()
        action(*arguments)
        settle(self.page)
        return self.cpu_ms() - before


def browser_cpu_ms(page):
    session = page.context.browser.new_browser_cdp_session()
    processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
    return 1000 * sum(process["cpuTime"] for process in processes)


def cpu_seconds(server):
    """Of this process and the server's together."""
    return time.process_time() + sum(psutil.Process(server.process.pid).cpu_times()[:2])


def load(page, url, selector):
    """Wall seconds until `selector` shows."""
    start = time.perf_counter()
    page.goto(url, timeout=PATIENCE_MS)
    page.locator(selector).first.wait_for(timeout=PATIENCE_MS)
    return time.perf_counter() - start


def interact(page, study):
    """Weigh, brush, sort and download all the trials, checking the outcome against the server."""
    watch, trials = Watch(page), study.trials()
    weight = page.get_by_label("Weight of f1", exact=True)
    picks = [watch.time(weight.fill, str(value)) for value in range(2, 12)]
    if recommended(page) != study.pick(weights={"f1": 11}).ids[0]:
        raise SystemExit("the page does not recommend the server's pick")
    page.locator("#scopes [value=all]").click()
    settle(page)
    page.mouse.move(*axis_point(page, 0, -0.01))
    page.mouse.down()
    points = [axis_point(page, 0, fraction) for fraction in np.linspace(0.05, 0.95, MOVES)]
    before = browser_cpu_ms(page)
    frames = [watch.time(page.mouse.move, *point) for point in points]
    everything = (browser_cpu_ms(page) - before) / MOVES
    page.mouse.up()
    sort = watch.time(page.locator("#designs-head button").nth(2).dispatch_event, "click")
    before = watch.cpu_ms()
    ids = sorted(int(row[0]) for row in download(page)[1:])
    csv = watch.cpu_ms() - before
    if ids != trials.ids[trials.f[:, 0] <= bounds(page, "f1")[1]].tolist():
        raise SystemExit("the CSV does not hold the brushed trials")
    return {
        "change of a weight, median (ms)": statistics.median(picks),
        "brush move, median (ms)": statistics.median(frames),
        "brush move, slowest (ms)": max(frames),
        "brush move, mean of all processes (ms)": everything,
        "sort by another column (ms)": sort,
        "CSV of the selection (ms)": csv,
    }


def measure(browser, study, server, url, folder):
    # The report goes first, so that it finds nothing that the dashboard has had computed.
    start, before = time.perf_counter(), cpu_seconds(server)
    report = mao.plot.report(study, folder / "report.html")
    figures = {"report, writing (wall s)": time.perf_counter() - start}
    figures["report, writing (CPU s, with the server's)"] = cpu_seconds(server) - before
    figures["report, size (MB)"] = report.stat().st_size / 1e6

    page = browser.new_page(viewport=LAPTOP)
    start = time.perf_counter()
    figures["dashboard, first picture (wall s)"] = load(page, url, "#designs tr")
    for part, selector in {"front": "[value=front]:enabled", "hypervolume": ".curve"}.items():
        page.locator(selector).wait_for(timeout=PATIENCE_MS)
        figures[f"dashboard, {part} shown by (wall s)"] = time.perf_counter() - start
    figures |= interact(page, study)
    page.close()

    page = browser.new_page(viewport=LAPTOP, device_scale_factor=2)
    figures["report, first picture (wall s)"] = load(page, report.as_uri(), "#designs tr")
    return figures | {f"double density: {k}": v for k, v in interact(page, study).items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--objectives", type=int, default=10)
    parser.add_argument("--outputs", type=int, default=0)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder) as server,
        dashboard_process(server.address) as (_, url),
        mao.connect(server.address) as client,
        chromium() as browser,
    ):
        study = fill(client, options.trials, options.objectives, options.outputs)
        figures = measure(browser, study, server, f"{url}?study=large", Path(folder))
        figures["trials on the front"] = len(study.front())
    for name, value in figures.items():
        print(f"{name:<58}{value:>10,.1f}")
    results = ROOT / "benchmarks" / "results"
    results.mkdir(exist_ok=True)
    (results / "dashboard.json").write_text(json.dumps(vars(options) | figures, indent=2))
    if options.trials <= TRIALS and figures["report, writing (wall s)"] >= REPORT_SECONDS:
        raise SystemExit(f"the report took {REPORT_SECONDS} s or more to write")


if __name__ == "__main__":
    main()
