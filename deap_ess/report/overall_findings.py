"""What the tables show across problems, in sentences."""

from collections import Counter

from deap_ess.lab.metrics import HYPERVOLUME_RATIO, MetricSpec, Prominence
from deap_ess.lab.statistics.ranks import FEWEST_PROBLEMS, critical_difference
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import listed, p_value
from deap_ess.report.results import Record, Results

_MOST_NAMES = 8


def overall_findings(results: Results) -> list[str]:
    """The ranks, and with many problems also the tallies that stand in for a paragraph on each."""
    if not results.many_problems:
        primary = results.metrics(Prominence.PRIMARY)
        return [found for metric in primary for found in _qualified(results, metric, _ranks(results, metric))]
    sentences = []
    for metric in results.metrics(Prominence.SECONDARY):
        sentences += _qualified(results, metric, _ranks(results, metric), _against_control(results, metric))
    for metric in results.overview_metrics():
        sentences += _qualified(results, metric, _beaten(results, metric))
    return [*sentences, *_far_off(results)]


def _qualified(results: Results, metric: MetricSpec, *findings: str) -> list[str]:
    pooled = results.pooled_caveat([metric], results.having(metric), brief=True)
    return [" ".join([finding, *pooled]) for finding in findings if finding]


def _ranks(results: Results, metric: MetricSpec) -> str:
    rows, label = results.mean_ranks(metric), metric.label
    if not rows or rows[0]["problems"] < FEWEST_PROBLEMS:
        return ""
    first, last = rows[0], rows[-1]
    across = f"Across {counted(first['problems'], 'problem')}" + (
        f" ({first['note']})" if first["note"] else ""
    )
    if first["mean_rank"] == last["mean_rank"]:
        return f"{across}, all variants have the same mean rank by {label}."
    test = {
        "ranks differ": f"The ranks differ by more than chance (Friedman {p_value(first['p_value'])}).",
        "no clear difference": f"Chance could explain these ranks (Friedman {p_value(first['p_value'])}).",
    }.get(first["verdict"], f"There are {first['verdict']} for Friedman's test.")
    top, bottom = (
        listed([row["variant"] for row in rows if row["mean_rank"] == end["mean_rank"]])
        for end in (first, last)
    )
    return (
        f"{across}, the best mean rank by {label} is {first['mean_rank']:.2f} ({top}) "
        f"and the worst {last['mean_rank']:.2f} ({bottom}). {test}{_post_hoc(rows)}"
    )


def _post_hoc(rows: list[Record]) -> str:
    best, *others = rows
    if best["verdict"] != "ranks differ" or len(others) < 2:
        return ""
    difference = critical_difference(len(rows), best["problems"])
    near = [
        f"{row['variant']} ({row['mean_rank']:.2f})"
        for row in others
        if row["mean_rank"] - best["mean_rank"] <= difference
    ]
    outcome = (
        f"does not separate {best['variant']} from {listed(near)}"
        if near
        else f"separates {best['variant']} from all the others"
    )
    return f" Nemenyi's critical difference of {difference:.2f} {outcome}."


def _against_control(results: Results, metric: MetricSpec) -> str:
    tallies, untested, problems = [], 0, results.having(metric)
    for rival in results.rivals:
        count = Counter(results.relation(p, metric, rival, results.control) for p in problems)
        tested = count["better"], count["worse"], count["no clear difference"] + count["all ties"]
        untested += len(problems) - sum(tested)
        if sum(tested):
            tallies.append(f"{'/'.join(map(str, tested))} for {rival}")
    if not results.rivals:
        return ""
    if not tallies:
        return f"Too few seeds or failed runs leave {results.control} untested by {metric.label}."
    return (
        f"Against {results.control} by {metric.label}, the problems won/lost/undecided are "
        f"{listed(tallies, _MOST_NAMES)}."
        + f" {counted(untested, 'pair')} could not be tested."
        * bool(untested)
    )


def _beaten(results: Results, metric: MetricSpec) -> str:
    lost = [
        problem
        for problem in results.having(metric)
        if any(
            results.relation(problem, metric, rival, results.control) == "better" for rival in results.rivals
        )
    ]
    if not lost:
        return ""
    return (
        f"Some variant has a clearly better {metric.label} than {results.control} on {len(lost)} of "
        f"{counted(len(results.having(metric)), 'problem')}: {listed(lost, _MOST_NAMES)}."
    )


def _far_off(results: Results) -> list[str]:
    far = [
        problem
        for problem in results.multi
        if results.reference(problem) == "true"
        and set(results.medians(problem, HYPERVOLUME_RATIO).values()) == {0}
    ]
    sentence = (
        f"On {listed(far, _MOST_NAMES)}, no variant's median run comes near enough to the true front to have "
        "any hypervolume; only IGD+ tells them apart there."
    )
    return [sentence] if far else []
