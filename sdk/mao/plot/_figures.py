"""Plotly figures of a study or of some of its trials."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mao._client.study import PerObjective, Study
from mao._model import checks, limits
from mao._model.arrays import Bools
from mao._model.errors import InvalidArgumentError, MaoError
from mao._model.trials import Trials, judged
from mao.plot import _scales
from mao.plot._best import best_so_far, why_no_best
from mao.plot._drawn import Column, baseline_among, column_of, title_of, trials_of
from mao.plot._feed import affordable_moments
from mao.plot._scales import COLORS, FAINT, INK, MUTED, PINK, literal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LIMIT_LINE = {"color": "#c2352b", "dash": "dot", "width": 1}
_RING = {"symbol": "circle-open", "size": 14, "color": INK, "line": {"width": 2}}
# At a marker's size, plotly's plain "x" is as solid as a dot.
_CROSS = {"symbol": "x-thin-open", "line": {"width": 1.25}}
_GREY_CROSS = _CROSS | {"color": MUTED}
_LOG_RATIO = 1_000
_MOST_SVG_POINTS = 2_000
# About what a notebook's width holds.
_LETTERS_ACROSS, _AXES_ACROSS, _AXIS_PIXELS = 100, 12, 80


def parallel_coordinates(
    source: Study | Trials, columns: Sequence[str] | None = None, *, color: str | None = None
) -> "Figure":
    """A line for each trial across an axis for each column, with the best values at the top.

    The baseline is pink, and infeasible trials are grey.

    Args:
        source: Trials such as `study.front(size=50)`, or a study. Of a study the front and the
            baseline are drawn, or with a single objective every result.
        columns: Names of objectives, constraints, variables or kept outputs. By default the
            objectives, and with a single one the first variables too.
        color: The column that colours the lines; by default the first one.
    """
    go = _plotly()
    trials = trials_of(source)
    names = _first_columns(trials) if columns is None else columns
    if isinstance(names, str) or not isinstance(names, Sequence) or len(names) < 2:
        raise checks.refuse("columns", "a list of two or more names", columns)
    if not trials:
        return _empty(go, trials.note or "no results yet")
    axes = [column_of(trials, name) for name in names]
    shade = axes[0] if color is None else column_of(trials, color)
    feasible = trials.feasible
    line = _scales.colors(
        shade,
        below=[("infeasible", FAINT, ~feasible & feasible.any())],
        above=[("baseline", PINK, baseline_among(trials))],
    )
    trace = go.Parcoords(dimensions=[*map(_scales.dimension, axes)], line=line)
    if len(axes) * max(len(axis.title) for axis in axes) > _LETTERS_ACROSS:
        trace.labelangle = -20
    width = _AXIS_PIXELS * len(axes) if len(axes) > _AXES_ACROSS else None
    title = None if feasible.any() else "none of these trials is feasible"
    return _figure(go, trace, margin={"t": 100, "b": 30}, width=width, title=title)


def scatter(
    source: Study | Trials, x: str | None = None, y: str | None = None, *, color: str | None = None
) -> "Figure":
    """A point for each trial, which shows its id under the pointer.

    An infeasible trial is a grey cross, and the baseline has a ring around it. A noisy study's
    points are at their estimates, with bars of one standard error, and show their told values.

    Args:
        source: Trials such as `study.trials()`, or a study. Of a study the front and the baseline
            are drawn, or with a single objective every result.
        x: An objective, constraint, variable or kept output. By default the first objective other
            than `y`; with a single objective, the first variable.
        y: Likewise; with a single objective, that objective.
        color: The column that colours the points; by default the next objective, if there is one.
    """
    go = _plotly()
    trials = trials_of(source)
    objectives = trials.definition.objectives
    spare = (name for name in _first_columns(trials) if name not in (x, y))
    if len(objectives) == 1 and y is None:
        y = next(spare)
    x, y = (next(spare) if name is None else name for name in (x, y))
    if color is None:
        color = next((name for name in objectives if name not in (x, y)), None)
    if not trials:
        return _empty(go, trials.note or "no results yet")
    across, up = column_of(trials, x), column_of(trials, y)
    (xs, xaxis), (ys, yaxis) = _scales.axis(across), _scales.axis(up)
    marker: dict[str, Any] = {"color": COLORS[0]}
    if color is not None:
        marker = _scales.colors(column_of(trials, color))
    hover = f"trial %{{customdata}}<br>{xaxis['title']}: %{{x}}<br>{yaxis['title']}: %{{y}}"
    hover += "%{text}" * bool(trials.estimates)
    feasible = trials.feasible
    kinds = {
        "feasible": (feasible, marker),
        "infeasible": (~feasible, _GREY_CROSS if feasible.any() else marker | _CROSS),
        "baseline": (baseline_among(trials), _RING),
    }
    traces = [
        (go.Scatter if len(trials) <= _MOST_SVG_POINTS else go.Scattergl)(
            x=xs[rows],
            y=ys[rows],
            customdata=trials.ids[rows],
            name=name,
            mode="markers",
            marker=_of_rows(style, rows),
            error_x=_bars(across, rows) if name != "baseline" else None,
            error_y=_bars(up, rows) if name != "baseline" else None,
            text=_as_told(trials, {x: across, y: up}, rows),
            hovertemplate=f"{hover}<extra>{name * (name != 'feasible')}</extra>",
        )
        for name, (rows, style) in kinds.items()
        if rows.any()
    ]
    for later in traces[1:]:
        later.marker.showscale = False
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    mixed = len(traces) > 1 or not feasible.any()
    figure = _figure(go, traces, xaxis=xaxis, yaxis=yaxis, legend=legend, showlegend=mixed)
    for column, add_line in ((across, figure.add_vline), (up, figure.add_hline)):
        for end in _scales.limit_lines(column):
            add_line(end, line=_LIMIT_LINE)
    return figure


def hypervolume_history(
    study: Study, *, reference_point: PerObjective | None = None, moments: int | None = None
) -> "Figure":
    """The front's hypervolume over evaluations, at `moments` of them: by default 6 to 24.

    Give a `reference_point` to compare studies; the default one follows this study's results.
    With a single objective it draws the best value at every improvement, and takes neither.
    """
    go = _plotly()
    if not isinstance(study, Study):
        raise checks.refuse("study", "a study, as from client.get_study(name)", study)
    if len(study.definition.objectives) == 1:
        if reference_point is not None or moments is not None:
            raise InvalidArgumentError(
                "reference_point and moments do not apply to a single objective, whose best value "
                "is drawn at every improvement"
            )
        return _best_history(go, study)
    if moments is None:
        moments = affordable_moments(study)
    moments = checks.whole("moments", moments, 1, limits.HISTORY)
    metrics = study.metrics("hypervolume", reference_point=reference_point, history=moments)
    values = [moment.hypervolume for moment in metrics.history]
    if not any(values):
        return _empty(go, metrics.note or "no results yet")
    trace = go.Scatter(
        x=[moment.evaluations for moment in metrics.history],
        y=values,
        mode="lines+markers",
        line={"color": COLORS[0]},
        name=literal(study.name),
    )
    exact = all(moment.exact for moment in metrics.history)
    title = "hypervolume" if exact else "hypervolume (estimate)"
    return _figure(go, trace, xaxis_title="evaluations", yaxis_title=title)


def _best_history(go: Any, study: Study) -> "Figure":
    trials = study.trials("all")
    if not (points := best_so_far(trials)):
        return _empty(go, why_no_best(trials))
    evaluations, values = zip(*points, strict=True)
    line = {"color": COLORS[0], "shape": "hv"}
    name = literal(study.name)
    traces = [go.Scatter(x=evaluations, y=values, mode="lines+markers", line=line, name=name)]
    results = trials_of(trials)
    levels = judged(results)[0][baseline_among(results), 0].tolist()
    for level in levels:
        dashes, ends = {"color": INK, "dash": "dash"}, [0, evaluations[-1]]
        traces.append(go.Scatter(x=ends, y=[level] * 2, mode="lines", line=dashes, name="baseline"))
    low, high = min(*values, *levels, np.inf), max(*values, *levels, -np.inf)
    yaxis = {
        "title": "best " + literal(title_of(trials, *study.definition.objectives)),
        "type": "log" if 0 < low * _LOG_RATIO <= high else "linear",
    }
    return _figure(go, traces, xaxis_title="evaluations", yaxis=yaxis)


def _first_columns(trials: Trials) -> list[str]:
    """Those to draw when none is named."""
    objectives, variables = list(trials.definition.objectives), list(trials.definition.variables)
    return objectives if len(objectives) > 1 else [*objectives, *variables[: _AXES_ACROSS - 1]]


def _bars(column: Column, rows: Bools) -> dict[str, Any] | None:
    if column.errors is None or not (column.errors > 0).any():
        return None
    return {"array": column.errors[rows], "color": FAINT, "thickness": 1, "width": 0}


def _as_told(trials: Trials, columns: dict[str, Column], rows: Bools) -> list[str] | None:
    """The rest of what each point of a noisy study shows under the pointer."""
    if not trials.estimates:
        return None
    texts = [f"<br>times evaluated: {n}" for n in trials.estimates.times_evaluated[rows]]
    for name, column in columns.items():
        if column.told is not None and column.errors is not None:
            cells = zip(texts, column.told[rows], column.errors[rows], strict=True)
            texts = [
                f"{text}<br>{literal(name)}: told {told:.6g}, standard error {error:.2g}"
                for text, told, error in cells
            ]
    return texts


def _of_rows(marker: dict[str, Any], rows: Bools) -> dict[str, Any]:
    """The marker of some of the rows, on the colour scale of them all."""
    if isinstance(shades := marker["color"], str):
        return marker
    return {"cmin": shades.min(), "cmax": shades.max(), **marker, "color": shades[rows]}


def _figure(go: Any, trace: Any, **layout: Any) -> "Figure":
    return go.Figure(trace).update_layout(template="plotly_white", **layout)


def _empty(go: Any, reason: str) -> "Figure":
    note = {"text": literal(reason), "showarrow": False, "xref": "paper", "yref": "paper"}
    return _figure(go, [], annotations=[note], xaxis_visible=False, yaxis_visible=False)


def _plotly() -> Any:
    try:
        import plotly.graph_objects
    except ImportError:
        raise MaoError(
            "figures need plotly, which comes with mao's `plot` extra: "
            'run `pip install ".[plot]"` in the checkout, or `pip install plotly`'
        ) from None
    return plotly.graph_objects
