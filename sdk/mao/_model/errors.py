"""The errors and warnings of mao, the same whether the server is embedded or remote."""

from collections.abc import Iterable
from difflib import get_close_matches


class MaoError(Exception):
    """Base of every error that mao raises."""


class InvalidArgumentError(MaoError, ValueError):
    """An argument or input file is wrong. Nothing was changed."""


class LimitError(InvalidArgumentError):
    """A request is past one of the stated limits. Nothing was changed."""


class NotFoundError(MaoError, LookupError):
    """No such study or trial."""


class AlreadyExistsError(MaoError):
    """The name is taken by a study with another definition."""


class UnavailableError(MaoError):
    """The server or its store cannot be reached or written to for now. Safe to retry."""


class StoreError(MaoError):
    """The store is damaged, is not a mao store, or comes from a newer release."""


class AuthenticationError(MaoError):
    """The server needs a token, and none or a wrong one was given."""


class PermissionDeniedError(MaoError):
    """The token or the store is read-only, and the call would change something."""


class EvaluationError(MaoError):
    """The user's simulator failed on every trial from the start."""


class MaoWarning(UserWarning):
    """Something was accepted, but not as the caller may have meant it."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InvalidArgumentError:
    """The error for a name outside a known set, pointing to the nearest valid one."""
    names = list(valid)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f"did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return InvalidArgumentError(f"unknown {kind} {name!r}: {hint}expected one of {listed}")
