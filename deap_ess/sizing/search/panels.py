"""The size of new panels under the controller. Its features assume one net load, so each size is a site."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deap_ess.arrays import Floats
from deap_ess.sizing.search import controller
from deap_ess.sizing.search.tuning import tune_cheapest
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.features import Record, Table
from deap_ess.storage.control.settings import SIZE, decode, encode, gene_names, plain_settings
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.objectives import yearly_bill
from deap_ess.storage.panels import Panels, daily_cost
from deap_ess.storage.site import Site

# The share of the front's budget that each size of panels gets.
_BUDGET = 0.04


def controller_kwp(site: Site, batteries: Sequence[Battery], panels: Panels, seed: int) -> float:
    """The best kWp beside any of the batteries, which as a rule is no less than without one."""
    starts: dict[Battery, Table] = {}

    def cost(kwp: float) -> float:
        simulator, costs = Simulator(panels.on(site, kwp), batteries[0]), [math.inf]
        for battery in batteries:
            budget = _BUDGET * controller.EVALUATIONS * (1 if battery in starts else 2)
            tuned = tune_cheapest(simulator.with_battery(battery), seed, budget, start=starts.get(battery))
            starts[battery] = np.concatenate(
                [tuned.best_battery, starts.get(battery, tuned.best_battery[:0])]
            )
            costs += tuned.objectives[:1, 0].tolist()
        return min(costs) + daily_cost(simulator.site)

    low, high = panels.kwp
    if low == high:
        return high
    alone = panels.best_alone(site)
    kwp = panels.search(cost, np.geomspace(alone or max(low, high / 30), high, 4), 5)
    return kwp if alone or low or cost(kwp) < cost(0.0) else 0.0


def saving_map(
    site: Site, battery: Battery, panels: Panels, near_kwp: float, near_kwh: float, setting: Record | None
) -> tuple[Floats, Floats, Floats]:
    """Sizes of panels and of capacity (rows), and the net saving a year of each pair at its best power.

    Every cell runs `setting`, scaled to its size, or else a rule that is tuned briefly for the middle one.
    """
    most_kwh = 1.5 * near_kwh or 6 * site.typical_kw + battery.smallest_kwh
    axes = np.linspace(0, [min(1.5 * near_kwp or math.inf, panels.kwp[1]), most_kwh], 7).T
    kwp, kwh = (np.array([float(f"{each:.2g}") for each in axis]) for axis in axes)
    kwh = kwh[(kwh == 0) | (kwh > battery.smallest_kwh)]
    free = replace(battery, energy_kwh=(0.0, kwh.max()), module_kwh=None)
    if battery.energy_kwh[0] == battery.energy_kwh[1] and not battery.cost_per_kw:  # an offer, to scale
        powers_kw = kwh[:, None] * battery.power_kw[1] / battery.energy_kwh[1]
    else:
        powers_kw = np.clip(kwh[:, None] / np.geomspace(0.7, 10, 10), *battery.power_kw)
    free = replace(free, power_kw=(0.0, powers_kw.max()))
    rule = np.array([setting])
    if setting is None:
        middle = Simulator(panels.on(site, float(np.median(kwp))), free)
        rule = tune_cheapest(middle, 0, 2 * _BUDGET * controller.EVALUATIONS).best_battery
    names, sizes = gene_names(site), plain_settings(free, powers_kw.ravel(), kwh.repeat(powers_kw.shape[1]))
    genes = np.repeat(encode(free, names, rule), len(sizes), axis=0)
    genes[:, : len(SIZE)] = encode(free, tuple(SIZE), sizes)
    settings, columns = decode(free, names, genes), []
    for name in ("reserve_margin", "margin"):  # A gene cannot say that one is switched off.
        settings[name] = rule[name]
    for built in (panels.on(site, each) for each in kwp.tolist()):
        objectives, excess_kw = Simulator(built, free).measure(settings)
        costs = np.where(excess_kw > 0, np.inf, objectives[:, 0]).reshape(powers_kw.shape).min(axis=1)
        columns.append(yearly_bill(site) - 365 * (costs + daily_cost(built)))
    return kwp, kwh, np.column_stack(columns)
