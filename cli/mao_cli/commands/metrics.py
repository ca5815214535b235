"""`metrics`: score a study, now or over its history, or any file of points."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mao
from mao._model.checks import per_objective
from mao._model.errors import unknown_name
from mao_cli import output
from mao_cli.commands.options import (
    EncodingOption,
    ReadDecimalOption,
    ReferencePointOption,
    mark,
)
from mao_cli.connection import JsonOption, ServerOption, open_calculator, open_study

if TYPE_CHECKING:
    from mao._model.arrays import Floats

_INDICATORS = ("hypervolume", "normalized_hypervolume", "igd", "igd_plus", "gd", "spread")


def metrics(
    name: Annotated[
        str | None,
        typer.Argument(metavar="STUDY", help="The study's name, unless --file is given."),
    ] = None,
    indicators: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help=f"With commas, some of: {', '.join(_INDICATORS)}."),
    ] = None,
    reference_point: ReferencePointOption = None,
    reference_front: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For all but the hypervolume.")
    ] = None,
    population: Annotated[
        bool, typer.Option("--population", help="Score the study's population, not its front.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Score the study over its evaluations.")
    ] = False,
    moments: Annotated[
        int | None, typer.Option(min=1, help="A history of this many moments, rather than 20.")
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="Points to score; - for standard input."),
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="The file's objectives; by default f1, f2, ... or all."),
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Those of them that are maximised.")
    ] = None,
    problem: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Score the file against this built-in problem's front."),
    ] = None,
    encoding: EncodingOption = None,
    decimal: ReadDecimalOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score a study, or any file of points.

    The hypervolume needs no reference: the default point is reported. The other indicators need
    a reference front, which a study of a built-in problem has. With a single objective, the
    score is its best feasible value.
    """
    from mao_cli.files.points import read_points

    def read_front(names: list[str]) -> "Floats | None":
        if reference_front is None:
            return None
        return read_points(reference_front, names, encoding, mark(decimal))[1]

    point = per_objective("--reference-point", reference_point)
    best: dict[int, float | None] = {}
    if name is not None and file is None:
        _only_for("--file", columns=columns, maximize=maximize, problem=problem)
        with open_study(server, name) as study:
            names = list(study.definition.objectives)
            scores = study.metrics(
                _names(indicators),
                of="population" if population else "front",
                reference_point=point,
                reference_front=read_front(names),
                history=moments or history,
            )
            if len(names) == 1 and not population:
                best = _best(study, [each.evaluations for each in (*scores.history, scores)])
                if not (as_json or indicators or reference_point):
                    scores = _without_hypervolume(scores)
    elif file is not None and name is None:
        _only_for("a study", population=population, history=history, moments=moments)
        names, f = read_points(file, _names(columns), encoding, mark(decimal))
        signs, front = _signs(names, _names(maximize) or []), read_front(names)
        with open_calculator(server) as client:
            scores = client.score(
                f * list(signs.values()),
                _names(indicators),
                reference_point=None if point is None else _signed(point, signs),
                reference_front=None if front is None else front * list(signs.values()),
                problem=mao.problems.get(problem, len(names)) if problem else None,
            )
        if scores.reference_point:
            scores = replace(scores, reference_point=tuple(_signed(scores.reference_point, signs)))
    else:
        raise mao.InvalidArgumentError("give either a study's name or --file with points to score")
    _print(scores, names, name is not None, best, as_json)


def _only_for(what: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise mao.InvalidArgumentError(f"--{name} applies only to {what}")


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",")]


def _signs(names: list[str], maximized: list[str]) -> dict[str, int]:
    """The factor that makes each objective a minimised one."""
    for name in maximized:
        if name not in names:
            raise unknown_name("column in --maximize", name, names)
    return {name: -1 if name in maximized else 1 for name in names}


def _signed(point: object, signs: dict[str, int]) -> list[float]:
    from mao._model.inputs import as_vector

    values = as_vector("--reference-point", point, signs)
    return [value * sign for value, sign in zip(values, signs.values(), strict=True)]


def _best(study: "mao.Study", moments: list[int]) -> dict[int, float | None]:
    """A single objective's best feasible value, by how many trials had ended."""
    from mao._model.trials import judged

    trials = study.trials("all")
    trials = trials[trials.ended_at.argsort(kind="stable")]
    choose = min if "min" in study.definition.objectives.values() else max
    values, feasible = judged(trials)[0][:, 0], trials.feasible
    return {n: choose(values[:n][feasible[:n]].tolist(), default=None) for n in moments}


def _without_hypervolume(scores: "mao.Metrics") -> "mao.Metrics":
    history = tuple(map(_without_hypervolume, scores.history))
    return replace(scores, hypervolume=None, reference_point=(), history=history)


def _print(
    scores: "mao.Metrics",
    names: list[str],
    of_study: bool,
    best: dict[int, float | None],
    as_json: bool,
) -> None:
    def figures_of(moment: "mao.Metrics") -> dict[str, object]:
        counts = {"evaluations": moment.evaluations} if of_study else {}
        single = {"best": best[moment.evaluations]} if best else {}
        values = {name: getattr(moment, name) for name in _INDICATORS}
        return counts | {"size": moment.size} | single | values

    figures = figures_of(scores)
    history = [figures_of(each) | {"exact": each.exact} for each in scores.history]
    if as_json:
        about = {"exact": scores.exact, "note": scores.note, "objectives": names}
        about |= {"reference_point": scores.reference_point, "history": history}
        output.print_json(figures | about)
        return
    fields = {name: value for name, value in figures.items() if value is not None}
    if history:
        header = [*fields, *([] if all(each.exact for each in scores.history) else ["exact"])]
        output.print_table(header, [[moment[name] for name in header] for moment in history])
        fields = {}
    elif not scores.exact:
        estimates = [name for name in fields if "hypervolume" in name]
        fields |= {name: f"{fields[name]:.6g} (estimate)" for name in estimates}
    point = zip(names, scores.reference_point, strict=False)
    if scores.reference_point or not best:
        fields["reference_point"] = ", ".join(f"{k}={value:.6g}" for k, value in point) or None
    fields |= {"note": scores.note} if scores.note else {}
    if fields and history:
        print()
    if fields:
        output.print_fields(fields)
