"""Many small sets of stored runs in one results folder, done by workers that stay alive between them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from deap_ess.lab.checks.checker import Checker
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.progress import Progress, notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.script import Script
from deap_ess.lab.sweep import Sweep
from deap_ess.lab.workers.messages import Task
from deap_ess.lab.workers.pool import WorkerPool

_FAILURES_NAMED = 3


class Rounds(ExitStack):
    """Each problem and variant is checked once, in its first round. Leaving it ends the workers."""

    def __init__(self, folder: Path, script: Script, workers: int | None, fresh: bool, check: bool) -> None:
        super().__init__()
        self.folder, self.script, self.workers = folder, script, workers
        self._fresh, self._check = fresh, check
        self.pool: WorkerPool | None = None
        self.bar = _Bar(1)
        self.checked: set[str] = set()
        self.check_of: dict[frozenset[object], str] = {}
        self.imports_script, self.count, self.failures = False, 0, 0

    @contextmanager
    def counting(self, runs: int) -> Iterator[None]:
        """Show one progress bar for the rounds within."""
        self.bar = _Bar(runs)
        with ExitStack() as shown:
            shown.callback(Progress.__exit__, Progress.__enter__(self.bar))
            yield

    def records(self, declaration: Declaration, racing: bool = False) -> list[RunRecord]:
        """Its runs, by problem, then variant, then seed. Those that the folder lacks are done first.

        While `racing`, the check of one variant stands for all that have the same code.
        """
        with ExitStack() as held:
            current = _Round(declaration, self, racing)
            current.complete(held, self.workers, self._fresh, self._check)
        self.count += 1
        return current.records


class _Bar(Progress):
    """It outlasts each round. It counts runs alone, since a race's evaluations are not known ahead."""

    def __init__(self, runs: int) -> None:
        super().__init__(0, runs, {})
        self._counted: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def evaluated(self, key: str, position: tuple[int, float] | None) -> None:
        pass

    def advance(self, key: str) -> None:
        if key not in self._counted:
            self._counted.add(key)
            super().advance(key)


class _Round(Sweep):
    def __init__(self, declaration: Declaration, rounds: Rounds, racing: bool) -> None:
        super().__init__(declaration, rounds.folder, rounds.script, figures=False)
        self._rounds, self.records = rounds, list[RunRecord]()
        own = [(check, check.id) for check in self._plan.checks]
        for cell in self._plan.cells if racing else ():
            found = cell.keys[1].own
            functions = (part for part in found.parts.items() if part[0].startswith("function "))
            code = frozenset([*functions, *found.modules, *found.libraries])
            vars(cell)["checks"] = cell.checks[0], rounds.check_of.setdefault(code, cell.checks[1])
        self._plan.checks = [check for check, was in own if check.id == was and was not in rounds.checked]
        self._begun = bool(rounds.count)

    def _attempt(self, checker: Checker, workers: int | None, fresh: bool) -> bool:
        checker.imports_script |= self._rounds.imports_script
        done = super()._attempt(checker, workers, fresh)
        self._rounds.imports_script = checker.imports_script
        return done

    def _progress(self, missing: Sequence[Task]) -> Progress:
        return self._rounds.bar

    @contextmanager
    def _pool(self, missing: Sequence[Task], workers: int | None, progress: Progress) -> Iterator[WorkerPool]:
        rounds = self._rounds
        if not missing:
            with super()._pool(missing, workers, progress) as empty:
                yield empty
            return
        if rounds.pool is None:
            rounds.pool = rounds.enter_context(super()._pool(missing, workers, progress))
        rounds.pool.payloads = self._plan.payloads(missing)
        try:
            yield rounds.pool
        except BaseException as error:  # runs may be under way
            rounds.pool = None
            rounds.__exit__(type(error), error, None)
            raise

    def _announce(self, missing: Sequence[Task], pool: WorkerPool) -> None:
        pass

    def _keep_failure(self, task: Task, record: RunRecord) -> None:
        self._failures[task.key] = record
        self._store.save_failure(task.key, record)
        if self._rounds.failures + len(self._failures) <= _FAILURES_NAMED:
            notify(f"{task}, failed: {record.error} (see {self._store.failure_path(task.key)})")

    def _write_tables(self) -> None:
        self.records = list(self._records())
        self._rounds.checked |= {check.id for check in self._plan.checks}
        self._rounds.failures += len(self._failures)
        for task in self._plan.tasks:
            self._rounds.bar.advance(task.key)
