"""The shipped problems, by the names that the command line takes."""

import re

from deap_ess.errors import InputError
from deap_ess.evolution.problem import Problem
from deap_ess.problems.analytic import shifted
from deap_ess.problems.battery import paper_day
from deap_ess.problems.constrained import constr, tnk
from deap_ess.problems.dtlz_suite import dtlz
from deap_ess.problems.zdt_suite import zdt

_FIXED = {
    "paper": paper_day,
    "paper-levels": lambda: paper_day("levels"),
    "paper-literal": lambda: paper_day("literal"),
    "constr": constr,
    "tnk": tnk,
}
_SUITE = re.compile(r"(shifted-)?(zdt(?!5)|dtlz)(\d)(?:-(\d{1,6}))?(-shifted)?")


def named(name: str) -> Problem:
    """A number after a suite's name is ZDT's genes, or DTLZ's objectives.

    >>> named("DTLZ2-10").name, named("shifted-zdt1-300").name
    ('DTLZ2 (10 objectives)', 'shifted ZDT1 (300 genes)')
    """
    plain = re.sub(r"[_: ]", "-", name.lower())
    if plain in _FIXED:
        return _FIXED[plain]()
    if not (parts := _SUITE.fullmatch(plain)):
        raise InputError(
            f"There is no problem {name!r}; choose from {', '.join(_FIXED)}, zdt1 to zdt4, zdt6 and "
            "dtlz1 to dtlz7, also as zdt1-300 (genes), dtlz2-10 (objectives) or shifted-zdt1."
        )
    problem = (zdt if parts[2] == "zdt" else dtlz)(*(int(part) for part in parts.group(3, 4) if part))
    return shifted(problem) if parts[1] or parts[5] else problem
