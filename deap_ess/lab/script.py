"""The script, notebook or test that starts an experiment."""

import os
import sys
from collections.abc import Mapping
from types import FrameType, MappingProxyType
from typing import NamedTuple

from deap_ess.lab.keys.modules import is_users
from deap_ess.lab.keys.own_code import PACKAGE


class Script(NamedTuple):
    """With its defaults, there is none, as under `deap-ess compare`.

    Workers may import `path`, whose content is `text`; a notebook has none, nor has a script with no guard.
    `homes` are the spellings of its folder. `callers` are the user's modules on the way to the call, and
    `lines` how far each of their functions has come. `is_main` says that the main module is the user's.
    """

    path: str | None = None
    text: bytes = b""
    description: str = ""
    homes: tuple[str, ...] = ()
    callers: frozenset[str] = frozenset()
    lines: Mapping[tuple[str, str], int] = MappingProxyType({})
    is_main: bool = False


def calling_script(as_command: bool) -> Script:
    """Workers may import a script that is run `as_command`, or that makes this call under its guard."""
    from deap_ess.lab.keys import sources  # it needs Numba, which `deap-ess --help` does not

    main = sys.modules["__main__"]
    file, source = getattr(main, "__file__", None) or "", sources.read("__main__")
    lines, callers = _under_way(sys._getframe())
    if sources.is_notebook():  # its line numbers count from each cell's start
        lines = {}
    spec = getattr(main, "__spec__", None)
    is_main = "__main__" in callers or (file.endswith(".py") and (spec is None or is_users(spec.name)))
    script = Script(homes=_homes(file), callers=callers, lines=lines, is_main=is_main)
    if source is None or not is_main or not os.path.isfile(file):
        return script
    if as_command or source.is_guarded(lines.get(("__main__", "<module>"), 0)):
        script = script._replace(path=os.path.abspath(file), text=source.text)
    return script._replace(description=(main.__doc__ or "").strip()) if as_command else script


def _under_way(frame: FrameType | None) -> tuple[dict[tuple[str, str], int], frozenset[str]]:
    lines: dict[tuple[str, str], int] = {}
    callers, direct = set(), True
    while frame:
        module = frame.f_globals.get("__name__") or "builtins"
        if getattr(sys.modules.get(module), "__dict__", None) is frame.f_globals and is_users(module):
            lines.setdefault((module, frame.f_code.co_name), frame.f_lineno)
            callers |= {module} if direct else set()
        elif module.partition(".")[0] != PACKAGE:
            direct = False
        frame = frame.f_back
    return lines, frozenset(callers)


def _homes(path: str) -> tuple[str, ...]:
    """Python makes `__file__` absolute, and SCOOP leaves it as typed."""
    spellings = (os.path.realpath(path), os.path.abspath(path), path, os.path.normpath(path)) if path else ()
    return tuple(dict.fromkeys(os.path.dirname(spelling) for spelling in spellings))
