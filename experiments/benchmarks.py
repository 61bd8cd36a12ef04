"""The five algorithms on standard problems, at the usual 25,000 evaluations and one gene in n mutated."""

from functools import partial

from deap_ess import Experiment, operators, problems, variants

one_in_n = partial(operators.mutate_polynomial, indpb=None)
papers_four = [variants.SPEA2, variants.NSGA2, variants.NSGA3, variants.INSGA2]

experiment = Experiment(
    name="benchmarks",
    problems=[*map(problems.zdt, (1, 2, 3, 4, 6)), problems.dtlz2(), problems.constr(), problems.tnk()],
    variants=[*(each.replace(mutate=one_in_n) for each in papers_four), variants.DEFAULT],
    seeds=range(30),
    evaluations=25_000,
)

if __name__ == "__main__":
    experiment.main()
