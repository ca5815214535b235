"""Trials on the terminal."""

import sys

import mao
from mao_cli.output import print_table


def print_trials(trials: "mao.Trials", as_json: bool = False) -> None:
    """Completed trials: as a table with the objectives first, or in the JSON form of `export`."""
    from mao_cli.files.layout import Layout
    from mao_cli.files.writing import write_json

    layout = Layout(trials.definition)
    columns = layout.results(trials)
    if as_json:
        write_json(sys.stdout, columns)
    elif trials:
        names = [layout.id, *layout.outputs, *layout.variables]
        print_table(names, list(zip(*(columns[name] for name in names), strict=True)))
