"""The designs that wait to be handed out before any that are bred."""

from dataclasses import dataclass

import numpy as np

from mao._model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Queue:
    x: Floats
    """With their exact values, as a trial has them."""
    again: Bools
    """Which are to be handed out even if their point has been tried meanwhile."""

    @staticmethod
    def of(x: Floats, again: bool = False) -> "Queue":
        return Queue(x, np.full(len(x), again))

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Ints | Bools) -> "Queue":
        return Queue(self.x[rows], self.again[rows])

    def join(self, other: "Queue") -> "Queue":
        return Queue(np.vstack((self.x, other.x)), np.append(self.again, other.again))
