"""From a declaration to its runs, each under a key made from everything that decides its result."""

import hashlib
from collections.abc import Iterable
from itertools import product

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Variant
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys.fingerprint import Fingerprint, fingerprint
from deap_ess.lab.keys.modules import stamp
from deap_ess.lab.script import homes
from deap_ess.lab.workers.messages import Task
from deap_ess.lab.workers.parcel import pack

_ENGINE = ("deap_ess.evolution.loop", "numba", "numpy")


class Plan:
    """`tasks` are in the declaration's order: by problem, then variant, then seed."""

    def __init__(self, declaration: Declaration) -> None:
        self._homes = homes()
        self._engine = {module: stamp(module) for module in _ENGINE}
        problems = [(problem, self._fingerprint(problem)) for problem in declaration.problems]
        variants = [(variant, self._fingerprint(variant)) for variant in declaration.variants]
        self._cells = {
            _digest(self._engine, first.digest, second.digest): ((problem, variant), (first, second))
            for (problem, first), (variant, second) in product(problems, variants)
        }
        budget, limit = (declaration.evaluations, declaration.generations), declaration.time_limit
        self.tasks = [
            Task(_digest(cell, seed, budget), cell, problem.name, variant.name, seed, *budget, limit)
            for cell, ((problem, variant), _) in self._cells.items()
            for seed in declaration.seeds
        ]

    def parcels(self, tasks: Iterable[Task], script: str | None) -> dict[str, bytes]:
        """What a worker needs for `tasks`, by cell."""
        cells = dict.fromkeys(task.cell for task in tasks)
        return {cell: pack(*self._cells[cell], self._engine, self._homes, script) for cell in cells}

    def _fingerprint(self, value: Problem | Variant) -> Fingerprint:
        try:
            return fingerprint(value, self._homes)
        except RecursionError:
            raise InputError(
                f"{value.name!r} holds objects nested too deeply to be sent to a worker; keep that data "
                "in arrays or flat lists."
            ) from None


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
