"""What the tables show, in sentences."""

from deap_ess.lab.metrics import PRECISION, MetricSpec, Prominence
from deap_ess.report.cautions import budget_notes
from deap_ess.report.effect_findings import effect_findings
from deap_ess.report.formatting import distinctly, listed, p_value
from deap_ess.report.overall_findings import overall_findings
from deap_ess.report.results import Record, Results, where
from deap_ess.report.tuning import tuning_findings

_RELATIONS = {
    "better": "It is clearly better than {}",
    "worse": "Run against run it is clearly worse than {}",
    "no clear difference": "The runs do not separate it from {}",
    "all ties": "Every run ties with {}",
    "too few seeds": "There are too few seeds to test it against {}",
    "too few seeds for so many pairs": "Among so many pairs there are too few seeds to separate it from {}",
    "failed runs": "Because runs failed, it is not compared with {}",
    "no values": "For lack of values, it is not compared with {}",
}


def findings(results: Results) -> list[str]:
    """With many problems they are summed up, and `problem_findings` has each one's."""
    each = [] if results.many_problems else problem_findings(results)
    return [*tuning_findings(results), *overall_findings(results), *effect_findings(results), *each]


def problem_findings(results: Results) -> list[str]:
    return [_paragraph(results, problem) for problem in results.problems]


def notes(results: Results) -> list[str]:
    """What qualifies the findings as a whole."""
    # With few problems, each finding on a front has said so.
    unsaid = results.many_problems or results.pooled(results.metrics(), results.single)
    pooled = results.pooled_caveat(results.metrics()) if unsaid else []
    return [*budget_notes(results), *pooled, *results.estimate_caveat(), *results.notes()]


def _paragraph(results: Results, problem: str) -> str:
    statuses = set(results.of_problem("runs", problem)["status"])
    if "ok" not in statuses:
        outcome = "every run failed" if statuses == {"failed"} else "no run found a feasible point"
        return f"On {problem}, {outcome}."
    lead, *others = results.told(problem)
    if results.has_front(problem) and not any(results.medians(problem, lead).values()):
        # Fronts too far off to have any hypervolume can still be told apart by IGD+.
        lead = results.metrics(Prominence.SECONDARY, [problem])[1]
    if not results.medians(problem, lead):
        return f"On {problem}, no variant found a feasible point in more than half of its runs."
    leader, opening = _leader(results, problem, lead)
    if results.has_front(problem):
        true = results.reference(problem) == "true"
        opening += " against the true front" if true else " against the pooled front of all runs"
    sentences = [
        f"On {problem}, {opening}.",
        *_against_the_rest(results, problem, lead, leader),
        *(_solved(results, problem) if lead.name == PRECISION.name else []),
        *(_briefly(results, problem, metric) for metric in others if results.medians(problem, metric)),
    ]
    return " ".join([*sentences, *results.pooled_caveat([lead], [problem])])


def _leader(results: Results, problem: str, metric: MetricSpec) -> tuple[str, str]:
    """The variant with the best median, and a clause that says so."""
    medians = results.medians(problem, metric)
    broken = set(where(results.of_problem("runs", problem), status="failed")["variant"])
    whole = [variant for variant in medians if variant not in broken] or list(medians)
    best, figure = whole[0], distinctly(medians.values())(medians[whole[0]])
    if len(whole) == 1:
        return best, f"{best} has a median {metric.label} of {figure}"
    verb = "shares" if medians[whole[1]] == medians[best] else "has"
    among = " of the variants with no failed run" * (best != next(iter(medians)))
    return best, f"{best} {verb} the best median {metric.label}{among}, {figure}"


def _briefly(results: Results, problem: str, metric: MetricSpec) -> str:
    best, clause = _leader(results, problem, metric)
    rest = [
        v for v in results.variants if v != best and results.relation(problem, metric, best, v) != "better"
    ]
    if len(results.variants) == 1:
        return f"{clause}."
    ending = f"the tests do not set it ahead of {listed(rest, 3)}" if rest else "that is clearly the best"
    return f"{clause}; {ending}."


def _solved(results: Results, problem: str) -> list[str]:
    runs, last = results.of_problem("runs", problem), PRECISION.resolution
    solved = (runs[PRECISION.name] <= last).groupby(runs["variant"], sort=False).agg(["sum", "size"])
    solved = solved[solved["sum"] > 0].sort_values("sum", ascending=False, kind="stable")
    counts = [f"{row['sum']} of {row['size']} runs of {variant}" for variant, row in solved.iterrows()]
    if (runs[PRECISION.name] <= last).all():
        counts = ["every run"]
    return [f"The optimum is reached, to within 1e-8, by {listed(counts)}."] if counts else []


def _against_the_rest(results: Results, problem: str, metric: MetricSpec, best: str) -> list[str]:
    medians = results.medians(problem, metric)
    figure = distinctly(medians.values())
    nearest_first = [variant for variant in dict.fromkeys([*medians, *results.variants]) if variant != best]
    sentences = []
    for relation, sentence in _RELATIONS.items():
        rivals = [v for v in nearest_first if results.relation(problem, metric, best, v) == relation]
        names = [f"{v} ({figure(medians[v])})" if v in medians else v for v in rivals]
        if rivals:
            pairs = [results.pair(problem, metric, best, rival) for rival in rivals]
            evidence = _evidence(pairs) if relation == "better" else ""
            sentences.append(sentence.format(listed(names, most=3)) + evidence + ".")
    return sentences


def _evidence(pairs: list[Record]) -> str:
    weakest = max(pairs, key=lambda pair: (pair["p_adjusted"], pair["p_value"]))
    size = max(weakest["effect_size"], 1 - weakest["effect_size"])
    opening = "; the weakest of these tests has" if len(pairs) > 1 else ", with"
    return f"{opening} adjusted {p_value(weakest['p_adjusted'])} and effect size {size:.2f}"
