"""The three published algorithms beside the figures in their papers.

    python benchmarks/validation [PART [OPTIONS]]

The part `papers` runs the papers' experiments, `peer` compares HS-MOEA with pymoo's NSGA-III, and
`misses` prints the evidence for the causes of the misses. By default all three run. The first two
keep their runs in benchmarks/results/, so they resume.
docs/measurements/validation.md has the results.
"""

import argparse
import sys

import misses
import peer

from mao_cli.bench.papers import PAPERS
from mao_cli.main import main as cli


def papers(options):
    """The options, such as --seeds and --jobs, go to `mao-cli bench` for every paper."""
    for paper in PAPERS:
        if code := cli(["bench", "--paper", paper, "--folder", str(peer.BENCH), *options]):
            sys.exit(code)


def main():
    parts = {"papers": papers, "peer": peer.main, "misses": misses.main}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="see PART --help")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.options)


if __name__ == "__main__":
    main()
