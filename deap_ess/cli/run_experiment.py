"""An experiment from start to end, for `experiment.run()`, `experiment.main()` and `deap-ess compare`."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deap_ess.errors import InputError
from deap_ess.evolution.budget import whole_number
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.progress import notify
from deap_ess.lab.script import Script
from deap_ess.lab.sweep import Sweep
from deap_ess.lab.workers import scoop_link
from deap_ess.processes import usable_cores

if TYPE_CHECKING:
    from deap_ess.lab.tables.load import Tables

_notify_once = cache(notify)


def run_experiment(
    declaration: Declaration,
    out: str | Path | None,
    workers: int | None,
    report: bool,
    fresh: bool,
    script: Script,
    check: bool = True,
    **notes: Any,
) -> "Tables":
    """Do the missing runs, and write the tables and the report. `notes` go into the manifest."""
    with prepared(declaration.name, out, workers) as (folder, workers), ExitStack() as held:
        Sweep(declaration, folder, script, report, **notes).complete(held, workers, fresh, check)
        _remove_report(folder)
        if report:
            _draw_report(folder, workers or usable_cores())

    from deap_ess.lab.tables.load import Tables

    return Tables(folder)


@contextmanager
def prepared(name: str, out: str | Path | None, workers: int | None) -> Iterator[tuple[Path, int | None]]:
    """The results folder and the number of workers. A fault of the file system within is explained."""
    folder = Path(out).expanduser() if out is not None else Path("results", _folder_name(name))
    workers = None if workers is None else whole_number("workers", workers, least=1)
    if scoop_link.is_origin():
        _enter_scoop(workers)
        workers = min(scoop_link.size() or usable_cores(), usable_cores())
    try:
        yield folder, workers
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: {error.strerror or error}. Fix that and run the same command "
            "again; the finished runs are kept."
        ) from error


def verdict(tables: "Tables") -> str:
    """One line, since SCOOP's launcher hides the exit code."""
    name, runs = tables.manifest["name"], tables.manifest["runs"]
    if runs["failed"]:
        return (
            f"{name} is incomplete: {runs['failed']} of {runs['declared']} runs failed. Their errors are in "
            f"{tables.folder / 'runs.csv'}; the same command tries them again."
        )
    infeasible = f", {runs['infeasible']} with nothing feasible" if runs["infeasible"] else ""
    count = f"{runs['declared']} run{'s' * (runs['declared'] > 1)}"
    page = tables.folder / "report.html"
    failed, spent = (int(tables.runs[column].sum()) for column in ("failed_evaluations", "evaluations"))
    lost = f"; {failed:,} of {spent:,} evaluations failed" if failed else ""
    return f"{name} is complete: {count}{infeasible}{lost}. See {page if page.exists() else tables.folder}"


def _folder_name(name: str) -> str:
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.', "_", name.strip())


def _enter_scoop(workers: int | None) -> None:
    scoop_link.prepare()
    _notify_once(
        "SCOOP's ports are open on every interface and unauthenticated: use it on trusted networks only. "
        "Plain `python` opens none."
    )
    if workers is not None:
        _notify_once("Under SCOOP, its own -n sets the number of workers; --workers is ignored.")


def _draw_report(folder: Path, workers: int) -> None:
    notify("Drawing the figures and the report.")

    from deap_ess.report.experiment import write_report

    write_report(folder, workers)


def _remove_report(folder: Path) -> None:
    """An earlier report would not match the new tables."""
    from deap_ess.report.outputs import LEDGER, Outputs

    if (folder / LEDGER).exists():
        Outputs(folder).remove_stale()
        (folder / "report.html").unlink(missing_ok=True)
