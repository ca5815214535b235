"""What is installed: mao-opt is whole, and mao-client lacks the server and its dependencies."""

import base64
import hashlib
import importlib
import importlib.util
from pathlib import Path

from mao._model.errors import MaoError

_FROM = "with the path of mao's clone, or with git+ and its URL"


class MissingPackageError(MaoError, ImportError):
    """Caught both by those who expect mao's errors and by those who guard an import."""


def require(module: str, user: str, requirement: str) -> None:
    """Import what `user` needs, or say which `requirement` brings it."""
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise MissingPackageError(f"{user} needs {module}: pip install {requirement}") from error


def require_server(user: str, instead: str = "") -> None:
    """Refuse unless `mao_server` is there, and belongs with this SDK."""
    spec = importlib.util.find_spec("mao_server")
    # An uninstalled server leaves its folder behind, with numba's cache in it.
    if spec is None or spec.origin is None:
        raise MissingPackageError(
            f"{user} needs mao-opt, and this is mao-client: {f'{instead}, or ' * bool(instead)}"
            f"run `pip uninstall mao-client` and then `pip install` {_FROM}"
        )
    if _overwritten(Path(spec.origin).parents[1]):
        raise MissingPackageError(
            "another version of mao-client has overwritten files of mao-opt, which includes it: "
            f"run `pip uninstall mao-client mao-opt` and then `pip install` {_FROM}"
        )


def _overwritten(site: Path) -> bool:
    """pip lets two distributions own the same files, and the one installed last wins."""
    if not any(site.glob("mao_client-*.dist-info")):
        return False
    from importlib import metadata

    return any(
        file.hash.value != _digest(site / file, file.hash.mode)
        for whole in metadata.distributions(name="mao-opt", path=[str(site)])
        for file in whole.files or ()
        if file.hash and file.parts[0] in ("mao", "mao_cli") and file.suffix == ".py"
    )


def _digest(path: Path, algorithm: str) -> str:
    """As a wheel's RECORD has it."""
    data = path.read_bytes() if path.is_file() else b""
    return base64.urlsafe_b64encode(hashlib.new(algorithm, data).digest()).decode().rstrip("=")
