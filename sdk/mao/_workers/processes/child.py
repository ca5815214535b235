"""The life of a worker process. It imports little, since many of them start at once."""

import os
import pickle
import sys
from contextlib import suppress

from mao._model.errors import EvaluationError
from mao._workers.jobs import Failure, Job


def serve(descriptor: int) -> None:
    """Load the function and say whether that worked, then answer jobs until the parent hangs up."""
    # The descriptor stays open until the process is gone, so the parent sees its true exit status.
    os.set_inheritable(descriptor, False)
    requests = os.fdopen(descriptor, "rb", closefd=False)
    replies = os.fdopen(descriptor, "wb", closefd=False)

    def reply(answer: object) -> None:
        replies.write(_pickled(answer))
        replies.flush()

    with suppress(EOFError, ConnectionError):
        try:
            task = pickle.load(requests).load()
        except EvaluationError as error:
            reply(str(error))
            return
        reply(None)
        while True:
            job: Job = pickle.load(requests)
            os.environ.update(job.environment)
            answer = task(job)
            sys.stdout.flush()
            reply(answer)


def _pickled(answer: object) -> bytes:
    try:
        return pickle.dumps(answer)
    except Exception as error:
        return pickle.dumps(Failure(f"the function's result cannot leave its process: {error}"))
