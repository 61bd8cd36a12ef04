"""Bring a results folder up to date with a declaration: do the missing runs, then write the tables."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from pathlib import Path
from typing import Any

from deap_ess.evolution.journal import JournalFile, position
from deap_ess.lab import provenance, reasons
from deap_ess.lab.checks.checker import Checker, Revised
from deap_ess.lab.checks.ledger import Ledger
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.manifest import write_manifest
from deap_ess.lab.plan import Check, Plan
from deap_ess.lab.preload import preloading
from deap_ess.lab.progress import Length, Progress, notify
from deap_ess.lab.record import RunRecord
from deap_ess.lab.script import Script
from deap_ess.lab.store import Store
from deap_ess.lab.tables.schema import STATUSES
from deap_ess.lab.workers import scoop_link
from deap_ess.lab.workers.board import Board
from deap_ess.lab.workers.messages import Task
from deap_ess.lab.workers.pool import WorkerPool
from deap_ess.lab.workers.scoop_pool import ScoopPool
from deap_ess.processes import usable_cores

_FAILURES_NAMED = 10


class Sweep:
    """Once `complete` has begun, the folder stays locked until `held` closes. `figures` will follow."""

    def __init__(
        self, declaration: Declaration, folder: Path, script: Script, figures: bool, **notes: Any
    ) -> None:
        self._declaration, self._figures, self._begun = declaration, figures, False
        self._store = Store(folder)
        self._plan = Plan(declaration, script, folder)
        self._failures: dict[str, RunRecord] = {}
        self._done: set[str] = set()
        self._statuses: Counter[str] = Counter()
        self._hosts: set[str] = set()
        self._manifest: dict[str, Any] = {
            "name": declaration.name,
            "description": script.description,
            "control": declaration.control,
            "status": "incomplete",
            "runs": {"declared": len(self._plan.tasks)},
            "configuration": provenance.configuration(declaration),
            "versions": provenance.versions(),
            "git_commit": provenance.git_commit(script.path),
            "hosts": [],
            **notes,
        }

    def complete(self, held: ExitStack, workers: int | None, fresh: bool, check: bool) -> None:
        """Do the checks if asked, the missing runs or all of them if `fresh`, and write the tables."""
        # A new folder is made only after the quick checks, so that a refusal leaves nothing behind.
        self._lock = cache(lambda: held.enter_context(self._store.locked()))
        if self._store.runs.exists():
            self._lock()
        self._ledger = Ledger(self._store.runs)
        single_worker = (scoop_link.size() if scoop_link.is_origin() else workers or usable_cores()) == 1
        single_worker |= len(self._plan.tasks) == 1  # which may keep its evaluations to itself
        try:
            with Checker(self._plan, self._ledger, check, single_worker) as checker:
                while not self._attempt(checker, workers, fresh):
                    pass
        finally:
            self._ledger.roll_back()
        self._write_tables()

    def _attempt(self, checker: Checker, workers: int | None, fresh: bool) -> bool:
        """False if a check has revised the plan, and the runs that were under way have been ended."""
        store, plan = self._store, self._plan
        self._ledger.roll_back()
        self._failures.clear()
        plan.revise(lambda check: self._ledger.entry(check).tag, checker.imports_script)
        held = [
            (not fresh or task.key in self._done) and store.holds(task.key, notify) for task in plan.tasks
        ]
        missing = [task for task, is_held in zip(plan.tasks, held, strict=True) if not is_held]
        for text in plan.warnings if missing else ():
            warnings.warn(text, stacklevel=5)
        plan.warnings = [] if missing else plan.warnings
        progress = self._progress(missing)
        with (
            suppress(Revised),
            self._pool(missing, workers, progress) as pool,
            progress,
            nullcontext() if _worker_count(pool) == 1 else preloading(self._figures),
        ):
            checker.begin(missing, list(compress(plan.tasks, held)), pool)
            if not missing:
                checker.finish(self._pace, pool)
            self._begin(missing, pool, fresh)
            checker.expect(missing, store)
            if missing:
                self._run(missing, pool, progress, checker)
            checker.finish(self._pace, pool)
            return True
        return False

    def _pace(self, check: Check) -> float:
        """The seconds that a stored run took, or for a problem's check one of its evaluations."""
        for task in self._plan.tasks:
            if check.id in self._plan.cell_of(task).checks and self._store.holds(task.key, lambda _: None):
                record = self._store.read(task.key)
                count = record.result.evaluations if record.result and not check.of_variant else 1
                return record.seconds / max(count, 1)
        return 0.0

    def _progress(self, missing: Sequence[Task]) -> Progress:
        declared = len(self._plan.tasks)
        return Progress(declared - len(missing), declared, _lengths(self._declaration, missing))

    def _pool(
        self, missing: Sequence[Task], workers: int | None, progress: Progress
    ) -> AbstractContextManager[WorkerPool]:
        payloads = self._plan.payloads(missing)
        # With a budget in time, the runs that happen to be last would get more evaluations than the others.
        sharing = self._declaration.seconds is None or len(self._plan.tasks) == 1
        board, most = Board(_Journals(self._store, progress), sharing), workers or usable_cores()
        if missing and scoop_link.is_origin():
            return ScoopPool(payloads, board, progress.compiling, notify)
        return WorkerPool(min(most, len(missing)), payloads, board, progress.compiling, most)

    def _begin(self, missing: Sequence[Task], pool: WorkerPool, fresh: bool) -> None:
        store, name, declared = self._store, self._declaration.name, len(self._plan.tasks)
        self._lock()
        if store.earlier_name not in (None, name) and not self._begun:
            notify(f"{store.folder} held {store.earlier_name!r}; its runs are kept, and its tables replaced.")
        store.prepare()
        write_manifest(store.folder, self._manifest)
        # Or a fresh start that is interrupted, and then resumed, would end with some of the old runs.
        store.forget(task.key for task in missing)
        store.forget_journals(task.journal for task in missing if fresh)
        parts = reasons.parts_of(self._plan)
        if missing and not self._begun:
            why = "" if fresh else reasons.reason(self._ledger.parts, parts, missing)
            if not fresh and not self._ledger.parts and len(missing) == declared and store.has_runs():
                why = "Stored runs are not used, because of a change: the version of deap_ess."
            for text in filter(None, (why, self._plan.notice)):
                notify(text)
        self._ledger.open(parts)
        self._begun = True
        self._announce(missing, pool)

    def _announce(self, missing: Sequence[Task], pool: WorkerPool) -> None:
        name, declared = self._declaration.name, len(self._plan.tasks)
        size, count = _worker_count(pool), len(missing)
        workers = f" on {size} worker{'s' * (size > 1)}" if size else ""
        notify(f"{name}: {declared - count} of {declared} runs are stored, {count} to do{workers}.")

    def _run(self, missing: Sequence[Task], pool: WorkerPool, progress: Progress, checker: Checker) -> None:
        for task, outcome in pool.outcomes(missing, partial(checker.poll, pool)):
            if outcome.failure is None:
                self._store.save(task.key, outcome.content)
                self._done.add(task.key)
            else:
                self._keep_failure(task, outcome.failure)
            progress.advance(task.key)

    def _keep_failure(self, task: Task, record: RunRecord) -> None:
        self._failures[task.key] = record
        self._store.save_failure(task.key, record)
        if len(self._failures) <= _FAILURES_NAMED:
            notify(f"{task}, failed: {record.error} (see {self._store.failure_path(task.key)})")
            if self._store.journal(task.journal).path.exists():
                notify("Its journal has the evaluations so far, and the same command goes on from there.")
        elif len(self._failures) == _FAILURES_NAMED + 1:
            notify("More runs have failed; runs.csv will list them all.")

    def _write_tables(self) -> None:
        from deap_ess.lab.tables.build import write_tables

        declaration, folder = self._declaration, self._store.folder
        metrics = write_tables(
            folder,
            declaration.problems,
            declaration.variants,
            self._records,
            declaration.published,
            declaration.metrics,
            self._manifest["control"],
        )
        self._manifest["runs"] |= {status: self._statuses[status] for status in STATUSES}
        status = "incomplete" if self._failures else "complete"
        write_manifest(
            folder, self._manifest | {"status": status, "hosts": sorted(self._hosts), "metrics": metrics}
        )

    def _records(self) -> Iterator[RunRecord]:
        """Read one at a time, so that memory does not grow with the sweep."""
        statuses: Counter[str] = Counter()
        loops = {variant.name for variant in self._declaration.variants if getattr(variant, "loop", None)}
        curves: dict[tuple[str, str], list[int]] = {}
        for task in self._plan.tasks:
            record = self._failures.get(task.key) or self._store.read(task.key)
            statuses[record.status] += 1
            self._hosts.add(record.host)
            if task.variant in loops and record.result and len(record.result.history) > 2:
                curve = ((each.evaluations, each.objectives.tobytes()) for each in record.result.history)
                curves.setdefault((task.problem, task.variant), []).append(hash(tuple(curve)))
            yield record
        for (problem, variant), runs in curves.items() if not self._statuses else ():
            if len(runs) > 2 and len(set(runs)) == 1:
                warnings.warn(
                    f"Every seed of {variant!r} on {problem!r} gave the same run, so its tests mean nothing. "
                    "If its loop makes a generator with a fixed seed, make that from a parameter `seed` "
                    "instead.",
                    stacklevel=1,
                )
        self._statuses = statuses


@dataclass
class _Journals:
    store: Store
    progress: Progress

    def journal(self, task: Task) -> JournalFile:
        return self.store.journal(task.journal)

    def journalled(self, task: Task, lines: bytes | None) -> None:
        if lines != b"":
            self.progress.evaluated(task.key, position(lines) if lines else None)


def _lengths(declaration: Declaration, tasks: Sequence[Task]) -> dict[str, Length]:
    sizes = {variant.name: variant.population for variant in declaration.variants}
    return {
        task.key: Length(
            task.problem,
            task.evaluations or (task.generations and sizes[task.variant] * (task.generations + 1)),
            task.seconds,
        )
        for task in tasks
    }


def _worker_count(pool: WorkerPool) -> int:
    """Under SCOOP the pool's own size counts only the origin's child."""
    return scoop_link.size() if isinstance(pool, ScoopPool) else pool.size
