"""A small noisy study whose true values are known."""

import numpy as np

import mao

LINE = {
    "variables": {"load": (0, 1), "slack": (0, 1)},
    "objectives": {"cost": "min", "flow": "max"},
    "constraints": {"heat": "<= 80", "stable": True},
    "units": {"heat": "C"},
    "noisy": True,
    "seed": 1,
}
NOISE = {"cost": 0.0, "flow": 0.5, "heat": 4.0}


def truth(x):
    load, slack = np.transpose(x)
    return {
        "cost": 3 + 7 * load,
        "flow": 10 * load - 8 * (slack - 0.4) ** 2,
        "heat": 100 * load,
        "stable": slack < 0.9,
    }


def measure(x, rng):
    results = truth(x)
    return results | {k: results[k] + std * rng.normal(size=len(x)) for k, std in NOISE.items()}


def surveyed(client: mao.Client, name, **changes):
    """Of 150 designs, the first ten are measured twice. The baseline is the first."""
    rng = np.random.default_rng(0)
    x = np.vstack(([0.3, 0.7], rng.random((149, 2))))
    x = np.vstack((x, x[:10]))
    study = client.study(name, **LINE | {"start": {"load": 0.3, "slack": 0.7}} | changes)
    results = measure(x, rng)
    study.add(x, {k: results[k] for k in (*study.definition.objectives, "heat", "stable")})
    return study
