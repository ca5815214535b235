"""The page's pick against the server's, the commands that it shows, and its links."""

import json
import shlex
import subprocess
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

import mao
from mao_cli.commands.pick import preferences
from support.browser import add_axes, bounds, brush, heading, listed_ids, recommended, settle
from support.cli import cli
from support.noisy import surveyed

CASES = 20
VISIT = """async (fragments) => {
    const seen = [];
    for (const fragment of fragments) {
        history.replaceState(null, "", `#${fragment}`);
        dispatchEvent(new HashChangeEvent("hashchange"));
        await new Promise(requestAnimationFrame);
        const text = (id) => document.getElementById(id).textContent;
        seen.push([text("decision-title"), text("pick-command")]);
    }
    return seen;
}"""


def gridded(client, name, objectives=4, **more):
    """Values on a coarse grid, so that there are many ties, and a few strays."""
    rng = np.random.default_rng(objectives)
    directions = {f"f {i}": ["min", "max"][i % 2] for i in range(objectives)}
    variables = {"x": (0, 1), "fuel": mao.Choice(["e5", "it's", "lpg"])}
    study = client.study(name, variables, directions, constraints=["g"], **more)
    f = rng.integers(0, 9, (120, objectives)) * 10.0 ** rng.integers(-4, 4, objectives)
    f[:3, 0], f[:3, 1:2] = 1e6, 1e4
    study.add(np.c_[rng.random(120), rng.integers(0, 3, 120)], f, rng.random((120, 1)) - 0.8)
    return study


def focused(client, name):
    problem = mao.problems.get("dtlz2", objectives=3)
    study = client.study(name, problem=problem, focus={"f1": 0.3, "f2": 0.6}, seed=1)
    for _ in range(3):
        batch = study.ask(100)
        study.tell(batch, problem.evaluate(batch.x))
    assert study.front()._ranges
    return study


def random_view(rng, trials):
    """A view, and the same as arguments of `pick`."""
    names = list(trials.definition.objectives)
    f = (trials.estimates or trials).f
    weights = rng.choice([0, 0.5, 1, 1, 2.3, 5], len(names))
    weights[rng.integers(len(names))] = 1
    share = rng.choice([0, 0.5, 1])
    levels = [float(rng.choice(column)) if rng.random() < share else None for column in f.T]
    columns = dict(zip(names, f.T, strict=True)) | {
        next(iter(trials.definition.variables)): trials.x[:, 0]
    }
    filters, where = [], []
    for name in rng.choice(list(columns), rng.integers(3), replace=False).tolist():
        level = float(f"{rng.choice(columns[name]):.3g}")
        low, high = rng.permutation([level, None]).tolist()
        filters.append([name, low, high, "without"])
        where.append(f"`{name}` {'<=' if low is None else '>='} {level}")
    if "fuel" in trials.definition.variables and rng.random() < 0.3:
        filters.append(["fuel", "it's", None, "without"])
        where.append("fuel != e5")
    view = {"weights": weights.tolist(), "levels": levels, "filters": filters}
    aspiration = {k: level for k, level in zip(names, levels, strict=True) if level is not None}
    return view, {"weights": weights, "aspiration": aspiration or None, "where": where}


def arguments_of(command):
    options = shlex.split(command)[3:]
    given = {"--weights": [], "--aspiration": [], "--where": []}
    for option, value in zip(options[::2], options[1::2], strict=True):
        given[option].append(value)
    return preferences(given["--weights"], given["--aspiration"]) | {"where": given["--where"]}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mao.MaoWarning")
