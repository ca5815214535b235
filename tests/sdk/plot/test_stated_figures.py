"""The figures of a study with limits, units, catalogues, a baseline, outputs or one objective."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao
from mao.plot import _scales
from mao.plot._drawn import Column


def read(axis, values):
    """Values as the labels of the ticks that they are on, or else as themselves."""
    labels = dict(zip(axis.tickvals, axis.ticktext, strict=True))
    return [labels.get(value, value) for value in values]


def ids_by_trace(figure):
    return {trace.name: list(trace.customdata) for trace in figure.data}


def test_scatter_tells_infeasible_trials_and_the_baseline_apart(pump):
    figure = mao.plot.scatter(pump.trials(), "stress", "flow")
    expected = {"feasible": [0, 1, 2], "infeasible": [3, 4, 5, 6, 7], "baseline": [0]}
    assert ids_by_trace(figure) == expected
    feasible, infeasible, _ = (trace.marker for trace in figure.data)
    assert (feasible.symbol, infeasible.symbol) == (None, "x-thin-open")
    assert (feasible.cmin, feasible.cmax) == (1, 90)
    assert infeasible.color == _scales.MUTED
    assert figure.layout.xaxis.title.text == "stress [MPa] (≤ 250)"
    assert figure.layout.yaxis.title.text == "flow (max, ≥ 8)"
    upright, level = figure.layout.shapes
    assert (upright.x0, level.y0) == (250, 8)


def test_a_study_is_drawn_with_its_dominated_baseline_and_trials_as_they_are(pump):
    figure = mao.plot.scatter(pump, "note", "coolant")
    assert ids_by_trace(figure) == {"feasible": [1, 2, 0], "baseline": [0]}
    assert read(figure.layout.xaxis, figure.data[0].x) == ["=1+1", "a, b", "old"]
    assert read(figure.layout.yaxis, figure.data[0].y) == ["2", "4", "inactive"]
    assert ids_by_trace(mao.plot.scatter(pump.front())) == {"feasible": [1, 2]}


def test_parallel_coordinates_take_every_kind_of_column(pump):
    names = ["cells", "pipe", "grade", "coolant", "converged", "laminar", "drag", "stress"]
    trace = mao.plot.parallel_coordinates(pump.trials(), names, color="cost").data[0]
    *labelled, drag, stress = trace.dimensions
    assert [read(axis, axis.values)[:4] for axis in labelled] == [
        ["100", "1", "10", "1000"],
        ["32", "50", "15", "20"],
        ["medium", "high", "low", "low"],
        ["inactive", "2", "4", "inactive"],
        ["true"] * 4,
        ["no value", "true", "false", "no value"],
    ]
    assert labelled[1].ticktext == ("50", "32", "20", "15")
    assert read(drag, drag.values)[:3] == ["no value", 0.25, "no value"]
    assert stress.range == (250.001, 250)
    shades = read(trace.line.colorbar, trace.line.color)
    assert shades == ["baseline", "10", "20", *["infeasible"] * 5]


def test_parallel_coordinates_say_if_nothing_is_feasible(pump):
    figure = mao.plot.parallel_coordinates(pump.trials()[3:])
    assert figure.layout.title.text == "none of these trials is feasible"
    assert list(figure.data[0].line.color) == [1, 2, 3, 4, 5]


def test_a_misspelt_output_is_named(pump):
    with pytest.raises(mao.InvalidArgumentError, match="did you mean 'drag'"):
        mao.plot.scatter(pump, "darg")


def test_a_single_objective_is_drawn_against_its_variables(beam):
    figure = mao.plot.scatter(beam)
    assert ids_by_trace(figure) == {"feasible": [1, 3, 4], "infeasible": [0, 5], "baseline": [0]}
    for named, titles in [
        ({}, ("h", "lift [kN] (max)")),
        ({"x": "w"}, ("w", "lift [kN] (max)")),
        ({"x": "lift"}, ("lift [kN] (max)", "h")),
        ({"y": "lift"}, ("h", "lift [kN] (max)")),
    ]:
        layout = mao.plot.scatter(beam, **named).layout
        assert (layout.xaxis.title.text, layout.yaxis.title.text) == titles
    axes = mao.plot.parallel_coordinates(beam).data[0].dimensions
    assert [axis.label for axis in axes] == ["lift [kN] (max)", "h", "w"]


def test_the_history_of_a_single_objective_is_its_best_feasible_value(beam, client, name):
    best, baseline = mao.plot.hypervolume_history(beam).data
    assert (best.x, best.y, baseline.y) == ((2, 5, 6), (5, 8, 8), (6, 6))
    with pytest.raises(mao.InvalidArgumentError, match="do not apply to a single objective"):
        mao.plot.hypervolume_history(beam, reference_point=1)
    study = client.study(f"{name}-2", {"x": (0, 1)}, ["a"], constraints={"a": "<= 1"})
    assert mao.plot.hypervolume_history(study).layout.annotations[0].text == "no results yet"
    study.add([[0.5]], [[2]])
    assert "feasible" in mao.plot.hypervolume_history(study).layout.annotations[0].text


@given(
    values=st.lists(st.floats(1e-100, 1e100) | st.just(np.nan), min_size=1, max_size=6),
    log=st.booleans(),
)
def test_any_column_gives_finite_places_and_a_valid_colour_scale(values, log):
    column = Column("c", np.array(values), log=log)
    missing = np.isnan(column.values)
    for places in (_scales.dimension(column)["values"], _scales.axis(column)[0]):
        assert np.isfinite(places).all()
        assert (places[missing][:, None] < places[~missing]).all()
    line = _scales.colors(column, above=[("first", "#000", np.arange(len(values)) == 0)])
    stops = [stop for stop, _ in line["colorscale"]]
    assert (stops[0], stops[-1], sorted(stops)) == (0, 1, stops)
    assert ((line["cmin"] <= line["color"]) & (line["color"] <= line["cmax"])).all()
