"""The manifest's account of what was run, and with what. It is often committed, so it holds no paths."""

import math
import platform
import subprocess
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any

from deap_ess.evolution.functions import unwrap
from deap_ess.evolution.operator import Operator
from deap_ess.evolution.problem import Problem
from deap_ess.evolution.variant import Algorithm, Variant
from deap_ess.lab.declaration import Declaration

_PACKAGES = ("deap_ess", "deap", "scoop", "numpy", "numba", "scipy", "moocore", "piqp", "pandas", "seaborn")


def configuration(declaration: Declaration) -> dict[str, Any]:
    return {
        "problems": [_problem(problem) for problem in declaration.problems],
        "variants": [_variant(variant) for variant in declaration.variants],
        "seeds": list(declaration.seeds),
        "evaluations": dict(budget) if isinstance(budget := declaration.evaluations, Mapping) else budget,
        "generations": declaration.generations,
        "seconds": declaration.seconds,
        "time_limit": declaration.time_limit,
    }


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def git_commit(script: str | None) -> str | None:
    """Of the repository that holds the script, or else the working directory."""
    command, folder = ["git", "rev-parse", "--verify", "HEAD"], Path(script).parent if script else None
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.stdout.strip()


def _problem(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "genes": len(problem.lower) or None,
        "labels": list(problem.labels),
        "maximize": problem.maximize if isinstance(problem.maximize, bool) else list(problem.maximize),
        "reference_point": None if problem.reference_point is None else problem.reference_point.tolist(),
    }


def _variant(variant: Algorithm) -> dict[str, Any]:
    if isinstance(variant, Variant):
        unused = {"crossover_rate", "mutation_rate", "offspring", "clone"} if variant.loop else {"loop"}
        settings = {name: value for name, value in variant.parts.items() if name not in unused}
    else:
        settings = getattr(variant, "settings", {})
    return {
        "name": variant.name,
        **{name: _plain(value) for name, value in settings.items()},
        "factors": {str(factor): _plain(level) for factor, level in variant.factors.items()},
        "level_labels": variant.level_labels,
    }


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, str | PurePath):
        return PurePath(value).name if PurePath(value).is_absolute() else str(value)
    return _call(value) if callable(value) else type(value).__name__


def _call(value: Any) -> str:
    function, keywords = unwrap(value)
    if isinstance(function, Operator):
        keywords = function.defaults | keywords
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    options = ", ".join(f"{option}={_plain(setting)}" for option, setting in keywords.items())
    return f"{name}({options})" if options else name
