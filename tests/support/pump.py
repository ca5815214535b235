"""A study that states its problem in every way there is, and its simulator."""

import mao

PUMP = {
    "variables": {
        "wall": mao.Real(0.5, 4.0, step=0.25),
        "cells": mao.Integer(8, 4096, log=True),
        "pipe": mao.Ordinal([15, 20, 25, 32, 40, 50]),
        "cooling": mao.Choice(["air", "water"]),
        "coolant": mao.Real(1, 5, when="cooling == water"),
        "a": (0, 1),
        "b": (0, 1),
        "c": (0, 1),
    },
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {
        "stress": "<= 250",
        "flow": ">= 8",
        "freq": (9e3, 12e3),
        "gap": "== 0.5 +- 0.01",
        "converged": True,
    },
    "input_constraints": ["a + b + c == 1", "pipe >= 8 * wall"],
    "units": {"wall": "mm", "stress": "MPa"},
    "start": [
        {"wall": 2.0, "cells": 64, "pipe": 25, "cooling": "air", "a": 0.2, "b": 0.3, "c": 0.5},
        {"wall": 3.0, "cells": 99, "pipe": 40, "cooling": "air", "a": 0.1, "b": 0.7, "c": 0.2},
    ],
}


def pump(params):
    wall, pipe, coolant = params["wall"], params["pipe"], params.get("coolant", 0)
    return {
        "cost": wall * pipe + 3 * coolant + params["a"],
        "flow": pipe / 3 + coolant,
        "stress": 400 / wall,
        "freq": 9000 + 5000 * params["a"],
        "gap": params["c"],
        "converged": params["cells"] > 20,
        "regime": "turbulent" if pipe > 25 else "laminar",
        "iterations": params["cells"] // 4,
        "forces": {"drag": params["b"]},
    }
