"""What a run evaluates with: the problem's functions, or a toolbox's in their place."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution import measuring
from deap_ess.evolution.deap.individuals import as_individuals
from deap_ess.evolution.evaluation import Evaluation, Measured, Paired, in_turn, measured_of
from deap_ess.evolution.functions import Function, serial_map, unwrap
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.reach.generators import Generators

Batch = Any  # an array with a row of genes for each individual, or a list of the user's own individuals


class Model:
    """`measure(batch, apply)` evaluates, with `apply` in place of `map`.

    `batched` says that one call takes the whole batch instead, so a batch is never split between processes.
    `isolated` says that evaluations need a process of their own, in which the script's pool would not work.
    `generators` are the user's own that an evaluation can draw from.
    """

    def __init__(
        self, problem: Problem, evaluate: Function | None = None, mapper: Function | None = None
    ) -> None:
        self.problem, self.evaluate = problem, evaluate
        self.isolated = problem.on_error == "infeasible" or problem.evaluation_limit is not None
        self.mapper = None if mapper is None or self.isolated or unwrap(mapper)[0] is serial_map else mapper
        overridden = "measure" in vars(problem) or type(problem).measure is not Problem.measure
        self.batched = bool(self.mapper) or (not evaluate and (problem.vectorized or overridden))
        self.measure: Callable[..., Measured] = (
            self._by_problem if overridden else partial(measuring.measure, problem)
        )
        self.generators = Generators([*self.functions, problem if overridden else None])
        if evaluate or self.mapper:
            measuring.forget_violations(problem)
            self.measure = self._by_toolbox

    @property
    def functions(self) -> tuple[Function | None, ...]:
        return self.evaluate, self.problem.evaluate, self.problem.constraints

    def _by_problem(self, batch: Batch, apply: Function = map) -> Measured:
        """Through a subclass's own `measure`."""
        problem = self.problem
        own = batch if type(batch) is np.ndarray or problem.species else np.array(batch, float)
        return measured_of((*problem.measure(own), {}, {}))

    def _by_toolbox(self, batch: Batch, apply: Function | None = None) -> Measured:
        problem = self.problem
        individuals = (
            as_individuals(batch, measuring.weights(problem)) if isinstance(batch, np.ndarray) else batch
        )
        if problem.species and self.evaluate is None:
            individuals = problem.species.adopted(individuals)
            task = measuring.of_individual(problem)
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
