"""Problems with several objectives for judging small budgets, each with the score of a front."""

import re
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import moocore
import numpy as np

from deap_ess import Problem, optimize, problems, variants

Case = tuple[Problem, Callable[[np.ndarray], float]]
CORNER = 1.1


def volume(front: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    scaled = (front - ideal) / (nadir - ideal)
    return float(moocore.hypervolume(scaled, ref=np.full(len(ideal), CORNER))) if len(front) else 0.0


def biobj(number: int, instance: int = 1, genes: int = 10) -> Case:
    """COCO's function within [-5, 5]. The score is over the best hypervolume that COCO knows."""
    import cocoex
    import ioh

    cocoex.log_level("error")
    suite = cocoex.Suite(
        "bbob-biobj", f"instances:{instance}", f"dimensions:{genes} function_indices:{number}"
    )
    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # it gives that only in a log
        theirs = suite.get_problem(0, cocoex.Observer("bbob-biobj", ""))
        name, nadir = theirs.name, np.array(theirs.largest_fvalues_of_interest)
        theirs(np.zeros(genes))
        theirs.free()
        best = float(re.search(r"reference value = (\S+)", next(Path().rglob("*.dat")).read_text())[1])
    first, second = (ioh.get_problem(int(f), int(i), genes) for f, i in re.findall(r"f(\d+)_i(\d+)", name))
    ideal = np.array([first.optimum.y, second.optimum.y])
    bounds = [-5] * genes, [5] * genes
    problem = Problem(
        f"biobj{number}", *bounds, lambda x: (first(x), second(x)), vectorized=True, n_objectives=2
    )
    return problem, lambda front: volume(front, ideal, nadir) / (best + CORNER**2 - 1)


def against_long_run(problem: Problem) -> Case:
    """The score is over the hypervolume of the front of 100,000 evaluations by HV-DE."""
    best = optimize(problem, variants.DEFAULT, seed=1000).objectives
    ideal, nadir = best.min(axis=0), best.max(axis=0)
    whole = volume(best, ideal, nadir)
    return problem, lambda front: volume(front, ideal, nadir) / whole


def of_pymoo(name: str, **options: int) -> Case:
    from pymoo.problems import get_problem

    return against_long_run(problems.from_pymoo(get_problem(name, **options)))
