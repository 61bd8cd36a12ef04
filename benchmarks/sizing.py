"""Sizing a battery on a year: beside PyPSA with HiGHS, or under harder tariffs.

    python -m benchmarks.sizing [METER_FILE] [--days N]
    python -m benchmarks.sizing [METER_FILE] --tariffs [--release SOURCE] [--rounds N] [--first]
    python -m benchmarks.sizing [METER_FILE] --panels KWP [--hourly]

The site is the shipped one unless a file is given. Beside PyPSA the tariff is the paper's. PyPSA finds the
cheapest point only. Both are timed from the series in memory to the answer.

The whole command is timed as a process. With --tariffs it runs on variations of the example's study, and
with --release also from the source folder of another release, on those that need no newer keys.

With --panels, the KWP that the site has are the shape of new ones. The joint optimum is held to PyPSA's,
under the example's study for the shipped site, and otherwise under the paper's tariff. --tariffs times them
too.
"""

import argparse
import logging
import re
import tempfile
import tomllib
import warnings
from functools import partial
from importlib.resources import files
from pathlib import Path

import pandas as pd

from benchmarks.harness import in_fresh_process, interleaved, print_machine, print_table
from benchmarks.peers import require
from deap_ess.meters.read import read_meters
from deap_ess.problems.sites import shipped_site
from deap_ess.sizing.case import Case, read_case
from deap_ess.storage.foresight.designs import cheapest_point
from deap_ess.storage.foresight.joint import best_kwp
from deap_ess.storage.panels import daily_cost

STUDY = """
[tariff]
buy = 0.88
sell = 0.4
period = [{ hours = "02:00-10:00", buy = 0.551 }, { hours = "15:00-24:00", buy = 1.21 }]
[battery]
cost_per_kw = 515
cost_per_kwh = 800
power_kw = [0, 150]
energy_kwh = [0, 800]
"""
# Without its time zone, since the hourly series has no clock changes.
EXAMPLE = re.sub(r"(?m)^timezone.*", "", (files("deap_ess.sizing") / "example.toml").read_text("utf-8"))
MORE_CHARGES = """
[[tariff.demand]]
price = 5
hours = "17:00-20:00"
days = "mon-fri"
[[tariff.demand]]
price = 3
hours = "08:00-17:00"
months = "jun-sep"
[[tariff.tier]]
above_kwh = 10000
buy_add = 0.02
[[tariff.tier]]
above_kwh = 27000
buy_add = 0.03
"""
PANELS = "[pv]\ncost_per_kwp = {price}\nkwp = [0, 300]\nexisting_kwp = {kwp}\n"
# Each is compared with the first of its step, which is in minutes.
TARIFFS = {
    (15, "one demand charge"): EXAMPLE,
    (15, "one demand charge, and [pv]"): EXAMPLE + PANELS.format(price=1100, kwp=110),
    (15, "three demand charges and two tiers"): EXAMPLE + MORE_CHARGES,
    (60, "one demand charge"): EXAMPLE,
    (60, "no demand charge"): re.sub(r"(?m)^demand_charge.*", "", EXAMPLE),
    (60, "sell = buy, one demand charge"): re.sub(
        r"(?m)^buy = (\S+).*", r"buy = \1\nsell = \1", re.sub(r"(?m)^sell.*", "", EXAMPLE)
    ),
}
_COMMAND = """
import contextlib, io, pathlib, resource, sys
sys.path[:0] = {source!r}
from deap_ess.cli import main
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
    code = main({arguments!r})
if code:
    sys.exit(said.getvalue())
child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
pathlib.Path({child_file!r}).write_text(str(child / 1e6))
"""


def our_cheapest(case: Case) -> tuple[float, ...]:
    site = case.site_with(best_kwp(case.site, case.battery, case.panels) if case.panels else 0.0)
    point = cheapest_point(site, case.battery)
    sizes = point.schedule.power_kw, point.schedule.energy_kwh, *[site.new_kwp] * bool(case.panels)
    return point.objectives[0] + daily_cost(site), *sizes


