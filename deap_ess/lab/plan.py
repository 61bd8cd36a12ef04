"""From a declaration to its runs, each under a key made from everything that decides its result."""

import hashlib
from collections.abc import Iterable, Iterator
from itertools import product

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys import own_code
from deap_ess.lab.keys.environment import Environments
from deap_ess.lab.keys.fingerprint import Fingerprint, fingerprint
from deap_ess.lab.keys.modules import version_tag
from deap_ess.lab.script import Script
from deap_ess.lab.watched import Watched
from deap_ess.lab.workers.messages import Task
from deap_ess.lab.workers.payload import Pairing, pack

_ENGINE = ("deap_ess.evolution.loop:optimize", "numba", "numpy")
_NO_SCRIPT = Script()


class Plan:
    """`tasks` are in the declaration's order: by problem, then variant, then seed.

    `warnings` name what workers will do otherwise than the script would.
    """

    def __init__(self, declaration: Declaration, script: Script = _NO_SCRIPT) -> None:
        self._script, self._engine = script, {module: version_tag(module) for module in _ENGINE}
        own_code.files_digest()  # of the same files, should they be edited while this process lives
        problems = [(problem, self._fingerprint(problem)) for problem in declaration.problems]
        variants = [(variant, self._fingerprint(variant)) for variant in declaration.variants]
        environments, self._cells = Environments(script), dict[str, Pairing]()
        for (problem, first), (variant, second) in product(problems, variants):
            metrics = {name: each.function for name, each in declaration.metrics.items() if problem.species}
            if declaration.callback or metrics:
                variant = Watched(variant, declaration.callback, metrics)
                second = self._fingerprint(variant)
            cell = Pairing((problem, variant), (first, second), environments.of(first, second))
            self._cells[_digest(self._engine, first.digest, second.digest, cell.environment.digest)] = cell
        self.tasks = [task for key, cell in self._cells.items() for task in _tasks(declaration, key, cell)]
        self.warnings = list(
            dict.fromkeys(text for cell in self._cells.values() for text in cell.environment.warnings)
        )

    def payloads(self, tasks: Iterable[Task]) -> dict[str, bytes]:
        """What a worker needs for `tasks`, by cell."""
        keys = dict.fromkeys(task.cell for task in tasks)
        return {key: pack(self._cells[key], self._engine, self._script) for key in keys}

    def _fingerprint(self, value: Problem | Algorithm) -> Fingerprint:
        try:
            return fingerprint(value, self._script.homes)
        except RecursionError:
            raise InputError(
                f"{value.name!r} holds objects nested too deeply to be sent to a worker; keep that data "
                "in arrays or flat lists."
            ) from None


def _tasks(declaration: Declaration, key: str, cell: Pairing) -> Iterator[Task]:
    """A journal's name leaves out the budget and the operators, so a run replays what still agrees."""
    names = cell.pair[0].name, cell.pair[1].name
    budget = declaration.evaluations_for(names[0]), declaration.generations
    rest = declaration.seconds, declaration.log
    for seed in declaration.seeds:
        journal = _digest(cell.prints[0].digest, cell.environment.digest, names, seed)
        yield Task(
            _digest(key, seed, budget, rest),
            key,
            *names,
            seed,
            *budget,
            declaration.time_limit,
            *rest,
            journal,
        )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
