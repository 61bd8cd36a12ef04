"""`manifest.json`: what a results folder holds, and the version of its format."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from deap_ess.errors import InputError
from deap_ess.files import replacing

FORMAT = 1
MANIFEST = "manifest.json"
_KIND = "deap_ess experiment"


def read_manifest(folder: str | Path) -> dict[str, Any]:
    """The manifest of a results folder. One from a newer release or from another program is refused."""
    path = Path(folder) / MANIFEST
    if not path.parent.is_dir():
        raise InputError(f"{folder} is not a folder; name one that an experiment wrote.")
    if not path.is_file():
        raise InputError(f"{folder} has no {MANIFEST}; name a folder that an experiment wrote.")
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(
            f"{path} is damaged or another program's ({error}). If an experiment wrote it, remove it and "
            "run the experiment again; otherwise name another folder."
        ) from None
    version = manifest.get("format") if isinstance(manifest, dict) else None
    if type(version) is not int or version < 1 or manifest.get("kind") != _KIND:
        raise InputError(f"{path} is not the manifest of a deap_ess experiment; name another folder.")
    refuse_newer(path, version)
    return dict(manifest)


def refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads formats up to {FORMAT}; "
            "upgrade deap_ess or name another folder."
        )


def write_manifest(folder: Path, fields: Mapping[str, Any]) -> None:
    """Write `fields` under this release's format."""
    text = json.dumps({"kind": _KIND, "format": FORMAT, **fields}, indent=2, ensure_ascii=False)
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
