"""What the server reports back, other than trials."""

from dataclasses import dataclass, field

from mao._model.arrays import Floats, Ints
from mao.v1 import study_pb2 as pb


@dataclass(frozen=True)
class Status:
    """A study's progress."""

    completed: int
    """Trials with a result, the added ones included."""
    failed: int
    """Trials that ended without a result."""
    pending: int
    """Candidates handed out that have no result yet."""
    detached: int
    """The pending ones whose leases never expire."""
    added: int
    """The completed and failed trials that came from `add`."""
    generation: int
    """How often the algorithm has selected."""
    finished: bool
    """Nothing is pending, and the budget or the space is used up."""
    budget: int | None
    """The candidates to hand out in all; None if the study has no end."""
    skipped: int = 0
    """The failed trials that were skipped for breaking a constraint."""
    outputs: tuple[str, ...] = ()
    """The names of the outputs kept so far."""

    @property
    def evaluations(self) -> int:
        """Candidates that have ended, with or without a result. It stops at the budget."""
        return self.completed - self.added + self.failed


@dataclass(frozen=True, eq=False)
class Receipt:
    """What a `tell`, `fail` or `add` did: the ids given, and those ids by outcome."""

    ids: Ints
    """In the order given; for `add`, the id of each row."""
    _outcomes: Ints = field(repr=False)

    @property
    def completed(self) -> Ints:
        """Recorded with their results."""
        return self._with(pb.OUTCOME_COMPLETED)

    @property
    def failed(self) -> Ints:
        """Reported as failed, or told a NaN or infinite value, or skipped as infeasible."""
        return self._with(pb.OUTCOME_FAILED)

    @property
    def retrying(self) -> Ints:
        """To be handed out again."""
        return self._with(pb.OUTCOME_RETRYING)

    @property
    def repeated(self) -> Ints:
        """Had ended already, and counted once."""
        return self._with(pb.OUTCOME_REPEATED)

    @property
    def conflicting(self) -> Ints:
        """Had ended otherwise; the first outcome stands."""
        return self._with(pb.OUTCOME_CONFLICTING)

    def _with(self, outcome: int) -> Ints:
        return self.ids.compress(self._outcomes == outcome)


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """Indicators of a set of points. One not asked for, or without its reference, is None."""

    hypervolume: float | None = None
    normalized_hypervolume: float | None = None
    igd: float | None = None
    igd_plus: float | None = None
    gd: float | None = None
    spread: float | None = None
    exact: bool
    """Whether the hypervolumes are exact rather than estimates."""
    note: str
    """How an estimate was made, why a value is 0 or absent, or how the front is approximate."""
    reference_point: tuple[float, ...]
    size: int
    """The number of points scored."""
    evaluations: int
    """For a study, its completed and failed trials at that moment."""
    history: tuple["Metrics", ...] = ()
    """Earlier moments up to this one, oldest first, all at the same reference point."""


@dataclass(frozen=True, eq=False)
class ProblemInfo:
    """One of the server's built-in problems."""

    name: str
    description: str
    variables: int
    objectives: int
    constraints: int
    lower: Floats
    upper: Floats
    front_note: str
    """How its front is approximate or partial; empty if it is exact."""
