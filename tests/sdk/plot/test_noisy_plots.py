"""The figures and the page of a noisy study."""

import numpy as np
from numpy.testing import assert_array_equal
from playwright.sync_api import expect

import mao
from support.browser import cells, download, listed_ids
from support.noisy import surveyed


def test_figures_draw_estimates_with_their_errors(client):
    study = surveyed(client, "line")
    front, (points, baseline) = study.front(), mao.plot.scatter(study).data
    assert_array_equal(points.y[:-1], front.estimates.f[:, 1])
    assert_array_equal(points.error_y.array[:-1], front.estimates.f_std[:, 1])
    assert points.error_x.array is None
    assert f"flow: told {front.f[0, 1]:.6g}" in points.text[0]
    assert baseline.y.tolist() == [study.baseline().estimates["flow"]]
    flow = mao.plot.parallel_coordinates(front).data[0].dimensions[1]
    assert (flow.label, *flow.values) == ("flow (max, estimate)", *front.estimates.f[:, 1])

    single = surveyed(client, "single", objectives={"flow": "max"})
    assert mao.plot.hypervolume_history(single).data[0].y[-1] == single.pick()[0].estimates["flow"]


def test_the_page_shows_each_design_once_at_its_estimates(page, show, client):
    study = surveyed(client, "line")
    trials, front = study.trials(), study.front()
    show(study)
    counts = len(front), trials[:150].feasible.sum(), 150
    expect(page.locator("#scopes small")).to_have_text([*map(str, counts)])
    first = trials[listed_ids(page)[0]]
    value, error = map(float, cells(page, "flow")[0].split(" ± "))
    assert np.allclose(
        (value, error), (first.estimates["flow"], first.standard_errors["flow"]), atol=0.01
    )
    expect(page.locator("#baseline")).to_contain_text("2\N{MULTIPLICATION SIGN}")
    page.locator("#designs tr").first.click()
    expect(page.locator("#opened-values")).to_contain_text(f"told {first.objectives['flow']}")

    header, *rows = download(page)
    frame = front.to_pandas().sort_values("cost")
    assert header == ["id", *frame.columns]
    for name in ("flow", "flow_estimate", "heat_stderr", "times_evaluated"):
        assert [float(row[header.index(name)]) for row in rows] == frame[name].tolist()
