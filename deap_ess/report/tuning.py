"""What a tuning adds to the report of its test: the gain, the path to the winner, and the line of Python."""

from collections.abc import Iterator
from typing import Any

from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import ABSENT, listed, number, signed
from deap_ess.report.results import Results
from deap_ess.report.tables.table import DisplayTable, RowGroup

_VERDICTS = {"helps": "clearly better", "harms": "clearly worse"}


def tuning_findings(results: Results) -> list[str]:
    if not (tuning := results.tables.manifest.get("tuning")):
        return []
    failed = f", of which {tuning['failed']:,} failed and ranked last" * bool(tuning["failed"])
    sentences = [
        f"The search tried {counted(tuning['configurations'], 'configuration')} of {tuning['base']} on "
        f"{listed(tuning['train'])}, in {counted(tuning['runs'], 'run')}{failed}."
    ]
    if len(tuning["path"]) == 1:
        return [f"{sentences[0]} None beat {tuning['base']} as it is, so the tuned variant is the same."]
    if not tuning["test"]:
        sentences.append(
            "The gain is unproven: there are no test problems, so every figure here is from the problems "
            "that it was tuned on, with other seeds."
        )
    by_verdict: dict[str, list[str]] = {}
    for row in tuning["gain"]:
        gain = f" ({row['metric']} gains {_gain(row)})" * (row["gain"] is not None)
        by_verdict.setdefault(_VERDICTS.get(row["verdict"], "not shown to differ"), []).append(
            row["problem"] + gain
        )
    verdicts = "; ".join(f"{verdict} on {listed(problems)}" for verdict, problems in by_verdict.items())
    where = "On the test problems" if tuning["test"] else "There"
    return [" ".join([*sentences, f"{where} the winner is {verdicts}."]), f"The winner is {tuning['python']}"]


def tuning_tables(results: Results) -> Iterator[DisplayTable]:
    if not (tuning := results.tables.manifest.get("tuning")):
        return
    kind = "test problem" if tuning["test"] else "training problem"
    rows = [
        [row["problem"], row["metric"], number(row["base"]), number(row["best"]), _gain(row), _verdict(row)]
        for row in tuning["gain"]
    ]
    yield DisplayTable(
        "tuning_gain",
        "Gain",
        f"Medians on each {kind}, and the mean gain over the seeds with its 95 % bootstrap interval. A "
        "positive gain is an improvement.",
        ["Problem", "Metric", "Base", "Tuned", "Gain", "Verdict"],
        [RowGroup("", rows)],
    )
    problems = [row["problem"] for row in tuning["gain"]]
    rows = [
        [f"{row['step']}: {row['change']}", *(number(row[f"on {problem}"]) for problem in problems)]
        for row in tuning["path"]
    ]
    yield DisplayTable(
        "tuning_path",
        "From the base to the winner",
        "Each row adds one change to those above it, in the order of what each gains alone. Figures are "
        f"medians of {listed([*dict.fromkeys(row['metric'] for row in tuning['gain'])])} on each {kind}. "
        "tuning_configurations.csv has all that was tried.",
        ["Change", *problems],
        [RowGroup("", rows)],
    )


def _gain(row: dict[str, Any]) -> str:
    if row["gain"] is None:
        return ABSENT
    return signed(row["gain"]) + (
        "" if row["low"] is None else f", from {signed(row['low'])} to {signed(row['high'])}"
    )


def _verdict(row: dict[str, Any]) -> str:
    return str(_VERDICTS.get(row["verdict"]) or row["note"] or row["verdict"])
