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
    """The answer. Printing it gives the text that the command prints."""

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
        """Write those three files and report.html."""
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

    `data` is a meter file, a list of them, or a data frame; `meter_options` go to `read_meters` with it.
    `study` is a study file, or a dictionary with the same keys. `method` is "foresight", "controller" or
    "both". Files are written only if `out` names a folder. `progress(method, share)` hears of the work done.
    """
    case = read_case(data, study, **meter_options)
    if out is not None:
        files = data if isinstance(data, list | tuple) else [data]
        check_folder(Path(out).expanduser(), [*files, case.study.tariff.prices])
    sizing = Sizing(size_case(case, method, seed, progress))
    if out is not None:
        sizing.write(out)
    return sizing
