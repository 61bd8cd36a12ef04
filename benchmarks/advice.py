"""How the recommendation's quoted saving compares with what it earns in years that are still to come.

    python -m benchmarks.advice [STUDY ...] [--draws 2] [--years 10] [--evaluations 15000]

Each made-up building is sized on a year of hours. The recommended battery and rule then run on fresh years of
the same building, as does the design that was cheapest on the data. No figure here is a timing.
"""

import argparse
import sys
from typing import Any

import numpy as np

from benchmarks.controller import PEAK_SHAVING, arbitrage_study
from benchmarks.harness import print_table
from benchmarks.loads import BUILDINGS, made_up
from deap_ess.sizing.advice.recommend import advise_on_sizes
from deap_ess.sizing.case import Case, read_case
from deap_ess.sizing.search.controller import evolve_controller
from deap_ess.storage.control.simulator import Simulator

YEARLY = {"buy": 0.12, "sell": 0.04, "demand": [{"price": 180, "span": "year"}]}
# Each study, and the PV that it gives every building.
STUDIES: dict[str, tuple[dict[str, Any], float | None]] = {
    "monthly": (PEAK_SHAVING, None),
    "yearly": (PEAK_SHAVING | {"tariff": YEARLY}, None),
    "none": (arbitrage_study(), 1.2),
}


def savings(case: Case, years: list[Simulator], evaluations: int) -> list[float]:
    """The cheapest design's claim and earnings; then the recommendation's quote, range and earnings."""

    def earned(setting: np.void) -> float:
        daily = [each.idle_cost - each.measure(np.array([setting]))[0][0, 0] for each in years]
        return float(365 * np.mean(daily))

    front = evolve_controller(case.site, case.battery, evaluations=evaluations)
    fitted = [365 * (front.simulator.idle_cost - front.objectives[0, 0]), earned(front.settings[0])]
    chosen = advise_on_sizes(front, 0, lambda share: None).recommended
    if chosen is None or chosen.saving_range is None or chosen.setting is None:
        return fitted + [np.nan] * 4
    return [*fitted, chosen.expected.yearly_net_saving, *chosen.saving_range, earned(chosen.setting)]


def summed(name: str, draws: int, years: int, evaluations: int) -> list[object]:
    (study, pv), rows = STUDIES[name], []
    for building in BUILDINGS:
        cases = [read_case(made_up(building, draw, pv, hourly=True), study) for draw in range(draws + years)]
        fresh = [Simulator(case.site, case.battery) for case in cases[draws:]]
        for case in cases[:draws]:
            rows.append(savings(case, fresh, evaluations))
            print(f"{name:8}{building:11}", *(f"{value:7.0f}" for value in rows[-1]), file=sys.stderr)
    claimed, fitted, quoted, low, high, earned = np.transpose(rows)
    bought = ~np.isnan(quoted)
    return [
        *(name, len(rows), f"{fitted.sum() / claimed.sum():.0%}", int(np.sum(fitted < 0)), int(bought.sum())),
        f"{earned[bought].sum() / quoted[bought].sum():.0%}" if bought.any() else "",
        *(int(np.sum(each)) for each in (earned < 0, earned < low, earned > high)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", help=f"by their demand charge: {', '.join(STUDIES)}")
    parser.add_argument("--draws", type=int, default=2, help="years of each building to size on")
    parser.add_argument("--years", type=int, default=10, help="fresh ones, for each building")
    parser.add_argument("--evaluations", type=int, default=15_000, help="of each search")
    args = parser.parse_args()
    header = (
        *("demand charge", "sizings", "cheapest: earned / claimed", "lose", "recommended"),
        *("earned / quoted", "lose", "under the range", "over it"),
    )
    rows = [summed(name, args.draws, args.years, args.evaluations) for name in args.studies or STUDIES]
    print_table("Net savings in fresh years", header, rows)


if __name__ == "__main__":
    main()
