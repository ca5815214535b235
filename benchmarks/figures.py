"""What the benchmarks share: figures that are kept, so that a run resumes, and Markdown tables."""

import json
import os
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


def kept(benchmark, name, measure, *arguments):
    """What `measure` returns for these arguments, or returned when it last ran under this name."""
    path = RESULTS / benchmark / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_text(json.dumps(measure(*arguments)))
        unfinished.replace(path)
    return json.loads(path.read_text())


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
