"""How near the controller comes to foresight, seed by seed, beside the two baselines.

python -m benchmarks.controller [FILE ... --config STUDY.toml] [--seeds N]    # by default, the example
"""

import argparse
import time
from importlib.resources import files

import numpy as np

from benchmarks.harness import print_machine, print_table
from deap_ess.arrays import Floats
from deap_ess.problems.sites import shipped_site
from deap_ess.sizing.case import Case, read_case
from deap_ess.sizing.controller import ControllerFront, evolve_controller
from deap_ess.sizing.hold_out import hypervolume_share
from deap_ess.storage.accounts import assess, no_battery
from deap_ess.storage.foresight.designs import foresight_front

COLUMNS = ("rule", "kW", "kWh", "net saving a day", "of foresight's")
SEARCH_COLUMNS = ("hypervolume ratio", "on unseen weeks", "the same, tuned on all", "CPU seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--config", default=str(files("deap_ess.sizing") / "example.toml"))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_machine("numba", "numpy")
    compare(read_case(arguments.files or shipped_site(), arguments.config), arguments.seeds)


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

    evolve_controller(site, battery, evaluations=100)  # compiles
    rows, blank = [], [""] * len(SEARCH_COLUMNS)
    for seed in range(seeds):
        start = time.process_time()
        front = evolve_controller(site, battery, seed=seed)
        seconds = time.process_time() - start
        ratio = hypervolume_share(front.objectives, reference)
        rows.append([*figures(f"controller, seed {seed}", front.schedule(0)), ratio, *unseen(front), seconds])
    rows += [figures(name, schedule) + blank for name, schedule in front.baselines.items()]
    rows.append(figures("foresight", foresight[0].schedule) + blank)
    print_table("The cheapest design of each", COLUMNS + SEARCH_COLUMNS, rows)


def joined(points: Floats) -> Floats:
    """Straight lines between the foresight's dozen points, whose staircase would flatter the controller."""
    costs = np.linspace(points[0, 0], points[-1, 0], 2000)
    return np.column_stack([costs, np.interp(costs, *points.T)])


def unseen(front: ControllerFront) -> list[str]:
    trial = front.hold_out
    return [f"{trial.unseen_saving:.2f}", f"{trial.reference_saving:.2f}"] if trial else ["", ""]


if __name__ == "__main__":
    main()
