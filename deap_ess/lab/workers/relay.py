"""Inside a child: a run's way to its journal and to idle workers, both of which the origin keeps."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from queue import SimpleQueue

from deap_ess.evolution.journal import lines
from deap_ess.evolution.workers.jobs import Answer, Done, Job, pack, portable
from deap_ess.evolution.workers.scratch import CLASH
from deap_ess.lab.workers.messages import Clash, Drained, Evaluated, FromRun, Notice, Offer, Order, Written


class Relay:
    """The evaluator's `Sink` and its `Workers`. `inbox` has the origin's messages, as pickles."""

    size = 1

    def __init__(self, tell: Callable[[FromRun], None], inbox: SimpleQueue[bytes]) -> None:
        self._tell, self._inbox = tell, inbox
        self._invited, self._changed, self._refusal = False, False, ""

    def append(self, lines: bytes) -> None:
        self._tell(Written(lines))

    def remove(self) -> None:
        self._tell(Written(None))

    set_aside = remove

    def say(self, message: str) -> None:
        self._tell(Notice(message))

    def outdated(self) -> None:
        self._changed = True

    def clashing(self, file: str) -> None:
        self._refusal = file
        self._tell(
            Clash(
                f"{CLASH.format(file)} No run shares out its evaluations, but runs beside each other may be "
                "wrong. Give each evaluation a TemporaryDirectory, or use --workers 1, and then --fresh."
            )
        )

    def wanted(self, costly: bool) -> bool:
        while not self._inbox.empty():  # outside an offer, only an invitation comes
            self._invited = bool(self._inbox.get())
        if self._invited and costly and self._changed:
            self._keep_to_itself("the loop changes something that evaluate reads")
        return self._invited and costly and not self._refusal

    def run(self, jobs: Sequence[Job], seconds: float, here: Callable[[Job], Answer]) -> Iterator[Done]:
        try:
            packed = [pack(job) for job in jobs]
        except Exception as error:
            self._keep_to_itself(f"its individuals cannot be pickled ({error})")
            return
        self._tell(Offer(packed, jobs[0].clock, seconds))
        while not isinstance(message := pickle.loads(self._inbox.get()), Drained):
            if isinstance(message, Order):
                job = replace(jobs[message.place], clock=message.clock)
                answer = here(job)
                self._tell(Evaluated(message.place, b"", lines(job, answer), answer.error is not None))
                yield job, replace(answer, journalled=True)
            elif isinstance(message, Evaluated) and message.fault:  # if the job is at fault, that shows here
                self._keep_to_itself(f"one of them failed ({message.fault})")
                yield jobs[message.place], here(jobs[message.place])
            elif isinstance(message, Evaluated):
                yield jobs[message.place], replace(pickle.loads(message.answer), journalled=True)

    def _keep_to_itself(self, reason: str) -> None:
        if not self._refusal:
            self._refusal = reason
            self.say(f"Idle workers cannot evaluate for this run, since {reason}.")


def evaluated(order: Order, here: Callable[[Job], Answer]) -> Evaluated:
    """Do a job of another worker's run."""
    job = replace(pickle.loads(order.job), clock=order.clock)
    answer = here(job)
    answer.error = answer.error and portable(answer.error)
    return Evaluated(order.place, pack(answer), lines(job, answer), answer.error is not None)
