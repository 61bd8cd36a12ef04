"""Other libraries' optimisers for one objective or for small budgets. Each calls the function given."""

from collections.abc import Callable

import numpy as np

from deap_ess import Problem

Function = Callable[[np.ndarray], float]
Measure = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def pycma(evaluate: Function, genes: int, seed: int, evaluations: int) -> None:
    """Active IPOP-CMA-ES within [-5, 5], from a random point with sigma 2."""
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "maxfevals": evaluations, "seed": seed + 1, "verbose": -9}
    cma.fmin2(evaluate, lambda: rng.uniform(-4, 4, genes), 2, options, restarts=9)


def modcma(evaluate: Function, genes: int, seed: int, evaluations: int) -> None:
    """The same, by its C++ core."""
    from modcma import c_maes

    c_maes.utils.set_seed(seed + 1)
    modules = c_maes.parameters.Modules()
    modules.active, modules.restart_strategy = True, c_maes.options.RestartStrategy.IPOP
    modules.bound_correction = c_maes.options.CorrectionMethod.RESAMPLE
    modules.center_placement = c_maes.options.CenterPlacement.UNIFORM
    start, upper = np.random.default_rng(seed).uniform(-4, 4, genes), np.full(genes, 5.0)
    settings = c_maes.parameters.Settings(
        genes, modules, budget=evaluations, sigma0=2, x0=start, lb=-upper, ub=upper
    )
    c_maes.ModularCMAES(settings).run(evaluate)


def sade(evaluate: Function, genes: int, seed: int, evaluations: int, population: int = 25) -> None:
    """pygmo's self-adaptive differential evolution within [-5, 5], never stopped early."""
    import pygmo

    class Theirs:
        def fitness(self, x):
            return [evaluate(x)]

        def get_bounds(self):
            return [-5] * genes, [5] * genes

    algorithm = pygmo.sade(gen=evaluations // population - 1, ftol=0, xtol=0, seed=seed)
    pygmo.algorithm(algorithm).evolve(pygmo.population(Theirs(), population, seed=seed))


def tpe(problem: Problem, measure: Measure, seed: int, evaluations: int, objectives: int) -> None:
    """Optuna's default TPE, told of the total violation as our variants are."""
    import optuna

    def objective(trial):
        bounds = enumerate(zip(problem.lower, problem.upper, strict=True))
        values, violation = measure(np.array([[trial.suggest_float(f"x{j}", *each) for j, each in bounds]]))
        trial.set_user_attr("violation", [float(violation[0])])
        return values[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(
        seed=seed, constraints_func=lambda done: done.user_attrs["violation"]
    )
    optuna.create_study(directions=["minimize"] * objectives, sampler=sampler).optimize(
        objective, evaluations
    )


def pymoo(
    name: str,
    population: int,
    problem: Problem,
    measure: Measure,
    seed: int,
    evaluations: int,
    objectives: int,
) -> None:
    """NSGA-II or SMS-EMOA, with their defaults but for the population."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import Problem as Base
    from pymoo.optimize import minimize

    class Theirs(Base):
        def _evaluate(self, genes, out, *args, **kwargs):
            out["F"], out["G"] = measure(genes)

    theirs = Theirs(len(problem.lower), objectives, n_ieq_constr=1, xl=problem.lower, xu=problem.upper)
    algorithm = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[name](pop_size=population)
    minimize(theirs, algorithm, ("n_eval", evaluations), seed=seed)
