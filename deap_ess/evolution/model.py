"""What a run evaluates with: the problem's functions, or a toolbox's in their place."""

from functools import partial
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.deap.individuals import as_genes, as_individuals
from deap_ess.evolution.evaluation import Evaluation, Measured, Paired, in_turn
from deap_ess.evolution.functions import Function, serial_map, unwrap
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import Generators

Batch = Any  # an array with a row of genes for each individual, or a list of the user's own individuals


class Model:
    """`batched` says that one call evaluates a whole batch, so a batch is never split between processes.

    `isolated` says that evaluations need a process of their own, in which the script's pool would not work.
    `generators` are the user's own that an evaluation can draw from.
    """

    def __init__(
        self, problem: Problem, evaluate: Function | None = None, mapper: Function | None = None
    ) -> None:
        self.problem, self.evaluate = problem, evaluate
        self.isolated = problem.on_error == "infeasible" or problem.evaluation_limit is not None
        self.mapper = None if mapper is None or self.isolated or unwrap(mapper)[0] is serial_map else mapper
        self._by_toolbox = bool(evaluate or self.mapper)
        self._overridden = "measure" in vars(problem) or type(problem).measure is not Problem.measure
        self.batched = bool(self.mapper) or (not evaluate and (problem.vectorized or self._overridden))
        self.generators = Generators([*self.functions, problem if self._overridden else None])
        if self._by_toolbox:
            measuring.forget_violations(problem)

    @property
    def functions(self) -> tuple[Function | None, ...]:
        return self.evaluate, self.problem.evaluate, self.problem.constraints

    def measure(self, batch: Batch, apply: Function | None = None) -> Measured:
        """`apply(function, individuals)` stands in for `map`, unless one call takes the whole batch."""
        problem, rows = self.problem, isinstance(batch, np.ndarray)
        if not self._by_toolbox:
            if not rows and not problem.species and (batch := as_genes(batch)) is None:
                raise InputError(
                    f"{problem.name} needs individuals that are lists of numbers, all of one length."
                )
            if self._overridden:
                return Measured(*problem.measure(batch))
            return measuring.measure(problem, batch, apply or map)
        individuals = as_individuals(batch, measuring.weights(problem)) if rows else batch
        if problem.species and self.evaluate is None:
            individuals = problem.species.adopted(individuals)
            task = partial(in_turn, problem.evaluate, problem.constraints)
        else:
            task = partial(_evaluate_one, problem, self.evaluate)
        values = list((apply or self.mapper or map)(task, individuals))
        if len(values) != len(individuals):
            raise InputError(
                f"map returned {len(values)} results for {len(individuals)} individuals; return one for each."
            )
        if (
            self.mapper
            and problem.constraints
            and not all(isinstance(each, Evaluation | None) for each in values)
        ):
            raise InputError("map must call the function that it is given, which finds the constraints too.")
        return measuring.read(problem, values)


def _evaluate_one(problem: Problem, evaluate: Function | None, individual: Any) -> Any:
    """A toolbox's `evaluate`, or else the problem's, with the problem's constraints."""
    if evaluate is None:
        objectives, violation, outputs, causes = Model(problem).measure([individual])
        return None if causes else Paired(objectives[0], violation, outputs.get(0, {}))
    value = in_turn(evaluate, None, individual)
    if isinstance(value, Evaluation):
        # The toolbox's evaluate gives constraints of its own, so the problem's evaluate is not in use.
        others = problem.violation([individual]) if problem.constraints else ()
        return Paired(value.objectives, [*value.constraints, *others], value.outputs)
    return None if value is None else Paired(value, [measuring.recalled_violation(problem, individual)])
