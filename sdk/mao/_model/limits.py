"""The stated limits. docs/reference/limits.md lists them for users."""

from mao._model.errors import LimitError

VARIABLES = 10_000
OBJECTIVES = 30
CONSTRAINTS = 1_000
CHOICES = 10_000
INPUT_CONSTRAINTS = 200
EXPRESSION_LENGTH = 20_000
EXPRESSIONS_LENGTH = 200_000
EXPRESSION_DEPTH = 32
START_DESIGNS = 1_000
ENQUEUED = 10_000
UNIT_LENGTH = 40
OUTPUTS = 256
OUTPUT_TEXT_LENGTH = 500
POPULATION = 10_000
BUDGET = 10**12
BATCH = 100_000
BATCH_VALUES = 4_000_000
PENDING = 250_000
PENDING_VALUES = 10_000_000
MESSAGE_BYTES = 64 * 2**20
DEFINITION_BYTES = 2 * 2**20
NAME_LENGTH = 200
WORKER_BYTES = 64
REASON_LENGTH = 4_000
LEASE_SECONDS = 365 * 86_400.0
EXPIRIES = 3
RETRIES = 100
HISTORY = 200
HISTORY_POINTS = 4_000_000
DISTANCE_TERMS = 20_000_000_000
FRONT_SIZE = 10_000


def check(what: str, amount: float, limit: float) -> None:
    """Refuse an amount past its limit."""
    if amount > limit:
        raise exceeded(what, amount, limit)


def exceeded(what: str, amount: float, limit: float) -> LimitError:
    return LimitError(f"{what}: at most {limit:,.0f} allowed, got {amount:,.0f}")
