"""A run's evaluations on disk. A run is decided by its seed, so they are all that it needs to resume.

The file has a heading, and then a line for each evaluation: a CRC-32 and a JSON object. Lines are only ever
added, in any order, and a damaged one is passed over. A line answers for the evaluation with its seed, its
number and its individual, so one that a run no longer agrees with does no harm.
"""

import errno
import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.evaluation import Measured
from deap_ess.evolution.functions import warn
from deap_ess.evolution.workers.jobs import Answer, Job
from deap_ess.evolution.workers.state import Change
from deap_ess.files import files_digest

_HEADING = b"deap_ess journal 1\n"
_SYNC_SECONDS = 5


class Entry(NamedTuple):
    """One evaluation, as a line holds it. `objectives` have the user's signs."""

    objectives: list[float]
    violation: float
    seconds: float
    clock: float
    outputs: dict[str, Any] | None = None
    failure: str = ""
    change: Any = None
    draws: int | None = None


class Sink(Protocol):
    """Where a journal's lines go."""

    def append(self, lines: bytes) -> None: ...

    def remove(self) -> None: ...

    def set_aside(self) -> None: ...

    def say(self, message: str) -> None: ...


class Journal:
    """The entries of one seed. Without a `sink`, nothing is written.

    An experiment's journal is kept only if the run is costly. One that is `requested` is always kept, and
    since no key vouches for it, it is `doubted` until one of its values has been evaluated again.
    `seconds_saved` is how much longer the run would have taken alone and unbroken.
    """

    def __init__(
        self, seed: int, content: bytes = b"", sink: Sink | None = None, requested: bool = False
    ) -> None:
        self.seed, self.sink, self.requested = seed, sink, requested
        self.entries: dict[int, dict[str, Entry]] = {}
        self.doubted, self.seconds_saved = requested, 0.0
        self.learn(content)

    def learn(self, content: bytes) -> None:
        for line in content.split(b"\n"):
            checksum, _, text = line.partition(b" ")
            if (
                checksum == b"%08x" % zlib.crc32(text)
                and text
                and (fields := json.loads(text))["seed"] == self.seed
            ):
                entry = Entry(**{name: fields[name] for name in Entry._fields if name in fields})
                self.entries.setdefault(fields["evaluation"], {})[fields["key"]] = entry

    def answer(self, job: Job) -> Answer | None:
        """The job's answer, if the journal has all of it."""
        found = [
            self.entries.get(number, {}).get(key) for number, key in zip(job.numbers, _keys(job), strict=True)
        ]
        entries = [entry for entry in found if entry and entry.change != _UNREADABLE]
        if len(entries) < len(found):
            return None
        measured = [
            Measured(
                np.array([entry.objectives], float),
                np.array([entry.violation]),
                {0: entry.outputs} if entry.outputs else {},
                {0: entry.failure} if entry.failure else {},
            )
            for entry in entries
        ]
        return Answer(
            Measured.joined(measured),
            sum(entry.seconds for entry in entries),
            max(entry.clock for entry in entries),
            {row: Change(*_decoded(entry.change)) for row, entry in enumerate(entries) if entry.change},
            {entry.draws for entry in entries if entry.draws is not None},
            journalled=True,
        )

    def disagrees(self, job: Job) -> int | None:
        """The number of the job's first evaluation at which the journal has only other individuals."""
        pairs = zip(job.numbers, _keys(job), strict=True)
        return next((n for n, key in pairs if n > 0 and key not in self.entries.get(n, (key,))), None)


def lines(job: Job, answer: Answer) -> bytes:
    """What the journal keeps of an answer."""
    if answer.measured is None:
        return b""
    objectives, violation, outputs, causes = answer.measured
    texts = []
    for row, (number, key) in enumerate(zip(job.numbers, _keys(job), strict=True)):
        entry = Entry(
            objectives[row].tolist(),
            float(violation[row]),
            round(answer.seconds / len(job.numbers), 6),
            answer.clock,
            outputs.get(row),
            causes.get(row, ""),
            encoded_change(answer.changes[row]) if row in answer.changes else None,
            min(answer.draws, default=None),
        )
        fields = {name: value for name, value in entry._asdict().items() if value not in (None, "")}
        individual = job.labels[row][1] if job.labels else job.batch[row].tolist()
        text = json.dumps(
            {"seed": job.seed, "evaluation": number, **fields, "individual": individual, "key": key}
        )
        texts.append(b"%08x %s\n" % (zlib.crc32(text.encode()), text.encode()))
    return b"".join(texts)


