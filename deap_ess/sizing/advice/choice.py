"""What to buy by one method: a battery or none, and with `[pv]` the best of panels, a battery and both."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from deap_ess.errors import InputError
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.advice.candidates import Advice, Candidate
from deap_ess.sizing.advice.products import smallest_sold
from deap_ess.sizing.case import Case
from deap_ess.storage.foresight.designs import cheapest_point
from deap_ess.storage.foresight.joint import joint_kwp
from deap_ess.storage.import_limit import can_hold_import_limit
from deap_ess.storage.objectives import no_battery
from deap_ess.storage.site import Site


@dataclass(frozen=True, eq=False)
class Choice:
    """The `advice` on batteries beside `kwp` of new panels, and what the reader is told to get, if anything.

    With `[pv]`, `option` is the chosen one of the `options`. Each leaves out what does not pay.
    """

    advice: Advice
    chosen: Candidate | None
    kwp: float = 0.0
    options: dict[str, Candidate] = field(default_factory=dict)
    option: str | None = None


def weigh_all(case: Case, method: str, seed: int, progress: Callable[[float], None]) -> dict[float, Advice]:
    """The advice on batteries without new panels, and beside the kWp that suit a battery best."""
    sizes, panels = [0.0], case.panels
    fit = [battery for name, battery in case.offers.items() if name not in case.no_backup]
    batteries = fit or list(case.offers.values()) or [case.battery]
    if panels is not None and method == "controller":
        from deap_ess.sizing.search.panels import controller_kwp  # Numba, which foresight does without

        sizes.append(controller_kwp(case.site, batteries, panels, seed))
    elif panels is not None:
        holding = [each for each in batteries if can_hold_import_limit(case.site, each, "cyclic")]
        sizes += [joint_kwp(case.site, battery, panels) for battery in holding]
    sizes, found = list(dict.fromkeys(sizes)), dict[float, Advice]()

    def tell(share: float) -> None:
        progress((len(found) + share) / len(sizes))

    for kwp in sizes:
        found[kwp] = _weigh(case, case.site_with(kwp), method, seed, tell)
    progress(1.0)
    return found


def _weigh(case: Case, site: Site, method: str, seed: int, progress: Callable[[float], None]) -> Advice:
    if method == "controller":
        from deap_ess.sizing.advice.recommend import advise_on_offers, advise_on_sizes
        from deap_ess.sizing.search.controller import evolve_controller

        if case.offers:
            return advise_on_offers(site, case.offers, seed, progress, barred=case.no_backup)
        front = evolve_controller(site, case.battery, seed=seed, whole_front=False)
        return advise_on_sizes(front, seed, progress)
    ranked, unfit = [], {}
    for count, (name, battery) in enumerate((case.offers or {"": case.battery}).items(), 1):
        try:
            design = appraise(site, battery, cheapest_point(site, battery).schedule)
            ranked.append(Candidate(battery, design, name=name or None))
        except InputError as error:
            unfit[name] = f"With {name!r}: {error}"
        progress(count / max(len(case.offers), 1))
    if not ranked:
        raise InputError(f"No [[offer]] fits the site. {next(iter(unfit.values()))}")
    return replace(ideal_advice(ranked, case.no_backup), unfit=tuple(unfit))


def ideal_advice(candidates: list[Candidate], barred: tuple[str, ...] = ()) -> Advice:
    """Foresight ranks, but recommends nothing, since no real battery can follow its schedule."""
    real = (each for each in candidates if each.design.energy_kwh)
    ranked = tuple(sorted(real, key=lambda each: (each.name in barred, -each.design.npv)))
    return Advice(ranked, ranked[0] if ranked else None)


def choose(case: Case, method: str, advices: dict[float, Advice]) -> Choice:
    """A battery is chosen only if it is needed, or adds more to the panels alone than luck explains."""
    bought = {kwp: _to_buy(case, method, advice) for kwp, advice in advices.items()}
    if case.study.backup and method == "controller":
        advices = {kwp: replace(advice, recommended=bought[kwp]) for kwp, advice in advices.items()}
    if case.panels is None:
        return Choice(advices[0.0], bought[0.0])

    def net(candidate: Candidate | None) -> float:
        return candidate.expected.yearly_net_saving if candidate else -float("inf")

    alone_kwp = case.panels.best_alone(case.site)
    nothing, alone = (
        Candidate(case.battery, appraise(site, case.battery, no_battery(site)))
        for site in map(case.site_with, (0.0, alone_kwp))
    )
    kwp = max(advices, key=lambda kwp: (kwp > 0, net(bought[kwp]), net(advices[kwp].best)))
    battery, both, needed = bought[0.0], bought[kwp], _needs_a_battery(case)
    if both and not needed and net(both) - net(alone) <= (both.trial.standard_error if both.trial else 0.0):
        both = None
    options = {
        "panels": alone,
        "battery": battery or nothing,
        "both": both or max(alone, battery or alone, key=net),
    }
    eligible = {"panels": None if needed or not alone_kwp else alone, "battery": battery, "both": both}
    option = max(eligible, key=lambda name: net(eligible[name]))
    if eligible[option] is None:
        return Choice(advices[0.0], None, 0.0, options)
    sizes = {"panels": alone_kwp, "battery": 0.0, "both": kwp}
    advice = advices[0.0 if option == "battery" else kwp]
    if option == "panels":
        advice = replace(advice, recommended=alone if method == "controller" else None, levelled=None)
    return Choice(advice, eligible[option], sizes[option], options, option)


def _needs_a_battery(case: Case) -> bool:
    return case.study.backup is not None or bool(case.site.net_kw.max() > case.site.import_limit_kw)


def _to_buy(case: Case, method: str, advice: Advice) -> Candidate | None:
    best = advice.best
    if best is None or best.name in case.no_backup:
        return None
    return best if _needs_a_battery(case) or worth_buying(method, advice) else None


def worth_buying(method: str, advice: Advice) -> bool:
    """Whether the best battery pays, in a size that is sold."""
    if (best := advice.best) is None or method == "controller":
        return best is not None and advice.recommended is best and best.expected.pays
    (least_kw, least_kwh), design = smallest_sold(best.battery), best.design
    return design.pays and design.power_kw > 0.99 * least_kw and design.energy_kwh > 0.99 * least_kwh
