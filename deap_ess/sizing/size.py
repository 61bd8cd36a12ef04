"""Which battery a site should buy: by foresight, by an evolved controller, or by both side by side."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.fronts import compromise
from deap_ess.sizing.advice.answer import Answer, Finding
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import Advice, Candidate
from deap_ess.sizing.case import Case
from deap_ess.sizing.search.background import foresight_in_background
from deap_ess.storage.finance import break_even_per_kwh
from deap_ess.storage.foresight.designs import ForesightFront, foresight_front
from deap_ess.storage.objectives import no_battery

METHODS = {"both": ("controller", "foresight"), "controller": ("controller",), "foresight": ("foresight",)}
Progress = Callable[[str, float], None]


def size_case(case: Case, method: str = "both", seed: int = 0, progress: Progress | None = None) -> Answer:
    """Find each method's front, and what to buy.

    With offers, the advice is one of them. If they are all that the study prices, the fronts are the best
    offer's too. `progress` is called with a method's name, or "offers", and the share of that work that is
    done, maybe from another thread.
    """
    if method not in METHODS:
        raise InputError(f"method = {method!r} is unknown; choose from {', '.join(METHODS)}.")
    seed = whole_number("seed", seed, least=0)
    tell = progress or (lambda method, share: None)
    advice, findings = None, {}
    if case.study.offers:
        advice = _weigh_offers(case, method, seed, partial(tell, "offers"))
        tell("offers", 1.0)
        if advice.best is not None and not case.study.priced:
            case = replace(case, battery=advice.best.battery)
    with ExitStack() as stack:
        if "foresight" in METHODS[method]:
            work = foresight_in_background(case.site, case.battery, partial(tell, "foresight"))
            wait = stack.enter_context(work)
        if "controller" in METHODS[method]:
            findings["controller"], advice = _by_controller(case, advice, seed, partial(tell, "controller"))
            tell("controller", 1.0)
        if "foresight" in METHODS[method]:
            findings["foresight"] = _by_foresight(case, wait())
            tell("foresight", 1.0)
    if advice is None:
        ideal = findings["foresight"].cheapest
        advice = _ideal([Candidate(case.battery, ideal)] if ideal.energy_kwh else [])
    return Answer(case, appraise(case.site, case.battery, no_battery(case.site)), findings, advice)


def _weigh_offers(case: Case, method: str, seed: int, progress: Callable[[float], None]) -> Advice:
    site, offers = case.site, case.study.offers
    if method != "foresight":
        from deap_ess.sizing.advice.recommend import advise_on_offers  # Numba, which foresight does without

        return advise_on_offers(
            site, {each.name: each.battery(case.battery) for each in offers}, seed, progress
        )
    ranked, unfit = [], {}
    for count, offer in enumerate(offers, 1):
        battery = offer.battery(case.battery)
        try:
            schedule = foresight_front(site, battery, points=1, break_even=False).designs[0].valid.schedule
            ranked.append(Candidate(battery, appraise(site, battery, schedule), name=offer.name))
        except InputError as error:
            unfit[offer.name] = error
        progress(count / len(offers))
    if not ranked:
        raise InputError(f"No [[offer]] fits the site. With {offers[0].name!r}: {unfit[offers[0].name]}")
    return replace(_ideal(ranked), unfit=tuple(unfit))


def _ideal(candidates: list[Candidate]) -> Advice:
    """Foresight ranks, but recommends nothing, since no real battery can follow its schedule."""
    ranked = tuple(sorted(candidates, key=lambda each: -each.design.npv))
    return Advice(ranked, ranked[0] if ranked else None)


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
        "not_convex": list(found.not_convex),
    }
    price, cautions = found.break_even_per_kwh, tuple(found.cautions)
    return Finding(front, cheapest, between, price, details, bounds=found.bounds, cautions=cautions)


def _by_controller(
    case: Case, advice: Advice | None, seed: int, progress: Callable[[float], None]
) -> tuple[Finding, Advice]:
    """The front, and the advice on sizes unless there is advice on offers already."""
    from deap_ess.sizing.advice.recommend import advise_on_sizes  # Numba, which foresight does without
    from deap_ess.sizing.search.controller import evolve_controller, hold_out
    from deap_ess.storage.control.baselines import baselines

    site, battery = case.site, case.battery
    found = evolve_controller(site, battery, seed=seed, progress=lambda share: progress(0.8 * share))
    rows = 0, compromise(found.objectives)
    cheapest, between = (appraise(site, battery, found.schedule(row), found.rule(row)) for row in rows)
    best = None if cheapest.pays else found.best_battery
    finding = Finding(
        np.column_stack([found.objectives, found.settings["power_kw"], found.settings["energy_kwh"]]),
        cheapest,
        between,
        None if best is None else float(break_even_per_kwh(site, battery, best)),
        {"seed": seed, "hold_out": hold_out(found, seed)},
        baselines={
            name: appraise(site, battery, schedule) for name, schedule in baselines(site, battery).items()
        },
        setting=found.settings[0],
    )
    return finding, advice or advise_on_sizes(found, seed, lambda share: progress(0.8 + 0.2 * share))
