"""An experiment: declared in a module, and run from the command line or a notebook."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from deap_ess.cli.exits import exit_code
from deap_ess.cli.run_experiment import run_experiment, verdict
from deap_ess.cli.sweep_flags import add_sweep_flags, run_sweep
from deap_ess.errors import InputError
from deap_ess.lab.declaration import Declaration, resized
from deap_ess.lab.progress import notify
from deap_ess.lab.script import calling_script
from deap_ess.lab.workers import scoop_link, scoop_worker
from deap_ess.lab.workers.unpacking import stop_import

if TYPE_CHECKING:
    from deap_ess.lab.tables.load import Tables

# Before a worker connects to SCOOP's broker, which it may wait for in vain.
if scoop_link.is_worker():
    scoop_worker.join()


class Experiment(Declaration):
    """Every variant on every problem, once for each seed.

    Parameters
    ----------
    name : str
        Names the report, and the default results folder `results/<name>`.
    problems : sequence of Problem
        Their names must differ.
    variants : sequence of Variant
        Their names must differ. Other people's algorithms, such as `variants.from_pymoo(...)`, fit too.
    seeds : sequence of int
        Distinct whole numbers from 0 up, such as `range(30)`.
    evaluations : int or mapping of str to int, optional
        The budget of each run in evaluations, or one for each problem by its name. It is 100,000 unless you
        give this, `generations` or `seconds`.
    generations : int, optional
        The budget of each run, in generations.
    time_limit : float, optional
        Seconds after which a run is stopped and fails, not counting Numba's compiling. None by default.
    published : sequence of mappings, optional
        Figures from elsewhere, shown beside the results, such as `problems.PUBLISHED`.
    control : Variant or str, optional
        The variant, or its name, that the results tables test the others against. The first by default.
    metrics : mapping of str to callable or Metric, optional
        Metrics of your own, by their column's name. `function(result)` gives a number; smaller is better.
    seconds : float, optional
        A budget in time for each run, which then ends well with what it has.
    callback : callable, optional
        Called in the worker after each generation, as by `optimize`. If it returns True that run stops.
    log : bool
        Whether `evaluations.csv` has the evaluations of cheap runs too, and not only those of costly ones.

    Raises
    ------
    InputError
        If a value cannot be used, or a variant cannot run on a problem.

    Examples
    --------
    >>> from deap_ess import problems, variants
    >>> experiment = Experiment("zdt", [problems.zdt(1)], [variants.NSGA2, variants.SPEA2], seeds=range(3))
    >>> experiment.seeds, experiment.evaluations
    ((0, 1, 2), 100000)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if scoop_link.is_worker():
            scoop_worker.child()  # its imports overlap the origin's work

    def run(
        self,
        out: str | Path | None = None,
        *,
        seeds: int | None = None,
        evaluations: int | None = None,
        workers: int | None = None,
        report: bool = True,
        fresh: bool = False,
        check: bool = True,
    ) -> "Tables":
        """Do the runs that `out` lacks, write its tables and report, and return the tables as data frames.

        A failed run is a row of the table `runs`, not an exception.

        Parameters
        ----------
        out : str or Path, optional
            The results folder; `results/<name>` by default.
        seeds : int, optional
            Use the first so many of the declared seeds, counting on from the largest if there are fewer.
        evaluations : int, optional
            Another budget for each run, in evaluations.
        workers : int, optional
            How many runs, or costly evaluations, to do at once; one for each core
            by default. Under SCOOP, its `-n` decides.
        report : bool
            Whether to draw the figures and the report too.
        fresh : bool
            Whether to do the stored runs again too.
        check : bool
            Whether to evaluate a few genomes, to see that workers and stored runs agree with this process.

        Returns
        -------
        Tables
            What `load(out)` returns.

        Raises
        ------
        InputError
            If the folder cannot be used, a problem returns the wrong shape, or something in the experiment
            cannot be sent to a worker or behaves otherwise there. The finished runs are kept.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from deap_ess import problems, variants
        >>> experiment = Experiment("zdt", [problems.zdt(1)], [variants.NSGA2], seeds=range(30))
        >>> with TemporaryDirectory() as folder:
        ...     trial = experiment.run(folder, seeds=2, evaluations=200, workers=1, report=False)
        >>> trial.runs[["seed", "evaluations"]].to_numpy().tolist()
        [[0, 200], [1, 200]]
        """
        refuse_in_worker()
        tables = run_experiment(
            resized(self, seeds, evaluations),
            out,
            workers,
            report,
            fresh,
            calling_script(as_command=False),
            check,
        )
        notify(verdict(tables))

        from deap_ess.lab.tables.load import load

        return load(tables.folder)

    def main(self, argv: Sequence[str] | None = None) -> None:
        """Run as a command, and print the summary. `--help` lists the flags.

        Parameters
        ----------
        argv : sequence of str, optional
            The flags; those of the command line by default.

        Raises
        ------
        SystemExit
            Unless all goes well: with 1 if a run failed, 2 for bad input, 130 for Ctrl-C and 143 for SIGTERM.

        Examples
        --------
        The last lines of an experiment's script:

        >>> from deap_ess import problems, variants
        >>> experiment = Experiment("zdt", [problems.zdt(1)], [variants.NSGA2], seeds=range(30))
        >>> if __name__ == "__main__":
        ...     experiment.main()
        """
        run_as_command(self, argv)


def run_as_command(
    declaration: Declaration, argv: Sequence[str] | None, run: Callable[..., "Tables"] | None = None
) -> None:
    """A script's `main`. `run` stands in for `run_experiment`."""
    if _in_worker():
        return
    script = calling_script(as_command=True)
    parser = argparse.ArgumentParser(description=script.description)
    limits = {
        "evaluations": declaration.evaluations,
        "generations": declaration.generations,
        "seconds": declaration.seconds,
    }
    budget = ", or ".join(f"{limit} {unit}" for unit, limit in limits.items() if limit)
    add_sweep_flags(parser, f"results/{declaration.name}", str(len(declaration.seeds)), budget)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        scoop_link.leave(int(stop.code or 0))
    if code := exit_code(lambda: run_sweep(declaration, args, script, run)):
        scoop_link.leave(code)


def refuse_in_worker() -> None:
    if _in_worker():
        raise InputError('Workers import this script; call run() under `if __name__ == "__main__":`.')


def _in_worker() -> bool:
    stop_import()
    return scoop_link.is_worker()
