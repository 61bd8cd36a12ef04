"""`runs/checks.json`: the check values that the stored runs were made with, and their keys' parts."""

import json
import os
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from deap_ess.files import replacing
from deap_ess.lab.keys.key import digest
from deap_ess.lab.probes.readings import Values, difference, finite
from deap_ess.lab.progress import notify

Sizes = dict[str, int]  # of files in `runs/`, in bytes


@dataclass
class Entry:
    """One behaviour that a problem or a variant has shown under one key. Its runs' keys hold the `tag`.

    So outdated runs are never deleted, and come back into use when an edit is undone.
    """

    tag: str = ""
    values: Values = field(default_factory=dict)
    seconds: float = 0.0
    costly: bool = False
    objectives: int = 0
    imports_script: bool = False
    repeats: bool = True

    def fits(self, values: Values, costly: bool) -> bool | None:
        """`None` if nothing can be compared. A costly simulator's failure may pass, so it shows nothing."""
        own, other = (finite(self.values), finite(values)) if costly or self.costly else (self.values, values)
        return difference(own, other) is None if own.keys() & other.keys() else None


class Ledger:
    """Any thread may call it. Nothing is written until `open` is called.

    `parts` are those of each problem's and variant's key at the last start. What runs write while a check is
    still under way is *unconfirmed*, and is taken back if that check fails, even at a later start.
    """

    def __init__(self, runs: Path) -> None:
        self._path, self._guard, self._open = runs / "checks.json", threading.RLock(), False
        self._entries: dict[str, list[Entry]] = {}
        self.parts: dict[str, dict[str, str]] = {}
        self.unconfirmed: dict[str, Sizes] = {}
        self._rejected: list[Sizes] = []
        try:
            self._read(json.loads(self._path.read_bytes()))
        except FileNotFoundError:
            pass
        except (AttributeError, KeyError, TypeError, ValueError):
            notify(f"{self._path} is damaged, and will be written anew.")

    def _read(self, stored: Any) -> None:
        entries = {check: [Entry(**each) for each in own] for check, own in stored["checks"].items()}
        rest = dict(stored["parts"]), dict(stored["unconfirmed"]), list(stored["rejected"])
        self._entries, self.parts, self.unconfirmed, self._rejected = entries, *rest

    def entry(self, check: str) -> Entry:
        """The one in use, which is empty for a new key."""
        with self._guard:
            return self._entries.setdefault(check, [Entry()])[-1]

    def switch(self, check: str, values: Values, costly: bool) -> Entry:
        """Take into use an earlier entry that has these values, or else a new one."""
        with self._guard:
            entries = self._entries[check]
            entry = next((each for each in entries if each.fits(values, costly)), Entry(digest(values)))
            entries[:] = [*(each for each in entries if each is not entry), entry]
            return entry

    def expect(self, check: str, paths: Iterable[Path]) -> None:
        """Note how large these files are, before runs add to them."""
        with self._guard:
            sizes = self.unconfirmed.setdefault(check, {})
            for path in paths:
                sizes.setdefault(path.name, path.stat().st_size if path.exists() else 0)

    def settle(self, check: str, confirmed: bool) -> None:
        """End a check, and save its entry."""
        with self._guard:
            if (sizes := self.unconfirmed.pop(check, None)) and not confirmed:
                self._rejected.append(sizes)
            self.save()

    def roll_back(self) -> None:
        """Take back what runs wrote beside a check that failed. No run may be under way."""
        with self._guard:
            for name, size in (each for sizes in self._rejected for each in sizes.items()):
                with suppress(FileNotFoundError):
                    path = self._path.with_name(name)
                    os.truncate(path, min(size, path.stat().st_size)) if size else path.unlink()
            if self._rejected:
                self._rejected = []
                self.save()

    def open(self, parts: Mapping[str, dict[str, str]]) -> None:
        """Once the folder is ours and locked."""
        with self._guard:
            self._open, self.parts = True, self.parts | dict(parts)
            self.save()

    def save(self) -> None:
        """Write it, if it is open."""
        with self._guard:
            if self._open:
                checks = {
                    name: [*map(asdict, own)] for name, own in self._entries.items() if own != [Entry()]
                }
                rest = {"parts": self.parts, "unconfirmed": self.unconfirmed, "rejected": self._rejected}
                with replacing(self._path) as scratch:
                    scratch.write_text(json.dumps({"checks": checks, **rest}) + "\n", encoding="utf-8")
