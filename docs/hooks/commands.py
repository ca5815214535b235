"""A MkDocs hook that lists every command and option of `mao-cli` where a page has the marker."""

import html
import re
from collections.abc import Iterator
from typing import Any

import typer

from mao_cli.main import _build_app

MARKER = "<!-- commands -->"


def on_page_markdown(markdown: str, **_: Any) -> str:
    if MARKER not in markdown:
        return markdown
    sections = _sections(typer.main.get_command(_build_app()), "mao-cli", None)
    return markdown.replace(MARKER, "\n\n".join(sections))


def _sections(command: Any, name: str, parent: Any) -> Iterator[str]:
    context = command.context_class(command, parent, name, **command.context_settings)
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"### {context.command_path}"
    yield f"```text\n{re.sub('[{}]', '', usage)}\n```"
    yield _as_text(command.help or "")
    # Every command has --help, which only the first lists.
    parameters = command.params if parent else command.get_params(context)
    if records := [record for each in parameters if (record := each.get_help_record(context))]:
        rows = [f"| {_as_code(form)} | {_as_text(meaning)} |" for form, meaning in records]
        yield "\n".join(["| argument or option | meaning |", "|---|---|", *rows])
    for word, below in getattr(command, "commands", {}).items():
        yield from _sections(below, word, context)


def _as_code(form: str) -> str:
    """Each word is kept whole, so that no line breaks after an option's dashes."""
    words = html.escape(form).replace("|", "&#124;<wbr>").split()
    return " ".join(f'<code class="word">{word}</code>' for word in words)


def _as_text(help_text: str) -> str:
    """Help is plain text, but for its code in backticks. Its options are shown as code too."""
    parts = re.split(r"(`[^`]*`|(?<!\w)--[a-z][a-z-]*)", help_text)
    for place, part in enumerate(parts):
        if place % 2:
            parts[place] = f"`{part.strip('`')}`"
        else:
            parts[place] = re.sub(r"[\\*_\[\]|]", r"\\\g<0>", html.escape(part, quote=False))
    return "".join(parts)
