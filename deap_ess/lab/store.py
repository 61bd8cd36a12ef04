"""The finished runs of a results folder, a file each under `runs/`."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from deap_ess.errors import InputError
from deap_ess.evolution.journal import JournalFile
from deap_ess.files import replacing
from deap_ess.lab import runfile
from deap_ess.lab.manifest import FORMAT, MANIFEST, read_manifest, refuse_newer
from deap_ess.lab.progress import notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables import schema
from deap_ess.lab.workers.messages import Task

_KIND = "deap_ess runs"
_MARKER, _LOCK = "store.json", ".lock"
_OUTPUTS = ("figures", "tables", "report.html", *(f"{table}.csv" for table in schema.COLUMNS))
_SCRATCH = re.compile(r"\..+\.\d+\.partial\.(npz|txt|json|csv|png|pdf|tex|html)")


class Store:
    """Making one only reads: a folder that is newer, or holds another program's results, is refused."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.runs = folder, folder / "runs"
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder for the results.")
        marked = self._is_marked()
        self.earlier_name = read_manifest(folder).get("name") if (folder / MANIFEST).exists() else None
        if self.earlier_name is None and not marked:
            for name in _OUTPUTS:
                if (folder / name).exists():
                    raise self._foreign(folder / name)

    def _is_marked(self) -> bool:
        marker = self.runs / _MARKER
        if not self.runs.exists():
            return False
        if not self.runs.is_dir():
            raise self._foreign(self.runs)
        try:
            fields = dict(json.loads(marker.read_bytes()))
        except (FileNotFoundError, TypeError, ValueError):
            # The manifest vouches for a folder whose marker was lost, and each run names its own format.
            strangers = [path for path in self.runs.iterdir() if not path.name.startswith(".")]
            if strangers and not (self.folder / MANIFEST).exists():
                raise self._foreign(self.runs) from None
            return False
        if fields.get("kind") != _KIND or type(fields.get("format")) is not int:
            raise self._foreign(marker)
        refuse_newer(marker, fields["format"])
        return True

    @staticmethod
    def _foreign(path: Path) -> InputError:
        return InputError(f"{path} was not written by a deap_ess experiment; name another results folder.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder. The system frees the lock when its process dies, however that happens."""
        self.runs.mkdir(parents=True, exist_ok=True)
        if not _can_lock(self.runs / _LOCK):
            notify(f"The file system of {self.folder} has no locks: run one experiment at a time there.")
            yield
            return
        lock = filelock.FileLock(self.runs / _LOCK)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(
                f"Another process is running an experiment in {self.folder}; "
                "wait for it, or name another results folder."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def prepare(self) -> None:
        """Mark the store as ours, and remove the half-written files of a process that was killed."""
        if not self._is_marked():
            with replacing(self.runs / _MARKER) as scratch:
                scratch.write_text(json.dumps({"kind": _KIND, "format": FORMAT}) + "\n", encoding="utf-8")
        for folder in (self.folder, self.runs, self.folder / "figures", self.folder / "tables"):
            for path in folder.glob(".*.partial.*"):
                if _SCRATCH.fullmatch(path.name):
                    path.unlink(missing_ok=True)

    def holds(self, key: str, notify: Callable[[str], None]) -> bool:
        """Whether that run is stored and intact. `notify` is told of a damaged one."""
        path = self._path(key)
        try:
            note = runfile.verify(key, path.read_bytes())
        except FileNotFoundError:
            return False
        except runfile.DamagedRunError as error:
            notify(f"{path} is damaged ({error}); its run will be done again.")
            return False
        refuse_newer(path, note["format"])
        return True

    def has_runs(self) -> bool:
        """Whether any run is stored, under whatever key."""
        return any(self.runs.glob("*.npz"))

    def read(self, key: str) -> RunRecord:
        """The stored run."""
        try:
            return runfile.decode(self._path(key).read_bytes())
        except runfile.DamagedRunError as error:
            raise InputError(f"{self._path(key)} is damaged ({error}); run again to redo it.") from None

    def save(self, key: str, content: bytes) -> None:
        """Store a finished run."""
        with replacing(self._path(key)) as scratch:
            scratch.write_bytes(content)
        self.failure_path(key).unlink(missing_ok=True)

    def forget(self, keys: Iterable[str]) -> None:
        """Remove these runs, where they are stored."""
        for key in keys:
            self._path(key).unlink(missing_ok=True)

    def journal(self, name: str) -> JournalFile:
        """A costly run's journal. It stays when the run is stored, for a larger budget to go on from."""
        return JournalFile(self.runs / f"{name}.journal", notify)

    def forget_journals(self, names: Iterable[str]) -> None:
        """Remove these journals, where there are any."""
        for name in names:
            self.journal(name).path.unlink(missing_ok=True)

    def paths(self, task: Task) -> tuple[Path, Path]:
        """The files that a run writes: its result and its journal."""
        return self._path(task.key), self.journal(task.journal).path

    def save_failure(self, key: str, record: RunRecord) -> None:
        """For people to read. It does not count as a stored run, so the run is tried again next time."""
        heading = f"{record.variant} on {record.problem}, seed {record.seed}, host {record.host}"
        with replacing(self.failure_path(key)) as scratch:
            scratch.write_text(f"{heading}\n{record.error}\n\n{record.traceback}", encoding="utf-8")

    def failure_path(self, key: str) -> Path:
        """Where a failed run's traceback is."""
        return self.runs / f"{key}.failed.txt"

    def _path(self, key: str) -> Path:
        return self.runs / f"{key}.npz"


def _can_lock(path: Path) -> bool:
    """Some cluster file systems have no `flock`. A lock file in its place would outlive a killed job."""
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)
    return True
