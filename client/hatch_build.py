"""Builds mao-client from mao-opt's files and declarations, so that nothing is stated twice."""

import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement

_COPY = "tree"
"""Where an sdist keeps what it needs of the tree, since it has no folder above it."""


def _tree(root: str) -> Path:
    return Path(root, _COPY) if Path(root, _COPY).is_dir() else Path(root).parent


class Metadata(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        whole = tomllib.loads((_tree(self.root) / "pyproject.toml").read_text("utf-8"))["project"]
        metadata.update({key: whole[key] for key in ("version", "requires-python", "scripts")})
        metadata["dependencies"] = [
            each
            for each in whole["dependencies"]
            if Requirement(each).name not in self.config["without"]
        ]
        metadata["optional-dependencies"] = {
            extra: whole["optional-dependencies"][extra] for extra in self.config["extras"]
        }


class Files(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise ValueError("mao-client would only be a copy: install the whole tree as editable")
        packages = self.config["packages"]
        if self.target_name == "sdist":
            places = {path: f"{_COPY}/{path}" for path in ("pyproject.toml", *packages)}
        else:
            places = {path: Path(path).name for path in packages}
        for path, place in places.items():
            build_data["force_include"][str(_tree(self.root) / path)] = place
