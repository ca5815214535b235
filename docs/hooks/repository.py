"""A MkDocs hook that brings the examples' READMEs and the protocol's files into the site.

Pages link to them where they are in the repository, so that the links also work there.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(ROOT.glob("examples/*/README.md")):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    for path in sorted(ROOT.glob("proto/**/*.proto")):
        name = f"{path.relative_to(ROOT).as_posix()}.md"
        page = f"# {path.name}\n\n```protobuf\n{path.read_text('utf-8')}```\n"
        files.append(File.generated(config, name, content=page))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the site, those files lie inside the manual's folder and no longer beside it."""
    markdown = re.sub(r"\]\(\.\./((?:\.\./)*(?:examples|proto)/)", r"](\1", markdown)
    markdown = re.sub(r"(\]\((?:\.\./)+)docs/", r"\1", markdown)
    markdown = re.sub(r"(\]\([^):]+\.proto)\)", r"\1.md)", markdown)
    # The word tells the tests not to run a block. Python-Markdown would not see the fence.
    return markdown.replace("\n```python notest\n", "\n```python\n")
