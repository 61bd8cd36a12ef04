"""The flags that an experiment's script shares with `deap-ess compare`, and the running of either."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from deap_ess.cli.exits import stopping_cleanly
from deap_ess.lab.script import Script

if TYPE_CHECKING:
    from deap_ess.lab.declaration import Declaration


def add_sweep_flags(parser: argparse.ArgumentParser, out: str, seeds: str, budget: str) -> None:
    """The three texts are the defaults that the help shows."""
    for flag, kind, value, text in (
        ("--out", Path, "DIR", f"the results folder; runs already there are kept (default: {out})"),
        ("--seeds", int, "N", f"how many seeds to run (default: {seeds})"),
        ("--evaluations", int, "N", f"the budget of each run (default: {budget})"),
        ("--workers", int, "N", "how many runs to do at once (default: one for each core)"),
    ):
        parser.add_argument(flag, type=kind, metavar=value, help=text.replace("%", "%%"))
    parser.add_argument(
        "--no-report", action="store_true", help="write only the tables; `deap-ess report` draws the rest"
    )


def run_sweep(declaration: "Declaration", args: argparse.Namespace, script: Script) -> int:
    with stopping_cleanly("The finished runs are kept; run the same command to go on."):
        from deap_ess.cli.conduct import conduct, verdict
        from deap_ess.lab.declaration import resized

        declaration = resized(declaration, args.seeds, args.evaluations)
        tables = conduct(declaration, args.out, args.workers, not args.no_report, script)

        from deap_ess.report.terminal import print_summary

        print_summary(tables)
        print(verdict(tables))
    return 1 if tables.manifest["runs"]["failed"] else 0
