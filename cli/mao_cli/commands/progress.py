"""A study's status in words."""

import mao
from mao._model.words import counted

_REASONS = {
    "budget": "the budget is used up: `mao-cli update --budget` extends it",
    "stall": "the front has stalled: `mao-cli update --stall 0` goes on",
    "space": "every point of the space has been tried",
    "duration": "the time is up: running again resumes",
    "evaluations": "this run's evaluations are done: running again resumes",
}


def why_ended(status: "mao.Status") -> str:
    """Why the study is finished, or why a run has ended before that. Empty if neither has."""
    reason = status.reason
    if status.finished and not reason:
        # A server of revision 1 does not say.
        reason = "budget" if status.budget and status.evaluations >= status.budget else "space"
    return _REASONS.get(reason, "")


def outlook(status: "mao.Status") -> str:
    """Whether the front is improving. Empty while that is not known."""
    if status.improving is None:
        return ""
    since = counted(status.since_improvement, "evaluation")
    if not status.improving:
        return f"no noticeable improvement in the last {since}"
    return "still improving" + f", last {since} ago" * bool(status.since_improvement)
