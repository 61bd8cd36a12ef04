"""`deap_ess.size`: what `deap-ess size` does, from Python."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from deap_ess.report.sizing.folder import check_folder, full_summary, write_folder
from deap_ess.report.sizing.terminal import answer_text
from deap_ess.sizing.answer import Answer
from deap_ess.sizing.case import read_case
from deap_ess.sizing.size import Progress, size_case
from deap_ess.sizing.study import StudySource


class Sizing:
    """The answer of `size`. Printing it gives the text that the command prints.

    Parameters
    ----------
    answer
        What the sizing found. Only `size` makes one.

    Attributes
    ----------
    summary : dict
        What summary.json holds. The decision is under "recommendation". Money is in the study's currency.
    front : DataFrame
        A row for each design: `method`, `cost` a day, `fluctuation` in kW²·h a day, `power_kw`, `energy_kwh`.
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

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return full_summary(self._answer)

    @cached_property
    def front(self) -> pd.DataFrame:
        """What front.csv holds."""
        return self._answer.front()

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """What schedule.csv holds."""
        return self._answer.schedule()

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
        Called with a method's name, or "offers", and the share of that work that is done.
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
    case = read_case(data, study, **meter_options)
    if out is not None:
        files = data if isinstance(data, list | tuple) else [data]
        check_folder(Path(out).expanduser(), [*files, *case.study.files])
    sizing = Sizing(size_case(case, method, seed, progress))
    if out is not None:
        sizing.write(out)
    return sizing
