"""A process that kills the families left behind by a parent that was killed.

The parent writes a leader's id and mark when it starts one, and minus the id once it has ended it.
The end of that input is the one sign of its death that needs no help from it.
"""

import sys

from mao._workers.processes.families import Family, family_of


def main() -> None:
    families: dict[int, Family] = {}
    for number, *mark in map(str.split, sys.stdin):
        if (leader := int(number)) > 0:
            families[leader] = family_of(leader, *mark)
        else:
            families.pop(-leader, None)
    for family in families.values():
        family.kill()
