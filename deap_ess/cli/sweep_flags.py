"""The flags that an experiment's script shares with `deap-ess compare`, and the running of either."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from deap_ess.cli.exits import stopping_cleanly
from deap_ess.errors import InputError
from deap_ess.lab.script import Script

if TYPE_CHECKING:
    from deap_ess.lab.declaration import Declaration
    from deap_ess.lab.tables.load import Tables


def add_sweep_flags(parser: argparse.ArgumentParser, out: str, seeds: str, budget: str) -> None:
    """The three texts are the defaults that the help shows."""
    for flag, kind, value, text in (
        ("--out", Path, "DIR", f"the results folder; runs already there are kept (default: {out})"),
        ("--seeds", int, "N", f"how many seeds to run (default: {seeds})"),
        ("--evaluations", int, "N", f"the budget of each run (default: {budget})"),
        (
            "--workers",
            int,
            "N",
            "how many runs or costly evaluations to do at once (default: one for each core)",
        ),
    ):
        parser.add_argument(flag, type=kind, metavar=value, help=text.replace("%", "%%"))
    parser.add_argument(
        "--no-report", action="store_true", help="write only the tables; `deap-ess report` draws the rest"
    )
    parser.add_argument("--fresh", action="store_true", help="do every run again, even those that are stored")
    parser.add_argument(
        "--no-check",
        action="store_true",
        help="spend no evaluations on checking that workers and stored runs agree with the script",
    )
    parser.add_argument(
        "--done",
        type=Path,
        metavar="FILE",
        help="make FILE once all has gone well, for a job script to test, since SCOOP hides the exit code",
    )


def run_sweep(
    declaration: "Declaration",
    args: argparse.Namespace,
    script: Script,
    run: Callable[..., "Tables"] | None = None,
) -> int:
    """Run as the flags say, print the summary, and return the exit code. `run` is like `run_experiment`."""
    if args.done:
        _remove_mark(args.done)
    with stopping_cleanly(
        f"The finished runs are kept; run the same command{' without --fresh' * args.fresh} to go on."
    ):
        from deap_ess.cli.run_experiment import run_experiment, verdict
        from deap_ess.lab.declaration import resized

        declaration = resized(declaration, args.seeds, args.evaluations)
        tables = (run or run_experiment)(
            declaration, args.out, args.workers, not args.no_report, args.fresh, script, not args.no_check
        )

        from deap_ess.report.terminal import print_summary

        print_summary(tables)
        print(verdict(tables))
    if tables.manifest["runs"]["failed"]:
        return 1
    if args.done:
        args.done.parent.mkdir(parents=True, exist_ok=True)
        args.done.touch()
    return 0


def _remove_mark(path: Path) -> None:
    if path.exists() and (not path.is_file() or path.stat().st_size):
        raise InputError(f"--done would replace {path}, which is not an empty file; name another.")
    path.unlink(missing_ok=True)
