"""A simulator's command line: its placeholders, and paths that hold in any trial's directory."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath

from mao._model import checks
from mao._model.errors import InvalidArgumentError, unknown_name

TRIAL_ID = "trial_id"
_SCRIPTS = {".awk", ".bash", ".jar", ".jl", ".js", ".lua", ".m", ".mjs", ".php", ".pl", ".py"}
_SCRIPTS |= {".bat", ".cmd", ".vbs", ".ps1", ".pyz", ".r", ".rb", ".sh", ".tcl", ".ts"}
_TOKEN = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")
_OPTION = re.compile(r"(--?[\w-]+=)?(.*)", re.DOTALL)


def find_program(name: str, base: Path) -> str:
    """The absolute path of a program on PATH or in `base`.

    Unless the user has activated an environment, "python" is this one: whoever runs
    `.venv/bin/mao-cli` has installed the simulator's packages there.
    """
    if name in ("python", "python3") and not os.environ.keys() & {"VIRTUAL_ENV", "CONDA_PREFIX"}:
        return sys.executable
    local = base / name
    found = None if has_slash(name) else shutil.which(name)
    # Only with a bare name does `which` try the endings of Windows, such as .exe.
    found = found or shutil.which(local.name, path=local.parent) or shutil.which(local)
    if found is None and local.is_file():
        raise InvalidArgumentError(
            f"the program {name!r} is not executable: `chmod +x` it, or put its interpreter first"
        )
    if found is None:
        hint = "; no shell is used, so give each argument on its own" if " " in name else ""
        raise InvalidArgumentError(f"no program {name!r} on PATH or in {base}{hint}")
    return str(Path(found).absolute())


def fill(argument: str, values: Mapping[str, object]) -> str | None:
    """Replace each `{name}` or `{name:format}`.

    Other braces stay as they are, as in JSON. Only in an argument with a `{{` do doubled braces
    stand for single ones, since JSON may well hold a `}}`.

    The value of an inactive variable is None. An option such as `--coolant={coolant}` is then left
    out, which gives None. Anywhere else it is an empty text, so that no argument changes its place.
    """

    inactive = []

    def replace(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0] if "{{" in argument else match[0]
        name, _, style = (match[1], "", "") if match[1] in values else match[1].partition(":")
        if name in values:
            if values[name] is None:
                inactive.append(match[0])
                return ""
            return _text(name, values[name], style)
        if match[1].isidentifier() and not argument[: match.start()].endswith("$"):
            error = unknown_name("placeholder", name, values)
            raise InvalidArgumentError(f"{error}; write {{{match[0]}}} for literal braces")
        return match[0]

    filled = _TOKEN.sub(replace, argument)
    option, text = _OPTION.findall(argument)[0]
    return None if option and inactive == [text] else filled


def names_in(argument: str) -> Iterator[str]:
    """What may be the names of its placeholders."""
    for match in _TOKEN.finditer(argument):
        if match[1]:
            yield from (match[1], match[1].partition(":")[0])


def as_wildcard(name: str) -> str:
    """A pattern for whatever a name with placeholders becomes."""
    return re.sub(r"(?:\{[^{}]+\})+", "*", name)


def has_slash(text: str) -> bool:
    return "/" in text or os.sep in text


def anchor(
    argument: str, base: Path, directory: Path, own: Callable[[str], PurePath | None]
) -> str:
    """Make an argument that names something in `base` work from a trial's `directory`.

    `own` gives the trial's own file for a path, if it has or will write one. Otherwise a script, or
    a path with a slash, becomes absolute. A file given by its bare name could as well be an output
    left by an earlier run, so the trial gets its own copy.
    """
    option, text = _OPTION.findall(argument)[0]
    source, slash = base / text, os.sep if has_slash(text[-1:]) else ""
    if text and (place := own(text)) is not None:
        return argument if place == PurePath(text) else f"{option}{place}{slash}"
    if not text or Path(text).is_absolute() or not os.access(source, os.F_OK):
        return argument
    if has_slash(text) or (source.is_file() and is_script(source)):
        return f"{option}{source}{slash}"
    if source.is_file():
        shutil.copy(source, directory)
    return argument


def is_script(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in _SCRIPTS or file.read(2) == b"#!"


def _text(name: str, value: object, style: str) -> str:
    if isinstance(value, bool) and not style:
        return str(value).lower()
    try:
        return format(value, style)
    except ValueError:
        expected = f"a format that suits {value!r}, or doubled braces if they are literal"
        raise checks.refuse(f"placeholder {name!r}", expected, style) from None


def module_path(arguments: Sequence[str], base: Path) -> dict[str, str]:
    """The environment with which `python -m simulator` still finds a module in `base`."""
    if "-m" not in arguments:
        return {}
    paths = [str(base), os.environ.get("PYTHONPATH", "")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
