"""The one way from any loop to the problem.

The evaluator owns the budget, the signs, failures, the workers, the archive, the history and the journal, so
every loop has all of them. A batch takes one of two paths to the same values. The quick one is a single call.
The careful one makes jobs of it, each of which is seeded, timed, and answered by the journal, by this
process or by another. The first evaluations are careful, to learn what they cost and whether they draw.
"""

import math
import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.compiled import kernel
from deap_ess.evolution import measuring
from deap_ess.evolution.archive import Archive, History
from deap_ess.evolution.budget import UNLIMITED, Budget, BudgetSpent, work_seconds
from deap_ess.evolution.evaluation import Measured
from deap_ess.evolution.functions import Function, warn
from deap_ess.evolution.journal import Journal
from deap_ess.evolution.model import Batch, Model
from deap_ess.evolution.population import Population
from deap_ess.evolution.recorder import Recorder
from deap_ess.evolution.seeding import DrawWatch
from deap_ess.evolution.workers.forks import Forks
from deap_ess.evolution.workers.jobs import Answer, Done, Job, Workers, do
from deap_ess.evolution.workers.scratch import ScratchWatch
from deap_ess.evolution.workers.state import inputs_of

_JOB_SECONDS = 0.02  # what a job of several cheap evaluations should take
_MOST_CAUSES = 5
_OTHER_CAUSES = "other causes"


class Recount(BaseException):
    """The first evaluations all failed, and the loop was told a wrong number of objectives. Run it again."""


