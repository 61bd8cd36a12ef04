"""The checks of one start, in a thread: before the runs while they are quick, and beside them otherwise."""

import math
import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache, partial
from queue import SimpleQueue
from typing import Self

from deap_ess.errors import InputError
from deap_ess.evolution.measuring import noise_warning
from deap_ess.lab.checks import verdict
from deap_ess.lab.checks.ledger import Entry, Ledger
from deap_ess.lab.checks.readings import Probe, Reading, finite
from deap_ess.lab.checks.script_state import ScriptState
from deap_ess.lab.plan import Check, Plan
from deap_ess.lab.progress import notify
from deap_ess.lab.settings import category_name
from deap_ess.lab.store import Store
from deap_ess.lab.workers.messages import Outcome, Task
from deap_ess.lab.workers.pool import WorkerPool
from deap_ess.lab.workers.process import Child
from deap_ess.lab.workers.run_warnings import RaisedWarning

# The runs wait for no evaluation that is known to take the first, or has been under way for the second.
_QUICK_SECONDS, _SILENT_SECONDS = 0.1, 0.5
# A step has hung once it has taken so long, plus so many times what one is known to take.
_PATIENCE_SECONDS, _PATIENCE_FACTOR = 10, 20
_LOOK_SECONDS = 0.02


class Revised(Exception):
    """A check has changed which runs are missing, or how workers are to be set up."""


class _Overdue(Exception):
    pass


