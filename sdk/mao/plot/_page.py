"""The page of the report and of the dashboard, put together from `_assets` as one document."""

import base64
import hashlib
import re
from importlib.resources import files
from string import Template
from typing import Literal

from mao._model.outputs import OUTPUT_PREFIX
from mao._model.spreadsheets import FORMULA_START

_STYLES = (
    "base.css",
    "layout.css",
    "results.css",
    "decision.css",
    "activity.css",
    "charts.css",
    "paper.css",
)
_SHARED = f"""const FORMULA_START = /{FORMULA_START.pattern}/g;
const OUTPUT_PREFIX = "{OUTPUT_PREFIX}";
"""
_IMPORT = re.compile(r'^import [^;]* from "\./(.+)";\n', re.MULTILINE)


def page(entry: Literal["dashboard", "report"], packet: bytes = b"") -> bytes:
    """The document that runs `entry`. The browser is told to load and run nothing else.

    Users' text is only ever in `packet`, and that goes in as base64.
    """
    style = "\n".join(map(_asset, _STYLES))
    script = _SHARED + _bundle(f"{entry}.js", set())
    policy = [
        "default-src 'none'",
        "base-uri 'none'",
        "img-src data:",
        f"style-src {_digest(style)}",
        f"script-src {_digest(script)}",
    ]
    if entry == "dashboard":
        policy.append("connect-src 'self'")
    document = Template(_asset("page.html")).substitute(
        policy="; ".join(policy),
        style=style,
        script=script,
        packet=base64.b64encode(packet).decode(),
    )
    return document.encode()


def _bundle(name: str, included: set[str]) -> str:
    """A module after those it imports. They share one scope, so top-level names must differ."""
    if name in included:
        return ""
    included.add(name)
    source = _asset(name)
    imported = [_bundle(each, included) for each in _IMPORT.findall(source)]
    return "".join([*imported, _IMPORT.sub("", source)])


def _asset(name: str) -> str:
    return (files("mao.plot") / "_assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
