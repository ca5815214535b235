"""A column as one of plotly's axes or colour bars, with a place for rows that have no value."""

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mao._model.arrays import Bools, Floats
from mao.plot._drawn import Column

COLORS = ["#3b40c4", "#257dcd", "#18a89e", "#7cbe48", "#f0ac20"]
INK, PINK, MUTED, FAINT = "#1a2030", "#e0106a", "#949cac", "#c9ced9"
_MOST_CHOICE_TICKS = 30
_GAP = 0.15
"""Of a scale's length: how far beyond its end a place of its own lies."""

Band = tuple[str, str, Bools]
"""The name and the colour of some rows that are not coloured by their value."""


@dataclass(frozen=True, eq=False)
class _Scale:
    """A column in coordinates that are linear: a log scale's are its logarithms."""

    values: Floats
    low: float
    high: float
    ticks: dict[float, str]

    @classmethod
    def of(cls, column: Column, rows: Bools | slice = slice(None)) -> "_Scale":
        values = np.log10(column.values) if column.log else column.values
        known = values[rows][~np.isnan(values[rows])]
        if not len(known):
            return cls(values, 0.0, 1.0, {})
        low, high = float(known.min()), float(known.max())
        if column.choices:
            indices = range(int(low), int(high) + 1)
            stride = math.ceil(len(indices) / _MOST_CHOICE_TICKS)
            ticks = {float(index): column.choices[index] for index in indices[::stride]}
        elif column.log:
            ticks = {math.log10(value): f"{value:.12g}" for value in _round_on_log(low, high)}
        else:
            ticks = {value: f"{value:.12g}" for value in _round_values(low, high)}
        margin = (abs(low) or 1.0) * (low == high)
        return cls(values, low - margin, high + margin, ticks)

    def beyond(self, steps: float) -> float:
        """A place above the scale, or for negative `steps` below it."""
        return (self.high if steps > 0 else self.low) + steps * _GAP * (self.high - self.low)


def literal(text: str) -> str:
    """Text in which plotly finds no markup, hover field or LaTeX."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def dimension(column: Column) -> dict[str, Any]:
    """An axis of parallel coordinates."""
    scale, missing = _Scale.of(column), np.isnan(column.values)
    values, ends, ticks = scale.values, [scale.low, scale.high], scale.ticks
    if missing.any():
        ends[0] = scale.beyond(-1)
        values, ticks = np.where(missing, ends[0], values), {ends[0]: column.missing, **ticks}
    own_ticks = column.choices or column.log or missing.any() or len(ticks) == 1
    return {
        "label": literal(column.title),
        "values": values,
        "range": ends[::-1] if column.low_is_best else ends,
        # Here alone plotly takes tick labels as plain text, and would show an escape as it is.
        **(_ticks(ticks, str) if own_ticks else {}),
    }


def axis(column: Column) -> tuple[Floats, dict[str, Any]]:
    """The coordinates of the rows in a scatter plot, and the layout of their axis."""
    layout: dict[str, Any] = {
        "title": literal(column.title),
        "type": "log" if column.log else "linear",
    }
    missing = np.isnan(column.values)
    if not column.choices and not missing.any():
        return column.values, layout
    scale = _Scale.of(column)
    gap, ticks = scale.beyond(-1), scale.ticks
    ticks = {gap: column.missing, **ticks} if missing.any() else ticks
    if column.log:
        gap, ticks = 10**gap, {10**place: text for place, text in ticks.items()}
    return np.where(missing, gap, column.values), layout | _ticks(ticks, literal)


def limit_lines(column: Column) -> list[float]:
    """The ends of a limit that lie among the values or close by."""
    if column.limit is None or column.choices:
        return []
    scale = _Scale.of(column)
    ends = (column.limit.low, column.limit.high)
    return [end for end in ends if scale.beyond(-2) <= end <= scale.beyond(2)]


def colors(
    column: Column, below: Sequence[Band] = (), above: Sequence[Band] = ()
) -> dict[str, Any]:
    """The rows' colours and their bar, which has a band at one of its ends for each exception."""
    gaps: Band = (column.missing, MUTED, np.isnan(column.values))
    below, above = ([b for b in bands if b[2].any()] for bands in ([gaps, *below], above))
    bar = {"title": literal(column.title), "thickness": 12}
    apart = np.zeros(len(column.values), np.bool_)
    for _, _, rows in [*below, *above]:
        apart |= rows
    scale, flipped = _Scale.of(column, ~apart), column.direction == "max"
    if not apart.any():
        ticks = _ticks(scale.ticks, literal) if column.choices or column.log else {}
        shades = {"colorscale": COLORS, "reversescale": flipped}
        return {"color": scale.values, **shades, "colorbar": bar | ticks}

    # The margins keep the ends of the scale from being rounded into a band.
    low, high = scale.beyond(-0.1), scale.beyond(0.1)
    ramp = COLORS[::-1] if flipped else COLORS
    stops = list(zip(np.linspace(low, high, len(ramp)).tolist(), ramp, strict=True))
    values, labels = scale.values, dict(scale.ticks)
    for sign, bands in ((-1, below), (1, above)):
        for steps, (name, color, rows) in enumerate(bands):
            near, middle, far = (scale.beyond(sign * (steps + each)) for each in (0.1, 0.6, 1.1))
            band = [(near, color), (far, color)]
            stops = stops + band if sign > 0 else band[::-1] + stops
            values, labels[middle] = np.where(rows, middle, values), name
    low, high = stops[0][0], stops[-1][0]
    return {
        "color": values,
        "cmin": low,
        "cmax": high,
        "colorscale": [((place - low) / (high - low), color) for place, color in stops],
        "colorbar": bar | _ticks(labels, literal),
    }


def _ticks(ticks: dict[Any, str], spell: Callable[[str], str]) -> dict[str, list[Any]]:
    ordered = sorted(ticks)
    return {"tickvals": ordered, "ticktext": [spell(ticks[place]) for place in ordered]}


def _round_on_log(low: float, high: float) -> list[float]:
    """Round values between two logarithms."""
    if high - low < 1:
        return _round_values(10**low, 10**high)
    powers = range(math.floor(low), math.floor(high) + 1, math.ceil((high - low) / 8))
    digits = (1, 2, 5) if high - low < 3 else (1,)
    values = [float(f"{digit}e{power}") for power in powers for digit in digits]
    return [value for value in values if low - 1e-9 <= math.log10(value) <= high + 1e-9]


def _round_values(low: float, high: float) -> list[float]:
    rough = high / 6 - low / 6
    if rough < 1e-300:
        return [low]
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    return [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
