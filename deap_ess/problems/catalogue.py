"""The shipped problems, by the names that the command line takes."""

import re

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import shifted
from deap_ess.problems.battery import paper_day
from deap_ess.problems.classics import CLASSICS, classic
from deap_ess.problems.constrained import constr, tnk
from deap_ess.problems.dtlz_suite import dtlz
from deap_ess.problems.ioh_problem import from_ioh, require_ioh
from deap_ess.problems.zdt_suite import zdt

_FIXED = {
    "paper": paper_day,
    "paper-levels": lambda: paper_day("levels"),
    "paper-literal": lambda: paper_day("literal"),
    "constr": constr,
    "tnk": tnk,
}
_SUITE = re.compile(r"(shifted-)?(zdt(?!5)|dtlz)(\d)(?:-(\d{1,6}))?(-shifted)?")
_SINGLE = re.compile(rf"(?:({'|'.join(CLASSICS)})|bbob-?f?(2[0-4]|1\d|0?[1-9]))(?:-(\d{{1,4}}))?")


def named(name: str) -> Problem:
    """A number after a suite's name is its genes, or DTLZ's objectives.

    >>> named("DTLZ2-10").name, named("shifted-zdt1-300").name
    ('DTLZ2 (10 objectives)', 'shifted ZDT1 (300 genes)')
    """
    plain = re.sub(r"[_: ]", "-", name.lower())
    if plain in _FIXED:
        return _FIXED[plain]()
    if parts := _SINGLE.fullmatch(plain):
        genes = whole_number("genes", int(parts[3] or 10), least=2)
        if parts[1]:
            return classic(parts[1], genes)
        return from_ioh(require_ioh().get_problem(int(parts[2]), instance=1, dimension=genes))
    if not (parts := _SUITE.fullmatch(plain)):
        raise InputError(
            f"There is no problem {name!r}; choose from {', '.join(_FIXED)}, zdt1 to zdt4, zdt6 and "
            "dtlz1 to dtlz7, also as zdt1-300 (genes), dtlz2-10 (objectives) or shifted-zdt1. With one "
            f"objective there are {', '.join(CLASSICS)} and bbob1 to bbob24, also as sphere-30 (genes)."
        )
    problem = (zdt if parts[2] == "zdt" else dtlz)(*(int(part) for part in parts.group(3, 4) if part))
    return shifted(problem) if parts[1] or parts[5] else problem
