"""What a study's models say about a design. `_assets/drivers.js` is the other end."""

import math
from typing import Any

import numpy as np

from mao._client.study import Study
from mao._model.arrays import Floats
from mao._model.bounds import at_bounds
from mao._model.definition import design_space
from mao._model.errors import MaoError, UnavailableError
from mao._model.explanations import Importance, predicted
from mao._model.trials import Trials
from mao._model.variables import Choice, Integer, Ordinal, Variable, labels
from mao.plot._columns import places

_POINTS = 25
_REACH = 0.25
"""How far a variable moves either way, as a share of its range."""
_DEVIATIONS = 2
_CHARTS_PER_OUTPUT = 3
_LEAST_INDEX = 0.02
_SIDES = {"low": "lower", "high": "upper"}


def explanation(study: Study, trial: int | None) -> dict[str, Any]:
    """Which variables matter or sit at a bound, and the responses around `trial`; or why not."""
    pressed = at_bounds(study.front(least_violating=True))
    bounds = [(name, _SIDES[side], share) for name, (side, share) in pressed.items()]
    answer = {"trial": trial, "bounds": bounds, "models": [], "note": ""}
    try:
        importance = study.importance()
        trials = study.trials()
        responses = _responses(study, importance, trials[trials.ids == trial])
    except UnavailableError:
        raise
    except MaoError as error:
        return answer | {"note": f"there are no models of the results: {error}"}
    models = [
        {
            "name": name,
            "r2": importance.r2[name] if math.isfinite(importance.r2[name]) else None,
            "reliable": importance.reliable[name],
            "note": importance.notes[name],
            "importance": list(indices.values()),
            "responses": responses.get(name, []),
        }
        for name, indices in importance.items()
    ]
    return answer | {"models": models}


def _responses(
    study: Study, importance: Importance, around: Trials
) -> dict[str, list[dict[str, Any]]]:
    """By output that has a good model, a curve along each of its most important variables."""
    if not around or around.excluded[0]:
        return {}
    variables = around.definition.variables
    sweeps = {name: _sweep(around, name) for name in variables}
    drivers = {}
    for output, indices in importance.items():
        movable = [k for k in variables if indices[k] >= _LEAST_INDEX and len(sweeps[k]) > 1]
        if importance.reliable[output]:
            drivers[output] = sorted(movable, key=indices.__getitem__)[::-1][:_CHARTS_PER_OUTPUT]
    used = list(dict.fromkeys(name for names in drivers.values() for name in names))
    if not used:
        return {}
    outputs = predicted(study.predict(np.vstack([sweeps[name] for name in used])))
    owners = np.repeat(used, [len(sweeps[name]) for name in used])

    def curve(output: str, name: str) -> dict[str, Any]:
        x = places(variables[name], sweeps[name][:, list(variables).index(name)])
        mean, std = (values[owners == name][x.argsort()] for values in outputs[output])
        band = {"low": mean - _DEVIATIONS * std, "high": mean + _DEVIATIONS * std}
        series = {"x": np.sort(x), "mean": mean, **band}
        return {"variable": name} | {key: values.tolist() for key, values in series.items()}

    return {
        output: [curve(output, name) for name in names]
        for output, names in drivers.items()
        if np.isfinite(outputs[output]).all()
    }


def _sweep(around: Trials, name: str) -> Floats:
    """The design with each of some values of one variable, but none that activates another."""
    space, design = design_space(around.definition), around.x[0]
    values = _nearby(space.variables[name], design[space.columns[name]])
    if not len(values):
        return np.zeros((0, len(design)))
    rows = np.tile(design, (len(values), 1))
    rows[:, space.columns[name]] = values
    rows = space.nearest(rows)
    kept = rows[~(np.isnan(design) & ~np.isnan(rows)).any(axis=1)]
    _, distinct = np.unique(kept[:, space.columns[name]], return_index=True)
    return np.asarray(kept[distinct])


def _nearby(variable: Variable, value: float) -> Floats:
    """Values within reach of this one, or any of a choice's."""
    if np.isnan(value):
        return np.zeros(0)
    if isinstance(variable, Choice):
        return np.append(np.arange(len(variable.values), dtype=np.float64)[:_POINTS], value)
    if isinstance(variable, Ordinal):
        numbers = range(len(variable.values)) if labels(variable) else map(float, variable.values)
        values = np.array(sorted(numbers), np.float64)
        ranks = _window(0, len(values) - 1, float(values.searchsorted(value)), least=1)
        return values[ranks.round().astype(np.intp)]
    step = variable.step or float(isinstance(variable, Integer))
    if variable.log:
        low, high, centre = np.log([variable.low, variable.high, value])
        return np.exp(_window(low, high, centre, least=np.log1p(step / value)))
    return _window(variable.low, variable.high, value, least=step)


def _window(low: float, high: float, centre: float, least: float) -> Floats:
    reach = max(_REACH * (high - low), least)
    return np.linspace(max(low, centre - reach), min(high, centre + reach), _POINTS)
