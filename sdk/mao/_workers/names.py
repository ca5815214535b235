"""The names under which clients hold candidates by default, and what they say of a process."""

import os
import re
import socket


def new_name() -> str:
    return f"{_host()}:{os.getpid()}:{os.urandom(2).hex()}"


def has_died(worker: str) -> bool:
    """Whether it is the name of a process of this machine that is gone.

    A mistake, as among containers of one host name, would only have a trial evaluated twice.
    """
    named = re.fullmatch(rf"{re.escape(_host())}:(\d{{1,9}}):[0-9a-f]{{4}}", worker)
    if not named:
        return False
    import psutil

    try:
        return psutil.Process(int(named[1])).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _host() -> str:
    return socket.gethostname()[:40]
