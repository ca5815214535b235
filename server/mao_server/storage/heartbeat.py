"""Shows a database that the process behind a long transaction is working, and has not frozen."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mao_server.storage.link import Link


@dataclass(eq=False)
class _Transaction:
    link: Link | None
    """None once it has ended."""
    lock: threading.Lock = field(default_factory=threading.Lock)
    error: Exception | None = None


class Heartbeat:
    """One thread sends a statement in every open transaction, once in so many seconds."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._open: set[_Transaction] = set()
        self._stopped = threading.Event()
        threading.Thread(target=self._run, name="mao-heartbeat", daemon=True).start()

    @contextmanager
    def during(self, link: Link) -> Iterator[None]:
        self._open.add(transaction := _Transaction(link))
        try:
            yield
        finally:
            self._open.discard(transaction)
            with transaction.lock:
                transaction.link = None
        if transaction.error:
            # The commit of a transaction that has failed would roll it back without a word.
            raise transaction.error

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        while not self._stopped.wait(self._seconds):
            for transaction in self._open.copy():
                # One that waits for a lock in the database must not hold up the others' beats.
                if transaction.lock.acquire(blocking=False):
                    threading.Thread(target=_beat, args=[transaction], daemon=True).start()


def _beat(transaction: _Transaction) -> None:
    try:
        if transaction.link:
            transaction.link.connection.cursor().execute("SELECT 1")
    except Exception as error:
        transaction.error = error
    finally:
        transaction.lock.release()
