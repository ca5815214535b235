"""How busy workers are kept, what asynchrony costs in quality, and what killing workers loses.

    python benchmarks/workers [busy] [quality] [kills]

Each part prints its figures beside its target, and the exit code is 1 if one is missed.
"""

import argparse
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
import psutil

import mao
from mao_server.algorithms import registry
from mao_server.kernels.space import Space
from support.servers import CLI, Server

ALGORITHMS = ["hpaea", "moea-pie", "hs-moea", "auto"]
DTLZ2 = mao.problems.get("dtlz2", objectives=5)

UNRELIABLE = """
import math, os, random, time

def simulate(params):
    time.sleep(random.uniform(0, 0.1))
    fails = random.random() < 0.2
    values = [params["x1"] + random.random() for _ in range(5)]
    with open(f"{os.getpid()}.log", "a") as log:
        print(os.environ["MAO_TRIAL_ID"], *([math.nan] * 5 if fails else values), file=log)
    if fails:
        raise RuntimeError("no convergence")
    return values
"""


def busy(options, folder):
    """The workers' own clocks, from the call of `optimize` to the start of the last trial."""
    workers, met = 16, True
    print(f"{workers} worker processes, {options.trials:,} log-normal sleeps; target 95% busy")
    with Server(folder) as server, mao.connect(server.address) as client:
        for algorithm in options.algorithms or ["hpaea", "auto"]:
            study = client.study(
                algorithm, problem=DTLZ2, algorithm=algorithm, budget=options.trials, seed=1
            )
            log = folder / f"{algorithm}.log"
            began = time.time()
            study.optimize(sleeper(log), workers, progress=False)
            starts, ends = np.loadtxt(log).T
            share = busy_share(starts, ends, began, workers)
            running = busy_share(starts, ends, np.sort(starts)[2 * workers], workers)
            print(
                f"  {algorithm:9} {share:.1%} busy; {running:.1%} once the processes have started"
            )
            met &= share >= 0.95
    return met


def busy_share(starts, ends, since, workers):
    until = starts.max()
    spent = np.clip(ends, since, until) - np.clip(starts, since, until)
    return spent.sum() / (workers * (until - since))


def sleeper(log):
    def simulate(params):
        start = time.time()
        time.sleep(0.2 * random.Random(os.environ["MAO_TRIAL_ID"]).lognormvariate(0, 1))
        with log.open("a") as file:
            print(start, time.time(), file=file)
        x = list(params.values())
        distance = sum((each - 0.5) ** 2 for each in x[4:])
        return [distance + each for each in (*x[:4], 4 - sum(x[:4]))]

    return simulate


def quality(options, folder):
    """The final population's IGD with 64 trials outstanding, against whole generations.

    It drives the optimizer that a study holds: transport and storage change no candidate.
    """
    front, space, met = DTLZ2.front(), Space.continuous(DTLZ2.variables), True
    print(f"DTLZ2, {options.budget:,} evaluations, mean of {options.seeds} seeds; target 1.05")
    for algorithm in options.algorithms or ALGORITHMS:
        scores = {in_generations: [], out_of_order: []}
        plan = registry.plan(algorithm, {"surrogate": False}, space, 5, 212, options.budget)
        for seed, (drive, igds) in itertools.product(range(options.seeds), scores.items()):
            optimizer = registry.create(plan, space, 5, 0, seed, options.budget)
            drive(optimizer, random.Random(seed))
            igds.append(mao.metrics.igd(optimizer.population.f, front))
        one, many = map(np.mean, scores.values())
        print(f"  {algorithm:9} IGD {one:.4f} in order, {many:.4f} out of order: {many / one:.3f}")
        met &= many / one <= 1.05
    return met


def in_generations(optimizer, rng):
    while optimizer.available:
        ids, x = optimizer.ask()
        optimizer.tell(ids, DTLZ2.evaluate(x))


def out_of_order(optimizer, rng):
    outstanding, unevaluated, results = [], {}, {}
    while outstanding or optimizer.available:
        ids, x = optimizer.ask(64 - len(outstanding))
        outstanding += ids.tolist()
        unevaluated.update(zip(ids.tolist(), x.copy(), strict=True))
        trial = outstanding.pop(rng.randrange(len(outstanding)))
        if trial in unevaluated:
            results.update(zip(unevaluated, DTLZ2.evaluate([*unevaluated.values()]), strict=True))
            unevaluated.clear()
        optimizer.tell(np.array([trial]), results.pop(trial)[None])


def kills(options, folder):
    """Four `mao-cli work` commands of two jobs; twice a second one of them or a child is killed."""
    (folder / "unreliable.py").write_text(UNRELIABLE)
    rng, killed = random.Random(1), {"commands": 0, "children": 0}
    with Server(folder) as server, mao.connect(server.address) as client:
        study = client.study(
            "kills", problem=DTLZ2, algorithm="hpaea", budget=options.trials, lease=3
        )
        command = [*CLI, "work", "kills", "--function", "unreliable:simulate", "-q", "-j", "2"]

        def start():
            arguments = [*command, "--server", server.address]
            return psutil.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)

        commands, deadline = [start() for _ in range(4)], time.monotonic() + 600
        try:
            while not study.status().finished and time.monotonic() < deadline:
                time.sleep(rng.expovariate(2))
                victim = rng.randrange(len(commands))
                with suppress(psutil.NoSuchProcess):
                    kill_one(commands, victim, rng, killed, start)
        finally:
            for each in commands:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
                each.wait()
        print(f"killed {killed['commands']} commands and {killed['children']} worker processes")
        return accounted_for(study, folder)


def kill_one(commands, victim, rng, killed, start):
    """Only one that is at work: killing one that is still starting would prove nothing."""
    command = commands[victim]
    workers = [each for each in command.children() if "-c" in each.cmdline()]
    if workers and rng.random() < 0.5:
        rng.choice(workers).kill()
        killed["children"] += 1
    elif workers:
        command.kill()
        command.wait()
        commands[victim] = start()
        killed["commands"] += 1


def accounted_for(study, folder):
    """Checks the study against what the simulator itself has logged."""
    lines = [line.split() for log in folder.glob("[0-9]*.log") for line in log.open()]
    logged = {(int(trial), *map(float, values)) for trial, *values in lines}
    raised = {int(trial) for trial, first, *_ in lines if first == "nan"}
    status, done, failed = study.status(), study.trials(), study.trials("failed")
    errors = [trial.id for trial in failed if trial.reason.startswith("RuntimeError")]
    lost = [trial.id for trial in failed if "SIGKILL" in trial.reason or "lease" in trial.reason]
    checks = {
        "ends at its budget": status.finished and status.evaluations == status.budget,
        "every id once": sorted([*done.ids, *failed.ids]) == list(range(status.budget)),
        "every result is one that the simulator logged": all(
            (trial.id, *trial.objectives.values()) in logged for trial in done
        ),
        "every failure has its cause": set(errors) <= raised
        and len(errors) + len(lost) == len(failed),
    }
    print(f"  {len(done):,} completed, {len(errors):,} raised, {len(lost):,} died with a process")
    for check, passed in checks.items():
        print(f"  {check}: {'yes' if passed else 'NO'}")
    return all(checks.values())


def main():
    parts = {part.__name__: part for part in (busy, quality, kills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS)
    parser.add_argument("--trials", type=int, default=1000, help="the budget of busy and kills")
    parser.add_argument("--budget", type=int, default=74_200, help="the budget of quality")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    met = True
    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            met &= parts[name](options, Path(folder))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