@pytest.mark.parametrize(
    ("make", "where"),
    [
        (gridded, []),
        (lambda client, name: gridded(client, name, 10), ["x > 0.2 or fuel == lpg"]),
        (lambda client, name: gridded(client, name, 1), []),
        (surveyed, ["heat + 2 * heat_stderr < 75"]),
        (focused, []),
    ],
    ids=["ties", "ten", "single", "noisy", "focused"],
)
def test_the_page_and_its_command_pick_as_the_server_does(page, show, client, name, make, where):
    study = make(client, name)
    show(study, where=where)
    assert recommended(page) == study.pick(where=where).ids[0]
    expect(page.locator("#departure")).to_be_hidden()
    rng, trials = np.random.default_rng(0), study.trials()
    cases = [random_view(rng, trials) for _ in range(CASES)]
    fragments = [urlencode({k: json.dumps(v) for k, v in view.items()}) for view, _ in cases]
    picked = set()
    for (_, query), (title, command) in zip(cases, page.evaluate(VISIT, fragments), strict=True):
        ids = study.pick(**query | {"where": query["where"] + where}).ids.tolist()
        if not ids:
            assert title == "No feasible design meets the conditions"
            continue
        assert title == f"Recommended design: trial {ids[0]}", query
        assert study.pick(**arguments_of(command)).ids.tolist() == ids, command
        picked.add(ids[0])
    assert len(picked) > 3


def test_the_commands_run_in_a_shell_whatever_the_names(page, show, tmp_path):
    store, name, cost = f"sqlite:///{tmp_path}/mao.db", "-it's $HOME; a", 'a=$(b) "c"'

    def run(selector, *more):
        script = 'mao() { printf "%s\\n" "$@"; }; mao '
        script += page.locator(selector).inner_text().removeprefix("mao-cli")
        words = subprocess.check_output(["sh", "-c", script], text=True).splitlines()
        return cli(words[0], "--server", store, *more, *words[1:])

    with mao.connect(store) as client:
        study = client.study(name, {"x": (0, 1)}, {cost: "min", "flow": "max"})
        study.add(np.arange(11)[:, None] / 10, [[10 * i, i] for i in range(11)])
        show(study)
    page.get_by_label("Slide the weight of flow").press("End")
    assert recommended(page) == 9
    brush(page, 0, 0.65, -0.05)
    assert recommended(page) == json.loads(run("#pick-command", "--json").out)[0]["id"] == 6
    page.get_by_label("Aspiration for flow").fill("3")
    assert recommended(page) == json.loads(run("#pick-command", "--json").out)[0]["id"] == 3
    assert run("#focus-command").code == 0
    with mao.connect(store) as client:
        assert client.get_study(name).definition.focus == {cost: bounds(page, cost)[1], "flow": 3}
    expect(page.locator("#departure")).to_contain_text("written for trial 5")
    page.get_by_role("button", name="Restore").click()
    assert (recommended(page), page.url.count("#")) == (5, 0)


def test_a_view_outlives_a_reload_and_a_broken_link_still_opens(page, show, pump):
    show(pump)
    expect(page.locator("#focus-note")).to_contain_text("Only the algorithm auto")
    address, first = page.url, page.locator("#findings").inner_text()
    page.locator("#scopes [value=all]").click()
    page.get_by_label("Weight of flow", exact=True).fill("4")
    add_axes(page, "drag")
    brush(page, 4, 0.3, 1.05)
    page.locator("#scatter-y").select_option("drag")
    page.locator("#colour").select_option("wall")
    heading(page, "wall").click()
    page.get_by_label("Pin 3", exact=True).press("Space")
    settle(page)
    expect(page.get_by_label("Pin 3", exact=True)).to_be_focused()
    page.locator("#designs tr").first.click()

    def seen():
        settle(page)
        values = page.locator("#findings :is(input, select)").evaluate_all(
            "controls => controls.map((each) => [each.value, each.checked])"
        )
        return page.locator("#findings").inner_text(), values, listed_ids(page)

    before = seen()
    page.reload()
    assert seen() == before
    page.goto(f'{address}#weights=[1]&filters=[["gone",1,2,"without"]]&axes=[]&pins=7&sort=["co')
    assert seen()[0] == first
