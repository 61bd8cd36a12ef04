"""How much of foresight's net saving the controller keeps. No figure here is a timing.

python -m benchmarks.controller sites [NAME ...]    # over many sites, with and without a demand charge
python -m benchmarks.controller front [FILE ... --config STUDY.toml] [--seeds N]    # by default, the example

The SimBench sites need the `data` extra, and are left out without it.
"""

import argparse
import sys
import tomllib
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.harness import print_machine, print_table
from benchmarks.loads import BUILDINGS, made_up, simbench
from deap_ess.arrays import Floats
from deap_ess.meters.series import MeterSeries
from deap_ess.problems.sites import shipped_site
from deap_ess.sizing.case import Case, read_case
from deap_ess.sizing.search.controller import (
    CHEAPEST_SHARE,
    EVALUATIONS,
    evolve_controller,
    hypervolume_share,
)
from deap_ess.sizing.search.tuning import tune_cheapest
from deap_ess.storage.control.baselines import baselines
from deap_ess.storage.control.simulator import Simulator
from deap_ess.storage.foresight.designs import foresight_front
from deap_ess.storage.objectives import assess, no_battery

EXAMPLE = files("deap_ess.sizing") / "example.toml"
PEAK_SHAVING = {
    "tariff": {"buy": 0.12, "sell": 0.04, "demand_charge": 15},
    "battery": {"cost_per_kw": 250, "cost_per_kwh": 350, "years": 12},
}
SIMBENCH = ("G0-A", "G1-A", "G2-A", "G3-M", "G4-B", "G5-A", "G6-A")  # one of each commercial class

# The form of the rule was chosen on these and on the example, which has G0-A's load.
DESIGNED_ON = ("office", "hotel", "shop", "workshop", "G0-A", "G1-A", "G3-M", "G4-B")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("sites", "front"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--config", default=str(EXAMPLE))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_machine("numba", "numpy")
    if arguments.what == "front":
        compare(read_case(arguments.names or shipped_site(), arguments.config), arguments.seeds)
        return
    names = arguments.names or [*BUILDINGS, *(SIMBENCH if find_spec("simbench") else ())]
    years = {
        name: [made_up(name), made_up(name, 1)] if name in BUILDINGS else [simbench(name)] for name in names
    }
    over_sites("Flat prices and a demand charge", years, PEAK_SHAVING)
    years = {name: [made_up(name, pv=1.2)] for name in names if name in BUILDINGS}
    over_sites("The example's prices with no demand charge, and more PV", years, arbitrage_study())


def arbitrage_study() -> dict[str, Any]:
    """The example's, without its demand charge and its ranges of sizes."""
    study = tomllib.loads(EXAMPLE.read_text("utf-8"))
    del study["tariff"]["demand_charge"], study["battery"]["power_kw"], study["battery"]["energy_kwh"]
    return study


def over_sites(title: str, sites: dict[str, list[MeterSeries]], study: dict[str, Any]) -> None:
    """Each site's cheapest design. Where there is a second year, that design is run on it unchanged."""
    rows, shares = [], []
    for name, years in sites.items():
        cases = [read_case(year, study) for year in years]
        simulators = [Simulator(case.site, case.battery) for case in cases]
        design = tune_cheapest(simulators[0], 0, CHEAPEST_SHARE * EVALUATIONS).settings[:1]
        best = [foresight_front(case.site, case.battery, points=1).designs[0].valid for case in cases]
        kept = [
            float((each.idle_cost - each.measure(design)[0][0, 0]) / (each.idle_cost - point.objectives[0]))
            for each, point in zip(simulators, best, strict=True)
        ]
        sizes = [
            f"{power_kw:.0f} kW, {energy_kwh:.0f} kWh"
            for power_kw, energy_kwh in (
                (best[0].schedule.power_kw, best[0].schedule.energy_kwh),
                (design["power_kw"][0], design["energy_kwh"][0]),
            )
        ]
        rows.append([name, "yes" if name in DESIGNED_ON else "no", *sizes, *[*kept, ""][:2]])
        shares.append(kept[0])
        print(*rows[-1], file=sys.stderr)
    if rows:
        header = ("site", "designed on", "foresight", "controller", "share kept", "in another year")
        print_table(f"{title}: median {np.median(shares):.3f}", header, rows)


def compare(case: Case, seeds: int) -> None:
    site, battery = case.site, case.battery
    foresight = [design.valid for design in foresight_front(site, battery).designs]
    reference = joined(np.array([point.objectives for point in foresight]))
    idle_cost = assess(site, battery, no_battery(site)).cost
    best_saving = idle_cost - reference[0, 0]

    def figures(name, schedule):
        saving = idle_cost - assess(site, battery, schedule).cost
        share = saving / best_saving if best_saving > 1e-6 else "nothing pays"
        return [name, schedule.power_kw, schedule.energy_kwh, f"{saving:.2f}", share]

    rows = []
    for seed in range(seeds):
        front = evolve_controller(site, battery, seed=seed)
        ratio = hypervolume_share(front.objectives, reference)
        rows.append([*figures(f"controller, seed {seed}", front.schedule(0)), ratio])
    rows += [[*figures(name, schedule), ""] for name, schedule in baselines(site, battery).items()]
    rows.append([*figures("foresight", foresight[0].schedule), ""])
    header = ("rule", "kW", "kWh", "net saving a day", "of foresight's", "hypervolume ratio")
    print_table("The cheapest design of each", header, rows)


def joined(points: Floats) -> Floats:
    """Straight lines between the foresight's dozen points, whose staircase would flatter the controller."""
    costs = np.linspace(points[0, 0], points[-1, 0], 2000)
    return np.column_stack([costs, np.interp(costs, *points.T)])


if __name__ == "__main__":
    main()
