"""Holds a study against its workers' logs.

A restore undoes what was written since its backup. So a call that overlaps the time from a backup
to the end of its restore may have been undone, and every other call must have lasted.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

ACKNOWLEDGED = ("completed", "repeated", "displaced")
CHANGES = ("updated", "enqueued", "retracted", "rerun")


class Event(NamedTuple):
    kind: str
    id: int
    x: list
    f: list
    began: float
    ended: float

    @property
    def result(self):
        return (*self.x, *self.f)


def by_kind(events, undone=()):
    """Without those that overlap an undone span of time."""
    kinds = defaultdict(list)
    for event in events:
        if not any(event.began <= stop and event.ended >= start for start, stop in undone):
            kinds[event.kind].append(event)
    return kinds


def breaches(events, undone, study):
    """The number of breaches of each promise."""
    trials, status = study.trials("all"), study.status()
    made, lasting = by_kind(events), by_kind(events, undone)
    stored = dict(zip(trials.ids.tolist(), _results(trials), strict=True))
    results = Counter(_results(trials[np.isin(trials.states, ("completed", "retracted"))]))
    points = Counter(map(tuple, trials.x.tolist()))
    retracted = set(trials.ids[trials.states == "retracted"].tolist())
    changes = sum(change.kind not in ("budget", "add") for change in study.history())
    asked = int(np.count_nonzero(~np.isnan(trials.asked_at)))
    pending = int(np.count_nonzero(trials.states == "pending"))

    def ids(kinds, kind):
        return Counter(event.id for event in kinds[kind])

    def off(count, *kinds):
        """How far a count is below that of the lasting calls, or above that of all."""
        least, most = (sum(len(each[kind]) for kind in kinds) for each in (lasting, made))
        return max(least - count, count - most, 0)

    moved = sum(stored.get(e.id) != e.result for e in lasting["completed"] + lasting["repeated"])
    twice = (ids(lasting, "completed") | Counter(trials.ids.tolist())) + Counter(results)
    absent = sum(tuple(event.x) not in points for event in lasting["enqueued"])
    return {
        "results lost or changed": moved
        + sum(event.result not in results for event in lasting["displaced"]),
        "results counted twice": sum(count > 1 for count in twice.values()),
        "results nobody sent": len(results.keys() - {event.result for event in made["sent"]}),
        "ids with two points": sum(
            stored.get(e.id, ())[: len(e.x)] != tuple(e.x) for e in lasting["asked"]
        ),
        "points under two ids": _unwanted_repeats(trials, ids(made, "rerun")),
        "trials off the budget": abs(asked - status.budget - status.reruns) + pending,
        "reruns lost or made twice": off(status.reruns, "rerun"),
        "retractions lost or made up": len(ids(lasting, "retracted").keys() - retracted)
        + len(retracted - ids(made, "retracted").keys()),
        "enqueued designs lost": max(absent - status.enqueued, 0),
        "changes lost or made twice": off(changes, *CHANGES),
    }


def counts(events, study):
    """Of the acknowledged results: all, those that a restore took back, and those it displaced."""
    trials, made = study.trials("all"), by_kind(events)
    acknowledged = {event.result for kind in ACKNOWLEDGED for event in made[kind]}
    return {
        "acknowledged": len(acknowledged),
        "absent after restores": len(acknowledged - set(_results(trials))),
        "displaced": len({event.result for event in made["displaced"]}),
    }


def _results(trials):
    return [tuple(row) for row in np.hstack((trials.x, trials.f)).tolist()]


def _unwanted_repeats(trials, reruns):
    """How often a point was handed out again, though no worker asked to run its trial again.

    `status.reruns` has only the free ones. A rerun whose retraction a restore undid uses budget.
    A displaced result was added, so its point may be handed out once.
    """
    surplus, asked = Counter(), ~np.isnan(trials.asked_at)
    for trial, x, handed_out in zip(trials.ids.tolist(), trials.x.tolist(), asked, strict=True):
        surplus[tuple(x)] += int(handed_out) - reruns[trial]
    return sum(max(count - 1, 0) for count in surplus.values())
