"""The manual's code runs, its links lead somewhere, and its site has the whole interface."""

import base64
import html
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.interface import facts

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("examples/*/*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def label(page):
    return str(page.relative_to(ROOT))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def data_of(report):
    return base64.b64decode(max(re.findall(r"[A-Za-z0-9+/=]+", report.read_text()), key=len))


def succeed(command, folder):
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=170)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES[1:] if blocks(page, "python")], ids=label)
def test_a_guides_python_runs(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    succeed([sys.executable, "page.py"], tmp_path)


def test_the_readme_gets_to_a_design_and_a_report_in_15_lines(tmp_path):
    loop, *rest = blocks(PAGES[0], "python")
    assert len([line for line in loop.splitlines() if line]) <= 15
    (tmp_path / "page.py").write_text("\n".join([loop, *rest]))
    assert "'width':" in succeed([sys.executable, "page.py"], tmp_path)
    assert b"stiffness" in data_of(tmp_path / "report.html")


def test_the_readme_gets_there_in_three_commands(tmp_path):
    function = re.search(
        r"^def beam.*?\n\n", blocks(PAGES[0], "python")[0], re.MULTILINE | re.DOTALL
    )
    (tmp_path / "model.py").write_text(function[0])
    (tmp_path / "beam.toml").write_text(blocks(PAGES[0], "toml")[0])
    [commands] = [block for block in blocks(PAGES[0], "sh") if block.startswith("mao-cli run")]
    assert len(commands.splitlines()) == 3
    script = f'PATH="{Path(sys.executable).parent}:$PATH"\n{commands}'
    assert "width" in succeed(["sh", "-ec", script], tmp_path)
    assert b"stiffness" in data_of(tmp_path / "report.html")


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    succeed([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder], ROOT)
    return folder


def test_the_sdk_reference_has_every_public_name_and_no_other(site):
    shown = set(re.findall(r'<h\d id="(mao\.[^"]+)"', (site / "reference/sdk.html").read_text()))
    names = {fact.removeprefix("name ") for fact in facts() if fact.startswith("name ")}
    assert {name for name in names if "__" not in name} - shown == set()
    assert [name for name in shown if "._" in name] == []


def test_the_cli_reference_has_every_option_under_its_command(site):
    parts = re.split(r'<h3 id="[^"]+">([^<]+)', (site / "reference/cli.html").read_text())
    sections = {
        command: html.unescape(" ".join(re.findall(r'class="word">([^<,]+)', text))).split()
        for command, text in zip(parts[1::2], parts[2::2], strict=True)
    }
    known = "\n".join(facts())
    assert set(sections) == set(re.findall(r"^command (.*)", known, re.MULTILINE))
    options = re.findall(r"^flag (.*?) (-\S+)", known, re.MULTILINE)
    assert ("mao-cli problems front", "--count") in options
    assert [(command, name) for command, name in options if name not in sections[command]] == []


def test_the_site_loads_nothing_from_other_hosts(site):
    loaded = r"""(?:<link[^>]*\bhref=|<[^>]*\bsrc=|url\(|@import )["']?([^"')> ]+)"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    addresses = {address for file in files for address in re.findall(loaded, file.read_text())}
    assert "dashboard.png" in addresses
    assert [address for address in addresses if re.match(r"(https?:)?//", address)] == []


def test_every_benchmark_has_its_page_of_measurements():
    benchmarks = {path.parent.name for path in ROOT.glob("benchmarks/*/__main__.py")}
    pages = {page.stem.replace("-", "_"): page for page in ROOT.glob("docs/measurements/*.md")}
    assert benchmarks == set(pages)
    for name, page in pages.items():
        assert f"python benchmarks/{name}" in page.read_text()
