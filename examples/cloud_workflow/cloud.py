"""A list-scheduling simulator of a workflow on rented machines. README.md has its assumptions."""

from bisect import bisect_right, insort
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from workflow import MB, Workflow

import mao


@dataclass(frozen=True)
class MachineType:
    speed: float
    dollars_per_hour: float
    idle_watts: float
    busy_watts: float
    bytes_per_second: float
    attacks_per_hour: float
    quota: int


@dataclass(frozen=True)
class Protection:
    slowdown: float
    seconds_per_gb: float
    exposure: float
    """The share of attacks that still succeed."""


MACHINES = {
    "shared": MachineType(0.6, 0.02, 12, 30, 30 * MB, 0.05, quota=8),
    "efficient": MachineType(0.9, 0.05, 5, 14, 60 * MB, 0.02, quota=6),
    "dedicated": MachineType(1.2, 0.13, 25, 50, 125 * MB, 0.002, quota=4),
    "fast": MachineType(2.2, 0.20, 40, 120, 250 * MB, 0.02, quota=3),
}
SECURITY_LEVELS = (Protection(1.0, 0, 1.0), Protection(1.1, 5, 0.35), Protection(1.35, 20, 0.08))
BASELINES = {"HEFT": "any", "all-cheapest": "shared", "all-fastest": "fast"}
OBJECTIVES = {"makespan": "min", "cost": "min", "energy": "min", "risk": "min"}
UNITS = {"makespan": "s", "cost": "cents", "energy": "Wh", "risk": "per 1000"}

MINIMUM_BILLED_SECONDS = 60
DOLLARS_PER_GB = 0.002
JOULES_PER_GB = 200
ATTACKS_PER_GB = 0.0005
MAX_STAGES = 8
DEADLINE_FACTOR = 2.5
GB = 1e9

Params = dict[str, Any]


@dataclass(eq=False)
class Machine:
    type: MachineType
    busy: list[tuple[float, float]] = field(default_factory=list)

    def first_gap(self, ready: float, seconds: float) -> float:
        """The earliest start from `ready` on that leaves room for a task this long."""
        ended = bisect_right(self.busy, ready, key=lambda slot: slot[1])
        for start, finish in self.busy[ended:]:
            if ready + seconds <= start:
                break
            ready = finish
        return ready


@dataclass(frozen=True)
class Placement:
    machine: Machine
    start: float
    finish: float


