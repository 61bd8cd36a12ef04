"""What the tables show across problems, in sentences."""

from collections import Counter

from deap_ess.lab.statistics.ranks import FEWEST_PROBLEMS, critical_difference
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import METRIC_LABELS, listed, p_value
from deap_ess.report.results import Record, Results

_MOST_NAMES = 8


def overall_findings(results: Results) -> list[str]:
    """The ranks, and with many problems also the tallies that stand in for a paragraph on each."""
    if not results.many_problems:
        return _qualified(results, _ranks(results, "hypervolume_ratio"))
    found = [
        finding(results, metric)
        for metric in ("hypervolume_ratio", "igd_plus")
        for finding in (_ranks, _against_control)
    ]
    return [*_qualified(results, *found, _beaten(results)), *_far_off(results)]


def _qualified(results: Results, *findings: str) -> list[str]:
    return [" ".join([finding, *results.pooled_caveat(brief=True)]) for finding in findings if finding]


def _ranks(results: Results, metric: str) -> str:
    rows, label = results.mean_ranks(metric), METRIC_LABELS[metric]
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


def _against_control(results: Results, metric: str) -> str:
    tallies, untested = [], 0
    for rival in results.rivals:
        count = Counter(results.relation(p, metric, rival, results.control) for p in results.problems)
        tested = count["better"], count["worse"], count["no clear difference"] + count["all ties"]
        untested += len(results.problems) - sum(tested)
        if sum(tested):
            tallies.append(f"{'/'.join(map(str, tested))} for {rival}")
    if not results.rivals:
        return ""
    if not tallies:
        return f"Too few seeds or failed runs leave {results.control} untested by {METRIC_LABELS[metric]}."
    return (
        f"Against {results.control} by {METRIC_LABELS[metric]}, the problems won/lost/undecided are "
        f"{listed(tallies, _MOST_NAMES)}."
        + f" {counted(untested, 'pair')} could not be tested."
        * bool(untested)
    )


def _beaten(results: Results) -> str:
    lost = [
        problem
        for problem in results.problems
        if any(
            results.relation(problem, "igd_plus", rival, results.control) == "better"
            for rival in results.rivals
        )
    ]
    if not lost:
        return ""
    return (
        f"Some variant has a clearly better IGD+ than {results.control} on {len(lost)} of "
        f"{len(results.problems)} problems: {listed(lost, _MOST_NAMES)}."
    )


def _far_off(results: Results) -> list[str]:
    far = [
        problem
        for problem in results.problems
        if results.reference(problem) == "true"
        and {results.summary(problem, v, "hypervolume_ratio").get("median") for v in results.variants} == {0}
    ]
    sentence = (
        f"On {listed(far, _MOST_NAMES)}, no variant's median run comes near enough to the true front to have "
        "any hypervolume; only IGD+ tells them apart there."
    )
    return [sentence] if far else []
