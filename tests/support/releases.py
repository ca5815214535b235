"""Running code against the last release, which is taken from the repository's history."""

import os
import subprocess
import textwrap
from pathlib import Path

import pytest

from support.servers import python

RELEASE = "8e0bc55"
PACKAGES = ("sdk", "server", "cli")


def export_release(folder):
    """Write the release's packages into a folder."""
    command = ["git", "archive", RELEASE, *PACKAGES]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    folder.mkdir(exist_ok=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)


def released_paths(tmp_path_factory):
    """The folders to put first on the module path."""
    folder = tmp_path_factory.getbasetemp() / RELEASE
    if not folder.exists():
        try:
            export_release(folder)
        except subprocess.CalledProcessError as error:
            if error.cmd[0] != "git":
                raise
            pytest.skip(f"this checkout's history lacks the release {RELEASE}")
    return [str(folder / package) for package in PACKAGES]


def released_environment(tmp_path_factory):
    """For its server. Compiling the kernels would take far longer than running them as they are."""
    paths = os.pathsep.join(released_paths(tmp_path_factory))
    return {"PYTHONPATH": paths, "NUMBA_DISABLE_JIT": "1"}


def released_python(tmp_path_factory, code, *arguments):
    """What the code prints when `import mao` gives the release."""
    paths = released_paths(tmp_path_factory)
    start = f"import sys; sys.path[:0] = {paths}; import mao; assert {RELEASE!r} in mao.__file__\n"
    return python(start + textwrap.dedent(code), *arguments).stdout