class Evaluator:
    """Call it on a batch for the minimised objectives and the violations.

    `count` is the evaluations spent, and `clock` the run's age in seconds when the last was answered. A
    replay gives both as they were. `guess` is the number of objectives to assume while all have failed; with
    0, the run starts again as soon as the number is known.
    """

    def __init__(
        self,
        model: Model,
        budget: Budget,
        seed: int,
        journal: Journal | None = None,
        workers: Workers | int = 1,
        log: bool = False,
        guess: int = 2,
    ) -> None:
        self.model, self.problem, self.budget, self._seed = model, model.problem, budget, seed
        self.count, self.clock, self.left = 0, 0.0, budget.evaluations
        self.failures: Counter[str] = Counter()
        self._causes: dict[str, str] = {}
        self.outputs: dict[int, dict[str, Any]] = {}  # of the last batch, by row
        self.recorder = Recorder(model, journal or Journal(seed), log)
        self.history, self.use_archive = History(budget, 1), False
        self.archive: Archive | None = None
        self._copy: Function | None = None
        self._forks: Forks | None = None
        self._workers: Workers | None = None
        if not isinstance(workers, int):
            self._workers = None if model.batched else workers
        elif workers > 1:
            self._forks = self._workers = Forks(model, workers)
        if model.isolated:
            self._forks = self._forks or Forks(model, 1)
        self._inputs = inputs_of(model.functions) if self._forks or self._workers else None
        self._watch, self._began = DrawWatch(model.generators), work_seconds()
        self._timed = budget.seconds < math.inf or self.recorder.journal.sink is not None
        self._scratch = ScratchWatch()
        self._draws: set[int] = set()
        self._guess, self._guessed, self._resampled, self._careful = guess, not guess, 0, True

    def follow(
        self, size: int, offspring: int | None = None, kept: int = 0, copy: Function | None = None
    ) -> None:
        """Say how large the loop's generations are, and how many points an archive is to give, if any.

        With one objective there is always an archive. `copy` is for a loop that alters its individuals.
        """
        if self.archive is None:
            self.history = History(self.budget, size, offspring)
            self.archive, self._copy = Archive(kept, self.history, copy) if kept else None, copy

    def passing(self, earlier: Population) -> None:
        """A generation has ended. Without an archive, the history has the front of the one before."""
        while self.count > self.history.mark and self.archive is None:
            self.history.keep(earlier.objectives[earlier.front()])

    def in_evaluations(self, size: int) -> int:
        """The budget, for a loop whose generations cannot be seen: they are taken to be of this size."""
        if self.budget.generations != UNLIMITED:
            self.left = size * (self.budget.generations + 1)
            self.budget = Budget(self.left, seconds=self.budget.seconds)
        return self.left

    def __call__(self, batch: Batch) -> tuple[Floats, Floats]:
        """Rows beyond the budget are not evaluated, and come back as infeasible as can be."""
        paid = wanted = len(batch)
        if wanted > self.left:
            batch, paid = batch[: self.left], self.left
        if self._careful or not paid or (measured := self._quickly(batch)) is None:
            measured = self._carefully(batch, range(self.count + 1, self.count + 1 + paid))
            batch = batch[: (paid := len(measured.violation))]
        objectives, violation, self.outputs, causes = measured
        self.count += paid
        self.left = 0 if self.clock >= self.budget.seconds else self.left - paid
        if (failed := disqualify(objectives, violation)) or causes:
            self._count_failures(failed, causes)
        if self.outputs or self.recorder.logging:
            self.recorder.note(batch, measured)
        if self.problem.maximize:
            objectives = self.problem.minimized(objectives)
        if self.archive is None and objectives.shape[1] == 1:
            self.archive = Archive(1, self.history, self._copy)
        if self.archive:
            self.archive.add(batch, objectives, violation)
        if unpaid := wanted - paid:
            objectives = np.concatenate((objectives, np.full((unpaid, objectives.shape[1]), np.nan)))
            violation = np.concatenate((violation, np.full(unpaid, np.inf)))
        return objectives, violation

    def or_stop(self, batch: Batch) -> tuple[Floats, Floats]:
        """For a loop that does not watch the budget: evaluate what fits, and end the loop if not all did."""
        count, values = self.count, self(batch)
        if self.count - count < len(batch):
            raise BudgetSpent
        return values

    def resample(self, batch: Batch) -> Measured:
        """Measure off the budget, with the user's signs."""
        first, self._resampled = self._resampled, self._resampled + len(batch)
        return self._carefully(batch, range(-first - 1, -self._resampled - 1, -1), timed=False)

    def here(self, job: Job, away: bool = False) -> Answer:
        """Do a job with no other worker's help. `away` says that it is of a run in another process."""
        return self._forks.do(job) if self._forks else do(self.model, job, away)

    def close(self) -> None:
        if self._forks:
            self._forks.close()

    def finish(self) -> None:
        """Settle whether the run is journalled, and warn of what the user should know."""
        self.recorder.finish()
        problem = self.problem
        cause = max(self._causes.values(), key=self.failures.__getitem__, default=measuring.RETURNED_NAN)
        if 2 * self.failures.total() > self.count and cause != measuring.RETURNED_NAN:
            warn(f"Problem {problem.name!r}: most evaluations of a run failed. The commonest cause: {cause}")
        if len(self._draws) > 1 and problem.noise_samples is None:  # one that seeds itself always ends alike
            warn(measuring.noise_warning(problem))

    def _quickly(self, batch: Batch) -> Measured | None:
        """`None` if `evaluate` has begun to draw, and the batch has to be done again with its own seeds."""
        started = self._timed and work_seconds()
        if (measured := self._watch.undrawn(self.model.measure, batch)) is None:
            self._draws.add(0)
        elif self._timed:
            self.clock = (now := work_seconds()) - self._began
            self._careful = self.recorder.turns_costly(len(batch), now - started)
        return measured

    def _carefully(self, batch: Batch, numbers: range, timed: bool = True) -> Measured:
        """Those of its first rows that there was time for."""
        whole = Job(self._seed, numbers, batch, self.recorder.labels(batch))
        answers: dict[int, Answer] = {}
        if len(batch):
            self._watch_inputs(by_loop=True)
            for job, answer in self._answers(whole, self.budget.seconds if timed else math.inf):
                answers[numbers.index(job.numbers[0])] = answer
                self._take(job, answer)
            self._watch_inputs(by_loop=False)
        parts, rows = [], 0
        for answer in (answers[row] for row in sorted(answers) if answers[row].error):
            raise answer.error  # type: ignore[misc]
        while rows in answers and (part := answers[rows].measured):
            parts.append(part)
            rows += len(part.violation)
        if timed and rows < len(batch):
            self.clock = max(self.clock, self.budget.seconds)
        known = measuring.known_count(self.problem)
        if known and self._guessed and known != self._guess:
            raise Recount
        self._guessed |= not known
        self.recorder.end_batch(counted=known > 0)
        watched = self._watch.usable and not self._draws and not self._forks
        self._careful = not watched or self.recorder.is_on
        return Measured.joined(parts, known or self._guess or 1)

    def _answers(self, whole: Job, deadline: float) -> Iterator[Done]:
        """From the journal where it has them. Then from this process, until other workers want the rest."""
        rows, waiting = len(whole.numbers), list[Job]()
        if self.recorder.journal.entries:
            for job in [whole] if self.model.batched else self._split(whole, 1):
                if answer := self._replayed(job):
                    yield job, answer
                else:
                    waiting.append(job)
            waiting, rows = waiting[::-1], 0
        start, first = 0, not self.count
        while (waiting or start < rows) and (first or self._now() < deadline):
            costly, settled = self.recorder.is_surely_costly, self._scratch.settled
            if self._workers and self._workers.wanted(costly and settled):
                rest = whole.part(start, rows)
                size = min(self._job_size(), -(-len(rest.numbers) // self._workers.size))
                jobs = waiting[::-1] or ([rest] if self.model.batched else self._split(rest, size))
                if (yield from self._spread(self._workers, jobs, deadline)):
                    return
            alone = not (self._forks or self.recorder.journal.sink or deadline < math.inf)
            stop = rows if self.model.batched or alone else start + self._job_size()
            job, start, first = waiting.pop() if waiting else whole.part(start, stop), stop, False
            watched = costly and not settled and self._workers is not None
            yield job, (answer := self.here(replace(job, clock=self._now(), watched=watched)))
            if answer.error:
                return

    def _spread(self, workers: Workers, jobs: Sequence[Job], deadline: float) -> Generator[Done, None, bool]:
        """Returns whether the workers took the jobs."""
        now, taken = self._now(), False
        jobs = [replace(job, clock=now, watched=not self._scratch.settled) for job in jobs]
        for job, answer in workers.run(jobs, deadline - now, self.here):
            self.recorder.journal.seconds_saved += answer.seconds
            taken = True
            yield job, answer
        self.recorder.journal.seconds_saved -= self._now() - now
        return taken

    def _job_size(self) -> int:
        return max(int(_JOB_SECONDS / self.recorder.seconds_each), 1) if self.recorder.is_surely_cheap else 1

    @staticmethod
    def _split(job: Job, size: int) -> list[Job]:
        return [job.part(start, start + size) for start in range(0, len(job.numbers), size)]

    def _take(self, job: Job, answer: Answer) -> None:
        self.recorder.record(job, answer)
        if self._workers and answer.files is not None and not self._scratch.settled:
            self._scratch.add(answer.files)
            if self._scratch.shared:
                self._workers.clashing(self._scratch.shared)
        if measured := answer.measured:
            if len(measured.causes) < len(measured.violation):
                measuring.learn_count(self.problem, measured.objectives.shape[1])
            for row, change in answer.changes.items():
                change.apply(job.batch[row])
            self.clock = max(self.clock, answer.clock)
            if len(self._draws) < 2:
                self._draws |= answer.draws

    def _replayed(self, job: Job) -> Answer | None:
        journal = self.recorder.journal
        answer = self.recorder.replay(job)
        if answer and answer.measured and not answer.measured.causes and journal.doubted:
            journal.doubted = False
            if not self._still_holds(job, answer.measured):
                self.recorder.begin_anew()
                return None
        if answer:
            journal.seconds_saved += answer.seconds
            self._began = min(self._began, work_seconds() - answer.clock)
        return answer

    def _still_holds(self, job: Job, recorded: Measured) -> bool:
        """Whether `evaluate` gives what the journal has, or cannot even repeat itself."""

        def again() -> Measured:
            answer = self.here(replace(job, batch=deepcopy(job.batch)))
            if answer.error:
                raise answer.error
            return answer.measured or recorded

        first = again()
        return first.agrees_with(recorded) or not first.agrees_with(again())

    def _watch_inputs(self, by_loop: bool) -> None:
        """Other processes would miss a change that the loop makes to a global which `evaluate` reads."""
        if self._inputs is not None and (by_loop or not self._forks):
            before, self._inputs = self._inputs, inputs_of(self.model.functions)
            for workers in {self._forks, self._workers} if by_loop and self._inputs != before else ():
                if workers:
                    workers.outdated()

    def _now(self) -> float:
        return work_seconds() - self._began

    def _count_failures(self, failed: int, causes: dict[int, str]) -> None:
        for cause in [*causes.values(), *[measuring.RETURNED_NAN] * (failed - len(causes))]:
            line = " ".join(cause.split())[:200].encode(errors="backslashreplace").decode()
            kind = re.sub(r"\S*\d\S*", "#", line)  # a message often holds the genes, or a scratch folder
            if len(self._causes) < _MOST_CAUSES:
                self._causes.setdefault(kind, line)
            self.failures[self._causes.get(kind, _OTHER_CAUSES)] += 1


@kernel
def disqualify(objectives: Floats, violation: Floats) -> int:
    """Make a row with a NaN or an infinite objective as infeasible as can be, and count those with a NaN."""
    failed = 0
    for row in range(len(violation)):
        undefined, infinite = math.isnan(violation[row]), False
        for m in range(objectives.shape[1]):
            undefined |= math.isnan(objectives[row, m])
            infinite |= math.isinf(objectives[row, m])
        if undefined or infinite:
            violation[row] = np.inf
        failed += undefined
    return failed
