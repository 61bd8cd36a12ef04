"""What a site should buy: by foresight, by an evolved controller, or by both side by side."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.background import in_background
from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.evolution.fronts import compromise
from deap_ess.sizing.advice.answer import Answer, Finding
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import Advice, Candidate
from deap_ess.sizing.advice.choice import choose, ideal_advice, weigh_all
from deap_ess.sizing.case import Case
from deap_ess.storage.foresight.designs import ForesightFront
from deap_ess.storage.foresight.joint import joint_front
from deap_ess.storage.foresight.solver import NotSolvedError
from deap_ess.storage.objectives import break_even_per_kwh, no_battery
from deap_ess.storage.panels import daily_cost
from deap_ess.storage.site import Site

METHODS = {"both": ("controller", "foresight"), "controller": ("controller",), "foresight": ("foresight",)}
Progress = Callable[[str, float], None]
# Under this many steps, foresight takes about as long as starting a process.
_WORTH_A_PROCESS = 3000


def stages(case: Case, method: str) -> tuple[str, ...]:
    """The names that `size_case` reports its progress under."""
    first = ("offers",) if case.offers else ("panels",) if case.panels else ()
    return first + METHODS[method]


def size_case(case: Case, method: str = "both", seed: int = 0, progress: Progress | None = None) -> Answer:
    """Find what to buy, and each method's front at its best size of panels.

    If offers are all that the study prices, the fronts are the best offer's. `progress` is called with a
    stage and the share of it that is done, maybe from another thread.
    """
    if method not in METHODS:
        raise InputError(f"method = {method!r} is unknown; choose from {', '.join(METHODS)}.")
    seed, by, tell = whole_number("seed", seed, least=0), METHODS[method][0], progress or (lambda *_: None)
    findings, advices, kwp = {}, dict[float, Advice](), 0.0
    with ExitStack() as stack:
        ideal = method != "controller"
        wait = _start_foresight(stack, case, tell) if ideal and case.study.priced else None
        if case.offers or case.panels:
            advices = weigh_all(case, by, seed, partial(tell, stages(case, method)[0]))
            first = choose(case, by, advices)
            kwp = first.kwp
            if first.advice.best is not None and not case.study.priced:
                case = replace(case, battery=first.advice.best.battery)
                wait = _start_foresight(stack, case, tell) if ideal else None
        if by == "controller":
            findings[by], advice = _by_controller(case, case.site_with(kwp), seed, partial(tell, by))
            advices |= {} if advice is None else {kwp: advice}
            tell(by, 1.0)
        if wait is not None:
            findings["foresight"] = _by_foresight(case, *wait())
            tell("foresight", 1.0)
    advices = advices or {0.0: ideal_advice([Candidate(case.battery, findings[by].cheapest)])}
    choice, backup_cost = choose(case, by, advices), None
    if (free := case.without_backup) and choice.chosen:
        other = choose(free, by, weigh_all(free, by, seed, lambda share: None)).chosen
        otherwise = other.expected.yearly_net_saving if other else 0.0
        backup_cost = max(otherwise - choice.chosen.expected.yearly_net_saving, 0.0)
    today = appraise(case.site_with(0.0), case.battery, no_battery(case.site))
    return Answer(case, today, findings, choice, backup_cost)


def _start_foresight(
    stack: ExitStack, case: Case, tell: Progress
) -> Callable[[], tuple[float, ForesightFront]]:
    work, progress = partial(joint_front, case.site, case.battery, case.panels), partial(tell, "foresight")
    if case.site.steps < _WORTH_A_PROCESS:
        return partial(work, progress)
    message = "The solver's process {} There is no result; if memory ran out, try a shorter series."
    return stack.enter_context(in_background(work, progress, lambda how: NotSolvedError(message.format(how))))


def _with_panels(site: Site, rows: Floats) -> Floats:
    """A front's rows, with the cost of any new panels and a column for their size."""
    if site.new_kwp is None:
        return rows
    return np.column_stack([rows[:, 0] + daily_cost(site), rows[:, 1:], np.full(len(rows), site.new_kwp)])


def _by_foresight(case: Case, kwp: float, found: ForesightFront) -> Finding:
    site, points = case.site_with(kwp), [design.valid for design in found.designs]
    front = np.array(
        [[*each.objectives, each.schedule.power_kw, each.schedule.energy_kwh] for each in points]
    )
    middle, bounds = compromise(front[:, :2]), _with_panels(site, found.bounds)
    cheapest, between = (appraise(site, case.battery, points[row].schedule) for row in (0, middle))
    gaps = [design.gap for design in found.designs]
    details = {
        "lowest_possible_cost": float(bounds[0, 0]),
        "gaps": {"cheapest": gaps[0], "compromise": gaps[middle], "largest": max(gaps)},
        "not_convex": list(found.not_convex),
    }
    price, front = found.break_even_per_kwh, _with_panels(site, front)
    return Finding(front, cheapest, between, price, details, bounds=bounds, cautions=found.cautions)


def _by_controller(
    case: Case, site: Site, seed: int, progress: Callable[[float], None]
) -> tuple[Finding, Advice | None]:
    """The front, and unless there are offers, the advice on sizes."""
    from deap_ess.sizing.advice.recommend import advise_on_sizes  # Numba, which foresight does without
    from deap_ess.sizing.search.controller import evolve_controller, hold_out
    from deap_ess.storage.control.baselines import baselines

    battery = case.battery
    found = evolve_controller(site, battery, seed=seed, progress=lambda share: progress(0.8 * share))
    rows = 0, compromise(found.objectives)
    cheapest, between = (appraise(site, battery, found.schedule(row), found.rule(row)) for row in rows)
    best = None if cheapest.pays else found.best_battery
    front = np.column_stack([found.objectives, found.settings["power_kw"], found.settings["energy_kwh"]])
    finding = Finding(
        _with_panels(site, front),
        cheapest,
        between,
        None if best is None else float(break_even_per_kwh(site, battery, best)),
        {"seed": seed, "hold_out": hold_out(found, seed)},
        baselines={name: appraise(site, battery, each) for name, each in baselines(site, battery).items()},
        setting=found.settings[0],
    )
    advice = None if case.offers else advise_on_sizes(found, seed, lambda share: progress(0.8 + 0.2 * share))
    return finding, advice
