"""The manual's examples that need outside programs, for the tests that have those."""

import re
from pathlib import Path

_GUIDES = Path(__file__).resolve().parents[2] / "docs" / "guides"


def example(page, heading):
    """The first block of code under this heading."""
    text = (_GUIDES / page).read_text()
    return re.search(rf"(?ms)^#+ {re.escape(heading)}$.*?^```[^\n]*\n(.*?)^```", text)[1]
