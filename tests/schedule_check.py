"""The battery model once more, in plain Python and from its equations, to check the product against.

Nothing here imports the product. A site, a battery and a schedule are any objects with the attributes read.
"""

from calendar import monthrange
from collections import defaultdict


def grid_power(site, schedule):
    """Import in every step, in kW; export is negative."""
    columns = site.load_kw, site.pv_kw, schedule.curtailed_kw, schedule.charge_kw, schedule.discharge_kw
    return [
        float(load - (pv - curtailed) + charge - discharge)
        for load, pv, curtailed, charge, discharge in zip(*columns, strict=True)
    ]


def stored_energy(site, battery, schedule):
    """Eq. 10: the energy at the end of every step, from the start and the two powers alone."""
    kept = (1 - battery.self_discharge_per_hour) ** site.step_hours
    level, levels = float(schedule.start_kwh), []
    for charge, discharge in zip(schedule.charge_kw, schedule.discharge_kw, strict=True):
        inflow = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
        level = float(kept * level + site.step_hours * inflow)
        levels.append(level)
    return levels


def breaches(site, battery, schedule, end):
    """Every limit of the model as (what, by how much it is passed); at most 0 where it holds.

    `end` is "free" (starts at soc_start), "cyclic" (ends where it starts) or "open" (starts anywhere).
    """
    power, energy, start = schedule.power_kw, schedule.energy_kwh, schedule.start_kwh
    levels = stored_energy(site, battery, schedule)
    found = [
        ("eq. 4: power out of range", _outside(power, *battery.power_kw)),
        ("eq. 5: energy out of range", _outside(energy, *battery.energy_kwh)),
        ("eq. 9: starting energy out of range", _outside(start, battery.soc_min * energy, energy)),
    ]
    ends = {"free": abs(start - battery.soc_start * energy), "cyclic": abs(levels[-1] - start), "open": 0.0}
    found.append((f"eq. 8: not a {end} end", ends[end]))
    for step, grid in enumerate(grid_power(site, schedule)):
        spilled = max(site.pv_kw[step] - site.load_kw[step] - site.export_limit_kw, 0.0)
        limits = {
            "eq. 6: charge out of range": _outside(schedule.charge_kw[step], 0, power),
            "eq. 7: discharge out of range": _outside(schedule.discharge_kw[step], 0, power),
            "eq. 9: stored energy out of range": _outside(levels[step], battery.soc_min * energy, energy),
            "eq. 10: stored energy misreported": abs(schedule.stored_kwh[step] - levels[step]),
            "import limit passed": grid - site.import_limit_kw,
            "export limit passed": -grid - site.export_limit_kw,
            "curtailment out of range": _outside(schedule.curtailed_kw[step], 0, spilled),
        }
        found += [(f"{what} in step {step}", amount) for what, amount in limits.items()]
    return found


def faults(site, battery, schedule, end, *, tolerance=1e-6, both_at_once=False):
    """Sentences for all that a schedule does wrong, so `assert faults(...) == []`.

    `tolerance` is in kW and kWh. `both_at_once` allows charging while discharging, as the paper does.
    """
    found = breaches(site, battery, schedule, end)
    if not both_at_once:
        powers = enumerate(zip(schedule.charge_kw, schedule.discharge_kw, strict=True))
        found += [(f"charges while discharging in step {step}", min(pair)) for step, pair in powers]
    # Written with `not`, so that a NaN is a fault.
    return [f"{what}, by {amount:.3g}" for what, amount in found if not amount <= tolerance]


def daily_bill(site, schedule):
    """Energy bought less energy sold, plus demand charges, per day."""
    grid = grid_power(site, schedule)
    total = sum(
        site.step_hours * (buy * max(power, 0) + sell * min(power, 0))
        for power, buy, sell in zip(grid, site.buy, site.sell, strict=True)
    )
    for (year, month), powers in _grouped(site, grid, lambda stamp: (stamp.year, stamp.month)).items():
        hours, whole = len(powers) * site.step_hours, 24 * monthrange(year, month)[1]
        share = 1 if abs(hours - whole) <= 1 else hours / whole  # a clock change leaves a month whole
        total += site.demand_charge * share * max(*powers, 0)
    return float(total / _days(site))


def cost(site, battery, schedule, years=None):
    """Eq. 1, per day, with the investment repaid over `years` (by default the battery's)."""
    life, rate = years or battery.years, battery.discount_rate
    recovery = rate * (1 + rate) ** life / ((1 + rate) ** life - 1) if rate else 1 / life
    investment = battery.cost_per_kw * schedule.power_kw + battery.cost_per_kwh * schedule.energy_kwh
    return (recovery + battery.upkeep_per_year) * investment / 365 + daily_bill(site, schedule)


def fluctuation(site, schedule):
    """Eq. 2 and 3, per day."""
    total = 0.0
    for powers in _grouped(site, grid_power(site, schedule), lambda stamp: stamp.date()).values():
        mean = sum(powers) / len(powers)
        total += site.step_hours * sum((power - mean) ** 2 for power in powers)
    return total / _days(site)


def _outside(value, low, high):
    return max(low - value, value - high)


def _days(site):
    return len(site.load_kw) * site.step_hours / 24


def _grouped(site, values, period):
    groups = defaultdict(list)
    for stamp, value in zip(site.clock.astype("datetime64[s]").tolist(), values, strict=True):
        groups[period(stamp)].append(value)
    return groups
