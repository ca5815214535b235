"""A process together with all that it has started in turn, however the system lets it be found."""

import os
import signal
from contextlib import suppress
from typing import Protocol

import psutil


class Family(Protocol):
    def terminate(self) -> bool:
        """Ask every member to end; false if there is none."""
        ...

    def is_alive(self) -> bool: ...

    def kill(self) -> None: ...


def family_of(leader: int, mark: str = "") -> Family:
    """`mark` is a variable in the leader's environment, if the leader has no process group."""
    return _Tree(leader, mark) if mark else _Group(leader)


class _Group:
    def __init__(self, leader: int) -> None:
        self._leader = leader

    def terminate(self) -> bool:
        return self._signal(signal.SIGTERM)

    def is_alive(self) -> bool:
        return self._signal(0)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> bool:
        try:
            os.killpg(self._leader, number)
        except (ProcessLookupError, PermissionError):
            return False
        return True


class _Tree:
    """The leader's descendants. The inherited mark gives away those whose parent has ended."""

    def __init__(self, leader: int, mark: str) -> None:
        self._mark = mark
        self._members: set[psutil.Process] = set()
        with suppress(psutil.Error):
            self._members.add(psutil.Process(leader))

    def terminate(self) -> bool:
        for member in self._search():
            with suppress(psutil.Error):
                member.terminate()
        return bool(self._members)

    def is_alive(self) -> bool:
        return any(map(_is_running, self._members)) or bool(self._search())

    def kill(self) -> None:
        for member in self._search():
            with suppress(psutil.Error):
                member.kill()

    def _search(self) -> set[psutil.Process]:
        found = set(self._members)
        for pid in psutil.pids():
            with suppress(psutil.Error, OSError):
                if self._mark in (process := psutil.Process(pid)).environ():
                    found.add(process)
        for member in list(found):
            with suppress(psutil.Error):
                found.update(member.children(recursive=True))
        self._members = set(filter(_is_running, found))
        return self._members


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
