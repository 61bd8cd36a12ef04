"""A few runs of every kind, kept so that later releases are tested on a folder of this one."""

import os

from deap_ess import Experiment, Problem, operators, problems, variants

small = variants.NSGA2.replace(population=8)

experiment = Experiment(
    name="kept",
    problems=[
        problems.paper_day(),
        Problem("三目标", [0, 0], [1, 1], lambda x: (x[0], x[1], 2 - x[0] - x[1])),
        Problem("infeasible", [0], [1], lambda x: (x[0], -x[0]), constraints=lambda x: [1.0]),
        Problem("dies", [0], [1], lambda x: os._exit(7)),
    ],
    variants=[*variants.factorial(small, mate=operators.mate_ndx), small.replace(name="=1+1 & <b>")],
    seeds=[0],
    evaluations=24,
    published=problems.PUBLISHED[:3],
)

if __name__ == "__main__":
    experiment.main()
