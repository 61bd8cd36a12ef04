"""The manual's examples run, and its links lead somewhere.

A page's Python blocks run in order as one script, beside a `meter.csv` with the shipped site's July.
The script is imported, so nothing under `if __name__ == "__main__"` runs. A block that is slow or needs other
files follows a line `<!-- not run -->`, and is only compiled.
"""

import lzma
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

PAGES = {
    str(page.relative_to(ROOT)): page
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"^(<!-- not run -->\s*)?^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)")


def text_of(name):
    return PAGES[name].read_text("utf-8")


def script_of(name):
    """The blocks to run, each on its own lines of the page, so that a traceback points into the page."""
    text, script = text_of(name), ""
    for block in BLOCK.finditer(text):
        compile(block[2], name, "exec")
        if not block[1]:
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n")) + block[2]
    return script


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", [name for name in PAGES if BLOCK.search(text_of(name))])
def test_examples_run(name, tmp_path):
    header, *rows = lzma.decompress(
        (ROOT / "deap_ess/problems/data/site_year.csv.xz").read_bytes()
    ).splitlines()
    (tmp_path / "meter.csv").write_bytes(
        b"\n".join([header, *(row for row in rows if row.startswith(b"2016-07"))])
    )
    (tmp_path / "example.py").write_text(script_of(name), "utf-8")
    command = [sys.executable, "-W", "error", "-c", "import example"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in LINK.findall(FENCED.sub("", text_of(name))):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.mark.parametrize("name", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_that_a_guide_names_exist(name):
    folders = ("deap_ess", "tests", "docs", "experiments")
    known = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    known += [path.as_posix() for path in ROOT.iterdir()]
    named = re.findall(r"`(?!results/)([\w/]+(?:\.py|\.md|/))`", text_of(name))
    assert named
    assert [path for path in named if not any(each.endswith("/" + path.rstrip("/")) for each in known)] == []