class Simulator:
    """Call it with a plan, the values of its `variables`, to get its objectives and outputs."""

    def __init__(self, workflow: Workflow, deadline: float | None = None) -> None:
        self.workflow = workflow
        self._stages = _stages(workflow)
        self.variables: dict[str, mao.Choice | mao.Integer] = {}
        stages = dict.fromkeys(self._stages)
        for stage in stages:
            self.variables[f"{stage}_machine"] = mao.Choice([*MACHINES, "any"])
            self.variables[f"{stage}_security"] = mao.Integer(0, len(SECURITY_LEVELS) - 1)
        for name, machine in MACHINES.items():
            uses = [f"`{stage}_machine` == '{kind}'" for stage in stages for kind in (name, "any")]
            self.variables[f"{name}_count"] = mao.Integer(1, machine.quota, when=" or ".join(uses))
        if deadline is None:
            heft = self.schedule(self.baseline("HEFT", security=0))
            deadline = DEADLINE_FACTOR * max(placed.finish for placed in heft)
        self.deadline = deadline

    def baseline(self, name: str, security: int) -> Params:
        """The plan of one of the `BASELINES`, free to rent the whole quota."""
        kinds = MACHINES if BASELINES[name] == "any" else [BASELINES[name]]
        return {
            **{f"{stage}_machine": BASELINES[name] for stage in self._stages},
            **{f"{stage}_security": security for stage in self._stages},
            **{f"{kind}_count": MACHINES[kind].quota for kind in kinds},
        }

    def __call__(self, plan: Params) -> dict[str, float]:
        schedule = self.schedule(plan)
        moved = attacks = dollars = joules = 0.0
        for task, placed, level in zip(self.workflow, schedule, self._levels(plan), strict=True):
            received = task.stored_bytes + sum(
                size
                for parent, size in task.parents.items()
                if schedule[parent].machine is not placed.machine
            )
            moved += received / GB
            kind, seconds = placed.machine.type, placed.finish - placed.start
            running = kind.attacks_per_hour * seconds / 3600
            attacks += level.exposure * (running + ATTACKS_PER_GB * received / GB)
            joules += (kind.busy_watts - kind.idle_watts) * seconds
        machines = dict.fromkeys(placed.machine for placed in schedule)
        for machine in machines:
            rented = machine.busy[-1][1] - machine.busy[0][0]
            dollars += machine.type.dollars_per_hour * max(rented, MINIMUM_BILLED_SECONDS) / 3600
            joules += machine.type.idle_watts * rented
        return {
            "makespan": max(placed.finish for placed in schedule),
            "cost": 100 * (dollars + DOLLARS_PER_GB * moved),
            "energy": (joules + JOULES_PER_GB * moved) / 3600,
            "risk": 1000 * attacks,
            "machines": len(machines),
            "moved_gb": moved,
        }

    def schedule(self, plan: Params) -> list[Placement]:
        """HEFT (Topcuoglu, Hariri and Wu, 2002), each task kept to the machines of its stage."""
        pools = {
            name: [Machine(kind) for _ in range(plan[f"{name}_count"])]
            for name, kind in MACHINES.items()
            if f"{name}_count" in plan
        }
        pools["any"] = [machine for pool in pools.values() for machine in pool]
        choices = [plan[f"{stage}_machine"] for stage in self._stages]
        work = [
            task.seconds * level.slowdown
            + (task.stored_bytes + sum(task.parents.values())) / GB * level.seconds_per_gb
            for task, level in zip(self.workflow, self._levels(plan), strict=True)
        ]
        placed: dict[int, Placement] = {}
        for index in self._by_upward_rank(work, choices, pools):
            best = self._earliest_finish(index, work[index], pools[choices[index]], placed)
            insort(best.machine.busy, (best.start, best.finish))
            placed[index] = best
        return [placed[index] for index in range(len(placed))]

    def _levels(self, plan: Params) -> list[Protection]:
        return [SECURITY_LEVELS[plan[f"{stage}_security"]] for stage in self._stages]

    def _by_upward_rank(
        self, work: list[float], choices: list[str], pools: dict[str, list[Machine]]
    ) -> list[int]:
        """Tasks by the longest mean time from their start to the end of the workflow."""
        pace = {
            name: sum(1 / m.type.speed for m in pool) / len(pool) for name, pool in pools.items()
        }
        lag = {
            name: sum(1 / m.type.bytes_per_second for m in pool) / len(pool)
            for name, pool in pools.items()
        }
        rank = [0.0] * len(work)
        for index in reversed(range(len(work))):
            task, choice = self.workflow[index], choices[index]
            rank[index] += work[index] * pace[choice] + task.stored_bytes * lag[choice]
            for parent, size in task.parents.items():
                transfer = size * max(lag[choice], lag[choices[parent]])
                rank[parent] = max(rank[parent], rank[index] + transfer)
        return sorted(range(len(work)), key=lambda index: -rank[index])

    def _earliest_finish(
        self, index: int, work: float, pool: list[Machine], placed: dict[int, Placement]
    ) -> Placement:
        task = self.workflow[index]
        inputs = [(placed[parent], size) for parent, size in task.parents.items()]
        options = []
        for machine in pool:
            bandwidth, ready = machine.type.bytes_per_second, 0.0
            for source, size in inputs:
                arrival = source.finish
                if source.machine is not machine:
                    arrival += size / min(bandwidth, source.machine.type.bytes_per_second)
                ready = max(ready, arrival)
            seconds = work / machine.type.speed + task.stored_bytes / bandwidth
            start = machine.first_gap(ready, seconds)
            options.append((start + seconds, start, machine))
        finish, start, machine = min(options, key=lambda option: option[0])
        return Placement(machine, start, finish)


def _stages(workflow: Workflow) -> list[str]:
    """Each task's stage, with the lightest stages merged to keep the search small."""
    load: Counter[str] = Counter()
    for task in workflow:
        load[task.stage] += task.seconds
    kept = dict(load.most_common(MAX_STAGES - 1)) if len(load) > MAX_STAGES else load
    # A condition quotes a variable's name in backticks.
    return [task.stage.replace("`", "'") if task.stage in kept else "other" for task in workflow]