class Checker:
    """Make it before any other thread starts. Without `enabled` it evaluates nothing.

    With a single worker, an `evaluate` that writes files may not bear a second beside it, so the runs wait.
    """

    def __init__(self, plan: Plan, ledger: Ledger, enabled: bool, single_worker: bool) -> None:
        self._plan, self._ledger, self._single_worker = plan, ledger, single_worker
        self._checks = plan.checks if enabled else []
        self._script = ScriptState([check.cell.pair for check in self._checks]) if self._checks else None
        self.imports_script = plan.can_import and any(ledger.entry(c.id).imports_script for c in plan.checks)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._beside, self._guard = threading.Event(), threading.RLock()
        self._news: SimpleQueue[Outcome | BaseException | str] = SimpleQueue()
        self._readings: dict[str, Reading] = {}
        self._unsettled = {check.id for check in self._checks}
        self._said: set[str] = set()
        self._to_run: set[str] = set()
        self._stored: set[str] = set()
        self._pace: Callable[[Check], float] | None = None
        self._lent: Child | None = None
        self._own: Child | None = None
        self._done, self._closed = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._script:
            self._script.close()
        if self._thread.is_alive():
            self._thread.join(_PATIENCE_SECONDS)
        if self._own:
            self._own.close()

    def begin(self, missing: Sequence[Task], stored: Collection[Task], pool: WorkerPool) -> None:
        """Return when the `missing` runs can start. Until then it uses the pool's first child."""
        self._pace, self._lent = None, pool.lend(missing)
        if not self._thread.ident:
            self._to_run = self._plan.checks_of(missing) | self._ledger.unconfirmed.keys()
            self._stored = self._plan.checks_of(stored)
            self._thread.start()
        while missing and not self._beside.is_set() and not self._done.wait(_LOOK_SECONDS):
            pass
        self._lent = None
        self.poll(pool)

    def expect(self, missing: Sequence[Task], store: Store) -> None:
        """Have the ledger ready to take back what these runs write before their checks have ended."""
        with self._guard:
            for task in missing if self._unsettled else ():
                for check in self._plan.checks_of([task]) & self._unsettled:
                    self._ledger.expect(check, store.paths(task))
            self._ledger.save()

    def finish(self, pace: Callable[[Check], float], pool: WorkerPool) -> None:
        """Wait for the rest. `pace` gives the seconds that a check's step should take, by the stored runs."""
        self._pace = cache(pace)
        while not self._done.wait(_LOOK_SECONDS):
            self.poll(pool)
        self.poll(pool)

    def poll(self, pool: WorkerPool) -> None:
        """Tell the user what has been found, and raise `Revised` or a refusal."""
        revised = False
        while not self._news.empty():
            if isinstance(news := self._news.get(), Revised):
                revised = True
            elif isinstance(news, BaseException):
                raise news
            elif isinstance(news, Outcome):
                pool.take_note(news)
            elif news not in self._said:
                self._said.add(news)
                notify(news)
        if revised:
            raise Revised

    def _work(self) -> None:
        try:
            while not self._closed.is_set() and (check := next(filter(self._is_due, self._checks), None)):
                self._check(check)
        except BaseException as error:
            self._news.put(error)
        self._done.set()
        if self._own:
            self._own.close()
        # Linux ends a child with the thread that started it, and this one may have restarted the pool's.
        self._closed.wait()

    def _is_due(self, check: Check) -> bool:
        """A worker is asked only if there are runs to do, which another check may bring about."""
        return check.id not in self._readings or (check.id in self._unsettled and check.id in self._to_run)

    def _check(self, check: Check) -> None:
        entry = self._ledger.entry(check.id)
        probe = self._probe(check, entry)
        if check.id not in self._readings:
            self._readings[check.id] = self._ask_script(check, probe) if probe else Reading()
        script = self._readings[check.id]
        if script.refusal:
            raise InputError(script.refusal)
        if probe is None:
            self._pass_over(check, "its operators may call a costly evaluate")
        elif script.fault and script.shares_files and self._single_worker:
            self._pass_over(check, f"it {script.fault}, and its files might get in the one worker's way")
        elif check.id in self._to_run or (entry.repeats and not entry.fits(script.values, script.costly)):
            self._with_worker(check, entry, probe, script)
        elif not entry.repeats:
            self._news.put(verdict.cannot_repeat(check.name))

    def _pass_over(self, check: Check, reason: str) -> None:
        self._news.put(f"{check.name} is not checked: {reason}.")
        self._settle(check, confirmed=True)

    def _with_worker(self, check: Check, entry: Entry, probe: Probe, script: Reading) -> None:
        stored = entry.values
        if not probe.objectives and verdict.is_noisy(script) and check.cell.pair[0].noise_samples is None:
            noise = RaisedWarning(noise_warning(check.cell.pair[0]), category_name(UserWarning), __file__, 0)
            self._news.put(Outcome(warnings=(noise,)))
        if (script.costly and script.seconds > _QUICK_SECONDS) or not finite(script.values):
            self._go_beside(script)
        if not stored:  # should the process be killed before a worker has answered
            entry.values, entry.objectives = script.values, probe.objectives
            self._ledger.save()
        ask = partial(self._ask_worker, check, probe, script)
        can_import = self._plan.can_import and not self.imports_script
        try:
            found = verdict.compare(check.name, script, ask, can_import, check.of_variant)
        except InputError:
            entry.values = stored
            self._ledger.settle(check.id, confirmed=False)
            raise
        if not self._closed.is_set():
            entry.values = stored
            self._conclude(check, entry, found, probe)

    def _conclude(self, check: Check, entry: Entry, found: verdict.Verdict, probe: Probe) -> None:
        outdated, seconds = entry.fits(found.values, found.costly) is False, entry.seconds
        if found.notice:
            self._news.put(found.notice)
        if outdated:
            self._news.put(verdict.outdated(check.name, entry.values, found.values, check.of_variant))
            entry = self._ledger.switch(check.id, found.values, found.costly)
            self._to_run |= self._plan.checks_beside(check.id)
        elif found.values and not entry.values and check.id in self._stored - self._ledger.unconfirmed.keys():
            self._news.put(f"{check.name} has stored runs without check values; --fresh does them again.")
        if found.imports_script:
            self._news.put(
                f"{check.name} differs in a worker unless that imports the script, so workers will."
            )
        self.imports_script |= found.imports_script
        entry.values = found.values | finite(entry.values) if found.repeats else {}
        entry.costly, entry.repeats, entry.objectives = found.costly, found.repeats, probe.objectives
        entry.seconds, entry.imports_script = seconds, self.imports_script
        revised = outdated or found.imports_script
        self._settle(check, confirmed=not revised if revised or found.complete else None)

    def _settle(self, check: Check, confirmed: bool | None) -> None:
        """`None` leaves what the runs wrote for a later start to confirm, as after Ctrl-C."""
        with self._guard:
            self._unsettled.discard(check.id)
            self._ledger.save() if confirmed is None else self._ledger.settle(check.id, confirmed)
            if confirmed is False:
                self._news.put(Revised())

    def _probe(self, check: Check, entry: Entry) -> Probe | None:
        """`None` for a variant whose operators may call a costly `evaluate` themselves."""
        if not check.of_variant:
            return Probe()
        problem = self._readings.get(check.cell.checks[0], Reading())
        if problem.costly and check.cell.shares_functions:
            return None
        seen = (len(row) - 1 for row in problem.values.values() if row)
        return Probe(objectives=entry.objectives or check.cell.pair[0].n_objectives or next(seen, 2))

    def _ask_script(self, check: Check, probe: Probe) -> Reading:
        longest = 0.0

        def waiting(reading: Reading, seconds: float) -> bool:
            nonlocal longest
            longest = max(longest, seconds)
            if seconds > _SILENT_SECONDS or (reading.seconds > _QUICK_SECONDS and len(reading.values) > 1):
                self._go_beside(reading)
            return not self._closed.is_set() and seconds < self._patience(check, reading)

        assert self._script is not None
        reading = self._script.read(self._checks.index(check), probe, waiting)
        if not reading.fault:  # with the time for compiling, which the next start will need too
            self._ledger.entry(check.id).seconds = round(longest, 2)
        return reading

    def _ask_worker(
        self, check: Check, probe: Probe, script: Reading, steps: tuple[str, ...], hash_seed: int | None
    ) -> Reading:
        fresh = hash_seed is not None
        with_script = self.imports_script or (fresh and self._plan.can_import)
        task, payload = self._plan.probing(check.cell, probe._replace(steps=steps), with_script)
        if finite(script.values):
            task = task._replace(
                time_limit=_PATIENCE_SECONDS + _PATIENCE_FACTOR * script.seconds * len(steps)
            )
        elif (patience := self._patience(check, script)) < math.inf:
            task = task._replace(time_limit=2 * patience)
        started = time.monotonic()

        def meanwhile() -> None:
            overdue = not task.time_limit and time.monotonic() - started > 2 * self._patience(check, script)
            if self._closed.is_set() or overdue:
                raise _Overdue

        with self._child(hash_seed) as child:
            try:
                outcome = child.do(task, payload, meanwhile=meanwhile)
            except _Overdue:
                child.retire()
                return Reading(fault="gave no answer")
        self._news.put(Outcome(warnings=outcome.warnings))
        fault = f"failed ({outcome.failure.error})" if outcome.failure else "failed"
        reading = outcome.reading or Reading(fault=fault)
        if refusal := outcome.refusal or ("" if script.values else reading.refusal):
            raise InputError(refusal)
        return reading

    def _child(self, hash_seed: int | None) -> AbstractContextManager[Child]:
        if hash_seed is not None:
            return closing(Child(hash_seed=hash_seed))
        if (lent := self._lent) and not self._beside.is_set():
            return nullcontext(lent)
        self._own = self._own or Child()
        return nullcontext(self._own)

    def _go_beside(self, reading: Reading) -> None:
        if not (reading.shares_files and self._single_worker):
            self._beside.set()

    def _patience(self, check: Check, reading: Reading) -> float:
        """Seconds for a step. While runs are under way beside it, nobody waits, and there is no hurry."""
        known = max(self._ledger.entry(check.id).seconds, reading.seconds)
        limit = self._plan.time_limit or math.inf
        if pace := self._pace:
            known = max(known, pace(check))
        elif self._beside.is_set():
            return limit
        return min(limit, _PATIENCE_SECONDS + _PATIENCE_FACTOR * known)
