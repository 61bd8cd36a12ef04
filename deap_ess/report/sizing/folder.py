"""The four files of an answer. They replace earlier ones together, or not at all."""

import json
import os
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from deap_ess.errors import InputError
from deap_ess.lab.manifest import MANIFEST
from deap_ess.lab.workers.forked import in_forks
from deap_ess.processes import usable_cores
from deap_ess.report.sizing.results import front_of, schedule_of, summary_of
from deap_ess.sizing.advice.answer import Answer

# The summary is the first to go and the last to come, so a folder with one is whole even after a kill.
FILES = ("front.csv", "schedule.csv", "report.html", "summary.json")
# From this many steps on, the schedule takes long enough to be written beside the report.
_WORTH_A_FORK = 10_000


def check_folder(folder: Path, inputs: Iterable[Any] = ()) -> None:
    """Refuse before the work starts what could not, or should not, be written after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(
            f"{existing} is not a folder that can be written to. Choose another for the results."
        )
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds an experiment, whose report would be lost. Choose another folder.")
    sources = {Path(source).resolve() for source in inputs if isinstance(source, str | os.PathLike)}
    for path in (folder / name for name in FILES):
        if path.is_dir() or path.resolve() in sources:
            what = "a folder" if path.is_dir() else "one of the inputs"
            raise InputError(f"{path} is {what}, and a result has that name. Choose another folder.")


def write_folder(folder: Path, answer: Answer) -> None:
    """Write the four files, in place of any earlier ones."""
    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as name:
        fresh = Path(name)
        front_of(answer).to_csv(fresh / "front.csv", index=False, lineterminator="\n")
        jobs = [
            partial(_write_page, fresh / "report.html", answer),
            partial(_write_schedule, fresh / "schedule.csv", answer),
        ]
        in_forks(jobs, usable_cores() if answer.case.site.steps >= _WORTH_A_FORK else 1)
        summary = json.dumps(summary_of(answer), indent=2, allow_nan=False)
        (fresh / "summary.json").write_text(summary + "\n", encoding="utf-8")
        _swap_in(fresh, folder)


def _write_page(path: Path, answer: Answer) -> None:
    from deap_ess.report.sizing.page import write_report  # Matplotlib, which takes a second to import

    write_report(path, answer)


def _write_schedule(path: Path, answer: Answer) -> None:
    schedule = schedule_of(answer)
    # Nine decimals let a year's stored energy be added up again, and hide the solver's rounding.
    numbers = schedule.select_dtypes(float).round(9) + 0.0
    timestamps = np.datetime_as_string(schedule["timestamp"].to_numpy(), unit="s")
    schedule[numbers.columns] = numbers
    schedule.assign(timestamp=timestamps).to_csv(path, index=False, lineterminator="\n")


def _swap_in(fresh: Path, folder: Path) -> None:
    """Move the old files aside and the new ones in. On any error, or Ctrl-C, undo every move."""
    for name in FILES:
        with (fresh / name).open("rb+") as written:
            os.fsync(written.fileno())
    moves = [(folder / name, fresh / f"old-{name}") for name in reversed(FILES) if (folder / name).exists()]
    moves += [(fresh / name, folder / name) for name in FILES]
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.replace(source)
        raise
