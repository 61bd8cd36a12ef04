"""Those who follow a run: statistics, a hall of fame and callbacks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.genome import Genome
from deap_ess.evolution.population import Population
from deap_ess.evolution.result import Generation
from deap_ess.evolution.run import Run


@dataclass
class Observers:
    progress: Callable[[int], object] | None = None
    callback: Callable[[Generation], object] | None = None
    stats: Any = None
    halloffame: Any = None
    logbook: Any = None

    def __post_init__(self) -> None:
        for name, method, example in (
            ("progress", "__call__", "a function"),
            ("callback", "__call__", "a function"),
            ("stats", "compile", "a tools.Statistics"),
            ("halloffame", "update", "a tools.ParetoFront"),
        ):
            if (given := getattr(self, name)) is not None and not hasattr(given, method):
                raise InputError(f"{name} must be {example}, not {given!r}.")
        self._counted = 0
        if any(each is not None for each in (self.callback, self.stats, self.halloffame)):
            from deap import tools

            self.logbook = tools.Logbook()
            self.logbook.header = ["gen", "nevals", *getattr(self.stats, "fields", ())]

    @property
    def is_on(self) -> bool:
        return self.progress is not None or self.logbook is not None

    def stops(self, genome: Genome, run: Run, population: Population, newcomers: list[Population]) -> bool:
        """Show everyone the generation that has ended, and say whether the callback stops the run."""
        if self.progress and run.generation:
            self.progress(run.evaluations)
        if self.logbook is None:
            return False
        if self.halloffame is not None:
            for each in newcomers:
                feasible = each.take(np.flatnonzero(each.violation <= 0))
                self.halloffame.update(genome.generation(feasible, run).individuals)
        now = genome.generation(population.take(slice(None)), run)
        record = {} if self.stats is None else self.stats.compile(now.individuals)
        self.logbook.record(gen=run.generation, nevals=run.evaluations - self._counted, **record)
        self._counted = run.evaluations
        answer = self.callback(now) if self.callback and run.generation else None
        return isinstance(answer, bool | np.bool_) and bool(answer)
