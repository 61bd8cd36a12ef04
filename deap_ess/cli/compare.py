"""`deap-ess compare`: an experiment with no module."""

import argparse
from typing import TYPE_CHECKING

from deap_ess.cli.sweep_flags import add_sweep_flags, run_sweep
from deap_ess.lab.script import Script

if TYPE_CHECKING:
    from deap_ess.evolution.problem import Problem

HELP = "compare algorithms over several seeds; by default, the paper's four on its day"

_VARIANTS = ("NSGA-II", "NSGA-III", "SPEA2", "INSGA-II")
_PROBLEMS = ("paper", "paper-literal", "zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz2", "constr", "tnk")
_SEEDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--variants",
        nargs="+",
        default=_VARIANTS,
        metavar="NAME",
        help=f"any of {', '.join(_VARIANTS)} and DEFAULT (default: the first four)",
    )
    parser.add_argument(
        "--problems",
        nargs="+",
        default=_PROBLEMS[:1],
        type=str.lower,
        choices=_PROBLEMS,
        metavar="NAME",
        help=f"any of {', '.join(_PROBLEMS)} (default: paper)",
    )
    add_sweep_flags(parser, "results/compare", str(_SEEDS), "100,000 evaluations")


def run(args: argparse.Namespace) -> int:
    from deap_ess.evolution import variants
    from deap_ess.lab.declaration import Declaration

    chosen = [variants.named(name) for text in args.variants for name in text.split(",") if name]
    declaration = Declaration("compare", [_problem(name) for name in args.problems], chosen, range(_SEEDS))
    return run_sweep(declaration, args, Script())


def _problem(name: str) -> "Problem":
    from deap_ess import problems

    if name.startswith("paper"):
        return problems.paper_day("literal" if name == "paper-literal" else "decoded")
    if name.startswith("zdt"):
        return problems.zdt(int(name.removeprefix("zdt")))
    problem: Problem = getattr(problems, name)()
    return problem
