"""Open a page in a real Chromium and say what happened."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-dev-shm-usage", "--hide-scrollbars"),
    *("--no-first-run", "--disable-background-networking", "--disable-component-update"),
    # Chromium refuses to start as root with its sandbox on.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    # No name resolves, so neither the page nor the browser reaches anything.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--enable-logging=stderr",
)


@dataclass(frozen=True)
class Visit:
    """`requests` are those that the page made; any that its policy blocked are in `console` instead."""

    text: str
    tags: list[str]
    console: list[str]
    requests: list[str]


def visit(page: Path, screenshot: Path | None = None, size: tuple[int, int] = (1200, 1600)) -> Visit:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        log = Path(scratch) / "network.json"
        options = [f"--user-data-dir={scratch}", f"--log-net-log={log}", f"--window-size={size[0]},{size[1]}"]
        options += [f"--screenshot={screenshot}"] if screenshot else []
        command = [CHROMIUM, *_FLAGS, *options, "--dump-dom", page.resolve().as_uri()]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", timeout=120, check=True
        )
        requests = _requests(json.loads(log.read_text("utf-8")))
    document = Document(done.stdout)
    return Visit(document.text, document.tags, re.findall(r":CONSOLE[^\]]*\] (.*)", done.stderr), requests)


def _requests(log):
    """The browser's own requests have no origin; a local file's have the opaque one, "null"."""
    details = (event.get("params", {}) for event in log["events"])
    return [
        found["url"] for found in details if "url" in found and found.get("initiator") in ("null", "file://")
    ]


class Document(HTMLParser):
    """The text that a page shows, and the names of its elements."""

    def __init__(self, html):
        super().__init__()
        self.tags, self._pieces = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if self.cdata_elem not in ("style", "script"):
            self._pieces.append(data)
