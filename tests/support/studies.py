"""Small studies, and ways to drive them, that many tests share."""

import numpy as np

import mao
from mao._client.embedded import EmbeddedTransport
from mao_server.rpc.embedded import EmbeddedServer
from mao_server.studies.live import Clock

ALGORITHMS = ["hpaea", "moea-pie", "hs-moea", "auto"]
VARIABLES = {"a": (0.0, 1.0), "b": (-1.0, 1.0), "c": (0.0, 2.0)}
OBJECTIVES = {"p": "min", "q": "min", "r": "min"}


def simulate(x):
    a, b, c = x[:, :3].T
    return np.column_stack((a + c, 1 - a + b**2, (1 - b) ** 2 + c))


def create(client, name="study", variables=VARIABLES, objectives=OBJECTIVES, **settings):
    defaults = {"algorithm": "hpaea", "population": 12, "seed": 1}
    return client.study(name, variables, objectives, **{**defaults, **settings})


def answer(study, batch):
    """Tell the batch's results; any constraint is `a <= 0.5` in steps, so that many tie."""
    g = np.ceil(4 * batch.x[:, :1]) - 2 if study.definition.constraints else None
    return study.tell(batch, simulate(batch.x), g)


def run(study, n=None, asks=10**9):
    """Ask and tell until the end, or `asks` times. Returns the points handed out."""
    points = []
    while len(points) < asks and (batch := study.ask(n)):
        answer(study, batch)
        points.append(batch.x)
    return np.concatenate(points)


class Time:
    """A clock that moves only when told to, and embedded clients whose servers follow it."""

    def __init__(self):
        self.now = 1_000.0

    def connect(self, store=":memory:", worker="worker", grace=0.0):
        server = EmbeddedServer(store, Clock(lambda: self.now, grace))
        return mao.Client(EmbeddedTransport(server, 0), worker)
