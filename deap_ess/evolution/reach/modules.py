"""Whose code a module is: the user's, or that of Python, an installed library or this package."""

import re
import sys
import sysconfig
from functools import cache
from importlib.util import find_spec
from pathlib import Path

PACKAGE = "deap_ess"
# A worker imports the script under the name that multiprocessing gives it, so that its children find it too.
SCRIPT_IN_WORKER = "__mp_main__"
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
# Cython, pybind11 and nanobind keep their types in modules that have no file.
_WITHOUT_FILE = ("_", "cython", "pybind11", "nanobind")


def is_users(module: str) -> bool:
    """Whether the module is neither ours, nor Python's, nor installed. Its code then has no version."""
    top = module.partition(".")[0]
    if top in (PACKAGE, "__main__", SCRIPT_IN_WORKER):
        return top != PACKAGE
    if (place := location(top)) is None:
        return top not in sys.stdlib_module_names and not top.startswith(_WITHOUT_FILE)
    return not _is_installed(top, place)


@cache
def _is_installed(top: str, place: Path) -> bool:
    usual = {"site-packages", "dist-packages"} & set(place.parts) or place.is_relative_to(_STANDARD_LIBRARY)
    return bool(usual or dist_infos(top, place))


def dist_infos(top: str, place: Path) -> list[Path]:
    """The `.dist-info` folders beside the top-level module at `place` that list it among their files."""
    folder = place.parent.parent if place.stem.partition(".")[0] == "__init__" else place.parent
    listed = re.compile(rb"(?m)^%b[/.]" % re.escape(top.encode()))
    for pattern in (f"{top}-*", "*"):  # a distribution usually has its module's name
        records = sorted(folder.glob(f"{pattern}.dist-info/RECORD"))
        if found := [record.parent for record in records if listed.search(record.read_bytes())]:
            return found
    return []


def location(module: str) -> Path | None:
    """Its file, or the folder of a namespace package. A top-level module is not imported to find out."""
    if (loaded := sys.modules.get(module)) is not None:
        scope = getattr(loaded, "__dict__", {})
        places = [scope.get("__file__"), *scope.get("__path__", ())]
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


def home(kind: type) -> str:
    """The name of a class's module. Some of Cython's classes have none."""
    module = getattr(kind, "__module__", None)
    return module if isinstance(module, str) else "builtins"
