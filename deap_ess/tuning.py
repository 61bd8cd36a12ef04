"""A tuning: declared in a module, and run from the command line or a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from deap_ess.cli.run_experiment import verdict
from deap_ess.cli.run_tuning import run_tuning
from deap_ess.evolution.variant import Algorithm
from deap_ess.experiment import refuse_in_worker, run_as_command
from deap_ess.lab.declaration import resized
from deap_ess.lab.progress import notify
from deap_ess.lab.script import calling_script
from deap_ess.lab.tuning.declaration import TuningDeclaration

if TYPE_CHECKING:
    import pandas as pd

    from deap_ess.lab.tables.load import Tables


@dataclass(frozen=True, eq=False)
class Tuned:
    """What `Tuning.run` returns.

    Parameters
    ----------
    best : Variant
        The winner, under the base's name and ", tuned".
    python : str
        A line of Python that makes it.
    gain : pandas.DataFrame
        For each test `problem`: the medians of `base` and `best`, and the mean `gain` in the metric's units,
        with its 95 % interval from `low` to `high` and a `verdict`. A positive gain is an improvement.
    path : pandas.DataFrame
        From the base to the winner: the `step`, its `change`, the median metric on each test problem, and
        their mean as the `score`.
    configurations : pandas.DataFrame
        Each one tried, the winner first: its number, the `race` that drew it, its `runs` and its values.
    tables : Tables
        Those of the experiment that sets the base against the winner on the test problems.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from deap_ess import Tuning, problems, variants
    >>> space, train = {"population": [10, 100]}, [problems.zdt(1, 5)]
    >>> tuning = Tuning("size", variants.NSGA2, space, train, evaluations=400, runs=20, seeds=range(3))
    >>> with TemporaryDirectory() as folder:
    ...     print(tuning.run(folder, workers=1, report=False).python)
    variants.NSGA2.replace(name='NSGA-II, tuned', population=10)
    """

    best: Algorithm = field(repr=False)
    python: str
    gain: "pd.DataFrame" = field(repr=False)
    path: "pd.DataFrame" = field(repr=False)
    configurations: "pd.DataFrame" = field(repr=False)
    tables: "Tables" = field(repr=False)


class Tuning(TuningDeclaration):
    """A search for a variant's best parameters by iterated racing, and a test of the winner.

    Parameters
    ----------
    name : str
        Names the report, and the default results folder `results/<name>`.
    base : Variant
        What is tuned. It races too, so it wins if nothing is better.
    space : mapping of str to tuple, range or list
        For a setting, a role or an option such as "mate.eta": a tuple `(low, high)` of real bounds, a `range`
        of whole numbers, or a list of choices. An option counts only where the chosen operator has it.
    train : sequence of Problem
        The problems that the search runs on.
    test : sequence of Problem
        Other problems, on which the winner is set against the base. Without any, the gain is unproven.
    evaluations : int or mapping of str to int, optional
        The budget of each run, or one for each problem by its name; 100,000 by default.
    runs : int
        The most runs that the search does. The test's runs come on top.
    seeds : sequence of int
        For the test. The search uses others.
    metric : str or callable or Metric, optional
        What is tuned for: a metric of `runs.csv`, or your own. By default IGD+, or one objective's value.
    time_limit : float, optional
        Seconds after which a run is stopped and fails. A failed run ranks last.
    search_seed : int
        Decides which configurations are drawn, and the seeds of their runs.

    Raises
    ------
    InputError
        If a range is empty, a value of the space cannot be run, no operator has an option, a problem is in
        both sets, or the runs are too few to race.

    Examples
    --------
    >>> from deap_ess import operators, problems, variants
    >>> space = {"mate": [operators.mate_sbx, operators.mate_ndx], "mate.eta": (2.0, 40.0)}
    >>> Tuning("mine", variants.NSGA2, space, [problems.zdt(1)], [problems.zdt(2)], evaluations=2000).runs
    600
    """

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
    ) -> Tuned:
        """Race, test the winner, and write the tables and the report. Runs that `out` holds are not redone.

        Parameters
        ----------
        out : str or Path, optional
            The results folder; `results/<name>` by default.
        seeds, evaluations, workers, report, fresh, check : optional
            As for `Experiment.run`. The seeds are those of the test.

        Returns
        -------
        Tuned
            The winner, and the evidence for it.

        Raises
        ------
        InputError
            As `Experiment.run` does, or if every run of the first round fails. The finished runs are kept.
        """
        refuse_in_worker()
        untuned, script = resized(self.untuned, seeds, evaluations), calling_script(as_command=False)
        found, tables = run_tuning(self, untuned, out, workers, report, fresh, script, check)
        notify(verdict(tables))

        from pandas import DataFrame

        from deap_ess.lab.tables.load import load

        best, python = found.comparison.variants[1], found.summary["python"]
        gain, path, tried = map(
            DataFrame, (found.summary["gain"], found.summary["path"], found.configurations)
        )
        return Tuned(best, python, gain, path, tried, load(tables.folder))

    def main(self, argv: Sequence[str] | None = None) -> None:
        """Run as a command, and print the summary. It takes the flags of `Experiment.main`.

        Parameters
        ----------
        argv : sequence of str, optional
            The flags; those of the command line by default.

        Raises
        ------
        SystemExit
            As `Experiment.main` does.
        """
        run_as_command(self.untuned, argv, lambda *arguments: run_tuning(self, *arguments)[1])
