"""Results folders made from invented runs, to test tables and reports without evolving anything."""

from dataclasses import dataclass, field, replace

import numpy as np

from deap_ess.evolution.problem import Design, Problem, TrueFront
from deap_ess.evolution.result import Checkpoint, Generation, Result
from deap_ess.lab.manifest import write_manifest
from deap_ess.lab.record import RunRecord
from deap_ess.lab.tables.build import write_tables

HOSTILE = "<b>=1+1 & 50%_x$</b>"


@dataclass(frozen=True)
class Named:
    name: str
    factors: dict = field(default_factory=dict)
    level_labels: dict = field(default_factory=dict)


class Line(Problem):
    """Its true front is f1 + f2 = 1, at 101 points."""

    def __init__(self, name="line", **options):
        super().__init__(name, [0], [1], lambda x: (x[0], 1 - x[0]), **options)

    def true_front(self):
        return TrueFront(self.minimized(line(points=101)), np.ones(101, dtype=bool))


class Unknown(Line):
    def true_front(self):
        return None


class Day(Line):
    """Describes its solutions as a battery problem does."""

    def __init__(self, name="day"):
        labels = ("cost (RMB a day)", "fluctuation (kW²h)")
        super().__init__(name, labels=labels, note="This day is a reconstruction.")

    def describe(self, genes):
        return self._design((genes[0], 1 - genes[0]), 10 * genes[0])

    def baselines(self):
        return {"no battery": self._design((0.2, 1.3), 0.0)}

    def _design(self, objectives, power):
        hour = np.arange(24.0)
        load, pv, flow = 40 + hour, np.maximum(0, 50 - (hour - 12) ** 2), power * np.sin(hour * np.pi / 12)
        schedule = {"hour": hour, "load_kw": load, "pv_kw": pv, "grid_kw": load - pv + flow}
        schedule |= {"charge_kw": np.maximum(flow, 0), "discharge_kw": np.maximum(-flow, 0)}
        return Design(objectives, {"power_kw": power, "self_consumption": 0.875}, schedule)


def line(gap=0.0, points=11):
    """A front that lies `gap` behind the true one in each objective."""
    share = np.linspace(0, 1, points)
    return np.column_stack([share, 1 - share]) + gap


def result(front, genes=None, texts=()):
    return Result(front, genes, 300, 2, (Checkpoint(300, front),), texts)


class Valley(Problem):
    """One objective."""

    def __init__(self, name="valley", **options):
        super().__init__(name, [0], [1], lambda x: x[0], n_objectives=1, **options)


def descent(improvements, evaluations=100):
    """The result of a run with one objective, from its best value after each count of evaluations."""
    history = [Checkpoint(count, np.array([[float(value)]])) for count, value in improvements.items()]
    best = history[-1].objectives if history else np.empty((0, 1))
    return Result(best, best / 7, evaluations, 9, (*history, Checkpoint(evaluations, best)))


def infeasible(objectives, violation, genes=None, texts=()):
    closest = Generation(genes, np.array(objectives), np.array(violation), texts=texts)
    return replace(result(closest.objectives[:0]), least_infeasible=closest)


def run(problem, variant, seed, front, seconds=1.0):
    """`front` is a Result, or the final objectives: empty for an infeasible run, None for a failed one."""
    if front is None:
        return RunRecord(problem, variant, seed, None, seconds, error="ZeroDivisionError: division by zero")
    if isinstance(front, Result):
        return RunRecord(problem, variant, seed, front, seconds)
    front = np.array(front, dtype=float) if len(front) else np.empty((0, 2))
    history = (Checkpoint(100, front + 0.3), Checkpoint(200, front + 0.05), Checkpoint(300, front))
    return RunRecord(problem, variant, seed, Result(front, front[:, :1].copy(), 300, 2, history), seconds)


def write(folder, problems, variants, seeds, front_of, published=(), seconds=1.0, budget=None, **options):
    """Write the tables and manifest of the runs whose fronts are `front_of(problem, variant, seed)`."""
    variants = [Named(variant) if isinstance(variant, str) else variant for variant in variants]
    keys = [
        (problem.name, variant.name, seed) for problem in problems for variant in variants for seed in seeds
    ]
    folder.mkdir(exist_ok=True)
    metrics = write_tables(
        folder,
        problems,
        variants,
        lambda: (run(*key, front_of(*key), seconds) for key in keys),
        published,
        **options,
    )
    write_manifest(
        folder, {"name": folder.name, "status": "complete", "metrics": metrics, "configuration": budget or {}}
    )
    return folder


def mirrored(folder, kind, maximize):
    """The same bent fronts whatever `maximize` is, in the signs that it asks for."""
    signs = np.where(maximize, -1.0, np.ones(2))

    def front_of(_, variant, seed):
        front = line(points=7) ** [1, 2] + 0.3 + (variant == "far") / 10 + seed / 100
        return result(front * signs, front)

    problem = kind(maximize=maximize, reference_point=signs * [1.5, 2])
    return write(folder, [problem], ["near", "far"], range(4), front_of)


def gaps(by_variant):
    """Fronts that lie so far behind the true one, and a little further with each seed."""
    return lambda problem, variant, seed: line(by_variant[variant] + seed / 1000)
