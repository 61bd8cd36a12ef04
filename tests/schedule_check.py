"""The battery model once more, in plain Python and from its equations, to check the product against.

Nothing here imports the product. A site, a battery and a schedule are any objects with the attributes read.
"""

from calendar import isleap, monthrange
from collections import defaultdict
from datetime import datetime, timedelta


def grid_power(site, schedule):
    """Import in every step, in kW; export is negative."""
    columns = site.load_kw, site.pv_kw, schedule.curtailed_kw, schedule.charge_kw, schedule.discharge_kw
    return [
        float(load + getattr(schedule, "standby_kw", 0) - (pv - curtailed) + charge - discharge)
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
    floor = battery.soc_min * energy + (battery.backup_kwh if energy else 0)
    found = [
        ("eq. 4: power out of range", _outside(power, *battery.power_kw)),
        ("eq. 5: energy out of range", _outside(energy, *battery.energy_kwh)),
        ("eq. 9: starting energy out of range", _outside(start, floor, energy)),
    ]
    ends = {"free": abs(start - battery.soc_start * energy), "cyclic": abs(levels[-1] - start), "open": 0.0}
    found.append((f"eq. 8: not a {end} end", ends[end]))
    may_curtail = _export_costs_money(site)
    for step, grid in enumerate(grid_power(site, schedule)):
        surplus = site.pv_kw[step] - site.load_kw[step] - (battery.standby_kw if energy else 0)
        beyond = site.pv_kw[step] - ((energy and battery.inverter_kw) or float("inf"))
        spilled = max(surplus - (0 if may_curtail[step] else site.export_limit_kw), beyond, 0.0)
        inverted = schedule.discharge_kw[step] - schedule.charge_kw[step] - schedule.curtailed_kw[step]
        limits = {
            "inverter limit passed": beyond + inverted,
            "eq. 6: charge out of range": _outside(schedule.charge_kw[step], 0, power),
            "eq. 7: discharge out of range": _outside(schedule.discharge_kw[step], 0, power),
            "eq. 9: stored energy out of range": _outside(levels[step], floor, energy),
            "eq. 10: stored energy misreported": abs(schedule.stored_kwh[step] - levels[step]),
            "import limit passed": grid - site.import_limit_kw,
            "export limit passed": -grid - site.export_limit_kw,
            "curtailment out of range": _outside(schedule.curtailed_kw[step], 0, spilled),
        }
        if not battery.grid_charging:
            limits["charged from the grid"] = min(
                schedule.charge_kw[step], grid + schedule.discharge_kw[step]
            )
        if not battery.grid_export:
            limits["discharged to the grid"] = schedule.discharge_kw[step] - max(-surplus, 0.0)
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
    """The whole bill, per day."""
    return bill(site, grid_power(site, schedule)) / _days(site)


def bill(site, grid):
    """Energy, tiers, demand charges and the standing charge. Steps are whole minutes, in one zone."""
    charges, stamps = site.charges, _stamps(site)
    shares = _shares(site, "month")
    total, imported = 0.0, defaultdict(list)
    for steps in _netting_groups(site):
        net_kwh = site.step_hours * sum(grid[step] for step in steps)
        sell = sum(site.sell[step] for step in steps) / len(steps)
        total += net_kwh * (site.buy[steps[0]] if net_kwh > 0 else sell)
        for step in steps:
            imported[_span(stamps[step], "month")].append((step, max(net_kwh, 0) / len(steps)))
    for tier in charges.tiers:
        for month, amounts in imported.items():
            whole = sum(kwh for _, kwh in amounts)
            within = sum(kwh * _share_within(site, tier.times, stamps[step]) for step, kwh in amounts)
            total += tier.buy_add * max(whole - tier.above_kwh * shares[month], 0) * within / (whole or 1)
    if not charges.pay_out:
        assert _days(site) <= 366, "Only one year is settled here."
        total = max(total, 0.0)
    total += charges.fixed_per_month * sum(shares.values())
    return float(total + sum(_demand_cost(site, charge, grid) for charge in charges.demand))


def _demand_cost(site, charge, grid):
    length, windows = charge.window_minutes or 15, defaultdict(list)
    for stamp, power in zip(_stamps(site), grid, strict=True):
        counts = _share_within(site, charge.times, stamp) > 0
        if length <= 60 * site.step_hours:
            windows[stamp].append((max(power, 0), counts))
            continue
        for place, minute in enumerate(_minutes(site, stamp)):
            start = minute - timedelta(minutes=(60 * minute.hour + minute.minute) % length)
            windows[start].append((max(power, 0), counts and place == 0))
    daily = defaultdict(dict)
    for start, minutes in windows.items():
        if any(counts for _, counts in minutes):
            days, mean = daily[_span(start, charge.span)], sum(power for power, _ in minutes) / len(minutes)
            days[start.date()] = max(days.get(start.date(), 0), mean)
    highest = {span: sorted(days.values())[-charge.peaks :] for span, days in daily.items()}
    measured = {span: sum(peaks) / len(peaks) for span, peaks in highest.items()}
    total = 0.0
    for span, share in _shares(site, charge.span).items():
        billed = measured.get(span, 0.0)
        if charge.ratchet and any(span[1] - 1 in months for months, _, _ in charge.times.blocks):
            ago = {(year, month): 12 * (span[0] - year) + span[1] - month for year, month in measured}
            earlier = [then for then in ago if 1 <= ago[then] <= 11]
            if _days(site) >= 365:  # A month that began before the data counts as the same one a year later.
                before = [then for then in ago if datetime(then[0] - 1, then[1], 1) < _stamps(site)[0]]
                earlier += [then for then in before if 1 <= ago[then] + 12 <= 11]
            billed = max([billed] + [charge.ratchet * measured[then] for then in earlier])
        for above_kw, price in ((charge.above_kw, charge.price), *charge.tiers):
            total += share * price * max(billed - above_kw, 0)
    return total


def _netting_groups(site):
    if site.charges.netting == "step":
        return [[step] for step in range(len(site.buy))]
    groups = defaultdict(list)
    for step, stamp in enumerate(_stamps(site)):
        tiers = tuple(_share_within(site, tier.times, stamp) for tier in site.charges.tiers)
        groups[_span(stamp, site.charges.netting), round(site.buy[step], 10), tiers].append(step)
    return list(groups.values())


def _export_costs_money(site):
    costs = [False] * len(site.sell)
    for steps in _netting_groups(site) if site.curtail and min(site.sell) < 0 else []:
        for step in steps if sum(site.sell[step] for step in steps) < 0 else []:
            costs[step] = True
    return costs


def _share_within(site, times, stamp):
    if times.text == "always":
        return 1.0
    weekday = 6 if stamp.date() in site.charges.holidays else stamp.weekday()
    first, count = 60 * stamp.hour + stamp.minute, round(60 * site.step_hours)
    today = [
        minutes
        for months, weekdays, minutes in times.blocks
        if stamp.month - 1 in months and weekday in weekdays
    ]
    return len(set(range(first, first + count)) & set().union(*today)) / count


def _minutes(site, stamp):
    return [stamp + timedelta(minutes=minute) for minute in range(round(60 * site.step_hours))]


def _span(stamp, span):
    return stamp.timetuple()[: ["year", "month", "day", "hour"].index(span) + 1]


def _shares(site, span):
    shares = {}
    for key, steps in _grouped(site, site.buy, lambda stamp: _span(stamp, span)).items():
        days = 365 + isleap(key[0]) if span == "year" else monthrange(*key)[1] if span == "month" else 1
        hours = len(steps) * site.step_hours
        # A clock change leaves a month whole.
        shares[key] = 1 if span != "day" and abs(hours - 24 * days) <= 1 else hours / (24 * days)
    return shares


def cost(site, battery, schedule, years=None):
    """Eq. 1, per day, with the investment repaid over `years` (by default the battery's).

    A saving that grows or fades has to repay it in proportion, which needs whole years.
    """
    life, rate = years or battery.years, battery.discount_rate
    recovery = rate * (1 + rate) ** life / ((1 + rate) ** life - 1) if rate else 1 / life
    yearly = (1 - battery.subsidy) * recovery + battery.upkeep_per_year
    if (growth := (1 - battery.fade_per_year) * (1 + battery.price_growth)) != 1:
        yearly /= recovery * sum(growth**year / (1 + rate) ** (year + 1) for year in range(life))
    investment = battery.cost_per_kw * schedule.power_kw + battery.cost_per_kwh * schedule.energy_kwh
    investment += battery.fixed_cost if schedule.power_kw or schedule.energy_kwh else 0
    return yearly * investment / 365 + daily_bill(site, schedule)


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


def _stamps(site):
    return site.clock.astype("datetime64[s]").tolist()


def _grouped(site, values, period):
    groups = defaultdict(list)
    for stamp, value in zip(_stamps(site), values, strict=True):
        groups[period(stamp)].append(value)
    return groups
