"""The progress of a study with a single objective."""

import numpy as np

from mao._model.trials import Trials, judged


def best_so_far(trials: Trials) -> list[tuple[int, float]]:
    """The evaluations and the best feasible value: at each improvement, and at the end.

    As for the hypervolume, every trial that has ended is an evaluation, in the order of ending.
    """
    ended = np.flatnonzero(trials.states != "pending")
    order = ended[np.argsort(trials.ended_at[ended], kind="stable")]
    sign = -1.0 if "max" in trials.definition.objectives.values() else 1.0
    values = sign * judged(trials)[0][:, 0]
    best = np.minimum.accumulate(np.where(trials.feasible, values, np.inf)[order])
    shown = best < np.append(np.inf, best[:-1])
    shown[-1:] = np.isfinite(best[-1:])
    return [(int(row) + 1, sign * float(best[row])) for row in np.flatnonzero(shown)]


def why_no_best(trials: Trials) -> str:
    ended = (trials.states != "pending").any()
    return "no trial is feasible, so there is no best value" if ended else "no results yet"
