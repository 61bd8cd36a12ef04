"""Whose code a module is, and a tag that changes when that code does."""

import hashlib
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from deap_ess.lab.keys import own_code
from deap_ess.lab.keys.own_code import PACKAGE

# A worker imports the script under the name that multiprocessing gives it, so that its children find it too.
SCRIPT_IN_WORKER = "__mp_main__"
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


def is_users(module: str) -> bool:
    """Whether the module is neither ours, nor Python's, nor installed. Its code then has no version."""
    top = module.partition(".")[0]
    if top in (PACKAGE, "__main__", SCRIPT_IN_WORKER):
        return top != PACKAGE
    place = location(top)
    if place is None:
        # Cython and pybind11 keep their types in modules that have no file.
        return top not in sys.stdlib_module_names and not top.startswith(
            ("_", "cython", "pybind11", "nanobind")
        )
    installed = {"site-packages", "dist-packages"} & set(place.parts)
    return not installed and not place.is_relative_to(_STANDARD_LIBRARY)


def location(module: str) -> Path | None:
    """Its file, or the folder of a namespace package. A top-level module is not imported to find out."""
    if (loaded := sys.modules.get(module)) is not None:
        places = [vars(loaded).get("__file__"), *vars(loaded).get("__path__", ())]
    else:
        try:
            spec = find_spec(module)
        except (ImportError, ValueError):
            return None
        places = [spec.has_location and spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return next((_resolved(place) for place in places if place), None)


@cache
def _resolved(place: str) -> Path:
    return Path(place).resolve()


def version_tag(module: str) -> str:
    """A library's version, or a digest of a user's file, or of our code under `module:name`."""
    module, _, name = module.partition(":")
    top = module.partition(".")[0]
    if top == PACKAGE:
        return own_code.digest(module, name)
    if is_users(module):
        place = location(module)
        return hashlib.sha256(place.read_bytes()).hexdigest() if place and place.is_file() else ""
    return "" if top in sys.stdlib_module_names else _version(top)


@cache
def _version(top: str) -> str:
    try:
        return _release(top)
    except metadata.PackageNotFoundError:
        return " ".join(sorted({_release(name) for name in _distributions().get(top, ())}))


def _release(name: str) -> str:
    """A package installed from a folder or from git may change and keep its version, so its files count."""
    distribution = metadata.distribution(name)
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    sums = sorted(file.hash.value for file in distribution.files or () if file.hash and file.suffix == ".py")
    return f"{distribution.version} {hashlib.sha256(' '.join(sums).encode()).hexdigest()}"


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
