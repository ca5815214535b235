"""The evidence that docs/measurements/validation.md gives for the causes of its misses."""

import argparse
from dataclasses import replace

import numpy as np

from mao import metrics, problems
from mao_cli.bench.grid import Contender
from mao_cli.bench.papers import PAPERS
from mao_cli.bench.runs import execute
from mao_server.algorithms import registry
from mao_server.kernels.reference_vectors import reference_vectors
from mao_server.kernels.space import Space

SEEDS = 5


def paper_runs(paper, problem, objectives):
    [instance] = PAPERS[paper].instances([problem], [objectives])
    return Contender(paper, PAPERS[paper].options).runs(instance, SEEDS)


def untrimmed_population(run):
    """All that hpaEA holds at the end, of which `population` reports N."""
    problem = run.problem
    space = Space.continuous(problem.variables)
    optimizer = registry.create(run.plan, space, problem.objectives, 0, run.seed, run.budget)
    while optimizer.available:
        ids, x = optimizer.ask()
        optimizer.tell(ids, problem.evaluate(x))
    return optimizer.save()["population.f"]


def show(label, sets, front):
    print(f"{label}: mean IGD {np.mean([metrics.igd(f, front) for f in sets]):.4g}", flush=True)


def main(options):
    argparse.ArgumentParser("validation misses", description=__doc__).parse_args(options)
    runs = paper_runs("hpaea", "maf3", 3)
    sets = [untrimmed_population(run) for run in runs]
    size = np.mean([len(f) for f in sets])
    show(f"hpaEA on maf3/3, all {size:.0f} members", sets, runs[0].problem.front())

    runs = paper_runs("hpaea", "maf4", 10)
    sets = [execute(replace(run, budget=2 * run.budget)).f for run in runs]
    show("hpaEA on maf4/10, twice the budget", sets, runs[0].problem.front())

    runs = paper_runs("moea-pie", "dtlz1", 20)
    sets, front = [execute(run).f for run in runs], runs[0].problem.front()
    on_boundary = (front.min(axis=1) < 1e-5).mean()
    show(f"MOEA/PIE on dtlz1/20, our sample ({on_boundary:.0%} on the boundary)", sets, front)
    uniform = np.random.default_rng(1).dirichlet(np.ones(20), 10_000) / 2
    show("MOEA/PIE on dtlz1/20, a uniform sample", sets, uniform)

    sphere = reference_vectors(20, 230)
    simplex = sphere / sphere.sum(axis=1, keepdims=True)
    for name, lattice in (("dtlz1", simplex), ("scaled-dtlz1", simplex), ("scaled-dtlz2", sphere)):
        front = problems.get(name, 20).front()
        show(f"A perfect lattice on {name}/20", [lattice * front.max(axis=0)], front)
