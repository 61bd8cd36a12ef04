"""The script, notebook or test that starts an experiment."""

import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FrameType, MappingProxyType
from typing import Any, NamedTuple

from deap_ess.errors import InputError
from deap_ess.evolution.reach.modules import PACKAGE, is_users


class Script(NamedTuple):
    """With its defaults, there is none, as under `deap-ess compare`.

    Workers may import `path`; a notebook has none, nor has a script with no guard.
    `homes` are the spellings of its folder. `callers` are the user's modules on the way to the call, and
    `lines` how far each of their functions has come. `is_main` says that the main module is the user's.
    """

    path: str | None = None
    description: str = ""
    homes: tuple[str, ...] = ()
    callers: frozenset[str] = frozenset()
    lines: Mapping[tuple[str, str], int] = MappingProxyType({})
    is_main: bool = False

    def files(self, subject: Any, results: os.PathLike[str] | None) -> Iterator[tuple[str, Path]]:
        """Each file under a problem's `depends_on`, by a name that holds wherever the script's folder is.

        A relative path counts from the working directory, or else from the script's folder.
        """
        for given in getattr(subject, "depends_on", ()):
            places = [given.expanduser(), *(Path(home, given) for home in self.homes)]
            if (place := next((each for each in places if each.exists()), None)) is None:
                raise InputError(
                    f"Problem {subject.name!r} depends on {given}, which does not exist; correct depends_on."
                )
            name = next((given.relative_to(home) for home in self.homes if given.is_relative_to(home)), given)
            for path in _files_in(place, Path(results).resolve() if results else None):
                yield (name / path.relative_to(place)).as_posix(), path


def calling_script(as_command: bool) -> Script:
    """Workers may import a script that is run `as_command`, or that makes this call under its guard."""
    from deap_ess.lab.source import Sources, is_notebook  # it needs Numba, which `deap-ess --help` does not

    main = sys.modules["__main__"]
    file, source = getattr(main, "__file__", None) or "", Sources()["__main__"]
    lines, callers = _under_way(sys._getframe())
    if is_notebook():  # its line numbers count from each cell's start
        lines = {}
    spec = getattr(main, "__spec__", None)
    is_main = "__main__" in callers or (file.endswith(".py") and (spec is None or is_users(spec.name)))
    script = Script(homes=_homes(file), callers=callers, lines=lines, is_main=is_main)
    if source is None or not is_main or not os.path.isfile(file):
        return script
    if as_command or source.is_guarded(lines.get(("__main__", "<module>"), 0)):
        script = script._replace(path=os.path.abspath(file))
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


def _files_in(place: Path, results: Path | None) -> Iterator[Path]:
    """Not the results folder, should it lie within, nor what Python and git keep there."""
    if place.is_file():
        yield place
    seen = {results}
    for folder, folders, files in os.walk(place, followlinks=True):
        seen.add(Path(folder).resolve())
        new = (name for name in sorted(folders) if Path(folder, name).resolve() not in seen)
        folders[:] = [name for name in new if name not in ("__pycache__", ".git")]
        yield from (Path(folder, name) for name in files)


def _homes(path: str) -> tuple[str, ...]:
    """Python makes `__file__` absolute, and SCOOP leaves it as typed."""
    spellings = (os.path.realpath(path), os.path.abspath(path), path, os.path.normpath(path)) if path else ()
    return tuple(dict.fromkeys(os.path.dirname(spelling) for spelling in spellings))
