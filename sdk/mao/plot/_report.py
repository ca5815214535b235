"""A study and the design chosen from it, as a file."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from mao._client.study import Study
from mao._model import checks
from mao._model.errors import InvalidArgumentError, MaoError
from mao.plot import _choice, _feed
from mao.plot._choice import Numbers, Picks
from mao.plot._explanation import explanation
from mao.plot._page import page

_MOST_MOMENT_WORK = 1_000_000
_NO_HISTORY = "the report of so large a study leaves out the hypervolume, which the dashboard draws"


def report(
    study: Study,
    path: str | os.PathLike[str] = "report.html",
    pick: Picks | None = None,
    *,
    n: int = 1,
    weights: Numbers | None = None,
    aspiration: Numbers | None = None,
    where: str | Iterable[str] | None = None,
) -> Path:
    """Write the case for a design as one interactive HTML file that needs no server or network.

    The file holds every result, the workers' names and the failures' reasons. It replaces an
    earlier file only once it is whole. Returns its path.

    Args:
        study: The study to report on.
        path: A name that ends in `.html`.
        pick: Up to 20 trials or ids. The first is recommended, and the others are compared with it.
        n: This and the rest are the arguments of `Study.pick`, in place of `pick`. The report then
            says how its design was chosen. By default that is the best compromise.
        weights: How much each objective matters.
        aspiration: The values hoped for.
        where: Conditions that the design must meet.
    """
    if not isinstance(study, Study):
        raise checks.refuse("study", "a study, as from client.get_study(name)", study)
    if not isinstance(path, str | os.PathLike):
        raise checks.refuse("path", "a file's name", path)
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise InvalidArgumentError(f"cannot write {target}: expected a name that ends in .html")
    if not target.parent.is_dir():
        raise InvalidArgumentError(f"cannot write {target}: there is no folder {target.parent}")
    if pick is not None and (n != 1 or any(x is not None for x in (weights, aspiration, where))):
        raise InvalidArgumentError(
            "give either the trials to report, or the count, weights, aspiration and conditions "
            "to pick them by"
        )
    _feed.check_size(study.definition, study.status())
    if pick is None:
        choice = _choice.preferred(study, n, weights, aspiration, where)
    else:
        choice = _choice.named(study, pick)
    front = _feed.front(study)
    subject = next(iter(front["nearest"]), None) if choice.written is None else choice.written
    affordable = _feed.moment_work(study) <= _MOST_MOMENT_WORK
    packet = _feed.packet(
        study,
        choice=asdict(choice),
        front=front,
        history=_feed.history(study) if affordable else {"note": _NO_HISTORY},
        explanation=explanation(study, subject),
    )
    _replace(target, page("report", packet))
    return target


def _replace(target: Path, content: bytes) -> None:
    final = target.resolve()
    draft = final.with_name(f".mao-{os.urandom(6).hex()}.tmp")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise MaoError(f"cannot write {target}: {error.strerror}") from None
