"""Takes a check's readings, and decides whether the runs wait for one, and when it has hung."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext

from deap_ess.lab.checks.ledger import Ledger
from deap_ess.lab.checks.script_state import ScriptState
from deap_ess.lab.plan import Check, Plan
from deap_ess.lab.probes.readings import Probe, Reading, finite
from deap_ess.lab.workers.messages import Outcome
from deap_ess.lab.workers.process import Child

# The runs wait for no evaluation that is known to take the first, or has been under way for the second.
_QUICK_SECONDS, _SILENT_SECONDS = 0.1, 0.5
# A step has hung once it has taken so long, plus so many times what one is known to take.
_PATIENCE_SECONDS, _PATIENCE_FACTOR = 10, 20


class _Overdue(Exception):
    pass


class Reader:
    """Make it before any other thread starts. It sets `beside` once the runs should wait no longer.

    Until then it uses the `lent` child of the pool, if there is one. `pace` is set when no run is under way
    or left to do, and gives the seconds that a check's step should take. `closed` ends what it waits for.
    """

    def __init__(self, plan: Plan, ledger: Ledger, checks: list[Check], single_worker: bool) -> None:
        self._plan, self._ledger, self._checks, self._single_worker = plan, ledger, checks, single_worker
        self._script = ScriptState([check.cell.pair for check in checks], any(c.of_variant for c in checks))
        self.beside, self.closed = threading.Event(), threading.Event()
        self.pace: Callable[[Check], float] | None = None
        self.lent: Child | None = None
        self._own: Child | None = None

    def end_processes(self) -> None:
        """The script's fork, and its own worker."""
        self._script.close()
        if self._own:
            self._own.close()

    def needs_quiet(self, reading: Reading) -> bool:
        """Whether `evaluate` may not bear a second beside it: one worker is often chosen for that reason."""
        return reading.shares_files and self._single_worker

    def in_script(self, check: Check, probe: Probe) -> Reading:
        """With the script's own state."""
        longest = 0.0

        def waiting(reading: Reading, seconds: float) -> bool:
            nonlocal longest
            longest = max(longest, seconds)
            if seconds > _SILENT_SECONDS or (reading.seconds > _QUICK_SECONDS and len(reading.values) > 1):
                self._go_beside(reading)
            return not self.closed.is_set() and seconds < self._patience(check, reading)

        reading = self._script.read(self._checks.index(check), probe, waiting)
        if not reading.fault:  # with the time for compiling, which the next start will need too
            self._ledger.entry(check.id).seconds = round(longest, 2)
        return reading

    def in_worker(
        self, check: Check, probe: Probe, script: Reading, with_script: bool, hash_seed: int | None
    ) -> Outcome:
        """Given a `hash_seed`, in a new worker. `script` is what the script's own state gave."""
        if (script.costly and script.seconds > _QUICK_SECONDS) or not finite(script.values):
            self._go_beside(script)
        limit, started = 2 * self._patience(check, script), time.monotonic()
        if finite(script.values):
            limit = _PATIENCE_SECONDS + _PATIENCE_FACTOR * script.seconds * len(probe.steps)

        def meanwhile() -> None:
            overdue = limit == math.inf and time.monotonic() - started > 2 * self._patience(check, script)
            if overdue or self.closed.is_set():
                raise _Overdue

        task, payload = self._plan.probing(check.cell, probe, with_script)
        with self._child(hash_seed) as child:
            try:
                return child.do(task._replace(time_limit=limit), payload, meanwhile=meanwhile)
            except _Overdue:
                child.retire()
                return Outcome(reading=Reading(fault="gave no answer"))

    def _child(self, hash_seed: int | None) -> AbstractContextManager[Child]:
        if hash_seed is not None:
            return closing(Child(hash_seed=hash_seed))
        if (lent := self.lent) and not self.beside.is_set():
            return nullcontext(lent)
        self._own = self._own or Child()
        return nullcontext(self._own)

    def _go_beside(self, reading: Reading) -> None:
        if not self.needs_quiet(reading):
            self.beside.set()

    def _patience(self, check: Check, reading: Reading) -> float:
        """Seconds for a step. While runs are under way beside it, nobody waits, and there is no hurry."""
        known = max(self._ledger.entry(check.id).seconds, reading.seconds)
        limit = max(self._plan.time_limit or math.inf, _PATIENCE_SECONDS)
        if pace := self.pace:
            known = max(known, pace(check))
        elif self.beside.is_set():
            return limit
        return min(limit, _PATIENCE_SECONDS + _PATIENCE_FACTOR * known)
