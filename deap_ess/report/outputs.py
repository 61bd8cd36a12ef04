"""The files of figures/ and tables/, listed so that a later report can clear its own stale ones."""

import hashlib
import json
import re
from pathlib import Path

from deap_ess.files import replacing

LEDGER = ".report-files.json"
_OURS = re.compile(r"figures/[\w-]+\.(png|pdf)|tables/[\w-]+\.tex")


class Outputs:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._earlier = _read_ledger(folder / LEDGER)
        self._written: dict[str, str] = {}

    def write(self, name: str, content: bytes) -> None:
        self._written[name] = _digest(content)
        # Listed first, so that a report which is killed leaves nothing that the next cannot account for.
        if name not in self._earlier:
            self._save(self._earlier | self._written)
        _write(self._folder / name, content)

    def remove_stale(self) -> None:
        """A file that has changed since we wrote it is no longer ours, and stays."""
        for name, digest in self._earlier.items():
            path = self._folder / name
            if name not in self._written and path.is_file() and _digest(path.read_bytes()) == digest:
                path.unlink()
        self._save(self._written)

    def _save(self, entries: dict[str, str]) -> None:
        _write(self._folder / LEDGER, json.dumps(entries, indent=0).encode())


def _read_ledger(path: Path) -> dict[str, str]:
    try:
        return {
            name: digest for name, digest in json.loads(path.read_bytes()).items() if _OURS.fullmatch(name)
        }
    except (FileNotFoundError, ValueError, AttributeError):
        return {}


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
