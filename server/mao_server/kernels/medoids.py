"""Kernels that choose rows: well spread ones, and those that serve a set of targets best."""

import numpy as np

from mao._model.arrays import Floats, Ints
from mao_server.kernels.float32 import ROW, Float32s, Int32s, float32_columns
from mao_server.kernels.jit import kernel

_WORK = 2e9
_MOST_PASSES = 8


def evenly(count: int, most: int) -> Ints:
    """Up to `most` of `count` indices, at equal steps."""
    n = min(count, most)
    return np.arange(n) * count // n


def spread(points: Floats, n: int, given: int = 1) -> tuple[Ints, Ints]:
    """n distinct rows, and for every point the place among them of its nearest.

    They are the first `given` rows, and then each time the row farthest from those before it.
    """
    rows, cell = np.zeros(n, np.int64), np.zeros(len(points), np.int64)
    squares, gap = np.zeros(len(points), np.float32), np.full(len(points), 2**31 - 1, np.int32)
    _spread(float32_columns(points), given, rows, cell, squares, squares.view(np.int32), gap)
    return rows, cell


def best_subset(candidates: Floats, targets: Floats, weights: Floats, n: int, rays: bool) -> Ints:
    """n candidates in the unit cube, swapped from the first n on to lower the targets' total cost.

    A target costs its weight times the distance to its nearest chosen candidate or, with `rays`,
    times the least `-min(candidate * target) ** m`. This is FasterPAM (Schubert and Rousseeuw,
    Information Systems 101, 2021) with no stored matrix, and fewer passes for a large input.
    """
    passes = int(np.clip(_WORK / (len(candidates) * targets.size), 1, _MOST_PASSES))
    return _swap(float32_columns(candidates), float32_columns(targets), weights, n, rays, passes)


@kernel
def _scores(points: Float32s, point: int, others: Float32s, rays: bool, scores: Float32s) -> None:
    """Between one of the points and each of the others, a number that rises with the cost."""
    for i in range(len(scores)):
        scores[i] = -np.inf if rays else 0.0
    for k in range(len(others)):
        own = points[k, point]
        if rays:
            for i in range(len(scores)):
                scores[i] = max(scores[i], -own * others[k, i])
        else:
            for i in range(len(scores)):
                scores[i] += (others[k, i] - own) * (others[k, i] - own)


@kernel
def _cost(score: float, m: int, rays: bool) -> float:
    return float(-(np.float64(-score) ** m) if rays else np.sqrt(np.float64(score)))


@kernel
def _spread(
    columns: Float32s,
    given: int,
    rows: Ints,
    cell: Ints,
    squares: Float32s,
    bits: Int32s,
    gap: Int32s,
) -> None:
    """`bits` is the memory of `squares`, and `gap` has each point's least `bits` so far."""
    count, farthest = columns.shape[1], 0
    for place in range(len(rows)):
        row = place if place < given else farthest & ROW
        rows[place], cell[row], gap[row] = row, place, -1
        # A literal False would compile `_scores` a second time.
        _scores(columns, row, columns, bool(np.bool_(False)), squares)
        farthest = -1
        for i in range(count):
            cell[i] = place if bits[i] < gap[i] else cell[i]
            gap[i] = min(gap[i], bits[i])
            farthest = max(farthest, int(np.int64(gap[i])) << 32 | i)


@kernel
def _serve(
    targets: Float32s, t: int, chosen: Float32s, rays: bool, scores: Float32s
) -> tuple[int, int, float, float]:
    """The places of a target's best and second-best chosen candidates, and their scores."""
    _scores(targets, t, chosen, rays, scores)
    first = second = 0
    best = next_best = 0.0 if rays else 2.0 * len(targets)
    for i in range(len(scores)):
        if scores[i] < best:
            first, second, best, next_best = i, first, scores[i], best
        elif scores[i] < next_best:
            second, next_best = i, scores[i]
    return first, second, best, next_best


@kernel
def _swap(
    candidates: Float32s, targets: Float32s, weights: Floats, n: int, rays: bool, passes: int
) -> Ints:
    m, count, wanted = len(targets), candidates.shape[1], targets.shape[1]
    chosen, taken = np.empty(n, np.int64), np.empty(count, np.int64)
    columns = np.empty((m, n), np.float32)
    for i in range(count):
        taken[i] = i < n
    for i in range(n):
        chosen[i] = i
        for k in range(m):
            columns[k, i] = candidates[k, i]
    scores, scratch = np.empty(wanted, np.float32), np.empty(n, np.float32)
    first, second = np.empty(wanted, np.int64), np.empty(wanted, np.int64)
    first_cost, second_cost = np.empty(wanted), np.empty(wanted)
    second_score = np.empty(wanted, np.float32)
    loss, change = np.empty(n), np.empty(n)
    for t in range(wanted):
        first[t] = 0  # As if that place had been swapped, so the first step serves every target.
    place = idle = 0
    for step in range(n, n + passes * count):
        if idle == 0:
            # At the start and after a swap: what removing each chosen candidate would cost.
            for i in range(n):
                loss[i] = 0.0
            for t in range(wanted):
                if first[t] == place or second[t] == place or scores[t] < second_score[t]:
                    first[t], second[t], best, next_best = _serve(
                        targets, t, columns, rays, scratch
                    )
                    first_cost[t], second_cost[t] = _cost(best, m, rays), _cost(next_best, m, rays)
                    second_score[t] = next_best
                loss[first[t]] += weights[t] * (second_cost[t] - first_cost[t])
        idle += 1
        if idle > count:
            break
        candidate = step % count
        if taken[candidate]:
            continue
        _scores(candidates, candidate, targets, rays, scores)
        for i in range(n):
            change[i] = loss[i]
        gain = 0.0
        for t in range(wanted):
            if scores[t] < second_score[t]:
                cost = _cost(np.float64(scores[t]), m, rays)
                gain += weights[t] * max(first_cost[t] - cost, 0.0)
                change[first[t]] -= weights[t] * (second_cost[t] - max(cost, first_cost[t]))
        least = np.inf
        for i in range(n):
            if change[i] < least:
                place, least = i, change[i]
        if gain > 0 and least < gain * (1 - 1e-9):
            taken[chosen[place]], taken[candidate] = 0, 1
            chosen[place], idle = candidate, 0
            for k in range(m):
                columns[k, place] = candidates[k, candidate]
    return chosen
