"""The checks of one start, in a thread: before the runs while they are quick, and beside them otherwise."""

import threading
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from queue import SimpleQueue
from typing import Self

from deap_ess.errors import InputError
from deap_ess.evolution.functions import layers
from deap_ess.evolution.measuring import noise_warning
from deap_ess.evolution.problem import Problem
from deap_ess.lab.checks import verdict
from deap_ess.lab.checks.ledger import Entry, Ledger
from deap_ess.lab.checks.reader import Reader
from deap_ess.lab.plan import Check, Plan
from deap_ess.lab.probes.readings import Probe, Reading, finite
from deap_ess.lab.progress import notify
from deap_ess.lab.settings import category_name
from deap_ess.lab.store import Store
from deap_ess.lab.workers.messages import Outcome, Task
from deap_ess.lab.workers.pool import WorkerPool
from deap_ess.lab.workers.run_warnings import RaisedWarning

_LOOK_SECONDS, _CLOSING_SECONDS = 0.02, 10


class Revised(Exception):
    """A check has changed which runs are missing, or how workers are to be set up."""


class Checker:
    """Make it before any other thread starts. Without `enabled` it evaluates nothing."""

    def __init__(self, plan: Plan, ledger: Ledger, enabled: bool, single_worker: bool) -> None:
        self._plan, self._ledger, self._checks = plan, ledger, plan.checks if enabled else []
        self._reader = Reader(plan, ledger, self._checks, single_worker)
        self.imports_script = plan.can_import and any(ledger.entry(c.id).imports_script for c in plan.checks)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._done, self._guard = threading.Event(), threading.Lock()
        self._news: SimpleQueue[Outcome | BaseException | str] = SimpleQueue()
        self._said: set[str] = set()
        # By the check's id: what the script gave, and which have yet to ask a worker, or have such runs.
        self._readings: dict[str, Reading] = {}
        self._unsettled = {check.id for check in self._checks}
        self._to_run: set[str] = set()
        self._stored: set[str] = set()
        self._after_runs = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.closed.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSING_SECONDS)
        self._reader.end_processes()

    def begin(self, missing: Sequence[Task], stored: Collection[Task], pool: WorkerPool) -> None:
        """Return when the `missing` runs can start. Until then it uses the pool's first child."""
        self._reader.pace, self._reader.lent = None, pool.lend(missing)
        if not self._thread.ident:
            self._to_run = self._plan.checks_of(missing) | self._ledger.unconfirmed.keys()
            self._stored = self._plan.checks_of(stored)
            self._thread.start()
        while missing and not self._reader.beside.is_set() and not self._done.wait(_LOOK_SECONDS):
            pass
        self._reader.lent = None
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
        self._reader.pace = cache(pace)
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
        closed = self._reader.closed
        try:
            while not closed.is_set() and (check := next(filter(self._is_due, self._checks), None)):
                if self._after_runs and not self._reader.pace:
                    closed.wait(_LOOK_SECONDS)
                else:
                    self._check(check)
        except BaseException as error:
            self._news.put(error)
        self._done.set()
        self._reader.end_processes()
        # Linux ends a child with the thread that started it, and this one may have restarted the pool's.
        closed.wait()

    def _is_due(self, check: Check) -> bool:
        """A worker is asked only if there are runs to do, which another check may bring about."""
        return check.id not in self._readings or (check.id in self._unsettled and check.id in self._to_run)

    def _check(self, check: Check) -> None:
        entry = self._ledger.entry(check.id)
        probe = self._probe(check, entry)
        if check.id not in self._readings:
            self._readings[check.id] = self._reader.in_script(check, probe) if probe else Reading()
        script = self._readings[check.id]
        if script.refusal:
            raise InputError(script.refusal)
        if probe is None:
            self._news.put(f"{check.name} is not checked, since its operators may call a costly evaluate.")
            self._settle(check, confirmed=True)
        elif script.fault and self._reader.needs_quiet(script) and not self._after_runs:
            self._news.put(f"{check.name} will be checked after the runs, whose files it might overwrite.")
            del self._readings[check.id]
            self._after_runs = True
            self._reader.beside.set()
        elif check.id in self._to_run or (entry.repeats and not entry.fits(script.values, script.costly)):
            self._with_worker(check, entry, probe, script)
        elif not entry.repeats:
            self._news.put(verdict.cannot_repeat(check.name))

    def _with_worker(self, check: Check, entry: Entry, probe: Probe, script: Reading) -> None:
        stored = entry.values
        if not probe.objectives and verdict.is_noisy(script) and check.cell.pair[0].noise_samples is None:
            self._news.put(Outcome(warnings=(_noise_warning(check.cell.pair[0]),)))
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
        if not self._reader.closed.is_set():
            entry.values = stored
            self._conclude(check, entry, found, probe)

    def _conclude(self, check: Check, entry: Entry, found: verdict.Verdict, probe: Probe) -> None:
        fits, seconds = entry.fits(found.values, found.costly), entry.seconds
        had_runs = check.id in self._stored - self._ledger.unconfirmed.keys()
        if found.notice:
            self._news.put(found.notice)
        if fits is False:
            self._news.put(verdict.outdated(check.name, entry.values, found.values, check.of_variant))
            entry = self._ledger.switch(check.id, found.values, found.costly)
            self._to_run |= self._plan.checks_beside(check.id)
        elif fits is None and found.values and (had_runs or finite(entry.values)):
            self._news.put(
                f"{check.name} has stored runs that could not be checked; --fresh does them again."
            )
        if found.imports_script:
            self._news.put(
                f"{check.name} differs in a worker unless that imports the script, so workers will."
            )
        self.imports_script |= found.imports_script
        entry.values = found.values | finite(entry.values) if found.repeats else {}
        entry.costly, entry.repeats, entry.objectives = found.costly, found.repeats, probe.objectives
        entry.seconds, entry.imports_script = seconds, self.imports_script
        revised = fits is False or found.imports_script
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

    def _ask_worker(
        self, check: Check, probe: Probe, script: Reading, steps: tuple[str, ...], hash_seed: int | None
    ) -> Reading:
        with_script = self.imports_script or (hash_seed is not None and self._plan.can_import)
        outcome = self._reader.in_worker(check, probe._replace(steps=steps), script, with_script, hash_seed)
        self._news.put(Outcome(warnings=outcome.warnings))
        fault = f"failed ({outcome.failure.error})" if outcome.failure else "failed"
        reading = outcome.reading or Reading(fault=fault)
        if refusal := outcome.refusal or ("" if script.values else reading.refusal):
            raise InputError(refusal)
        return reading


def _noise_warning(problem: Problem) -> RaisedWarning:
    """It points at `evaluate`, if that is a plain function."""
    code = getattr([*layers(problem.evaluate)][-1], "__code__", _noise_warning.__code__)
    return RaisedWarning(
        noise_warning(problem), category_name(UserWarning), code.co_filename, code.co_firstlineno
    )
