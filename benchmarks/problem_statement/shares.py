"""Hypervolumes that can be compared across the runs of one problem."""

import moocore
import numpy as np

REFERENCE = 1.1


def shares(runs):
    """For each method, each run's share of the box from the best front's ideal to 1.1 of its nadir.

    `runs` holds, by method, the minimised objectives of each run's feasible results.
    """
    everything = np.concatenate([f for method in runs.values() for f in method])
    front = everything[moocore.is_nondominated(everything)]
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    box = REFERENCE ** front.shape[1]
    return {
        name: np.array([moocore.hypervolume((f - low) / span, ref=REFERENCE) / box for f in method])
        for name, method in runs.items()
    }
