"""An experiment: declared in a module, and run from the command line or a notebook."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from deap_ess.cli.conduct import conduct, verdict
from deap_ess.cli.exits import exit_code
from deap_ess.cli.sweep_flags import add_sweep_flags, run_sweep
from deap_ess.errors import InputError
from deap_ess.lab.declaration import Declaration, resized
from deap_ess.lab.progress import notify
from deap_ess.lab.script import Script, running_script
from deap_ess.lab.workers import scoop_link, scoop_worker
from deap_ess.lab.workers.parcel import SCRIPT_IN_WORKER

if TYPE_CHECKING:
    from deap_ess.lab.tables.load import Tables


class Experiment(Declaration):
    """Every variant on every problem, once for each seed.

    The budget of a run is `evaluations` (100,000 by default) or `generations`. A run that takes more than
    `time_limit` seconds fails. `published` holds figures from elsewhere, to be shown beside the results.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if scoop_link.is_worker():
            scoop_worker.join()

    def run(
        self,
        out: str | Path | None = None,
        *,
        seeds: int | None = None,
        evaluations: int | None = None,
        workers: int | None = None,
        report: bool = True,
    ) -> "Tables":
        """Do the runs that `out` lacks, write its tables and report, and return the tables as data frames.

        The arguments are the flags of `main`. A failed run is a row of `runs`, not an exception.
        """
        if _in_worker():
            raise InputError('Workers import this script; call run() under `if __name__ == "__main__":`.')
        tables = conduct(resized(self, seeds, evaluations), out, workers, report, Script())
        notify(verdict(tables))

        from deap_ess.lab.tables.load import load

        return load(tables.folder)

    def main(self, argv: Sequence[str] | None = None) -> None:
        """Run as a command, and print the summary. Unless all goes well, exit with a code that says why."""
        if _in_worker():
            return
        script = running_script()
        parser = argparse.ArgumentParser(description=script.description)
        budget = (
            f"{self.evaluations:,} evaluations" if self.evaluations else f"{self.generations:,} generations"
        )
        add_sweep_flags(parser, f"results/{self.name}", str(len(self.seeds)), budget)
        try:
            args = parser.parse_args(argv)
        except SystemExit as stop:
            scoop_link.leave(int(stop.code or 0))
        if code := exit_code(lambda: run_sweep(self, args, script)):
            scoop_link.leave(code)


def _in_worker() -> bool:
    return scoop_link.is_worker() or SCRIPT_IN_WORKER in sys.modules
