"""Thirty catalogue sizes as an Ordinal, as an integer index into them, and as a Choice."""

import warnings

import numpy as np
from shares import shares

import mao

SIZES = np.round(10 * 1.12 ** np.arange(30), 1)
LOADS = np.array([9.0, 7, 5, 4, 2, 1])
KINDS = {
    "Ordinal": (mao.Ordinal(SIZES.tolist()), lambda x: x),
    "index": (mao.Integer(0, 29), lambda x: SIZES[x.astype(int)]),
    "Choice": (mao.Choice(SIZES.tolist()), lambda x: SIZES[x.astype(int)]),
}


def pipeline(diameter):
    """Six pipes in series: their cost, and the logarithm of their Darcy-Weisbach loss."""
    return np.column_stack(((diameter**1.5).sum(axis=1), np.log(diameter**-5.0 @ LOADS**2)))


def network(parts):
    """Six parts that must match three ratios at once, and be small."""
    ratios = np.log(parts[:, ::2] / parts[:, 1::2]) - np.log([3.0, 0.4, 7.0])
    return np.column_stack((np.log(0.05 + (ratios**2).sum(axis=1)), np.log(parts @ LOADS)))


def run(simulate, kind, budget, seed):
    variable, sizes = KINDS[kind]
    with mao.connect(":memory:") as client, warnings.catch_warnings(action="ignore"):
        variables = {f"d{i}": variable for i in range(len(LOADS))}
        study = client.study("s", variables, ["a", "b"], budget=budget, seed=seed)
        study.optimize(lambda x: simulate(sizes(x)), vectorized=True, progress=False)
        return study.front().f


def main(seeds):
    print("| problem | budget | Ordinal | index | Choice | Ordinal over index (target 0.98) |")
    for simulate in (pipeline, network):
        for budget in (60, 300):
            runs = {kind: [run(simulate, kind, budget, seed) for seed in seeds] for kind in KINDS}
            means = {kind: each.mean() for kind, each in shares(runs).items()}
            cells = " | ".join(f"{mean:.3f}" for mean in means.values())
            ratio = means["Ordinal"] / means["index"]
            print(f"| {simulate.__name__} | {budget} | {cells} | {ratio:.3f} |", flush=True)
