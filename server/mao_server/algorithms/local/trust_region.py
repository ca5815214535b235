"""The best point of a local model within a trust region."""

import numpy as np

from mao._model.arrays import Bools, Floats
from mao_server.algorithms.local.cma import Distribution
from mao_server.algorithms.local.model import LocalModel

_QUADRATIC_AXES = 40
"""Up to here sequential quadratic programming is affordable."""
_ITERATIONS = 30
_SMALLEST_MARGIN = 1e-7
_VIOLATION_COST = 100.0


def minimize(
    model: LocalModel,
    distribution: Distribution,
    start: Floats,
    free: Bools,
    radius: float,
    caution: float,
) -> Floats:
    """A point of the cube within `radius` typical steps of `start`, moved along the free axes.

    It keeps `caution` times each constraint's error inside it, or to the middle of a narrower
    band. Where the region has no such point, it has the least violation.
    """
    margins = np.minimum(caution * model.errors + _SMALLEST_MARGIN, model.widths / 2)
    solve = _in_ellipsoid if np.count_nonzero(free) <= _QUADRATIC_AXES else _in_box
    x = solve(model, distribution, start, free, radius, margins)
    return x.clip(0, 1) if np.isfinite(x).all() else start


def _in_ellipsoid(
    model: LocalModel,
    distribution: Distribution,
    start: Floats,
    free: Bools,
    radius: float,
    margins: Floats,
) -> Floats:
    """The unknowns are a point of the unit ball and, last, the largest violation."""
    from scipy import optimize

    axes = np.zeros((np.count_nonzero(free), len(start)))
    axes[:, free] = np.eye(len(axes))
    triangle = np.linalg.qr(distribution.whiten(axes).T, mode="r")
    basis = radius * distribution.typical_distance * np.linalg.inv(triangle).T @ axes
    basis = np.vstack((basis, np.zeros(len(start))))
    reach = np.linalg.norm(basis, axis=0)
    low, high = start < reach, 1 - start < reach
    walls = np.vstack((basis.T[low] / reach[low, None], -basis.T[high] / reach[high, None]))
    room = np.append(start[low] / reach[low], (1 - start[high]) / reach[high])
    last = np.eye(len(basis))[-1]
    walls, room = np.vstack((walls, last)), np.append(room, 0.0)

    at_start = model.outputs(start[None])[0]
    unit = max(float(np.linalg.norm(basis @ model.jacobian(start)[0])), 1e-6)
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def predict(t: Floats) -> tuple[Floats, Floats]:
        if t.tobytes() not in known:
            x = start + t @ basis
            known[t.tobytes()] = model.outputs(x[None])[0], model.jacobian(x) @ basis.T
        return known[t.tobytes()]

    def cost(t: Floats) -> tuple[float, Floats]:
        values, slopes = predict(t)
        gain = (values[0] - at_start[0]) / unit
        return gain + _VIOLATION_COST * t[-1], slopes[0] / unit + _VIOLATION_COST * last

    def slack(t: Floats) -> Floats:
        inside = [1 - t[:-1] @ t[:-1]]
        return np.concatenate((t[-1] - predict(t)[0][1:] - margins, room + walls @ t, inside))

    def slack_slopes(t: Floats) -> Floats:
        return np.vstack((last - predict(t)[1][1:], walls, -2 * t * (1 - last)))

    found = optimize.minimize(
        cost,
        last * (at_start[1:] + margins).max(initial=0.0),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
        options={"maxiter": _ITERATIONS, "ftol": 1e-9},
    ).x
    x: Floats = start + found @ basis / max(1.0, float(np.linalg.norm(found[:-1])))
    # Rounding must not leave a point a hair's breadth from the bound that stopped it.
    return np.where(x < 1e-9 * reach, 0.0, np.where(1 - x < 1e-9 * reach, 1.0, x))


def _in_box(
    model: LocalModel,
    distribution: Distribution,
    start: Floats,
    free: Bools,
    radius: float,
    margins: Floats,
) -> Floats:
    """For many axes: a quasi-Newton method in a box, with the method of multipliers."""
    from scipy import optimize

    scales, shifts = distribution.scales, margins

    def cost(t: Floats) -> tuple[float, Floats]:
        x = start + t * scales
        values = model.outputs(x[None])[0]
        excess = np.maximum(values[1:] + shifts, 0)
        return values[0] + 5 * excess @ excess, np.append(1, 10 * excess) @ model.jacobian(
            x
        ) * scales

    t, reach = np.zeros(len(start)), radius * free
    box = optimize.Bounds(
        np.maximum(-start / scales, -reach), np.minimum((1 - start) / scales, reach)
    )
    for _ in range(4 if len(margins) else 1):
        options = {"maxfun": _ITERATIONS, "gtol": 1e-10}
        t = optimize.minimize(cost, t, jac=True, method="L-BFGS-B", bounds=box, options=options).x
        shifts = margins + np.maximum(model.outputs((start + t * scales)[None])[0, 1:] + shifts, 0)
    return start + t * scales
