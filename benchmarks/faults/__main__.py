"""Workers against servers that are killed at random and a store that is put back from backups.

Each study's figures are kept in benchmarks/results/faults/, so the command resumes.
docs/measurements/faults.md explains the run. The exit code is 1 if a promise was broken.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

sys.path += [str(Path(__file__).parents[n]) for n in (0, 1)]
sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))

import audit
from figures import kept
from worker import PROBLEM, STUDY

import mao

STALL_SECONDS = 150
DROPPED_SHARE = 0.03
WORKERS, KILLS, KILLS_A_RESTORE = 32, 100, 10
HTTP = ("--http-port", 0)


class Crew:
    """The worker processes, of which every fourth speaks HTTP, and their logs."""

    def __init__(self, folder, addresses, urls, count, seed):
        self.logs = [folder / f"worker-{i}.jsonl" for i in range(count)]
        command = [sys.executable, "-W", "ignore", Path(__file__).with_name("worker.py")]
        ways = [",".join(each) for each in (urls, addresses, addresses, addresses)]
        with (folder / "workers.log").open("w") as errors:
            self.processes = [
                subprocess.Popen([*command, ways[i % 4], log, f"{seed}-{i}"], stderr=errors)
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
        self.wait(lambda: self._logged() > before + 2_000)

    def events(self):
        lines = (line for log in self.logs for line in log.read_text().splitlines())
        return [audit.Event(*json.loads(line)) for line in lines]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def _logged(self):
        return sum(log.stat().st_size for log in self.logs)


def campaign(folder, servers, addresses, strike, backup, kills, workers, seed):
    """Strike `kills` times under load, the last time with the budget about to run out."""
    rng, undone = random.Random(seed), []
    urls = [server.url for server in servers]
    with mao.connect([server.address for server in servers]) as client:
        study = client.study(
            STUDY, problem=PROBLEM, algorithm="moea-pie", population=40, seed=seed, lease=5
        )
        with closing(Crew(folder, addresses, urls, workers, seed)) as crew:
            for kill in range(kills):
                crew.wait_for_progress()
                if kill % KILLS_A_RESTORE == 0:
                    began, restore = time.time(), backup()
                    crew.wait_for_progress()
                    time.sleep(rng.uniform(0, 0.5))
                    restore()
                    undone.append((began, time.time()))
                    crew.wait_for_progress()
                time.sleep(rng.uniform(0, 0.5))
                while kill == kills - 1 and study.definition.budget is None:
                    status = study.status()
                    with suppress(mao.InvalidArgumentError):
                        study.update(budget=status.evaluations + status.pending + 20 * workers)
                strike(kill)
            crew.wait(lambda: False)
            events = crew.events()
        status = study.status()
        return {
            "kills": kills,
            "restores": len(undone),
            "changes": status.changes,
            "budget": status.budget,
            **audit.counts(events, study),
            "breaches": audit.breaches(events, undone, study),
        }


def on_sqlite(folder, kills, workers, seed):
    from support.backups import sqlite_backup
    from support.servers import Server

    with Server(folder, *HTTP) as server:
        strike, backup = (lambda _: server.restart()), (lambda: sqlite_backup(server.path))
        return campaign(folder, [server], [server.address], strike, backup, kills, workers, seed)


def on_postgres(folder, database, kills, workers, seed):
    """Two servers killed in turn; the database crashes with every third kill."""
    from support.backups import postgres_backup
    from support.proxies import CommitCutter, ReplyDropper
    from support.servers import Server

    with ExitStack() as stack:
        cutter = CommitCutter(store := database.new_store(), 0, seed)
        stack.callback(cutter.close)
        servers = [stack.enter_context(Server(folder / n, *HTTP, store=cutter.store)) for n in "ab"]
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

        def backup():
            return postgres_backup(database, store)

        addresses = [dropper.address for dropper in droppers]
        figures = campaign(folder, servers, addresses, strike, backup, kills, workers, seed)
    return {
        **figures,
        "database crashes": (kills + 2) // 3,
        "replies dropped": sum(dropper.dropped for dropper in droppers),
        "commit confirmations dropped": cutter.dropped,
    }


def one_study(store, kills, workers, seed):
    from support.postgres import Postgres

    with tempfile.TemporaryDirectory() as folder:
        if store == "sqlite":
            return on_sqlite(Path(folder), kills, workers, seed)
        with closing(Postgres()) as database:
            return on_postgres(Path(folder), database, kills, workers, seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="4 workers and 2 kills a store")
    parser.add_argument("--store", choices=["sqlite", "postgres"], help="only this one")
    parser.add_argument("--seed", type=int, default=1, help="that of the first study")
    parser.add_argument("--studies", type=int, default=5, help=f"a store, of {KILLS} kills each")
    arguments, broken = parser.parse_args(), False
    for store in [arguments.store] if arguments.store else ["sqlite", "postgres"]:
        totals, breaches = Counter(), Counter()
        for seed in range(arguments.seed, arguments.seed + arguments.studies):
            if arguments.short:
                figures = one_study(store, 2, 4, seed)
            else:
                figures = kept("faults", f"{store}.{seed}", one_study, store, KILLS, WORKERS, seed)
            breaches.update(figures.pop("breaches"))
            totals.update(figures)
            if arguments.short:
                break
        print(store, json.dumps({**totals, "breaches": breaches}, indent=2), flush=True)
        broken |= any(breaches.values())
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
