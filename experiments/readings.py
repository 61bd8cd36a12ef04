"""Does the verdict on INSGA-II hang on how we read the paper? Each variant reads one thing differently."""

from functools import partial

from deap_ess import Experiment, operators, problems, variants

NSGA2, INSGA2 = variants.NSGA2, variants.INSGA2


def searching(name: str, **options: float) -> variants.Variant:
    return INSGA2.replace(name=f"INSGA-II, {name}", local_search=partial(operators.search_chaotic, **options))


def mutating_one_in_ten(variant: variants.Variant) -> list[variants.Variant]:
    """A rate of 0.1 for each individual leaves open how many of a mutant's genes change."""
    return [
        variant.replace(
            name=f"{variant.name}, 1 in 10 mutates {genes}",
            mutation_rate=0.1,
            mutate=partial(operators.mutate_polynomial, indpb=indpb),
        )
        for genes, indpb in (("a gene", None), ("all", 1.0))
    ]


experiment = Experiment(
    name="readings",
    problems=[
        problems.paper_day(),
        problems.paper_day(encoding="literal"),
        problems.paper_day(parameters="printed"),
        problems.paper_day(end="cyclic"),
    ],
    variants=[
        NSGA2,
        *mutating_one_in_ten(NSGA2),
        INSGA2,
        *mutating_one_in_ten(INSGA2),
        INSGA2.replace(
            name="INSGA-II, printed quota", select=partial(operators.select_proportional, printed=True)
        ),
        searching("elite 2 %", elite=0.02),
        searching("elite 50 %", elite=0.5),
        searching("10 tries", tries=10),
    ],
    seeds=range(30),
    evaluations=100_000,
)

if __name__ == "__main__":
    experiment.main()
