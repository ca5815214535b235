"""pymoo's NSGA-III beside HS-MOEA, where the reference point of that paper's Table 2 is unknown.

    mao-cli bench --paper hs-moea --folder benchmarks/results/bench
    python benchmarks/validation peer [run | report]

Both run at the paper's settings, and `run` resumes where it stopped. The report scores them under
one reference point an instance: the worst values of the true front and of all their runs. The
published figures used another point, so only the order of the two can be compared.
"""

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize

from mao import metrics, problems
from mao_cli import output
from mao_cli.bench import published
from mao_cli.bench.grid import Contender
from mao_cli.bench.papers import PAPERS, hs_reference_point_is_known
from mao_cli.bench.runs import Outcome, Run, RunFolder
from mao_cli.bench.scoring import solutions
from mao_server.algorithms.registry import Plan

RESULTS = Path(__file__).parents[1] / "results"
BENCH = RESULTS / "bench"
TIE = 0.005
"""Means within this share of each other have no order."""


class Adapted(Problem):
    def __init__(self, problem):
        super().__init__(
            n_var=problem.variables, n_obj=problem.objectives, xl=problem.lower, xu=problem.upper
        )
        self.problem = problem

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.problem.evaluate(x)


def peer_run(instance, seed):
    plan = Plan("pymoo-nsga3", {}, instance.population)
    return Run(plan, instance.problem, instance.budget, seed)


def execute(run):
    start = time.process_time()
    lattice = 2 * problems.get("dtlz1", run.problem.objectives).front(run.plan.population)
    algorithm = NSGA3(
        lattice,
        pop_size=run.plan.population,
        crossover=SBX(prob=1.0, eta=20),
        mutation=PM(prob=1.0, prob_var=1 / run.problem.variables, eta=20),
        eliminate_duplicates=False,
    )
    result = minimize(Adapted(run.problem), algorithm, ("n_eval", run.budget), seed=run.seed)
    x, f = result.pop.get("X", "F")
    return Outcome(x, f, np.empty((len(f), 0)), time.process_time() - start)


def run_peer(instances, seeds, folder):
    runs = [peer_run(instance, seed) for seed in range(1, seeds + 1) for instance in instances]
    for number, run in enumerate(runs, 1):
        if folder.load(run) is None:
            outcome = execute(run)
            folder.save(run, outcome)
            print(f"{number}/{len(runs)} {run.name} {outcome.seconds:.1f} s", flush=True)


def stored(runs, folder):
    return [solutions(outcome) for run in runs if (outcome := folder.load(run))]


def leader(hs_moea, nsga3):
    if abs(hs_moea - nsga3) <= TIE * max(hs_moea, nsga3):
        return "tie"
    return "hs-moea" if hs_moea > nsga3 else "nsga3"


def compare(problem, ours, theirs):
    worst = np.vstack([problem.front(), *ours, *theirs])
    measured = [
        float(np.mean([metrics.normalized_hypervolume(f, worst, ratio=1) for f in runs]))
        for runs in (ours, theirs)
    ]
    printed = [published.figure("hs-moea", a, problem, "nhv").value for a in ("hs-moea", "nsga3")]
    return {
        "problem": problem.name,
        "m": problem.objectives,
        "runs": f"{len(ours)}+{len(theirs)}",
        "hs-moea": measured[0],
        "nsga3": measured[1],
        "leader": leader(*measured),
        "published hs-moea": printed[0],
        "published nsga3": printed[1],
        "published leader": leader(*printed),
    }


def report(instances, arguments):
    contender = Contender.parse("hs-moea", arguments.option)
    rows = []
    for instance in instances:
        ours = stored(contender.runs(instance, arguments.bench_seeds), arguments.bench_folder)
        peer_runs = [peer_run(instance, seed) for seed in range(1, arguments.seeds + 1)]
        theirs = stored(peer_runs, arguments.folder)
        if ours and theirs:
            rows.append(compare(instance.problem, ours, theirs))
    if not rows:
        raise SystemExit("no instance has stored runs of both algorithms: see --help")
    if arguments.json:
        output.print_json(rows)
        return
    output.print_table(list(rows[0]), [list(row.values()) for row in rows])
    print(f"\n{len(rows)} of {len(instances)} instances; means within {TIE:.1%} are a tie.\n")
    counts = Counter((row["published leader"], row["leader"]) for row in rows)
    leaders = ["hs-moea", "tie", "nsga3"]
    output.print_table(
        ["published leader", *(f"here {name}" for name in leaders)],
        [[printed, *(counts[printed, here] for here in leaders)] for printed in leaders],
    )


def main(options):
    def folder(text):
        return RunFolder(Path(text))

    parser = argparse.ArgumentParser(
        "validation peer", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", nargs="?", choices=["run", "report"], help="by default both")
    parser.add_argument("--problem", nargs="+", default=[], help="only these problems")
    parser.add_argument("--objectives", nargs="+", type=int, default=[], help="only these")
    parser.add_argument("--seeds", type=int, default=3, help="of NSGA-III")
    parser.add_argument("--folder", type=folder, default=str(RESULTS / "nsga3"), help="its runs")
    parser.add_argument("--bench-folder", type=folder, default=str(BENCH))
    parser.add_argument("--bench-seeds", type=int, default=5, help="as given to bench")
    parser.add_argument("--option", action="append", default=[], help="as given to bench")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args(options)
    instances = PAPERS["hs-moea"].instances(arguments.problem, arguments.objectives)
    instances = [each for each in instances if not hs_reference_point_is_known(each)]
    if arguments.action != "report":
        run_peer(instances, arguments.seeds, arguments.folder)
    if arguments.action != "run":
        report(instances, arguments)
