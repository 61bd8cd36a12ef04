"""A finished run as a NumPy archive: arrays and a JSON note, each under a checksum, and no pickles.

The note lists the arrays. One that does not is from the first release, which always wrote the same three.
"""

import io
import json
import zipfile
from typing import Any

import numpy as np

from deap_ess.evolution.result import Checkpoint, Generation, Outputs, Result
from deap_ess.lab.manifest import FORMAT
from deap_ess.lab.record import RunRecord

_NOTE = "run.json"
_FIRST_ARRAYS = ("objectives", "genes", "history")
_COLUMNS = ("genes", "objectives", "violation")


class DamagedRunError(Exception):
    """The bytes are not the run that was asked for."""


def encode(key: str, record: RunRecord, result: Result) -> bytes:
    parts = {"infeasible": result.least_infeasible, "log": result.log}
    arrays = {
        "objectives": result.objectives,
        "genes": result.genes,
        "history": np.concatenate([result.objectives[:0], *(each.objectives for each in result.history)]),
        **{f"{part}_{name}": getattr(rows, name, None) for part, rows in parts.items() for name in _COLUMNS},
    }
    present = {name: array for name, array in arrays.items() if array is not None}
    note = {
        "format": FORMAT,
        "key": key,
        **{name: getattr(record, name) for name in ("problem", "variant", "seed", "seconds", "host")},
        "evaluations": int(result.evaluations),
        "generations": int(result.generations),
        "checkpoints": [(int(each.evaluations), len(each.objectives)) for each in result.history],
        "arrays": list(present),
        "individuals": result.texts,
        **{f"{part}_individuals": rows.texts if rows else () for part, rows in parts.items()},
        "outputs": {
            part: {name: column.tolist() for name, column in rows.outputs.items()}
            for part, rows in {"front": result, **parts}.items()
            if rows is not None
        },
        "failures": dict(result.failures),
        "choice": result.choice,
        "metrics": dict(record.metrics),
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED if result.log else zipfile.ZIP_STORED) as archive:
        archive.writestr(_NOTE, json.dumps(note))
        for name, array in present.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def verify(key: str, content: bytes) -> dict[str, Any]:
    """The run's note, if all of it is intact."""
    note, _ = _members(content)
    if note["format"] <= FORMAT and note.get("key") != key:
        raise DamagedRunError("it holds another run")
    return note


def _members(content: bytes) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Of a newer format, only the note is read."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            note = dict(json.loads(archive.read(_NOTE)))
            names = note.get("arrays", _FIRST_ARRAYS) if note["format"] <= FORMAT else ()
            return note, {name: archive.read(f"{name}.npy") for name in names}
    except Exception as error:  # zipfile has a different one for each way of being damaged
        raise DamagedRunError(str(error) or type(error).__name__) from None


def decode(content: bytes) -> RunRecord:
    note, members = _members(content)
    arrays = {name: np.load(io.BytesIO(member), allow_pickle=False) for name, member in members.items()}
    history, start = [], 0
    for evaluations, size in note["checkpoints"]:
        history.append(Checkpoint(evaluations, arrays["history"][start : start + size]))
        start += size
    result = Result(
        arrays["objectives"],
        arrays.get("genes"),
        note["evaluations"],
        note["generations"],
        tuple(history),
        tuple(note.get("individuals", ())),
        _part("infeasible", note, arrays),
        outputs=_outputs("front", note),
        failures=note.get("failures", {}),
        choice=note.get("choice", ""),
        log=_part("log", note, arrays),
    )
    known = note["problem"], note["variant"], note["seed"], result, note["seconds"], note["host"]
    return RunRecord(*known, metrics=note.get("metrics", {}))


def _part(part: str, note: dict[str, Any], arrays: dict[str, Any]) -> Generation | None:
    if f"{part}_violation" not in arrays:
        return None
    return Generation(
        arrays.get(f"{part}_genes"),
        arrays[f"{part}_objectives"],
        arrays[f"{part}_violation"],
        note["generations"],
        note["evaluations"],
        tuple(note[f"{part}_individuals"]),
        outputs=_outputs(part, note),
    )


def _outputs(part: str, note: dict[str, Any]) -> Outputs:
    return {name: np.array(column) for name, column in note.get("outputs", {}).get(part, {}).items()}
