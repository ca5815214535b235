"""The dashboard's view of one study, as a file."""

import os
from pathlib import Path

from mao._client.study import Study
from mao._model import checks
from mao._model.errors import InvalidArgumentError, MaoError
from mao.plot import _feed
from mao.plot._page import page


def report(study: Study, path: str | os.PathLike[str] = "report.html") -> Path:
    """Write the study as one interactive HTML file that needs no server and no network.

    The file holds every result, the workers' names and the failures' reasons. It replaces an
    earlier file only once it is whole. Returns its path.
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
    _feed.check_size(study.definition, study.status())
    packet = _feed.packet(study, front=_feed.front(study), history=_feed.history(study))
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
