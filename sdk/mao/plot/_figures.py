"""Plotly figures of a study or of some of its trials."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mao._client.study import PerObjective, Study
from mao._model import checks, limits
from mao._model.arrays import Bools, Floats
from mao._model.errors import MaoError, unknown_name
from mao._model.trials import Trials
from mao._model.variables import Choice, Real
from mao.plot._feed import affordable_moments

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLORS = ["#3b40c4", "#257dcd", "#18a89e", "#7cbe48", "#f0ac20"]
_MOST_SVG_POINTS = 2_000
# About what a notebook's width holds.
_LETTERS_ACROSS, _AXES_ACROSS, _AXIS_PIXELS = 100, 12, 80


def parallel_coordinates(
    source: Study | Trials, columns: Sequence[str] | None = None, *, color: str | None = None
) -> "Figure":
    """A line for each trial across an axis for each column, with the best values at the top.

    Args:
        source: A study, whose front is drawn, or trials such as `study.front(size=50)`.
        columns: Names of objectives, constraints or variables; by default the objectives.
        color: The column that colours the lines; by default the first one.
    """
    go = _plotly()
    trials = _completed(source)
    names = list(trials.definition.objectives) if columns is None else columns
    if isinstance(names, str) or not isinstance(names, Sequence) or len(names) < 2:
        raise checks.refuse("columns", "a list of two or more names", columns)
    axes = [_column(trials, name) for name in names]
    shade = axes[0] if color is None else _column(trials, color)
    if not trials:
        return _empty(go, trials.note or "no results yet")
    trace = go.Parcoords(dimensions=[_dimension(axis) for axis in axes], line=_colors(shade))
    if len(axes) * max(map(len, names)) > _LETTERS_ACROSS:
        trace.labelangle = -20
    width = _AXIS_PIXELS * len(axes) if len(axes) > _AXES_ACROSS else None
    return _figure(go, trace, margin={"t": 100, "b": 30}, width=width)


def scatter(
    source: Study | Trials, x: str | None = None, y: str | None = None, *, color: str | None = None
) -> "Figure":
    """A point for each trial, which shows its id under the pointer.

    Args:
        source: A study, whose front is drawn, or trials such as `study.trials()`.
        x: An objective, constraint or variable; by default the first objective other than `y`.
        y: Likewise.
        color: The column that colours the points; by default the next objective, if there is one.
    """
    go = _plotly()
    trials = _completed(source)
    spare = (name for name in trials.definition.objectives if name not in (x, y))
    across, up = (_column(trials, next(spare) if name is None else name) for name in (x, y))
    color = next(spare, None) if color is None else color
    marker = {"color": _COLORS[0]} if color is None else _colors(_column(trials, color))
    if not trials:
        return _empty(go, trials.note or "no results yet")
    trace = (go.Scatter if len(trials) <= _MOST_SVG_POINTS else go.Scattergl)(
        x=across.values,
        y=up.values,
        customdata=trials.ids,
        mode="markers",
        marker=marker,
        hovertemplate=(
            f"trial %{{customdata}}<br>{across.title}: %{{x}}<br>{up.title}: %{{y}}<extra></extra>"
        ),
    )
    return _figure(go, trace, xaxis=_axis(across), yaxis=_axis(up))


def hypervolume_history(
    study: Study, *, reference_point: PerObjective | None = None, moments: int | None = None
) -> "Figure":
    """The front's hypervolume over evaluations, at `moments` of them: by default 6 to 24.

    Give a `reference_point` to compare studies; the default one follows this study's results.
    """
    go = _plotly()
    if not isinstance(study, Study):
        raise checks.refuse("study", "a study, as from client.get_study(name)", study)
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
        line={"color": _COLORS[0]},
        name=_literal(study.name),
    )
    exact = all(moment.exact for moment in metrics.history)
    title = "hypervolume" if exact else "hypervolume (estimate)"
    return _figure(go, trace, xaxis_title="evaluations", yaxis_title=title)


@dataclass(frozen=True)
class _Column:
    title: str
    values: Floats
    direction: str | None
    log: bool
    choices: list[str]

    def ticks(self, spell: Callable[[str], str]) -> dict[str, list[Any]]:
        texts = [spell(text) for text in self.choices]
        return {"tickvals": list(range(len(texts))), "ticktext": texts} if texts else {}


def _column(trials: Trials, name: str) -> _Column:
    definition = trials.definition
    names = [*definition.variables, *definition.objectives, *definition.constraints]
    if name not in names:
        raise unknown_name("column", name, names)
    values = [*trials.x.T, *trials.f.T, *trials.g.T][names.index(name)]
    variable, direction = definition.variables.get(name), definition.objectives.get(name)
    choices = [*map(str, variable.values)] if isinstance(variable, Choice) else []
    title = _literal(name) + (f" ({direction})" if direction else "")
    return _Column(title, values, direction, isinstance(variable, Real) and variable.log, choices)


def _dimension(column: _Column) -> dict[str, Any]:
    # Here alone plotly takes tick labels as plain text, and would show an escape as it is.
    values, ticks = column.values, column.ticks(str)
    if column.log:
        values = np.log10(values)
        places = np.linspace(values.min(), values.max(), 5)
        ticks = {"tickvals": list(places), "ticktext": [f"{10**place:.3g}" for place in places]}
    low, high = float(values.min()), float(values.max())
    if low == high:
        margin = abs(low) or 1.0
        low, high, ticks = low - margin, high + margin, ticks or {"tickvals": [low]}
    bottom_to_top = [high, low] if column.direction == "min" else [low, high]
    return {"label": column.title, "values": values, "range": bottom_to_top, **ticks}


def _axis(column: _Column) -> dict[str, Any]:
    return {
        "title": column.title,
        "type": "log" if column.log else "linear",
        **column.ticks(_literal),
    }


def _colors(column: _Column) -> dict[str, Any]:
    return {
        "color": column.values,
        "colorscale": _COLORS,
        "reversescale": column.direction == "max",
        "colorbar": {"title": column.title, "thickness": 12, **column.ticks(_literal)},
    }


def _literal(text: str) -> str:
    """Text in which plotly finds no markup, hover field or LaTeX."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def _completed(source: Study | Trials) -> Trials:
    if isinstance(source, Study):
        return source.front()
    if not isinstance(source, Trials):
        raise checks.refuse("source", "a study, or trials such as study.front()", source)
    completed: Bools = source.states == "completed"
    return source[completed]


def _figure(go: Any, trace: Any, **layout: Any) -> "Figure":
    return go.Figure(trace).update_layout(template="plotly_white", **layout)


def _empty(go: Any, reason: str) -> "Figure":
    note = {"text": _literal(reason), "showarrow": False, "xref": "paper", "yref": "paper"}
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
