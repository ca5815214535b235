"""Workers against servers that are killed and stores that are restored, checked by their logs.

python benchmarks/faults              # 32 workers; 200 kills on SQLite, then 60 on PostgreSQL
python benchmarks/faults --kills 500  # on each store
python benchmarks/faults --short
"""

import argparse
import fcntl
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import numpy as np

import mao

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parents[1] / "tests")]

from faults.workers import PROBLEM, STUDY, restore_lock  # noqa: E402

STALL_SECONDS = 150
DROPPED_SHARE = 0.03
KILLS_A_RESTORE = 10
WORKERS_AN_HTTP_ONE = 4
ACKNOWLEDGED = ("completed", "repeated", "displaced")


def standing(events, undone):
    """By event, the ids, points and values of the calls that no restore can have undone.

    `undone` has the time from the start of each dump to the end of its restore.
    """
    seen = defaultdict(list)
    for event, trial, x, f, began, ended in events:
        if event == "sent" or all(ended < start or began > end for start, end in undone):
            seen[event].append((trial, tuple(x), tuple(f)))
    return seen


def audit(seen, study):
    """The number of breaches of each promise."""
    trials, status = study.trials("all"), study.status()
    stored = {t.id: (tuple(t.params.values()), tuple(t.objectives.values())) for t in trials}
    results = Counter(
        (tuple(t.params.values()), tuple(t.objectives.values())) for t in trials if t.objectives
    )
    absent, sent = (None, None), {(x, f) for _, x, f in seen["sent"]}
    lost = sum(stored.get(t) != (x, f) for t, x, f in seen["completed"] + seen["repeated"])
    lost += sum((x, f) not in results for _, x, f in seen["displaced"])
    counts = [*Counter(trial for trial, *_ in seen["completed"]).values(), *results.values()]
    ended = int(np.count_nonzero(trials.states != "pending"))
    reruns, retracted = len(seen["rerun"]), {trial for trial, *_ in seen["retracted"]}
    made = len(seen["updated"]) + len(seen["enqueued"]) + len(retracted) + reruns
    changes = sum(change.kind not in ("budget", "add") for change in study.history())
    # A displaced result is added, even if its point has been handed out again meanwhile.
    asked = Counter(map(tuple, trials.x[~np.isnan(trials.asked_at)].tolist()))
    points = {x for x, _ in stored.values()}
    missing = sum(x not in points for _, x, _ in seen["enqueued"])
    expected = status.budget + reruns + status.added
    return {
        "results lost or changed": lost,
        "results counted twice": sum(count > 1 for count in counts),
        "results nobody sent for that point": len(results.keys() - sent),
        "ids with two points": sum(stored.get(t, absent)[0] != x for t, x, _ in seen["asked"]),
        "points under two ids": max(asked.total() - len(asked) - reruns, 0),
        "trials off the budget": abs(ended - expected) + abs(len(trials) - expected),
        "retractions lost": len(retracted ^ set(trials.ids[trials.states == "retracted"].tolist())),
        "enqueued designs lost": abs(missing - status.enqueued),
        "changes lost or made twice": abs(made - changes),
    }


class Crew:
    """The worker processes, and their logs."""

    def __init__(self, folder, addresses, urls, count, seed):
        self.logs = [folder / f"worker-{i}.jsonl" for i in range(count)]
        command = [sys.executable, "-W", "ignore", HERE / "workers.py"]
        targets = [",".join(addresses if i % WORKERS_AN_HTTP_ONE else urls) for i in range(count)]
        with (folder / "workers.log").open("w") as errors:
            self.processes = [
                subprocess.Popen([*command, targets[i], log, f"{seed}-{i}"], stderr=errors)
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

    def wait_for_progress(self, size=2_000):
        """Until the logs have grown by so many bytes."""
        self.wait(lambda: all(log.exists() for log in self.logs))
        before = self._logged()
        self.wait(lambda: self._logged() > before + size)

    def events(self):
        return [json.loads(line) for log in self.logs for line in log.read_text().splitlines()]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _logged(self):
        return sum(log.stat().st_size for log in self.logs)


def campaign(folder, servers, addresses, strike, back_up, kills, workers, seed):
    """Strike `kills` times under load, the last time with the budget about to run out.

    Before some strikes, the store is backed up, runs on, and is restored under the live servers.
    """
    rng, undone, urls = random.Random(seed), [], [server.url for server in servers]
    with mao.connect([server.address for server in servers]) as client:
        study = client.study(
            STUDY, problem=PROBLEM, algorithm="moea-pie", population=40, seed=seed, lease=5
        )
        with closing(Crew(folder, addresses, urls, workers, seed)) as crew:
            for kill in range(kills):
                crew.wait_for_progress()
                if kill % KILLS_A_RESTORE == 0:
                    with restore_lock(folder, fcntl.LOCK_EX):
                        start, restore = time.monotonic(), back_up()
                        crew.wait_for_progress(5_000 * workers)
                        restore()
                        undone.append((start, time.monotonic()))
                    crew.wait_for_progress(5_000 * workers)
                time.sleep(rng.uniform(0, 0.5))
                while kill == kills - 1 and study.definition.budget is None:
                    status = study.status()
                    with suppress(mao.InvalidArgumentError):
                        study.update(budget=status.evaluations + status.pending + 20 * workers)
                strike(kill)
            crew.wait(lambda: False)
            seen = standing(crew.events(), undone)
        status, breaches = study.status(), audit(seen, study)
    acknowledged = {f for event in ACKNOWLEDGED for *_, f in seen[event]}
    figures = {
        "workers": workers,
        "kills": kills,
        "restores": len(undone),
        "results added after a restore": status.added,
        "changes": status.changes,
        "budget": status.budget,
    }
    return {**figures, "acknowledged": len(acknowledged), "breaches": breaches}


def on_sqlite(folder, kills, workers, seed):
    from support.backups import sqlite_backup
    from support.servers import Server

    with Server(folder, "--http-port", 0) as server:
        strike, back_up = lambda _: server.restart(), partial(sqlite_backup, server.path)
        return campaign(folder, [server], [server.address], strike, back_up, kills, workers, seed)


def on_postgres(folder, database, kills, workers, seed):
    """Two servers killed in turn; the database crashes with every third kill."""
    from support.backups import postgres_backup
    from support.proxies import CommitCutter, ReplyDropper
    from support.servers import Server

    with ExitStack() as stack:
        cutter = CommitCutter(store := database.new_store(), 0, seed)
        stack.callback(cutter.close)
        servers = [
            stack.enter_context(Server(folder / n, "--http-port", 0, store=cutter.store))
            for n in "ab"
        ]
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
        back_up = partial(postgres_backup, database, store)
        figures = campaign(folder, servers, addresses, strike, back_up, kills, workers, seed)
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
    parser.add_argument("--kills", type=int, metavar="N", help="so many on each store")
    parser.add_argument("--store", choices=["sqlite", "postgres"], help="only this one")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    workers, sqlite_kills, postgres_kills = (4, 2, 2) if arguments.short else (32, 200, 60)
    if arguments.kills is not None:
        if arguments.kills < 1:
            parser.error("--kills: expected at least 1")
        sqlite_kills = postgres_kills = arguments.kills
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
    sys.exit(main())