def pypsa_cheapest(case: Case) -> tuple[float, ...]:
    """A store between a charger and a discharger that share one rating at the grid side."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    site, battery = case.site, case.battery
    capital = battery.daily_share() * site.days
    network = pypsa.Network()
    network.set_snapshots(range(site.steps))
    network.snapshot_weightings = network.snapshot_weightings * site.step_hours
    network.add("Bus", ["site", "cells"])
    network.add("Load", "net", bus="site", p_set=site.net_kw)
    ample = abs(site.net_kw).max() + battery.power_kw[1] + (case.panels.kwp[1] if case.panels else 0)
    if panels := case.panels:
        terms, shape = panels.one_kwp, panels.kw_per_kwp
        yearly = terms.price * terms.discount_rate / (1 - (1 + terms.discount_rate) ** -terms.years)
        network.add(
            *("Generator", "panels"),
            bus="site",
            p_nom_extendable=True,
            p_nom_max=panels.kwp[1],
            p_min_pu=shape,
            p_max_pu=shape,
            capital_cost=yearly * site.days / 365,
        )
    if site.charges.demand:  # A supply for each whole month, whose rating is that month's peak.
        months, price = site.clock.astype("datetime64[M]"), site.charges.demand[0].price
        for month in sorted(set(months)):
            supply = {"p_max_pu": 1.0 * (months == month), "marginal_cost": site.buy, "capital_cost": price}
            network.add("Generator", f"buy {month}", bus="site", p_nom_extendable=True, **supply)
    else:
        network.add("Generator", "buy", bus="site", p_nom=ample, marginal_cost=site.buy)
    network.add(
        "Generator", "sell", bus="site", p_nom=ample, p_min_pu=-1, p_max_pu=0, marginal_cost=site.sell
    )
    network.add(
        *("Store", "store"),
        bus="cells",
        e_nom_extendable=True,
        e_nom_max=battery.energy_kwh[1],
        e_min_pu=battery.soc_min,
        e_cyclic=True,
        capital_cost=capital * battery.cost_per_kwh,
    )
    network.add(
        "Link",
        ["charge", "discharge"],
        bus0=["site", "cells"],
        bus1=["cells", "site"],
        efficiency=[battery.charge_efficiency, battery.discharge_efficiency],
        p_nom_extendable=True,
        p_nom_max=[battery.power_kw[1], float("inf")],
        capital_cost=[capital * battery.cost_per_kw, 0],
    )

    def one_rating(network, snapshots):
        rating = network.model["Link-p_nom"]
        charge, discharge = (rating.sel(name=name, drop=True) for name in ("charge", "discharge"))
        network.model.add_constraints(charge == battery.discharge_efficiency * discharge, name="rating")

    network.optimize(
        solver_name="highs", extra_functionality=one_rating, log_to_console=False, progress=False
    )
    sizes = network.links.p_nom_opt["charge"], network.stores.e_nom_opt["store"]
    return network.objective / site.days, *sizes, *network.generators.p_nom_opt.filter(["panels"])


def panels_beside_pypsa(frame: pd.DataFrame, text: str) -> None:
    require("pypsa", "highspy")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    case = read_case(frame, tomllib.loads(text))
    rows = [
        [name, *(f"{value:.4f}" for value in solve(case))]
        for name, solve in (("deap_ess", our_cheapest), ("PyPSA", pypsa_cheapest))
    ]
    print_table(
        f"The joint optimum of {case.site.steps:,} steps", ["", "cost a day", "kW", "kWh", "kWp"], rows
    )


def whole_command(frame: pd.DataFrame, text: str = STUDY, source: str | None = None) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the command and of its solver's process, added up."""
    with tempfile.TemporaryDirectory() as name:
        meter, study, child = (Path(name, file) for file in ("meter.csv", "study.toml", "child"))
        frame.to_csv(meter, index=False)
        study.write_text(text, "utf-8")
        arguments = ["size", str(meter), "--config", str(study), "--out", name]
        code = _COMMAND.format(arguments=arguments, child_file=str(child), source=[source] * bool(source))
        seconds, megabytes = in_fresh_process(code)
        return seconds, megabytes + float(child.read_text())


