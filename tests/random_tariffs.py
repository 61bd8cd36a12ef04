"""Seeded random sites, tariffs and batteries, on which every form of the bill is held to `Tariff.bill`."""

from datetime import timedelta

import numpy as np
import pytest

from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, DemandCharge, Tier
from deap_ess.storage.periods import ALWAYS, Calendar, Period, TimeOfUse
from deap_ess.storage.site import Site

# Minutes a step, and days: fine steps for the windows, and coarse ones for ratchets and years.
SHAPES = ((5, 2), (10, 3), (15, 4), (60, 12), (180, 45), (360, 80))


def random_site(rng, *, convex=False, shape=None):
    """A few hundred steps that cross the end of a month, under a tariff with any mix of terms.

    `convex` leaves out falling tiers, tiers by period, and selling above the buying price.
    """
    minutes, days = shape or SHAPES[rng.integers(len(SHAPES))]
    start = np.datetime64(pick(rng, "2023-02-01", "2023-07-01", "2024-01-01"), "s")
    start -= np.timedelta64(24 * int(rng.integers(1, days // 2 + 1)) - int(pick(rng, 0, 0, 6)), "h")
    clock = start + np.arange(days * 1440 // minutes) * np.timedelta64(minutes, "m")
    hours = clock.astype("datetime64[m]").astype(int) % 1440 / 60 + minutes / 120
    load_kw = 10 + 6 * np.sin((hours - 12) * np.pi / 12) + rng.exponential(4, len(clock))
    pv_kw = pick(rng, 0, 30, 80) * np.maximum(np.sin((hours - 6) * np.pi / 12), 0) * rng.random(len(clock))
    first = start.astype("datetime64[D]").item()
    holidays = tuple(first + timedelta(int(day)) for day in rng.integers(days, size=rng.integers(3)))
    charges = Charges(
        demand=tuple(random_demand_charge(rng, convex) for _ in range(rng.integers(4))),
        tiers=tuple(random_tier(rng, convex) for _ in range(pick(rng, 0, 0, 1, 2))),
        netting=pick(rng, "step", "step", "step", "hour", "month", "year"),
        fixed_per_month=pick(rng, 0.0, 25.0),
        holidays=holidays,
        pay_out=bool(load_kw[0] % 0.3 > 0.1),
    )
    periods = tuple(Period(rng.uniform(0.1, 0.6), times=random_times(rng)) for _ in range(rng.integers(3)))
    buy = Calendar(clock, minutes, holidays).prices(periods, "buy", 0.2)
    spot = rng.normal(0.03, 0.06, len(clock))
    buy = buy + pick(rng, 0, 0, 0, 1) * spot
    sell = pick(rng, 0 * buy, 0 * buy + 0.05, 0 * buy - 0.05, buy, spot, 0 * buy + 0.25)
    return Site(
        *(clock, minutes / 60, load_kw, pv_kw, buy, np.minimum(sell, buy) if convex else sell),
        export_limit_kw=pick(rng, np.inf, np.inf, 10.0),
        charges=charges,
        curtail=pick(rng, True, True, False),
    )


def random_battery(rng, site):
    """One that often pays on `site`, with any mix of terms but ageing and modules."""
    terms = {
        "fixed_cost": 300.0,
        "subsidy": 0.3,
        "fade_per_year": 0.02,
        "price_growth": 0.04,
        "upkeep_per_year": 0.01,
        "grid_charging": False,
        "grid_export": False,
        "backup_kwh": 0.5 * site.typical_kw,
    }
    chosen = {key: value for key, value in terms.items() if rng.random() < 0.25}
    later = {"standby_kw": 0.02 * site.typical_kw, "inverter_kw": 25.0}
    chosen |= {
        key: value for (key, value), kw in zip(later.items(), site.load_kw, strict=False) if kw % 0.4 < 0.1
    }
    return Battery(40, rng.uniform(30, 200), (0, 4 * site.typical_kw), (0, 12 * site.typical_kw), **chosen)


def random_demand_charge(rng, convex):
    span = pick(rng, "month", "month", "month", "year", "day")
    price = rng.uniform(3, 15) * {"day": 1 / 30, "month": 1, "year": 12}[span]
    return DemandCharge(
        price,
        span,
        pick(rng, ALWAYS, random_times(rng)),
        window_minutes=pick(rng, None, None, 5, 30, 60),
        peaks=1 if span == "day" else pick(rng, 1, 1, 3),
        ratchet=pick(rng, 0.0, 0.9) if span == "month" else 0.0,
        above_kw=pick(rng, 0.0, 0.0, 15.0),
        tiers=pick(rng, (), (), ((20.0, price * pick(rng, 0.5, 0.5 if convex else -0.5)),)),
    )


def random_tier(rng, convex):
    added = rng.uniform(0 if convex else -0.04, 0.1)
    return Tier(rng.uniform(1000, 9000), added, ALWAYS if convex else pick(rng, ALWAYS, random_times(rng)))


def random_times(rng):
    first, length = 30 * int(rng.integers(48)), 60 * int(rng.integers(2, 12))
    minutes = [(first + minute) % 1440 for minute in range(length)]
    months = pick(rng, range(12), range(12), range(0, 12, 2))
    return TimeOfUse.of(f"from minute {first}", months, pick(rng, range(7), range(5)), minutes)


def seeds(quick, in_all):
    """Parameters for a test: the first few always run, and the rest are marked slow."""
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, in_all))]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]
