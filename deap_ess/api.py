"""`deap_ess.size`: what `deap-ess size` does, from Python."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from deap_ess.report.sizing.folder import check_folder, write_folder
from deap_ess.report.sizing.results import backtest_summary, front_of, schedule_of, steps_of, summary_of
from deap_ess.report.sizing.sentences import backtest_words
from deap_ess.report.sizing.terminal import answer_text
from deap_ess.sizing.advice.answer import Answer, Replay
from deap_ess.sizing.backtest import check_method, run_backtest
from deap_ess.sizing.case import files_of, read_case, read_site
from deap_ess.sizing.size import Progress, size_case
from deap_ess.sizing.study import StudySource


class Backtest:
    """The answer of `Sizing.backtest`. Printing it gives the outcome in a sentence, with any cautions.

    Parameters
    ----------
    replay
        What the run found. Only `Sizing.backtest` makes one.

    Attributes
    ----------
    summary : dict
        A design's figures on the later data, and `share_of_foresight`: the saving on the bill over
        foresight's with the same battery.
    schedule : DataFrame
        A row for each step, with the columns of schedule.csv from `step` on.

    Examples
    --------
    5 kW off a peak that comes every evening:

    >>> times = pd.date_range("2023-01-25", periods=14 * 24, freq="h")
    >>> data = pd.DataFrame({"timestamp": times, "load_kw": 10.0 + 10 * (times.hour == 18)})
    >>> offer = {"name": "A", "power_kw": 5, "energy_kwh": 10, "price": 3000}
    >>> study = {"tariff": {"buy": 0.2, "demand_charge": 15}, "offer": [offer]}
    >>> later = size(data[:168], study, "controller").backtest(data[168:])
    >>> round(later.summary["peak_import_kw"], 1)
    15.0
    """

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self.summary, self.schedule = backtest_summary(replay), pd.DataFrame(steps_of(replay.design))

    def __repr__(self) -> str:
        return "\n".join(backtest_words(self._replay))


class Sizing:
    """The answer of `size`. Printing it gives the text that the command prints.

    Parameters
    ----------
    answer
        What the sizing found. Only `size` makes one.
    files, meter_options
        Its meter files, and how they were read.

    Attributes
    ----------
    summary : dict
        What summary.json holds. The decision is under "recommendation". Money is in the study's currency.
    front : DataFrame
        A row for each design: `method`, `cost` a day, `fluctuation` in kW²·h a day, `power_kw`, `energy_kwh`,
        and with `[pv]` also `pv_kwp`.
    schedule : DataFrame
        A row for each step of each named design, with powers in kW and the stored energy in kWh.

    Examples
    --------
    >>> times = pd.date_range("2023-01-02", periods=24, freq="h")
    >>> study = {"tariff": {"buy": 0.2}, "battery": {"cost_per_kw": 150, "cost_per_kwh": 250}}
    >>> answer = size(pd.DataFrame({"timestamp": times, "load_kw": 10.0}), study, "foresight")
    >>> round(answer.summary["no_battery"]["yearly_bill_before"])
    17520
    """

    def __init__(
        self, answer: Answer, files: Sequence[Path] = (), meter_options: dict[str, Any] | None = None
    ) -> None:
        self._answer, self._files, self._meter_options = answer, files, meter_options or {}

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return summary_of(self._answer)

    @cached_property
    def front(self) -> pd.DataFrame:
        """What front.csv holds."""
        return front_of(self._answer)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """What schedule.csv holds."""
        return schedule_of(self._answer)

    def backtest(self, data: Any, **meter_options: Any) -> Backtest:
        """Run the recommended size and rule, unchanged, on data that they never saw.

        Where nothing is recommended it runs the best offer, or else the cheapest design. If the data follows
        on from the first, the controller remembers those days.

        Parameters
        ----------
        data
            A meter file, a list of them, or a data frame, of the same site.
        **meter_options
            Passed to `read_meters`, over those that `size` was given.

        Returns
        -------
        Backtest
            The figures and the schedule on that data.

        Raises
        ------
        InputError
            If the data cannot be used, or the sizing was by foresight alone.
        """
        check_method(self._answer.method)
        later = read_site(data, self._answer.case.study, self._files, **self._meter_options | meter_options)
        return Backtest(run_backtest(self._answer, later))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write summary.json, front.csv, schedule.csv and report.html.

        Parameters
        ----------
        folder
            Where they go. It is made if need be, and earlier results in it are replaced.

        Raises
        ------
        InputError
            If the folder cannot be written to, or holds an experiment.
        """
        write_folder(Path(folder).expanduser(), self._answer)

    def __repr__(self) -> str:
        return answer_text(self._answer)


def size(
    data: Any,
    study: StudySource,
    method: str = "both",
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    backtest: Any = None,
    **meter_options: Any,
) -> Sizing:
    """Which battery a site should buy.

    Parameters
    ----------
    data
        A meter file, a list of them, or a data frame, such as one of `timestamp`, `load_kw` and `pv_kw`.
    study
        A study file, or a dictionary with the same keys: prices per kWh and per kW, sizes in kW and kWh.
    method
        "controller" for what a real battery earns, "foresight" for the ideal, or "both".
    out
        A folder for the report and the tables. Without it nothing is written.
    seed
        The seed of the controller's searches.
    progress
        Called with a method's name, "offers" or "panels", and the share of that work that is done.
    backtest
        Later data for `Sizing.backtest`, whose outcome then stands in the summary and the report.
    **meter_options
        Passed to `read_meters`.

    Returns
    -------
    Sizing
        The summary, the fronts and the schedules.

    Raises
    ------
    InputError
        If the data, the study or the folder cannot be used.
    RuntimeError
        If foresight's solver does not converge.

    Examples
    --------
    A load of 10 kW, with two hours a day at a peak price:

    >>> times = pd.date_range("2023-01-02", periods=24, freq="h")
    >>> study = {
    ...     "tariff": {"buy": 0.1, "period": [{"hours": "17:00-19:00", "buy": 0.5}]},
    ...     "battery": {"cost_per_kw": 150, "cost_per_kwh": 250},
    ... }
    >>> answer = size(pd.DataFrame({"timestamp": times, "load_kw": 10.0}), study, "foresight")
    >>> round(answer.summary["foresight"]["cheapest"]["power_kw"], 1)
    10.0
    """
    case = read_case(data, study, backtest, **meter_options)
    if backtest is not None:
        check_method(method)
    later = None if backtest is None else read_site(backtest, case.study, data, **meter_options)
    if out is not None:
        check_folder(Path(out).expanduser(), [*files_of(data), *files_of(backtest), *case.study.files])
    answer = size_case(case, method, seed, progress)
    sizing = Sizing(
        replace(answer, backtest=run_backtest(answer, later) if later else None),
        files_of(data),
        meter_options,
    )
    if out is not None:
        sizing.write(out)
    return sizing
