"""Optimizes how a workflow runs in the cloud, and shows the front beside three baselines."""

import argparse
import math
from pathlib import Path
from typing import Any

from cloud import BASELINES, OBJECTIVES, SECURITY_LEVELS, UNITS, Simulator
from picture import draw
from rich import box
from rich.console import Console
from rich.table import Column, Table
from wfformat import TraceError, read_trace
from workflow import generate

import mao

LEVELS = range(len(SECURITY_LEVELS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", nargs="?", type=Path, help="WfFormat 1.5; by default generated")
    parser.add_argument("--deadline", type=seconds, help="by default 2.5 times HEFT's makespan")
    parser.add_argument("--budget", type=int, default=10_000, help="plans to simulate")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--server", default=":memory:", help="a server's address, or a store")
    parser.add_argument("--name", help="of the study; by default the trace's")
    parser.add_argument("--picture", type=Path, default=Path("front.png"))
    args = parser.parse_args()
    try:
        simulator = Simulator(read_trace(args.trace) if args.trace else generate(), args.deadline)
        with mao.connect(args.server) as client:
            study = client.study(
                args.name or (args.trace.stem if args.trace else "workflow"),
                simulator.variables,
                OBJECTIVES,
                constraints={"makespan": f"<= {simulator.deadline}"},
                units=UNITS,
                start=[simulator.baseline(name, level) for name in BASELINES for level in LEVELS],
                budget=args.budget,
                seed=args.seed,
            )
            study.optimize(simulator)
            compare(study, simulator, args.picture)
    except (TraceError, mao.MaoError, OSError) as error:
        parser.exit(1, f"error: {error}\n")


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def compare(study: mao.Study, simulator: Simulator, picture: Path) -> None:
    front = study.front(least_violating=True)
    front = front[front.feasible]
    baselines = {
        name: [simulator(simulator.baseline(name, level)) for level in LEVELS] for name in BASELINES
    }
    title = (
        f"{study.name}: {len(simulator.workflow)} tasks, deadline {simulator.deadline:,.0f} s, "
        f"{len(front):,} plans on the front"
    )
    headers = [*(f"{name}\n{UNITS[name]}" for name in OBJECTIVES), "VMs", "in\ntime", "beaten\nby"]
    columns = [Column("plan", no_wrap=True), *(Column(text, justify="right") for text in headers)]
    table = Table(*columns, box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=0)

    def add_row(label: str, results: dict[str, Any]) -> None:
        f = [results[name] for name in OBJECTIVES]
        better = (front.f <= f).all(axis=1) & (front.f < f).any(axis=1)
        in_time = "yes" if results["makespan"] <= simulator.deadline else "no"
        cells = [*(f"{value:,.2f}" for value in f), f"{results['machines']:.0f}", in_time]
        table.add_row(label, *cells, str(better.sum()))

    for name, by_level in baselines.items():
        for level, results in enumerate(by_level):
            add_row(f"{name}, security {level}", results)
    table.add_section()
    compromise = study.pick()[0] if front else None
    if compromise:
        for column, name in enumerate(OBJECTIVES):
            best = front[front.f[:, column].argmin()]
            add_row(f"mao, least {name}", {**best.objectives, **best.outputs})
        add_row("mao, compromise", {**compromise.objectives, **compromise.outputs})

    console = Console(markup=False, highlight=False)
    console.print(title, table, "", sep="\n")
    if compromise:
        plan = ", ".join(f"{name}={value}" for name, value in compromise.params.items())
        console.print(f"The compromise: {plan}")
    else:
        console.print("No plan found meets the deadline: raise --deadline or --budget.")
    draw(title, front, compromise, baselines, simulator.deadline).savefig(picture, dpi=130)
    console.print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
