"""`deap-ess export`: an experiment's runs in another tool's format."""

import argparse
from pathlib import Path

HELP = "write an experiment's runs in the format of IOHanalyzer and iohinspector"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a results folder")
    parser.add_argument("--to", required=True, choices=["iohanalyzer"], type=str.lower, help="the format")
    parser.add_argument("--out", required=True, type=Path, metavar="FOLDER", help="a new or empty folder")


def run(args: argparse.Namespace) -> int:
    """Write the files, and return the exit code."""
    from deap_ess.lab.statistics.samples import counted
    from deap_ess.lab.tables.iohanalyzer import export_iohanalyzer
    from deap_ess.lab.tables.load import Tables

    tables = Tables(args.folder)
    written = export_iohanalyzer(tables, args.out)
    print(f"Wrote {counted(written, 'run')} to {args.out}. Zip that folder to upload it to IOHanalyzer.")
    if left_out := len(tables.runs) - written:
        print(f"Left out {counted(left_out, 'run')} with no history: failed, or recorded elsewhere.")
    return 0
