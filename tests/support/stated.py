"""Small studies with every kind of limit, variable and output, whose results are written out."""

import mao

PUMP = {
    "variables": {
        "wall": mao.Real(1000, 1004, step=0.05),
        "cells": mao.Integer(1, 10_000, log=True),
        "pipe": mao.Ordinal([50, 32, 20, 15]),
        "grade": mao.Ordinal(["low", "medium", "high"]),
        "cooling": mao.Choice(["air", "water"]),
        "coolant": mao.Real(1, 5, when="cooling == water"),
    },
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {
        "stress": "<= 250",
        "flow": ">= 8",
        "freq": (9e3, 12e3),
        "gap": "== 0.5 +- 0.01",
        "converged": True,
    },
    "units": {"wall": "mm", "cost": "EUR", "stress": "MPa"},
}
MET = {"stress": 250.0, "freq": 9e3, "gap": 0.51, "converged": True}
DESIGNS = [
    (1002.0, 100, 32, "medium", None),
    (1000.15, 1, 50, "high", 2.0),
    (1001.35, 10, 15, "low", 4.0),
    (1003.0, 1000, 20, "low", None),
    (1003.05, 10_000, 20, "high", 1.0),
    (1003.1, 20, 15, "medium", 5.0),
    (1003.15, 30, 32, "medium", None),
    (1003.2, 40, 50, "low", 3.0),
]
# The baseline is dominated, the next two are the front, and each other one breaks one limit.
RESULTS = [
    {"cost": 90, "flow": 9, **MET, "note": "old"},
    {"cost": 10, "flow": 10, **MET, "note": "=1+1", "drag": 0.25, "steps": 3, "laminar": True},
    {"cost": 20, "flow": 20, **MET, "note": "a, b", "steps": 2**60 + 1, "laminar": False},
    {"cost": 1, "flow": 30, **MET, "stress": 250.001, "drag": -1.5},
    {"cost": 2, "flow": 7.9, **MET, "drag": 0.75},
    {"cost": 3, "flow": 30, **MET, "freq": 12_001},
    {"cost": 4, "flow": 30, **MET, "gap": 0.48},
    {"cost": 5, "flow": 30, **MET, "converged": False},
]


def design(wall, cells, pipe, grade, coolant):
    cooling = {"cooling": "air"} if coolant is None else {"cooling": "water", "coolant": coolant}
    return {"wall": wall, "cells": cells, "pipe": pipe, "grade": grade, **cooling}


def pump(client, name):
    """Trial i is `DESIGNS[i]` with `RESULTS[i]`."""
    start = [design(*each) for each in DESIGNS]
    study = client.study(name, **PUMP, start=start, algorithm="hpaea")
    for trial, result in zip(study.ask(len(start)), RESULTS, strict=True):
        study.tell(trial, result)
    return study


def beam(client, name):
    """One objective. Its best is 5 after two evaluations, and 8 after five of the six."""
    study = client.study(
        name,
        {"h": mao.Real(0.01, 10, log=True), "w": (0, 1)},
        {"lift": "max"},
        constraints={"stress": "<= 250"},
        units={"lift": "kN"},
        start=[{"h": 0.3, "w": 0.1}],
    )
    results = [(6, 300), (5, 100), None, (4, 100), (8, 250), (9, 251)]
    for result in results:
        trial = study.ask(1)[0]
        if result is None:
            study.fail(trial, "crashed")
        else:
            study.tell(trial, {"lift": result[0], "stress": result[1]})
    return study