def position(lines: bytes) -> tuple[int, float]:
    """The number of the last evaluation in these lines, and the run's age then, in seconds."""
    fields = json.loads(lines.rstrip(b"\n").rpartition(b"\n")[2].partition(b" ")[2])
    return fields["evaluation"], fields["clock"]


def _keys(job: Job) -> Iterator[str]:
    if job.labels:
        return (key for key, _ in job.labels)
    return (hashlib.blake2b(row.tobytes(), digest_size=12).hexdigest() for row in job.batch)


_UNREADABLE = "more than plain data"
_CONTAINERS: dict[str, Callable[[Any], Any]] = {each.__name__: each for each in (tuple, set, frozenset, dict)}


def encoded_change(change: Change) -> Any:
    try:
        return _encoded(tuple(change))
    except (TypeError, RecursionError):
        return _UNREADABLE


def can_hold(change: Change) -> bool:
    return bool(encoded_change(change) != _UNREADABLE)


def _encoded(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufU":
        return {"array" if kind is np.ndarray else "scalar": [value.tolist(), value.dtype.str]}
    if kind is not list and kind not in _CONTAINERS.values():
        raise TypeError
    items = [_encoded(each) for each in (value.items() if kind is dict else value)]
    return items if kind is list else {kind.__name__: items}


def _decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return [_decoded(each) for each in value] if isinstance(value, list) else value
    ((kind, items),) = value.items()
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](_decoded(items))
    return np.array(*items) if kind == "array" else np.array(*items)[()]


class JournalFile:
    """A `Sink` on disk. Lines that a full disk refuses are tried again with the next."""

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        self.path, self.say = path, say
        self._unwritten, self._synced, self._complained = b"", time.monotonic(), False

    def read(self) -> bytes:
        """Its content, or nothing if it is yet to be made."""
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise InputError(
                f"The journal {self.path} cannot be read ({error.strerror}); name a file."
            ) from None

    def append(self, lines: bytes) -> None:
        self._unwritten += lines
        try:
            self.write()
        except OSError as error:
            if not self._complained:
                self._complained = True
                self.say(
                    f"The journal {self.path} cannot be written ({error.strerror}). The run goes on, and the "
                    "journal catches up once that is fixed."
                )

    def write(self) -> None:
        """Write what is still to be written, or raise `OSError`."""
        with self.path.open("ab+", buffering=0) as file:
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
            # After a torn line, the next starts on one of its own.
            start = _HEADING if not size else b"" if file.read(1) == b"\n" else b"\n"
            written = max(file.write(start + self._unwritten) - len(start), 0)
            self._unwritten = self._unwritten[self._unwritten.rfind(b"\n", 0, written) + 1 :]
            if self._unwritten:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._synced = time.monotonic()
                with suppress(OSError):
                    os.fsync(file.fileno())

    def remove(self) -> None:
        self._unwritten = b""
        with suppress(OSError):
            self.path.unlink()

    def set_aside(self) -> None:
        """Keep it under a name that is free, and begin anew."""
        names = (self.path.with_name(f"{self.path.name}.old{count or ''}") for count in range(10**6))
        kept = self.path.rename(next(name for name in names if not name.exists()))
        self.say(
            f"The problem has changed since the journal {self.path} was written, so the run starts again. "
            f"The old journal is now {kept.name}."
        )


def open_journal(path: object, seed: int, depends_on: Sequence[Path] = ()) -> Journal:
    """The journal that a user has asked for by its path, or one that keeps nothing."""
    if path is None:
        return Journal(seed)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"journal must be the path of a file, such as 'beam.journal', not {path!r}.")
    file = JournalFile(Path(path).expanduser().absolute(), warn)
    content = file.read()
    heading = content.partition(b"\n")[0]
    if content.strip(b"\0") and not (heading and _HEADING.startswith(heading.rstrip(b"\r"))):
        raise InputError(f"{path} is not a journal that this release reads; name another file.")
    try:
        file.path.parent.mkdir(parents=True, exist_ok=True)
        if depends_on and (mark := _mark_of(depends_on)) not in content:
            if content.count(b"\n") > 1:
                file.set_aside()
            content = b""
            file.append(mark)
        file.write()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(
                f"The journal {path} cannot be written ({error.strerror}); name another."
            ) from None
    return Journal(seed, content, file, requested=True)


def _mark_of(paths: Sequence[Path]) -> bytes:
    """A line that stands for the contents of these files and folders."""
    for path in (path for path in paths if not path.exists()):
        raise InputError(f"The problem depends on {path}, which does not exist; correct depends_on.")
    files = (each for path in paths for each in (path, *sorted(path.rglob("*"))))
    return f"depends_on {files_digest(files)}\n".encode()
