"""`deap-ess compare`: an experiment with no module."""

import argparse

from deap_ess.cli.sweep_flags import add_sweep_flags, run_sweep
from deap_ess.lab.script import Script

HELP = "compare algorithms over several seeds; by default, the paper's four on its day"

_VARIANTS = ("NSGA-II", "NSGA-III", "SPEA2", "INSGA-II")
_FOR_ONE_OBJECTIVE = ("GA", "DE", "CMA-ES")
_SEEDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--variants",
        nargs="+",
        metavar="NAME",
        help=f"any of {', '.join(_VARIANTS)}, DEFAULT and AUTO (default: the first four); with one "
        f"objective, also {', '.join(_FOR_ONE_OBJECTIVE)} (default: those three)",
    )
    parser.add_argument(
        "--problems",
        nargs="+",
        default=["paper"],
        metavar="NAME",
        help="any of paper, paper-levels, paper-literal, zdt1 to zdt4, zdt6, dtlz1 to dtlz7, constr and tnk. "
        "zdt1-300 has 300 genes, dtlz2-10 has 10 objectives, and shifted-zdt1 has its optimum moved. "
        "With one objective: sphere, rosenbrock, rastrigin, ackley and bbob1 to bbob24; sphere-30 has 30 "
        "genes (default: paper)",
    )
    add_sweep_flags(parser, "results/compare", str(_SEEDS), "100,000 evaluations")


def run(args: argparse.Namespace) -> int:
    from deap_ess import variants
    from deap_ess.lab.declaration import Declaration
    from deap_ess.problems import catalogue

    problems = [catalogue.named(name) for name in _listed(args.problems)]
    usual = _FOR_ONE_OBJECTIVE if all(each.n_objectives == 1 for each in problems) else _VARIANTS
    chosen = [variants.named(name) for name in _listed(args.variants or list(usual))]
    return run_sweep(Declaration("compare", problems, chosen, range(_SEEDS)), args, Script())


def _listed(arguments: list[str]) -> list[str]:
    return [name for argument in arguments for name in argument.split(",") if name]
