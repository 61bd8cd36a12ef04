"""From a declaration to its runs, each under a key made from everything that decides its result."""

import ast
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import seeding_notice
from deap_ess.evolution.variant import Algorithm
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.keys.key import ENGINE, Key, Keys, digest
from deap_ess.lab.probes.readings import Probe
from deap_ess.lab.script import Script
from deap_ess.lab.watched import Watched
from deap_ess.lab.workers.messages import Task
from deap_ess.lab.workers.payload import Packer, Pair

_NO_SCRIPT = Script()
# Of the calls that workers cannot repeat, these deserve a warning. `Settings` carries the others' effects.
_SETTER = re.compile(r"\.(?!seterr$|setcontext$)(set|use|config|register|enable|disable|init|patch)[\w.]*$")


@dataclass(frozen=True, eq=False)
class Cell:
    """A problem and a variant, with their keys and the ids of their checks."""

    pair: Pair
    keys: tuple[Key, Key]
    checks: tuple[str, str]

    @property
    def shares_functions(self) -> bool:
        """Whether the variant reaches one of the problem's functions."""
        first, second = (key.own.parts.items() for key in self.keys)
        return any(name.startswith("function ") for name, _ in first & second)


@dataclass(frozen=True, eq=False)
class Check:
    """Of a cell's problem, or of its variant, which is checked once for each kind of genome."""

    cell: Cell
    of_variant: bool

    @property
    def id(self) -> str:
        return self.cell.checks[self.of_variant]

    @property
    def name(self) -> str:
        """To begin a sentence with."""
        return f"{'Variant' if self.of_variant else 'Problem'} {self.cell.pair[self.of_variant].name!r}"


