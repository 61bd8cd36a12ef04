"""The script that declared an experiment."""

import os
import sys
from typing import NamedTuple


class Script(NamedTuple):
    """Workers may import `path`. It is `None` for a notebook, and for a script that may have no guard."""

    path: str | None = None
    description: str = ""


def running_script() -> Script:
    module = sys.modules["__main__"]
    path = getattr(module, "__file__", None) or ""
    return Script(os.path.abspath(path), (module.__doc__ or "").strip()) if os.path.isfile(path) else Script()


def homes() -> tuple[str, ...]:
    """Each spelling of the script's folder: Python makes `__file__` absolute, SCOOP leaves it as typed."""
    path = getattr(sys.modules["__main__"], "__file__", None)
    if not path:
        return ()
    spellings = (os.path.realpath(path), os.path.abspath(path), path, os.path.normpath(path))
    return tuple(dict.fromkeys(os.path.dirname(spelling) for spelling in spellings))
