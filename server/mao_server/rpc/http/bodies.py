"""What each call takes: as its body, or as the query of a GET or DELETE."""

from typing import Annotated, Any

from pydantic import ConfigDict

from mao_server.rpc.http.definitions import ChangedVariables, Definition, Focus, Limits, Statement
from mao_server.rpc.http.fields import (
    Fields,
    Flag,
    FlagOrWhole,
    Lease,
    Many,
    Params,
    PerObjective,
    Results,
    Text,
    Whole,
    Words,
    described_as,
)

_EXAMPLE: dict[str, Any] = {
    "name": "beam",
    "variables": {"width": [10, 80], "material": {"choices": ["steel", "aluminium"]}},
    "objectives": {"mass": "min", "stiffness": "max"},
    "constraints": {"stress": "<= 250"},
    "budget": 200,
}


class Repeatable(Fields):
    request_id: Text = ""
    """Unique to this call, so that sending it again counts once. An ask then gets the same
    candidates, while they are its own."""


class NewStudy(Repeatable, Definition):
    """A name, and a definition with the keys of a definition file."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Text
    update: Flag = False
    """If the study exists and differs only in what can change in place, change it to match."""


class OfStudy(Fields):
    uid: Text = ""
    """The study's. If given, a later study of the same name is not taken for this one."""


class Update(Repeatable, OfStudy):
    """What is left out stays. Trials that the change excludes are kept, and are not feasible."""

    variables: ChangedVariables | None = None
    """By name: new bounds, a catalogue's new list of values, or a whole variable of its kind."""
    constraints: Limits = None
    """By name, the new limit of a constraint or an objective; "none" lifts it."""
    input_constraints: Many[Text] | None = None
    """All of them; [] lifts them."""
    focus: Focus | None = None
    """Aspiration levels around which the search concentrates; {} lifts them."""
    stall: Whole | None = None
    """Finish after so many evaluations without noticeable improvement; 0 lifts that."""
    budget: Whole | None = None
    """The new total, no less than what was handed out."""


class Fork(Statement, OfStudy):
    """Variables, objectives and constraints are those to add or change. The rest is taken over."""

    name: Text
    """That of the new study."""
    variables: ChangedVariables | None = None
    """As in an update."""
    drop: Many[Text] | None = None
    """Names of variables, objectives or constraints. Their values become kept outputs."""
    fix: Params | None = None
    """By name, the one value that a variable has from now on."""
    so_far: Params | None = None
    """By name, the value that the simulator has used so far for each new variable."""


class Enqueue(Repeatable, OfStudy):
    designs: Many[Params] | None = None
    """The variables that one leaves out are taken from a good design so far."""
    ids: Many[Whole] | None = None
    """Trials to run again, under new ids. A failed or retracted one gives its budget back."""


class Retract(OfStudy):
    ids: Many[Whole]
    reason: Text
    """Why their results are wrong, for the record."""


class Ask(Repeatable, OfStudy):
    n: Whole | None = None
    """At most this many; by default the rest of the generation."""
    worker: Text = ""
    """Who holds the leases: up to 64 bytes, unique to the process."""
    lease: Lease = None
    """Seconds until they are handed out again, or "inf"; by default the study's."""


class Result(Fields):
    id: Whole
    results: Results
    """Objectives, constraints and any further outputs, by name. A null objective or constraint
    fails the trial."""
    params: Params | None = None
    """If given, they are checked against the trial's own."""


class Tell(OfStudy):
    trials: Many[Result]


class TellAndAsk(Tell, Ask):
    pass


class Evaluation(Fields):
    params: Params
    """A value for each active variable."""
    results: Results
    """Objectives, constraints and any further outputs, by name."""


class Add(OfStudy):
    trials: Many[Evaluation]
    keep_outside: Flag = False
    """Keep those outside the ranges or input constraints as excluded, rather than refuse all."""


class Fail(Repeatable, OfStudy):
    ids: Many[Whole]
    reason: Annotated[object, described_as(str)] = ""
    retry: FlagOrWhole = False
    """Hand the candidates out again: up to three times, or this many."""


class Held(OfStudy):
    ids: Many[Whole]
    worker: Text = ""
    """As in the ask."""


class TrialsQuery(OfStudy):
    state: Text = "completed"
    """One of "completed", "failed", "pending", "retracted" and "all"."""
    after: Whole = 0
    """An earlier answer's cursor: leaves out the trials that had ended by then."""


class FrontQuery(OfStudy):
    size: Whole | None = None
    """Only this many, chosen to represent the rest."""
    by: Text = "coverage"
    """How they are chosen: by "coverage" or by "hypervolume"."""
    scales: PerObjective = None
    """For coverage, the difference in each objective that counts as one unit of distance."""
    reference_point: PerObjective = None
    """For the hypervolume."""
    least_violating: Flag = False
    """If no trial is feasible, give those with the least total violation."""


class PickQuery(OfStudy):
    n: Whole = 1
    """At most this many."""
    weights: PerObjective = None
    """How much each objective matters. One left out has weight 1."""
    aspiration: PerObjective = None
    """The values hoped for, for some or all objectives."""
    where: Many[Text] | None = None
    """Conditions that must all hold, such as "cost < 100"."""


class MetricsQuery(OfStudy):
    indicators: Words | None = None
    """Any of hypervolume, normalized_hypervolume, igd, igd_plus, gd and spread."""
    of: Text = "front"
    """What is scored: the "front" or the "population"."""
    reference_point: PerObjective = None
    """For the hypervolume; by default one just beyond the points."""
    reference_front: Annotated[object, described_as(list[list[float]])] = None
    """For the other indicators: a row for each point. It needs a POST."""
    history: FlagOrWhole = False
    """Also score earlier moments: 20, or this many."""


class ImportanceQuery(OfStudy):
    outputs: Many[Text] | None = None
    """By default every objective, constraint and numeric kept output."""


class Predict(OfStudy):
    designs: Many[Params]
    """Each has a value for every active variable. They may break the input constraints."""
