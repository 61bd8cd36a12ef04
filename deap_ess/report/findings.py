"""What the tables show, in sentences."""

import math

from deap_ess.lab.metrics import BUILT_IN
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.effect_findings import effect_findings
from deap_ess.report.formatting import METRIC_LABELS, listed, number, p_value
from deap_ess.report.overall_findings import overall_findings
from deap_ess.report.results import Record, Results, records, where

_MOST_ERRORS = 3
_RELATIONS = {
    "better": "It is clearly better than {}",
    "worse": "Run against run it is clearly worse than {}",
    "no clear difference": "The runs do not separate it from {}",
    "all ties": "Every run ties with {}",
    "too few seeds": "There are too few seeds to test it against {}",
    "too few seeds for so many pairs": "Among so many pairs there are too few seeds to separate it from {}",
    "failed runs": "Because runs failed, it is not compared with {}",
}


def warnings(results: Results) -> list[str]:
    """Failed and infeasible runs, which qualify everything else."""
    runs = results.tables.runs
    failed, infeasible = where(runs, status="failed"), where(runs, status="infeasible")
    found = []
    if len(failed):
        errors = failed["error"].value_counts()
        shown = "; ".join(f"{error} ({counted(n, 'run')})" for error, n in errors.head(_MOST_ERRORS).items())
        more = "; more in runs.csv" * (len(errors) > _MOST_ERRORS)
        found.append(
            f"{len(failed):,} of {counted(len(runs), 'run')} failed: {_cells(records(failed))}. Nothing that "
            f"rests on a failed run is tested. Errors: {shown}{more}."
        )
    if len(infeasible):
        found.append(
            f"{len(infeasible):,} of {counted(len(runs), 'run')} found nothing feasible: "
            f"{_cells(records(infeasible))}. Such a run has a hypervolume ratio of 0 and ranks last."
            + _closest(results)
        )
    return found


def findings(results: Results) -> list[str]:
    """With many problems they are summed up, and `problem_findings` has each one's."""
    each = [] if results.many_problems else problem_findings(results)
    return [*overall_findings(results), *effect_findings(results), *each]


def problem_findings(results: Results) -> list[str]:
    return [" ".join([_leader(results, p), *results.pooled_caveat([p])]) for p in results.problems]


def notes(results: Results) -> list[str]:
    """What qualifies the findings as a whole."""
    pooled = results.pooled_caveat() if results.many_problems else []
    return [*pooled, *results.estimate_caveat(), *results.notes()]


def _closest(results: Results) -> str:
    violations = results.tables.least_infeasible.groupby("problem", sort=False)["violation"].min()
    found = [f"{number(value)} on {problem}" for problem, value in violations.items()]
    if not found:
        return ""
    return f" The smallest violation was {listed(found)}; least_infeasible.csv has the closest individuals."


def _cells(runs: list[Record]) -> str:
    return listed(list(dict.fromkeys(f"{run['variant']} on {run['problem']}" for run in runs)))


def _lead_metric(results: Results, problem: str) -> str:
    """Fronts too far off to have any hypervolume can still be told apart by IGD+."""
    medians = _medians(results, problem, "hypervolume_ratio")
    return "hypervolume_ratio" if any(medians.values()) else "igd_plus"


def _medians(results: Results, problem: str, metric: str) -> dict[str, float]:
    """Best first."""
    medians = {v: results.summary(problem, v, metric).get("median", math.nan) for v in results.variants}
    known = [(variant, median) for variant, median in medians.items() if not math.isnan(median)]
    return dict(sorted(known, key=lambda item: item[1], reverse=BUILT_IN[metric].larger_is_better))


def _leader(results: Results, problem: str) -> str:
    metric = _lead_metric(results, problem)
    medians = _medians(results, problem, metric)
    runs = results.of_problem("runs", problem)
    if not medians:
        all_failed = set(runs["status"]) == {"failed"}
        return f"On {problem}, {'every run failed' if all_failed else 'no run found a feasible point'}."
    broken = set(where(runs, status="failed")["variant"])
    whole = [variant for variant in medians if variant not in broken] or list(medians)
    best = whole[0]
    front = "the true front" if results.reference(problem) == "true" else "the pooled front of all runs"
    figure = f"{number(medians[best])} against {front}"
    if len(whole) == 1:
        opening = f"On {problem}, {best} has a median {METRIC_LABELS[metric]} of {figure}."
    else:
        verb = "shares" if medians[whole[1]] == medians[best] else "has"
        among = " of the variants with no failed run" * (best != next(iter(medians)))
        opening = f"On {problem}, {best} {verb} the best median {METRIC_LABELS[metric]}{among}, {figure}."
    pairs = records(results.of_problem("comparisons", problem), metric=metric)
    return " ".join([opening, *_against_the_rest(best, medians, pairs)])


def _against_the_rest(best: str, medians: dict[str, float], pairs: list[Record]) -> list[str]:
    rivals: dict[str, dict[str, Record]] = {relation: {} for relation in _RELATIONS}
    for pair in pairs:
        for own, other in ("ab", "ba"):
            if pair[f"variant_{own}"] == best:
                relation = {f"{own} is better": "better", f"{other} is better": "worse"}.get(pair["verdict"])
                rivals.get(relation or pair["verdict"], {})[pair[f"variant_{other}"]] = pair
    place = {variant: index for index, variant in enumerate(medians)}
    sentences = []
    for relation, found in rivals.items():
        nearest_first = sorted(found, key=lambda variant: place.get(variant, len(place)))
        names = [
            f"{variant} ({number(medians[variant])})" if variant in medians else variant
            for variant in nearest_first
        ]
        if names:
            evidence = _evidence(list(found.values())) if relation == "better" else ""
            sentences.append(_RELATIONS[relation].format(listed(names, most=3)) + evidence + ".")
    return sentences


def _evidence(pairs: list[Record]) -> str:
    weakest = max(pairs, key=lambda pair: (pair["p_adjusted"], pair["p_value"]))
    size = max(weakest["effect_size"], 1 - weakest["effect_size"])
    opening = "; the weakest of these tests has" if len(pairs) > 1 else ", with"
    return f"{opening} adjusted {p_value(weakest['p_adjusted'])} and effect size {size:.2f}"
