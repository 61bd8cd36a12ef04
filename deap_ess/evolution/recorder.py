"""What the evaluator keeps of its evaluations: the journal if they are costly, the log, and the outputs."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.evolution.deap.individuals import as_genes, as_text, content_text
from deap_ess.evolution.evaluation import BARE, Measured
from deap_ess.evolution.journal import Journal, can_hold, lines
from deap_ess.evolution.model import Batch, Model
from deap_ess.evolution.result import Generation, Outputs
from deap_ess.evolution.workers.jobs import Answer, Job
from deap_ess.evolution.workers.state import state_of

COSTLY_SECONDS = 0.005  # so that an evaluation of 10 ms is costly on any clock
_TRIAL_CALLS = 32
_WORTH_KEEPING_SECONDS = 10


class Recorder:
    """A run's first evaluations are a trial: they wait in memory, until they prove costly or cheap.

    The first call may be slow only for its imports, so it counts for nothing once there is a second.
    """

    def __init__(self, model: Model, journal: Journal, log: bool) -> None:
        self.journal, self._model, self._always_logging = journal, model, log
        self._writing, self._in_trial = journal.requested, True
        self._backlog: list[tuple[Job, Answer]] = []
        self._written, self._calls, self._rows, self._seconds, self._first = 0, 0, 0, 0.0, 0.0
        self._log: list[tuple[Floats | None, Sequence[str], Measured]] = []
        self._outputs: dict[bytes, dict[Any, dict[str, Any]]] = {}
        self._said: set[str] = set()
        self._unreached = max(journal.entries, default=0) if journal.sink else 0
        self.logging = log or journal.sink is not None

    @property
    def is_on(self) -> bool:
        """Whether evaluations have to be taken one by one."""
        return self._in_trial or self._writing

    @property
    def seconds_each(self) -> float:
        return (self._seconds / self._rows if self._rows else self._first) + 1e-9

    @property
    def is_surely_costly(self) -> bool:
        return self.seconds_each >= (COSTLY_SECONDS if self._rows else _WORTH_KEEPING_SECONDS)

    @property
    def is_surely_cheap(self) -> bool:
        return self._rows >= _TRIAL_CALLS and not self.is_surely_costly and not self._writing

    def turns_costly(self, rows: int, seconds: float) -> bool:
        """Count evaluations that were not recorded, and say whether the next must be."""
        self._rows += rows
        self._seconds += seconds
        if self._seconds < COSTLY_SECONDS * self._rows or not self.journal.sink:
            return False
        self._writing = self.logging = True
        return True

    def labels(self, batch: Batch) -> list[tuple[str, str]]:
        """Each individual's key and text, before `evaluate` can change it."""
        if isinstance(batch, np.ndarray) or not (self.is_on and self.journal.sink):
            return []
        states = (repr(sorted(state_of(each).items())).encode(errors="replace") for each in batch)
        keys = (hashlib.blake2b(state, digest_size=12).hexdigest() for state in states)
        return list(zip(keys, map(as_text, batch), strict=True))

    def replay(self, job: Job) -> Answer | None:
        """The journal's answer, if it has one."""
        if not isinstance(job.batch, np.ndarray) and not job.labels:
            return None
        if answer := self.journal.answer(job):
            self._writing = self.journal.sink is not None
        elif number := self.journal.disagrees(job):
            self._say_once(
                "disagrees",
                f"The run stopped agreeing with its journal at evaluation {number:,}, and goes on from "
                "there. An edit does that, as does a new budget for a variant that paces itself by it.",
            )
        return answer

    def begin_anew(self) -> None:
        """The journal is of another model."""
        self.journal.entries.clear()
        if self.journal.sink:
            self.journal.sink.set_aside()

    def record(self, job: Job, answer: Answer) -> None:
        if answer.error:
            return
        self._calls += 1
        if job.numbers[-1] >= self._unreached:
            self._unreached = 0
        if self._calls == 1:
            self._first = answer.seconds / len(job.numbers)
        else:
            self._rows, self._seconds = self._rows + len(job.numbers), self._seconds + answer.seconds
        if self.journal.sink and self.seconds_each >= COSTLY_SECONDS:
            self._writing = self.logging = True
        if self.is_on and (job.labels or isinstance(job.batch, np.ndarray)):
            self._backlog.append((job, answer))
        if self._writing:
            self._write()

    def end_batch(self, counted: bool) -> None:
        """The trial lasts until the objectives are `counted`, and while the journal goes further."""
        enough = self._calls >= 2 if self._model.batched else self._rows + 1 >= _TRIAL_CALLS
        over = enough and not self._unreached if self.journal.sink else self._calls > 0
        if self._in_trial and over and counted:
            self._in_trial = False
            self.finish()
        if counted and (self._writing or not self._in_trial):
            self._backlog, self._written = [], 0

    def finish(self) -> None:
        """Drop the journal and the log of a run that has proved cheap."""
        if (
            self.journal.requested
            or self._unreached
            or (self._writing and self.seconds_each >= COSTLY_SECONDS)
        ):
            return
        if self._writing and self._first + self._seconds >= _WORTH_KEEPING_SECONDS:
            return
        if self._writing and self.journal.sink:
            self.journal.sink.remove()
        self.journal.entries.clear()
        self._writing, self.logging = False, self._always_logging
        if not self.logging:
            self._log.clear()

    def trial_lines(self) -> bytes:
        """For a run that starts again in this process."""
        return b"".join(lines(*done) for done in self._backlog)

    def _write(self) -> None:
        new = [(job, answer) for job, answer in self._backlog[self._written :] if not answer.journalled]
        if new and self.journal.sink:
            self.journal.sink.append(b"".join(lines(*done) for done in new))
        for _, answer in self._backlog[self._written :]:
            if not all(map(can_hold, answer.changes.values())):
                self._say_once(
                    "cannot hold",
                    "evaluate stores more than plain data on its individuals, which a journal cannot hold, "
                    "so a resumed run repeats those evaluations. Return what you need as outputs instead.",
                )
        self._written = len(self._backlog)

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said and self.journal.sink:
            self._said.add(topic)
            self.journal.sink.say(message)

    def note(self, batch: Batch, measured: Measured) -> None:
        """Keep a batch's outputs, and its rows of the log."""
        rows = isinstance(batch, np.ndarray)
        for row, outputs in measured.outputs.items():
            if outputs.keys() == {BARE}:
                continue
            content = batch[row].tobytes() if rows else content_text(batch[row])
            self._outputs.setdefault(_point(measured.objectives[row]), {})[content] = outputs
        if self.logging and len(batch):
            own = measured._replace(
                objectives=measured.objectives.copy(), violation=measured.violation.copy()
            )
            self._log.append(
                (batch.copy(), (), own) if rows else (as_genes(batch), [*map(as_text, batch)], own)
            )

    def outputs_of(self, batch: Batch, objectives: Floats) -> Outputs:
        """The outputs that these individuals had when they got these objectives."""
        found = []
        for each, point in zip(batch, objectives, strict=True) if self._outputs else ():
            known = self._outputs.get(_point(point), {})
            content = each.tobytes() if isinstance(batch, np.ndarray) else content_text(each)
            alone = next(iter(known.values())) if len(known) == 1 and np.isfinite(point).all() else {}
            found.append(known.get(content, alone))
        return as_columns(found)

    def log(self, generation: int, evaluations: int) -> Generation | None:
        if not self._log:
            return None
        genes, texts, parts = zip(*self._log, strict=True)
        measured = Measured.joined(parts, parts[-1].objectives.shape[1])
        numeric = all(each is not None and each.shape[1] == genes[0].shape[1] for each in genes)
        return Generation(
            np.concatenate(genes) if numeric else None,
            measured.objectives,
            measured.violation,
            generation,
            evaluations,
            tuple(text for some in texts for text in some),
            outputs=as_columns([measured.outputs.get(row, {}) for row in range(len(measured.violation))]),
        )


def _point(objectives: Floats) -> bytes:
    return (np.nan_to_num(objectives, nan=np.inf) + 0.0).tobytes()


def as_columns(rows: Sequence[dict[str, Any]]) -> Outputs:
    """A column for each name. A row that lacks it has NaN, or empty text.

    >>> as_columns([{"mass": 1.0, "mode": "a"}, {}])
    {'mass': array([ 1., nan]), 'mode': array(['a', ''], dtype='<U1')}
    """
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row if name != BARE):
        is_text = any(isinstance(row.get(name), str) for row in rows)
        columns[name] = np.array(
            [str(row.get(name, "")) if is_text else row.get(name, np.nan) for row in rows]
        )
    return columns
