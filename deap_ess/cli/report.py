"""`deap-ess report`: figures and report again, from the tables alone."""

import argparse
from contextlib import nullcontext
from pathlib import Path

HELP = "redraw an experiment's figures, LaTeX tables and report from its tables"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a results folder")
    parser.add_argument(
        "--control", metavar="NAME", help="the variant that the results tables test the others against"
    )


def run(args: argparse.Namespace) -> int:
    """Draw the report, and return the exit code."""
    from deap_ess.lab.manifest import read_manifest

    read_manifest(args.folder)  # a wrong folder is refused before the slow imports

    from deap_ess.lab.store import Store
    from deap_ess.lab.tables.load import Tables
    from deap_ess.processes import usable_cores
    from deap_ess.report.experiment import write_report
    from deap_ess.report.terminal import print_summary

    store = Store(args.folder)
    with store.locked() if store.runs.is_dir() else nullcontext():
        write_report(args.folder, usable_cores(), control=args.control)
        print_summary(Tables(args.folder), control=args.control)
    print(f"Open {args.folder / 'report.html'}")
    return 0
