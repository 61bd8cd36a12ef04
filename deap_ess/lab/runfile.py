"""A finished run as a NumPy archive: three arrays and a JSON note, each under a checksum, and no pickles."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from deap_ess.evolution.result import Checkpoint, Result
from deap_ess.lab.manifest import FORMAT
from deap_ess.lab.record import RunRecord

_NOTE = "run.json"
_ARRAYS = ("objectives", "genes", "history")


class DamagedRunError(Exception):
    """The bytes are not the run that was asked for."""


def encode(key: str, record: RunRecord, result: Result) -> bytes:
    note = {
        "format": FORMAT,
        "key": key,
        **{name: getattr(record, name) for name in ("problem", "variant", "seed", "seconds", "host")},
        "evaluations": int(result.evaluations),
        "generations": int(result.generations),
        "checkpoints": [(int(each.evaluations), len(each.objectives)) for each in result.history],
    }
    history = np.concatenate([result.objectives[:0], *(each.objectives for each in result.history)])
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(_NOTE, json.dumps(note))
        for name, array in zip(_ARRAYS, (result.objectives, result.genes, history), strict=True):
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def verify(key: str, content: bytes) -> dict[str, Any]:
    """The run's note, if all of it is intact."""
    note, _ = _members(content)
    if note["format"] <= FORMAT and note.get("key") != key:
        raise DamagedRunError("it holds another run")
    return note


def _members(content: bytes) -> tuple[dict[str, Any], list[bytes]]:
    """Of a newer format, only the note is read."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            note = dict(json.loads(archive.read(_NOTE)))
            return note, [archive.read(f"{name}.npy") for name in _ARRAYS if note["format"] <= FORMAT]
    except Exception as error:  # zipfile has a different one for each way of being damaged
        raise DamagedRunError(str(error) or type(error).__name__) from None


def decode(content: bytes) -> RunRecord:
    note, members = _members(content)
    objectives, genes, points = (np.load(io.BytesIO(member), allow_pickle=False) for member in members)
    history, start = [], 0
    for evaluations, size in note["checkpoints"]:
        history.append(Checkpoint(evaluations, points[start : start + size]))
        start += size
    result = Result(objectives, genes, note["evaluations"], note["generations"], tuple(history))
    return RunRecord(note["problem"], note["variant"], note["seed"], result, note["seconds"], note["host"])
