"""The share of foresight's saving that peak shaving keeps in the year after the one that was sized on.

    python -m benchmarks.shaving FILE ... [--sized]

Each file has two calendar years of one site's load. It is scaled so that its first year peaks at 200 kW.
The rule's two numbers are fitted on the first years of all sites but one, which is judged on its second.
With --sized each site also goes through `size` and `backtest`, as shipped. No figure here is a timing.
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.loads import PEAK_KW
from deap_ess import size
from deap_ess.sizing.advice.appraisal import appraise
from deap_ess.sizing.case import read_case
from deap_ess.sizing.search.folds import Unseen
from deap_ess.sizing.search.threshold import tune_threshold
from deap_ess.storage.control.settings import plain_settings, usable_kwh
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.foresight.designs import cheapest_point

OFFER = {"name": "25 kW", "power_kw": 25, "energy_kwh": 50, "price": 20_000}
CHARGES = {"monthly": {"price": 15}, "yearly": {"price": 180, "span": "year"}}
GRID = list(product((-0.2, 0.0, 0.2, 0.4, 0.6, 0.8), (0.0, 0.05, 0.1, 0.15, 0.2, 0.3)))


def study(charge: str) -> dict[str, object]:
    return {"tariff": {"buy": 0.12, "demand": [CHARGES[charge]]}, "offer": [OFFER]}


def years_of(path: Path) -> list[pd.DataFrame]:
    frame = pd.read_csv(path, parse_dates=["timestamp"])
    first, second = (rows for _, rows in frame.groupby(frame["timestamp"].dt.year))
    return [
        each.assign(load_kw=each["load_kw"] * PEAK_KW / first["load_kw"].max()) for each in (first, second)
    ]


def shares(years: list[pd.DataFrame], charge: str) -> tuple[np.ndarray, float]:
    """For each year and each point of the grid; and of an inverter's threshold in the second year."""
    first, second = (read_case(each, study(charge)) for each in years)
    battery, found = first.battery, []
    settings = plain_settings(
        battery, *(np.full(len(GRID), OFFER[key]) for key in ("power_kw", "energy_kwh"))
    )
    settings["peak_reserve_kwh"] = usable_kwh(battery, settings)
    settings["margin"], settings["kept_share"] = np.transpose(GRID)
    for past, site in ((None, first.site), (first.site, second.site)):
        run = Unseen.after(past, site, battery)
        ideal = cheapest_point(site, battery).schedule
        schedules = [ideal, *(run.schedule(battery, each) for each in settings)]
        best, *saved = (appraise(site, battery, each).yearly_bill_saving for each in schedules)
        found.append(np.array(saved) / best)
    rule = tune_threshold(Simulator(first.site, battery))
    inverter = appraise(site, battery, run.schedule(battery, rule.setting, rule.simulator.windows))
    return np.array(found), inverter.yearly_bill_saving / best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, help="each with the columns timestamp and load_kw")
    parser.add_argument("--sized", action="store_true")
    args = parser.parse_args()
    sites = {path.name.split(".")[0]: years_of(path) for path in args.files}
    found = {charge: [shares(years, charge) for years in sites.values()] for charge in CHARGES}
    fits = np.array([kept[0] for kept, _ in found["monthly"]])
    print("margin and kept_share, fitted on all sites:", GRID[fits.mean(axis=0).argmax()])
    rows = []
    for place, (name, years) in enumerate(sites.items()):
        point = np.delete(fits, place, axis=0).mean(axis=0).argmax()
        rows.append([name, str(GRID[point])])
        for charge in CHARGES:
            kept, inverter = found[charge][place]
            rows[-1] += [float(kept[1, point]), inverter]
            if args.sized:
                later = size(years[0], study(charge), "controller").backtest(years[1])
                rows[-1].append(later.summary["share_of_foresight"])
    rows.append(["median", "", *np.median([row[2:] for row in rows], axis=0).tolist()])
    columns = [
        f"{charge}: {rule}" for charge in CHARGES for rule in ["rule", "threshold", *["sized"] * args.sized]
    ]
    print_table("The second year, with the site left out of the fit", ["site", "fitted", *columns], rows)


if __name__ == "__main__":
    main()