def beside_pypsa(frame: pd.DataFrame) -> None:
    require("pypsa", "highspy")
    import pypsa  # noqa: F401  Its import is not timed.

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    tenths = [frame[len(frame) * i // 10 : len(frame) * (i + 1) // 10] for i in range(10)]
    whole, *parts = (read_case(each, tomllib.loads(STUDY)) for each in (frame, *tenths))
    print_machine("deap_ess", "piqp", "pypsa", "highspy")

    # The solver's iterations differ by the season, so all ten tenths are timed.
    jobs = {"whole": lambda _: our_cheapest(whole), "tenths": lambda _: list(map(our_cheapest, parts))}
    ours = interleaved(jobs, 3)
    theirs = interleaved({"PyPSA": lambda _: pypsa_cheapest(whole)}, 1)["PyPSA"]
    print_table(
        f"The cheapest point of {whole.site.steps:,} steps",
        ["", "cost a day", "kW", "kWh", "seconds", "PyPSA's time / this"],
        [
            [name, *(f"{value:.4f}" for value in timed.values[0]), timed.median, theirs.median / timed.median]
            for name, timed in (("deap_ess", ours["whole"]), ("PyPSA", theirs))
        ],
    )
    whole_command(tenths[4])  # fills the cache of compiled code
    (short, _), (long, megabytes) = whole_command(tenths[4]), whole_command(frame)
    print_table(
        "The whole default answer: both methods, the tables and the report",
        ["seconds", "this / PyPSA's one point", "peak MB"],
        [[long, long / theirs.median, megabytes]],
    )
    times = {
        "cheapest point": (ours["tenths"].median / 10, ours["whole"].median),
        "whole answer": (short, long),
    }
    print_table(
        "Seconds for ten times the steps",
        ["", f"{parts[4].site.steps:,} steps", f"{whole.site.steps:,} steps", "ratio"],
        [[name, few, many, many / few] for name, (few, many) in times.items()],
    )


def under_tariffs(frame: pd.DataFrame, tariffs: dict, release: str | None, rounds: int) -> None:
    hourly = frame.resample("h", on="timestamp").mean().ffill().reset_index()
    jobs = {}
    for source in dict.fromkeys([release, None]):
        whole_command(hourly[: 24 * 30], EXAMPLE, source)  # compiles
        for (minutes, name), study in tariffs.items():
            if source is None or (MORE_CHARGES not in study and "\n[pv]" not in study):
                jobs[minutes, name, source] = partial(
                    whole_command, frame if minutes == 15 else hourly, study, source
                )
    timed = interleaved({key: lambda _, job=job: job() for key, job in jobs.items()}, rounds)
    rows = []
    for minutes, name in tariffs:
        ours, first = timed[minutes, name, None].median, timed[minutes, "one demand charge", release].median
        theirs = timed.get((minutes, name, release)) if release else None
        rows.append([name, minutes, ours, theirs.median if theirs else "", ours / first])
    header = [
        "tariff",
        "step, min",
        "seconds",
        "the release's",
        f"over {'the release on ' * bool(release)}one charge",
    ]
    print_table("The whole default answer", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", nargs="?", help="a meter file")
    parser.add_argument("--days", type=int, default=366, help="use only the first days")
    parser.add_argument("--tariffs", action="store_true", help="compare tariffs, in place of PyPSA")
    parser.add_argument("--panels", type=float, metavar="KWP", help="size new panels too, beside PyPSA")
    parser.add_argument(
        "--hourly", action="store_true", help="average the data to hours, which PyPSA solves far sooner"
    )
    parser.add_argument("--release", metavar="SOURCE", help="the folder that holds another deap_ess")
    parser.add_argument(
        "--first", action="store_true", help="of the tariffs, only the example's, with and without [pv]"
    )
    parser.add_argument("--rounds", type=int, default=1, help="of the tariffs; the median counts")
    args = parser.parse_args()
    series = read_meters(args.file) if args.file else shipped_site()
    frame = pd.DataFrame({"timestamp": series.clock, "load_kw": series.load_kw, "pv_kw": series.pv_kw})
    frame = frame[: round(args.days * 1440 / series.step_minutes)]
    if args.hourly:
        frame = frame.resample("h", on="timestamp").mean().ffill().reset_index()
    if args.panels:
        text, price = (STUDY, 6500) if args.file else (EXAMPLE, 1600)
        panels_beside_pypsa(frame, text + PANELS.format(price=price, kwp=args.panels))
    elif args.tariffs:
        print_machine("deap_ess", "piqp", "numba")
        under_tariffs(
            frame, dict(list(TARIFFS.items())[: 2 if args.first else None]), args.release, args.rounds
        )
    else:
        beside_pypsa(frame)


if __name__ == "__main__":
    main()