class Plan:
    """`tasks` are in the declaration's order: by problem, then variant, then seed.

    `warnings` name what workers will do otherwise than the script would. `results` is the results folder.
    """

    def __init__(
        self, declaration: Declaration, script: Script = _NO_SCRIPT, results: Path | None = None
    ) -> None:
        self._declaration, self._script, keys = declaration, script, Keys(script, results)
        self.time_limit, self.cells = declaration.time_limit, list(_cells(declaration, keys))
        self._keys = list({id(key): key for cell in self.cells for key in cell.keys}.values())
        self._packer, self._packing = Packer(self._keys, keys.sources, script), threading.Lock()
        self._packed: dict[str, bytes] = {}
        self._by_name = {tuple(each.name for each in cell.pair): cell for cell in self.cells}
        wanted = (Check(cell, of_variant) for of_variant in (False, True) for cell in self.cells)
        first: dict[str, Check] = {}
        for check in filter(_is_worth_doing, wanted):
            first.setdefault(check.id, check)
        self.checks = list(first.values())
        self.warnings = list(dict.fromkeys(text for key in self._keys for text in self._warnings(key)))
        self.tasks: list[Task] = []
        self.revise(lambda _: "", with_script=False)

    @property
    def can_import(self) -> bool:
        """Whether workers could import the script, and do not have to anyway."""
        return bool(self._script.path) and not self._packer.imports_script

    @property
    def notice(self) -> str:
        """Of the user's own generators, if there are any."""
        return seeding_notice(name for key in self._keys for name in key.generators)

    def revise(self, tag: Callable[[str], str], with_script: bool) -> None:
        """Make the `tasks` anew, with each check's `tag` in their keys, for workers `with_script` or not."""
        self._with_script = with_script
        self.tasks = [task for cell in self.cells for task in self._tasks(cell, *map(tag, cell.checks))]

    def cell_of(self, task: Task) -> Cell:
        """Its problem and variant."""
        return self._by_name[task.problem, task.variant]

    def checks_of(self, tasks: Iterable[Task]) -> set[str]:
        """The ids of the checks that these runs rest on."""
        return {check for task in tasks for check in self.cell_of(task).checks}

    def checks_beside(self, check: str) -> set[str]:
        """The ids of the checks that share a run with this one."""
        return {each for cell in self.cells if check in cell.checks for each in cell.checks}

    def payloads(self, tasks: Iterable[Task]) -> dict[str, bytes]:
        """What a worker needs for `tasks`, by cell."""
        cells, could = {task.cell: self.cell_of(task) for task in tasks}, self.can_import
        payloads = {name: self._payload(cell, self._with_script) for name, cell in cells.items()}
        if could == self.can_import:
            return payloads
        self._packed.clear()  # one of them has turned out to need the script, so all get it
        return {name: self._payload(cell, self._with_script) for name, cell in cells.items()}

    def probing(self, cell: Cell, probe: Probe, with_script: bool) -> tuple[Task, bytes]:
        """A task that takes a reading in a worker, and its payload."""
        names = cell.pair[0].name, cell.pair[1].name
        task = Task("", _cell_name(cell, with_script), *names, 0, None, None, None, probe=probe)
        return task, self._payload(cell, with_script)

    def _payload(self, cell: Cell, with_script: bool) -> bytes:
        with self._packing:
            if (name := _cell_name(cell, with_script)) not in self._packed:
                self._packed[name] = self._packer.pack(cell.pair, cell.keys, with_script)
            return self._packed[name]

    def _tasks(self, cell: Cell, problem_tag: str, variant_tag: str) -> Iterator[Task]:
        """A journal's name leaves out the budget and the operators, so a run replays what still agrees."""
        declaration, names = self._declaration, (cell.pair[0].name, cell.pair[1].name)
        problem, variant = (cell.keys[0].digest, problem_tag), (cell.keys[1].digest, variant_tag)
        budget = declaration.evaluations_for(names[0]), declaration.generations
        rest, name = (declaration.seconds, declaration.log), _cell_name(cell, self._with_script)
        for seed in declaration.seeds:
            key, journal = digest(problem, variant, seed, budget, rest), digest(problem, names, seed)
            yield Task(key, name, *names, seed, *budget, declaration.time_limit, *rest, journal)

    def _warnings(self, key: Key) -> Iterator[str]:
        yield from filter(None, [key.warning])
        for call in key.calls:
            unrepeated = call.guarded or (call.source.module == "__main__" and not self._script.path)
            if unrepeated and _SETTER.search(call.target):
                text, line = ast.unparse(call.nodes[-1]), getattr(call.nodes[-1], "lineno", 0)
                yield (
                    f"Workers do not repeat `{text}` (line {line}), so their runs may differ from this "
                    "script's. Put it at the top level, and start the experiment under "
                    '`if __name__ == "__main__":`.'
                )


def _cells(declaration: Declaration, keys: Keys) -> Iterator[Cell]:
    known: dict[object, Key] = {}

    def key(subject: Problem | Algorithm, *name: object) -> Key:
        try:
            return known.get(name) or known.setdefault(name, keys.of(subject))
        except RecursionError:
            raise InputError(
                f"{subject.name!r} holds objects nested too deeply to be sent to a worker; keep that data "
                "in arrays or flat lists."
            ) from None

    for problem, variant in product(declaration.problems, declaration.variants):
        metrics = {name: each.function for name, each in declaration.metrics.items() if problem.species}
        if declaration.callback or metrics:
            variant = Watched(variant, declaration.callback, metrics)
        first, second = key(problem, problem.name), key(variant, variant.name, bool(metrics))
        genes = [each.tolist() for each in (problem.lower, problem.upper, problem.integer)]
        kind = first.digest if problem.species else (genes, problem.maximize, problem.n_objectives)
        yield Cell((problem, variant), (first, second), (first.digest, digest(second.digest, kind)))


def _is_worth_doing(check: Check) -> bool:
    """Not where all is this package's own code, which the key holds whole."""
    key, subject = check.cell.keys[check.of_variant], check.cell.pair[check.of_variant]
    others = key.own.libraries - ENGINE - {"pandas"} - sys.stdlib_module_names
    return bool(key.own.modules or others or key.calls or key.beside.settings or type(subject) is Problem)


def _cell_name(cell: Cell, with_script: bool) -> str:
    return digest([key.digest for key in cell.keys], with_script)
