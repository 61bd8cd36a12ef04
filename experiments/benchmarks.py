"""Ours beside MOEA/D and SMS-EMOA on standard problems, none of which the default was tuned on.

It needs pymoo. As is usual, a run has 25,000 evaluations and mutates one gene in n.
"""

from functools import partial

from pymoo.problems import get_problem
from pymoo_baselines import MOEA_D, SMS_EMOA

from deap_ess import Experiment, operators, problems, variants

one_in_n = partial(operators.mutate_polynomial, indpb=None)
papers_four = [variants.NSGA2, variants.NSGA3, variants.SPEA2, variants.INSGA2]

ZDT = [problems.shifted(problems.zdt(number, genes)) for number, genes in [(2, 30), (2, 100), (6, 10)]]
DTLZ = [
    problems.dtlz(number, objectives)
    for objectives, numbers in {3: (1, 5, 6, 7), 5: (2, 3, 4), 10: (1, 4)}.items()
    for number in numbers
]
WFG = [
    problems.from_pymoo(get_problem(f"wfg{number}", n_var=24, n_obj=objectives))
    for number, objectives in {3: 2, 4: 2, 5: 3, 7: 2, 8: 3}.items()
]
CONSTRAINED = [
    problems.constr(),
    problems.tnk(),
    *(problems.from_pymoo(get_problem(name)) for name in ("mw2", "mw12", "c2dtlz2")),
]

experiment = Experiment(
    name="benchmarks",
    problems=[*ZDT, *DTLZ, *WFG, *CONSTRAINED],
    variants=[variants.DEFAULT, *(each.replace(mutate=one_in_n) for each in papers_four), MOEA_D, SMS_EMOA],
    seeds=range(11),
    evaluations=25_000,
)

if __name__ == "__main__":
    experiment.main()
