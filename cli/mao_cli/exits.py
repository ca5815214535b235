"""The exit codes, which docs/reference/errors.md lists for users."""

from enum import IntEnum

import mao


class ExitCode(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    NOT_FOUND = 3
    UNAVAILABLE = 4
    NOT_ALLOWED = 5
    NO_CANDIDATES = 6
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def exit_code(error: mao.MaoError) -> ExitCode:
    match error:
        case mao.InvalidArgumentError() | mao.AlreadyExistsError():
            return ExitCode.BAD_INPUT
        case mao.NotFoundError():
            return ExitCode.NOT_FOUND
        case mao.UnavailableError():
            return ExitCode.UNAVAILABLE
        case mao.AuthenticationError() | mao.PermissionDeniedError():
            return ExitCode.NOT_ALLOWED
    return ExitCode.FAILURE
