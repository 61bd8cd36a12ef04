"""Two repairs to the way in which SCOOP starts a script. They are made when this package is imported."""

import os
import sys
import warnings
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any


def repair_scoop_start() -> None:
    """Do nothing unless this process is one of SCOOP's."""
    scoop = sys.modules.get("scoop")
    if scoop is None or not getattr(scoop, "IS_RUNNING", False) or not scoop.MAIN_MODULE:
        return
    script = sys.modules.get("__main__" if scoop.IS_ORIGIN else "SCOOP_WORKER")
    _put_folder_first(os.path.abspath(scoop.MAIN_MODULE), vars(script) if script else {})
    if not scoop.IS_ORIGIN:
        _silence_import()


def _put_folder_first(script: str, scope: dict[str, Any]) -> None:
    """Python searches the script's folder first. SCOOP searches it last, and the working directory first."""
    folder = os.path.dirname(os.path.realpath(script))
    sys.path.insert(0, folder)
    names = {name.partition(".")[0] for name in os.listdir(folder)} & sys.modules.keys()
    shadowed = {name for name in names - {"__main__", __package__} if _is_shadowed(name, folder)}
    for name in [name for name in sys.modules if name.partition(".")[0] in shadowed]:
        del sys.modules[name]
    if not shadowed or not os.path.isfile(script):
        return
    import ast

    for node in ast.parse(Path(script).read_bytes()).body:  # it may have imported the wrong one already
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = (
                [each.name for each in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            )
            bound = {each.asname or each.name.partition(".")[0] for each in node.names}
            if shadowed & {name.partition(".")[0] for name in modules} and bound & {"*", *scope}:
                exec(compile(ast.Module([node], []), script, "exec"), scope)


def _is_shadowed(name: str, folder: str) -> bool:
    own, loaded = PathFinder.find_spec(name, [folder]), getattr(sys.modules[name], "__spec__", None)
    if not (own and own.origin and loaded and loaded.has_location):
        return False
    return bool(os.path.realpath(own.origin) != os.path.realpath(loaded.origin))


def _silence_import() -> None:
    """Every worker imports the script, and would repeat the origin's warnings. It connects afterwards."""
    import logging

    show, handle = warnings.showwarning, logging.Logger.handle

    def importing() -> bool:
        return getattr(sys.modules.get("scoop._control"), "execQueue", None) is None

    def show_later(*arguments: Any, **keywords: Any) -> None:
        if not importing():
            show(*arguments, **keywords)

    def handle_later(self: logging.Logger, record: Any) -> None:
        if not (importing() and record.name.startswith(f"{__package__}.")):
            handle(self, record)

    warnings.showwarning, logging.Logger.handle = show_later, handle_later  # type: ignore[method-assign]
