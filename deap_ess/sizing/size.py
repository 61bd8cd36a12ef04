"""Which battery a site should buy: by foresight, by an evolved controller, or by both side by side."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.fronts import compromise
from deap_ess.sizing.answer import Answer, Finding
from deap_ess.sizing.appraisal import appraise
from deap_ess.sizing.aside import foresight_aside
from deap_ess.sizing.case import Case
from deap_ess.storage.accounts import no_battery
from deap_ess.storage.finance import break_even_per_kwh
from deap_ess.storage.foresight.designs import ForesightFront

METHODS = {"both": ("controller", "foresight"), "controller": ("controller",), "foresight": ("foresight",)}
Progress = Callable[[str, float], None]


def size_case(case: Case, method: str = "both", seed: int = 0, progress: Progress | None = None) -> Answer:
    """`progress(method, share)` hears how much of each method's work is done, maybe from another thread."""
    if method not in METHODS:
        raise InputError(f"method = {method!r} is unknown; choose from {', '.join(METHODS)}.")
    seed = whole_number("seed", seed, least=0)
    tell = progress or (lambda method, share: None)
    findings = {}
    with ExitStack() as stack:
        if "foresight" in METHODS[method]:
            wait = stack.enter_context(foresight_aside(case.site, case.battery, partial(tell, "foresight")))
        if "controller" in METHODS[method]:
            findings["controller"] = _by_controller(case, seed, partial(tell, "controller"))
            tell("controller", 1.0)
        if "foresight" in METHODS[method]:
            findings["foresight"] = _by_foresight(case, wait())
            tell("foresight", 1.0)
    return Answer(case, appraise(case.site, case.battery, no_battery(case.site)), findings)


def _by_foresight(case: Case, found: ForesightFront) -> Finding:
    points = [design.valid for design in found.designs]
    front = np.array(
        [[*each.objectives, each.schedule.power_kw, each.schedule.energy_kwh] for each in points]
    )
    middle = compromise(front[:, :2])
    cheapest, between = (appraise(case.site, case.battery, points[row].schedule) for row in (0, middle))
    details = {
        "lowest_possible_cost": float(found.bounds[0, 0]),
        "gaps": {
            "cheapest": found.designs[0].gap,
            "compromise": found.designs[middle].gap,
            "largest": max(design.gap for design in found.designs),
        },
        "not_convex": _not_convex(case),
    }
    return Finding(front, cheapest, between, found.break_even_per_kwh, details, bounds=found.bounds)


def _not_convex(case: Case) -> list[str]:
    site, battery = case.site, case.battery
    terms = {
        "ageing": battery.cycle_life is not None,
        "modules": battery.module_kwh is not None,
        "selling above the buying price": np.any(site.sell > site.buy),
        "negative prices": min(site.buy.min(), site.sell.min()) < 0,
    }
    return [term for term, present in terms.items() if present]


def _by_controller(case: Case, seed: int, progress: Callable[[float], None]) -> Finding:
    from deap_ess.sizing.controller import evolve_controller  # Numba, which foresight does without

    site, battery = case.site, case.battery
    found = evolve_controller(site, battery, seed=seed, progress=progress)
    rows = 0, compromise(found.objectives)
    cheapest, between = (appraise(site, battery, found.schedule(row), found.rule(row)) for row in rows)
    best = None if cheapest.pays else found.best_battery
    return Finding(
        np.column_stack([found.objectives, found.power_kw, found.energy_kwh]),
        cheapest,
        between,
        None if best is None else float(break_even_per_kwh(site, battery, best)),
        {"seed": seed, "hold_out": None if found.hold_out is None else asdict(found.hold_out)},
        baselines={name: appraise(site, battery, schedule) for name, schedule in found.baselines.items()},
    )
