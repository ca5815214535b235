"""A script that kills the process groups left behind by a parent that was killed.

The parent writes a group's id when it starts one, and minus the id once it has ended it. The
end of that input is the one sign of its death that needs no help from it.
"""

import contextlib
import os
import signal
import sys

if __name__ == "__main__":
    groups: set[int] = set()
    for number in map(int, sys.stdin):
        if number > 0:
            groups.add(number)
        else:
            groups.discard(-number)
    for group in groups:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
