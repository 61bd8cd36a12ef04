"""What qualifies all else that a report says: failures, runs with nothing feasible, and unequal budgets."""

from collections.abc import Mapping

import pandas as pd

from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import listed, number
from deap_ess.report.results import Results, records, where

_MOST_CAUSES = 3
# A run that spent less than this share of another's evaluations, or of its budget, ended sooner.
_FULL_SHARE = 0.99


def alarms(results: Results) -> list[str]:
    """Runs in which most evaluations failed. This is said before anything else."""
    runs = results.tables.runs
    broken = runs[2 * runs["failed_evaluations"] > runs["evaluations"]]
    if broken.empty:
        return []
    return [
        f"Most evaluations failed in {len(broken):,} of {counted(len(runs), 'run')}: {_cells(broken)}. Their "
        f"results rest on what is left, so check the model first. {_failed_evaluations(results)}"
    ]


def warnings(results: Results) -> list[str]:
    """All but the `alarms`."""
    runs = results.tables.runs
    failed, infeasible = where(runs, status="failed"), where(runs, status="infeasible")
    found = []
    if len(failed):
        found.append(
            f"{len(failed):,} of {counted(len(runs), 'run')} failed: {_cells(failed)}. Nothing that rests on "
            f"a failed run is tested. Errors: {_commonest(failed['error'].value_counts(), 'run', 'runs')}."
        )
    if len(infeasible):
        found.append(
            f"{len(infeasible):,} of {counted(len(runs), 'run')} found nothing feasible: "
            f"{_cells(infeasible)}. Such a run ranks last, in the medians too.{_closest(results)}"
        )
    if runs["failed_evaluations"].sum() and not alarms(results):
        found.append(_failed_evaluations(results))
    return [*found, *_unequal_budgets(results)]


def budget(results: Results) -> str:
    """The declared budget of a run, in words."""
    declared = results.tables.manifest.get("configuration", {})
    evaluations, parts = declared.get("evaluations"), []
    if isinstance(evaluations, Mapping):
        parts.append(listed([f"{count:,} evaluations on {p}" for p, count in evaluations.items()], 30))
    elif evaluations:
        parts.append(counted(evaluations, "evaluation"))
    if generations := declared.get("generations"):
        parts.append(counted(generations, "generation"))
    if seconds := declared.get("seconds"):
        parts.append(f"{seconds:,g} s")
    return " or ".join(parts) + ", whichever ends first" * (len(parts) > 1)


def budget_notes(results: Results) -> list[str]:
    """What a budget in time, or runs that all ended early, mean for the results."""
    if seconds := results.tables.manifest.get("configuration", {}).get("seconds"):
        return [
            f"A run's budget is {seconds:,g} s, so the results depend on the machine and its load, and a "
            "seed does not repeat them. The curves count evaluations, not time."
        ]
    short = [
        f"{problem} ({spent.max():,.0f} of {declared:,} evaluations at most)"
        for problem in results.problems
        if (spent := results.of_problem("runs", problem)["evaluations"]).max()
        < _FULL_SHARE * (declared := _declared_evaluations(results, problem))
    ]
    return [f"Every run ended before its budget on {listed(short)}."] if short else []


def _declared_evaluations(results: Results, problem: str) -> int:
    evaluations = results.tables.manifest.get("configuration", {}).get("evaluations")
    return (evaluations.get(problem) if isinstance(evaluations, Mapping) else evaluations) or 0


def _unequal_budgets(results: Results) -> list[str]:
    unequal = {}
    for problem in results.problems:
        spent = results.of_problem("runs", problem).groupby("variant", sort=False)["evaluations"]
        ranges = spent.agg(["min", "max"]).dropna().sort_values("min", kind="stable")
        if ranges["min"].min() < _FULL_SHARE * ranges["max"].max():
            unequal[problem] = ranges
    if not unequal:
        return []
    (problem, ranges), *others = unequal.items()
    by_amount: dict[str, list[str]] = {}
    for variant, (least, most) in zip(ranges.index, ranges.to_numpy(dtype=int).tolist(), strict=True):
        by_amount.setdefault(f"{least:,}" + f" to {most:,}" * (most > least), []).append(str(variant))
    amounts = [f"{amount} for {listed(variants, 3)}" for amount, variants in by_amount.items()]
    shown = amounts if len(amounts) <= 4 else [*amounts[:3], "...", amounts[-1]]
    declared = results.tables.manifest.get("configuration", {})
    unit = next((unit for unit in ("seconds", "generations") if declared.get(unit)), "")
    cause = f"the budget is in {unit}" if unit else "some runs ended sooner"
    also = f" They differ on {listed([name for name, _ in others])} too." if others else ""
    return [
        f"The budgets differ in evaluations, because {cause}. On {problem} a run spent {'; '.join(shown)}."
        f"{also} Each run is compared as it ended, and keeps its last value in the curves."
    ]


def _failed_evaluations(results: Results) -> str:
    runs = results.tables.runs
    failed, spent = int(runs["failed_evaluations"].sum()), int(runs["evaluations"].sum())
    causes = results.tables.failures.groupby("cause", sort=False)["count"].sum()
    return (
        f"{failed:,} of {counted(spent, 'evaluation')} failed and count as infeasible, in "
        f"{counted(int((runs['failed_evaluations'] > 0).sum()), 'run')} on "
        f"{listed(runs.loc[runs['failed_evaluations'] > 0, 'problem'].unique().tolist())}. "
        f"Causes: {_commonest(causes, 'time', 'failures')}."
    )


def _commonest(counts: "pd.Series[int]", noun: str, table: str) -> str:
    shown = counts.sort_values(ascending=False, kind="stable").head(_MOST_CAUSES)
    texts = [f"{cause} ({counted(count, noun)})" for cause, count in shown.items()]
    return "; ".join(texts) + f"; more in {table}.csv" * (len(counts) > _MOST_CAUSES)


def _closest(results: Results) -> str:
    violations = results.tables.least_infeasible.groupby("problem", sort=False)["violation"].min()
    found = [f"{number(value)} on {problem}" for problem, value in violations.items() if value < float("inf")]
    if not found:
        return ""
    return f" The smallest violation was {listed(found)}; least_infeasible.csv has the closest individuals."


def _cells(runs: pd.DataFrame) -> str:
    return listed(list(dict.fromkeys(f"{run['variant']} on {run['problem']}" for run in records(runs))))
