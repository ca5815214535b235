"""Workers against servers that are killed at random, checked against the workers' own logs.

python benchmarks/faults            # 32 workers; 200 kills on SQLite, then 60 on PostgreSQL
python benchmarks/faults --short
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np

import mao

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

STUDY = "faults"
PROBLEM = mao.problems.get("dtlz2", objectives=5)
STALL_SECONDS = 150
DROPPED_SHARE = 0.03


def work(address, log_path, seed):
    """One worker. It also fails, repeats itself, sits on candidates and changes the study."""
    rng, results = random.Random(seed), 0
    with mao.connect(address) as client, log_path.open("w", buffering=1) as log:
        study = client.get_study(STUDY)

        def note(event, trial, values):
            print(json.dumps([event, int(trial), values]), file=log)

        def tell(trial, f):
            note("sent", trial, f)
            receipt = study.tell(trial, f)
            if len(receipt.conflicting) == 0:
                note("counted" if len(receipt.completed) else "repeated", trial, f)
            return len(receipt.completed)

        def change(trial, kind):
            if kind == 0:
                study.update(variables={"x1": (0, 1 - rng.random() / 3)})
                note("updated", -1, [])
            elif kind == 1:
                study.enqueue(x := [rng.random() / 2 for _ in range(PROBLEM.variables)])
                note("enqueued", -1, x)
            else:
                study.retract(trial, "a simulated mistake")
                note("retracted", trial, [])
                with suppress(mao.InvalidArgumentError):  # An update may have excluded it.
                    if kind == 3 and study.enqueue(trial):
                        note("rerun", trial, [])

        while True:
            silent = rng.random() < 0.01
            batch = study.ask(rng.randint(1, 3), lease=0.3 if silent else None, detach=silent)
            if not batch and study.status().finished:
                return
            for trial, x in zip(batch.ids, batch.x, strict=True):
                note("asked", trial, x.tolist())
            time.sleep(1.0 if silent else rng.uniform(0, 0.1))
            for trial, f in zip(batch.ids, PROBLEM.evaluate(batch.x), strict=True):
                # Noise makes each evaluation's values its own, so that an overwrite would show.
                values, luck = (f + rng.random() * 1e-6).tolist(), rng.random()
                if luck < 0.1:
                    study.fail(trial, "simulated crash", retry=luck < 0.05)
                    continue
                if sum(tell(trial, values) for _ in range(2 if luck > 0.95 else 1)):
                    # Ever more rarely, so that a short run has every kind and a long one ends.
                    results += 1
                    if rng.random() < 4 / results:
                        change(trial, results % 4)


def audit(events, study):
    """The number of breaches of each promise."""
    trials, status = study.trials("all"), study.status()
    stored = {t.id: ([*t.params.values()], [*t.objectives.values()]) for t in trials}
    seen = defaultdict(list)
    for event, trial, values in events:
        seen[event].append((trial, values))
    absent, sent = (None, None), {(trial, *values) for trial, values in seen["sent"]}
    acknowledged = seen["counted"] + seen["repeated"]
    done = trials[trials.states == "completed"]
    ended = int(np.count_nonzero(trials.states != "pending"))
    counts = Counter(trial for trial, _ in seen["counted"]) | Counter(trials.ids.tolist())
    reruns, retracted = len(seen["rerun"]), {trial for trial, _ in seen["retracted"]}
    made = len(seen["updated"]) + len(seen["enqueued"]) + len(retracted) + reruns
    points = Counter(map(tuple, trials.x.tolist()))
    missing = sum(tuple(x) not in points for _, x in seen["enqueued"])
    expected = status.budget + reruns
    return {
        "results lost or changed": sum(stored.get(t, absent)[1] != f for t, f in acknowledged),
        "results counted twice": sum(count > 1 for count in counts.values()),
        "results nobody sent": sum((t.id, *t.objectives.values()) not in sent for t in done),
        "ids with two points": sum(stored.get(t, absent)[0] != x for t, x in seen["asked"]),
        "points under two ids": max(len(trials) - len(points) - reruns, 0),
        "trials off the budget": abs(ended - expected) + abs(len(trials) - expected),
        "retractions lost": len(retracted ^ set(trials.ids[trials.states == "retracted"].tolist())),
        "enqueued designs lost": abs(missing - status.enqueued),
        "changes lost or made twice": abs(made - sum(c.kind != "budget" for c in study.history())),
    }


class Crew:
    """The worker processes, and their logs."""

    def __init__(self, folder, address, count, seed):
        self.logs = [folder / f"worker-{i}.jsonl" for i in range(count)]
        command = [sys.executable, "-W", "ignore", __file__, "--work", address]
        with (folder / "workers.log").open("w") as errors:
            self.processes = [
                subprocess.Popen([*command, log, f"{seed}-{i}"], stderr=errors)
                for i, log in enumerate(self.logs)
            ]
        self._errors = folder / "workers.log"

    def running(self):
        codes = [process.poll() for process in self.processes]
        if any(codes):
            raise RuntimeError(f"a worker broke off:\n{self._errors.read_text()[-3000:]}")
        return None in codes

    def wait(self, until):
        deadline = time.monotonic() + STALL_SECONDS
        while self.running() and not until():
            if time.monotonic() > deadline:
                raise RuntimeError("the study stalled")
            time.sleep(0.01)

    def wait_for_progress(self):
        self.wait(lambda: all(log.exists() for log in self.logs))
        before = self._logged()
        self.wait(lambda: self._logged() > before + 500)

    def events(self):
        return [json.loads(line) for log in self.logs for line in log.read_text().splitlines()]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _logged(self):
        return sum(log.stat().st_size for log in self.logs)


def campaign(folder, servers, addresses, strike, kills, workers, seed):
    """Strike `kills` times under load, the last time with the budget about to run out."""
    rng = random.Random(seed)
    with mao.connect([server.address for server in servers]) as client:
        study = client.study(
            STUDY, problem=PROBLEM, algorithm="moea-pie", population=40, seed=seed, lease=5
        )
        with closing(Crew(folder, ",".join(addresses), workers, seed)) as crew:
            for kill in range(kills):
                crew.wait_for_progress()
                time.sleep(rng.uniform(0, 0.5))
                while kill == kills - 1 and study.definition.budget is None:
                    status = study.status()
                    with suppress(mao.InvalidArgumentError):
                        study.update(budget=status.evaluations + status.pending + 20 * workers)
                strike(kill)
            crew.wait(lambda: False)
            events = crew.events()
        status, breaches = study.status(), audit(events, study)
    acknowledged = {trial for event, trial, _ in events if event in ("counted", "repeated")}
    figures = {
        "workers": workers,
        "kills": kills,
        "changes": status.changes,
        "budget": status.budget,
    }
    return {**figures, "acknowledged": len(acknowledged), "breaches": breaches}


def on_sqlite(folder, kills, workers, seed):
    from support.servers import Server

    with Server(folder) as server:
        return campaign(
            folder, [server], [server.address], lambda _: server.restart(), kills, workers, seed
        )


def on_postgres(folder, database, kills, workers, seed):
    """Two servers killed in turn; the database crashes with every third kill."""
    from support.proxies import CommitCutter, ReplyDropper
    from support.servers import Server

    with ExitStack() as stack:
        cutter = CommitCutter(database.new_store(), 0, seed)
        stack.callback(cutter.close)
        servers = [stack.enter_context(Server(folder / n, store=cutter.store)) for n in "ab"]
        droppers = [
            stack.enter_context(closing(ReplyDropper(server.address, DROPPED_SHARE, seed)))
            for server in servers
        ]
        cutter.share = DROPPED_SHARE / 3

        def strike(kill):
            if kill % 3 == 0:
                database.crash()
                database.start()
            # A server refuses to start if its first contact with the store fails.
            share, cutter.share = cutter.share, 0
            servers[kill % 2].restart()
            cutter.share = share

        addresses = [dropper.address for dropper in droppers]
        figures = campaign(folder, servers, addresses, strike, kills, workers, seed)
    return {
        **figures,
        "database crashes": (kills + 2) // 3,
        "replies dropped": sum(dropper.dropped for dropper in droppers),
        "commit confirmations dropped": cutter.dropped,
    }


def main():
    from support.postgres import Postgres

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="4 workers and 2 kills a store")
    parser.add_argument("--store", choices=["sqlite", "postgres"], help="only this one")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    workers, sqlite_kills, postgres_kills = (4, 2, 2) if arguments.short else (32, 200, 60)
    breaches = 0
    for store in [arguments.store] if arguments.store else ["sqlite", "postgres"]:
        with tempfile.TemporaryDirectory() as folder:
            if store == "sqlite":
                figures = on_sqlite(Path(folder), sqlite_kills, workers, arguments.seed)
            else:
                with closing(Postgres()) as database:
                    figures = on_postgres(
                        Path(folder), database, postgres_kills, workers, arguments.seed
                    )
        print(store, json.dumps(figures, indent=2), flush=True)
        breaches += sum(figures["breaches"].values())
    return 1 if breaches else 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(sys.argv[2], Path(sys.argv[3]), sys.argv[4])
    else:
        sys.exit(main())
