"""Between a catalogue's indices in arrays and those in messages and in the store.

An array counts the present values, and then those that were dropped. Messages and the store count
all values in the order that they first came, so no change to a catalogue alters what they mean.
"""

from collections.abc import Mapping

import numpy as np

from mao._model.arrays import Floats
from mao._model.variables import Variable, known_values, labels, values_ever


class Numbering:
    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._codes: dict[int, Floats] = {}
        """By column, where the two differ: the lasting index of each index in an array."""
        for column, variable in enumerate(variables.values()):
            if labels(variable) and (ever := values_ever(variable)) != known_values(variable):
                codes = {value: code for code, value in enumerate(ever)}
                self._codes[column] = np.array([codes[v] for v in known_values(variable)], float)

    def __bool__(self) -> bool:
        """Whether it changes anything."""
        return bool(self._codes)

    def lasting(self, x: Floats) -> Floats:
        return _renumbered(x, self._codes) if self._codes else x

    def present(self, x: Floats) -> Floats:
        if not self._codes:
            return x
        return _renumbered(
            x, {k: codes.argsort().astype(float) for k, codes in self._codes.items()}
        )


def _renumbered(x: Floats, tables: Mapping[int, Floats]) -> Floats:
    """What is no index stays as it is, for a later check to refuse."""
    x = x.copy()
    for column, table in tables.items():
        rows = np.isin(x[:, column], np.arange(len(table)))
        x[rows, column] = table[x[rows, column].astype(np.intp)]
    return x
