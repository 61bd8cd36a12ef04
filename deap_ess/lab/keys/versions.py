"""What counts whole: a library by its version, and this package's engine and other files by their bytes."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from deap_ess.evolution.reach.modules import PACKAGE, dist_infos, is_users, location
from deap_ess.files import files_digest

_ENGINE = ("compiled.py", "evolution", "problems", "storage")
_CODE = (".py", ".so", ".pyd")


def version(top: str) -> str:
    """Of a top-level module, or of a user's compiled one. It is the same on each host that has the same."""
    if top == PACKAGE:
        return _engine()
    if top in sys.stdlib_module_names or (place := location(top)) is None:
        return ""
    return files_digest([place]) if is_users(top) else _installed(top, place)


@cache
def _engine() -> str:
    parts = [Path(__file__).parents[2] / name for name in _ENGINE]
    return files_digest(path for part in parts for path in (part, *sorted(part.rglob("*.py"))))


@cache
def _installed(top: str, place: Path) -> str:
    found: list[metadata.Distribution] = [metadata.PathDistribution(each) for each in dist_infos(top, place)]
    return " ".join(map(_release, found or metadata.distributions(name=top))) or files_digest([place])


def _release(distribution: metadata.Distribution) -> str:
    """A package installed from a folder or from git may change and keep its version, so its files count."""
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    sums = sorted(file.hash.value for file in distribution.files or () if file.hash and file.suffix in _CODE)
    return f"{distribution.version} {hashlib.sha256(' '.join(sums).encode()).hexdigest()}"
