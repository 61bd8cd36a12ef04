"""How the recommendation's quoted saving compares with what it earns in years that are still to come.

    python -m benchmarks.advice [--sites 4] [--years 12]

Each made-up site is sized on its first days. The recommended battery and rule then run on fresh draws of the
same site, as does the design that was cheapest on the data.
"""

import argparse
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from deap_ess.arrays import Floats
from deap_ess.sizing.controller import evolve_controller
from deap_ess.sizing.recommend import advise_on_sizes
from deap_ess.storage.battery import Battery
from deap_ess.storage.charges import Charges, DemandCharge
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.site import Site

BATTERY = Battery(250, 400, (0, 100), (0, 300))
EVALUATIONS = 15_000
Draw = Callable[[np.random.Generator, Floats], tuple[Floats, Floats]]


def _drift(rng: np.random.Generator, count: int, hours: float) -> Floats:
    kept = np.exp(-1 / hours)
    return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=count)))


def _random_peaks(rng: np.random.Generator, hours: Floats) -> tuple[Floats, Floats]:
    peaks = (rng.random(len(hours)) < 0.012) * rng.exponential(12, len(hours))
    return rng.normal(20, 2, len(hours)) + peaks, 0 * hours


def _office(rng: np.random.Generator, hours: Floats) -> tuple[Floats, Floats]:
    open_hours = np.exp(-(((hours % 24 - 13) / 3.5) ** 2)) * (hours // 24 % 7 < 5)
    weather = 1 - 0.2 * np.cos(2 * np.pi * hours / 8760) + 0.12 * _drift(rng, len(hours), 60)
    return (40 + 100 * open_hours * weather) * rng.normal(1, 0.05, len(hours)), 0 * hours


def _solar_farmyard(rng: np.random.Generator, hours: Floats) -> tuple[Floats, Floats]:
    sun = np.maximum(0.7 * np.cos((hours % 24 - 12) * np.pi / 12) - 0.2 * np.cos(2 * np.pi * hours / 8760), 0)
    clear = np.clip(0.65 + 0.3 * _drift(rng, len(hours), 30), 0.08, 1)
    return rng.gamma(16, 10 / 16, len(hours)), 80 * sun * clear


# How to draw the load and the PV, the days of data, the buy price and the demand charge.
KINDS: dict[str, tuple[Draw, int, float, float]] = {
    "random peaks, 90 days": (_random_peaks, 90, 0.15, 10),
    "random peaks": (_random_peaks, 365, 0.15, 10),
    "office": (_office, 365, 0.15, 18),
    "PV, no demand charge": (_solar_farmyard, 365, 0.4, 0),
}


def _site(kind: str, seed: int, days: int) -> Site:
    draw, _, buy, demand = KINDS[kind]
    hours = np.arange(24.0 * days)
    clock = np.datetime64("2018-01-01T00:00:00") + hours.astype("m8[h]")
    charges = Charges(demand=(DemandCharge(demand),) if demand else ())
    load_kw, pv_kw = draw(np.random.default_rng(seed), hours)
    return Site(clock, 1.0, load_kw, pv_kw, buy + 0 * hours, 0 * hours, charges=charges)


def _earned(years: list[Simulator], setting: np.void) -> float:
    return float(
        np.mean([365 * (each.idle_cost - each.measure(np.array([setting]))[0][0, 0]) for each in years])
    )


def main() -> None:
    """Print a line for each site."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=4, help="of each kind")
    parser.add_argument("--years", type=int, default=12, help="fresh ones, for each kind")
    args = parser.parse_args()
    print("net saving a year: cheapest on the data (claimed, earned); recommended (quoted, range, earned)")
    for kind, (_, days, _, _) in KINDS.items():
        years = [Simulator(_site(kind, 1000 + year, 365), BATTERY) for year in range(args.years)]
        for seed in range(100, 100 + args.sites):
            front = evolve_controller(_site(kind, seed, days), BATTERY, evaluations=EVALUATIONS)
            claimed = 365 * (front.simulator.idle_cost - front.objectives[0, 0])
            line = f"{kind:22} {claimed:6.0f} {_earned(years, front.settings[0]):6.0f};"
            chosen = advise_on_sizes(front, 0, lambda share: None).recommended
            if chosen is None or chosen.saving_range is None or chosen.setting is None:
                print(line, "  none", flush=True)
                continue
            low, high = chosen.saving_range
            earned = _earned(years, chosen.setting)
            print(
                line, f"{chosen.yearly_net_saving:6.0f} {low:6.0f} to {high:6.0f} {earned:6.0f}", flush=True
            )


if __name__ == "__main__":
    main()
