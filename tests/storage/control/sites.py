"""Small made-up sites for the controller's tests."""

from dataclasses import replace

import numpy as np

from deap_ess.problems.paper import on_paper_tariff
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.control.settings import decode, gene_names, plain_settings

BATTERY = Battery(cost_per_kw=515, cost_per_kwh=800, power_kw=(0, 40), energy_kwh=(0, 150))
LOSSLESS = replace(BATTERY, charge_efficiency=1, discharge_efficiency=1, soc_min=0)
EVERY_TERM = replace(
    BATTERY, self_discharge_per_hour=0.002, upkeep_per_year=0.02, cycle_life=2000, module_kwh=5
)


def stamps(days, minutes=60):
    return np.datetime64("2021-03-24T00:00:00") + np.arange(days * 1440 // minutes) * np.timedelta64(
        minutes, "m"
    )


def cloudy_site(days=10, minutes=60, seed=0, clock=None):
    """A workplace under changing weather, on the paper's tariff."""
    rng, clock = np.random.default_rng(seed), stamps(days, minutes) if clock is None else clock
    day, hour = np.divmod((clock - clock[0].astype("datetime64[D]")) / np.timedelta64(1, "h"), 24)
    load = 6 + 10 * ((hour > 7) & (hour < 20)) + rng.exponential(2, len(clock))
    pv = 45 * np.maximum(np.cos((hour - 12.5) / 4), 0) * rng.random(int(day[-1]) + 1)[day.astype(int)]
    return on_paper_tariff(clock, minutes / 60, load, pv)


def constant_site(days=3, load_kw=10.0):
    """The same load in every hour and no PV, so that what a rule does can be worked out by hand."""
    return on_paper_tariff(stamps(days), 1.0, np.full(24 * days, load_kw), np.zeros(24 * days))


def with_every_term(site):
    """Spot prices that turn negative and cross, a demand charge and both limits."""
    rng = np.random.default_rng(5)
    spot = site.buy - 0.6 + rng.normal(0, 0.3, site.steps)
    buy = spot + rng.normal(0.3, 0.2, site.steps)
    return replace(
        site, buy=buy, sell=spot, charges=monthly_charge(30.0), import_limit_kw=45.0, export_limit_kw=8.0
    )


def random_settings(site, battery, count, seed=0):
    names = gene_names(site)
    return decode(battery, names, np.random.default_rng(seed).uniform(-0.05, 1.05, (count, len(names))))


def setting(battery, power_kw, energy_kwh, **values):
    row = plain_settings(battery, np.array([power_kw], float), np.array([energy_kwh], float))[0]
    for name, value in values.items():
        row[name] = value
    return row


def monthly_charge(price, **terms):
    return Charges(demand=(DemandCharge(price, **terms),))


def by_hour(*spells):
    values = np.zeros(24)
    for start, end, value in spells:
        values[start:end] = value
    return values
