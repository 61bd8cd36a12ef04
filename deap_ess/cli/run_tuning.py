"""A tuning from start to end, for `tuning.run()` and `tuning.main()`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from deap_ess.cli.run_experiment import prepared, run_experiment
from deap_ess.lab.declaration import Declaration
from deap_ess.lab.script import Script
from deap_ess.lab.tables.csvfile import table_writer
from deap_ess.lab.tuning.declaration import TuningDeclaration
from deap_ess.lab.tuning.rounds import Rounds

if TYPE_CHECKING:
    from deap_ess.lab.tables.load import Tables
    from deap_ess.lab.tuning.tune import Findings


def run_tuning(
    tuning: TuningDeclaration,
    untuned: Declaration,
    out: str | Path | None,
    workers: int | None,
    report: bool,
    fresh: bool,
    script: Script,
    check: bool,
) -> tuple["Findings", "Tables"]:
    """Race and test, and then write the tables and the report of the base against the winner."""
    from deap_ess.lab.tuning.tune import tune

    with prepared(tuning.name, out, workers) as (folder, count):
        with Rounds(folder, script, count, fresh, check) as rounds:
            found = tune(tuning, untuned, rounds)
        for name, rows in (("configurations", found.configurations), ("path", found.summary["path"])):
            columns = dict.fromkeys(column for row in rows for column in row)
            with table_writer(folder / f"tuning_{name}.csv", list(columns)) as writer:
                writer.rows(rows)
    summary = _for_json(found.summary)
    return found, run_experiment(
        found.comparison, folder, workers, report, False, script, False, tuning=summary
    )


def _for_json(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    return list(map(_for_json, value)) if isinstance(value, list) else value if value == value else None
