"""The algorithms, other people's, and families of them for ablations."""

from deap_ess.errors import InputError
from deap_ess.evolution.auto import AUTO
from deap_ess.evolution.deap.toolbox import from_toolbox
from deap_ess.evolution.external.function import external
from deap_ess.evolution.external.pymoo_algorithm import from_pymoo
from deap_ess.evolution.external.recorded import recorded
from deap_ess.evolution.families import factorial, sweep
from deap_ess.evolution.variant import Algorithm, Variant
from deap_ess.evolution.variants import CMAES, DE, DEFAULT, GA, INSGA2, NSGA2, NSGA3, SPEA2

__all__ = [
    "AUTO",
    "CMAES",
    "DE",
    "DEFAULT",
    "GA",
    "INSGA2",
    "NSGA2",
    "NSGA3",
    "SPEA2",
    "Variant",
    "external",
    "factorial",
    "from_pymoo",
    "from_toolbox",
    "recorded",
    "sweep",
]


def named(name: str) -> Algorithm:
    """A shipped variant by its name here or in the tables, in any case.

    Parameters
    ----------
    name : str
        Such as "NSGA2" or "nsga-ii".

    Returns
    -------
    Algorithm
        The variant of that name.

    Raises
    ------
    InputError
        If there is none.

    Examples
    --------
    >>> named("nsga2") is named("NSGA-II") is NSGA2
    True
    """
    shipped = {constant: each for constant in __all__ if isinstance(each := globals()[constant], Algorithm)}
    for constant, variant in shipped.items():
        if _plain(name) in (_plain(constant), _plain(variant.name)):
            return variant
    raise InputError(f"There is no variant {name!r}; choose from {', '.join(shipped)}.")


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).upper()
