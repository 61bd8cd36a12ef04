"""What the factors do to the metrics, in sentences."""

import math
import re
from collections import Counter

from deap_ess.lab.metrics import MetricSpec, Prominence
from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import listed, signed
from deap_ess.report.results import Record, Results, records, where

_MOST_TERMS = 8
_NOTHING = "None"
# The forms of a term's name: `a:(b=2 vs 1)` for an interaction, and `b=2 vs 1` for a level of a sweep.
_PART = re.compile(r"\((.+? vs .+?)\)(?=:|$)|[^:]+")
_LEVELS = re.compile(r"^(.+?)=(.+) vs (.+)$")
_UNSETTLED = {
    "no clear effect": "has no clear effect{on}",
    "all ties": "leaves {it} as it was",
    "too few seeds": "has too few seeds for an interval",
    "failed runs": "cannot be judged, because runs failed,",
    "no values": "cannot be judged{by}, because some runs have no usable value,",
}


def effect_findings(results: Results) -> list[str]:
    """A sentence for each main effect, or for the largest of a long sweep, and one for the interactions."""
    table, told = results.tables.effects, results.told_of()
    effects = {
        m: where(table[table["problem"].isin(problems)], metric=m.name) for m, problems in told.items()
    }
    main = where(next(iter(effects.values()), table), order=1)
    sizes = main["estimate"].abs().fillna(0).groupby(main["term"], sort=False).max()
    largest = set(sizes.nlargest(_MOST_TERMS).index) if len(sizes) else set()
    swaps, sentences, primary = _swaps(results), [], results.metrics(Prominence.PRIMARY)
    for term in (term for term in sizes.index if term in largest):
        outcomes, untested = [], set[str]()
        for metric, table in effects.items():
            # Too few seeds and failed runs hold for every metric, and are said once.
            rows = [row for row in records(table, term=term) if row["problem"] not in untested]
            untested |= {row["problem"] for row in rows if row["verdict"] in ("too few seeds", "failed runs")}
            outcomes.append(_outcomes(results, metric, rows))
        sentence = f"{_change(term, swaps)} {'. It '.join(filter(None, outcomes))}."
        sentences.append(" ".join([sentence, *results.pooled_caveat(primary, brief=True)]))
    if len(sizes) > len(largest):
        sentences.append(f"Those are the largest of {len(sizes):,} main effects; effects.csv has them all.")
    for metric, table in effects.items():
        if metric in primary:
            sentences += _interactions(
                results, metric, records(table[table["order"] > 1].dropna(subset="low"))
            )
    return sentences


def term_labels(results: Results) -> dict[str, str]:
    """Each term of effects.csv by what changes: "SBX → NDX" for `mate`, "mate.eta 5 → 30" for a sweep."""
    swaps = _swaps(results)
    arrows = {factor: _arrow(factor, *swap) for factor, swap in swaps.items()}
    repeated = {arrow for arrow, count in Counter(arrows.values()).items() if count > 1}
    arrows = {factor: f"{factor}: " * (arrow in repeated) + arrow for factor, arrow in arrows.items()}

    def label(term: str, order: int) -> str:
        parts = [term] if order == 1 else [found[1] or found[0] for found in _PART.finditer(term)]
        changes = [arrows.get(part) or _LEVELS.sub(r"\1 \3 → \2", part) for part in parts]
        return changes[0] if order == 1 else " × ".join(f"({change})" for change in changes)

    terms = results.tables.effects[["term", "order"]].drop_duplicates().to_numpy().tolist()
    return {term: label(term, order) for term, order in terms}


def _swaps(results: Results) -> dict[str, tuple[str, str]]:
    """What each factor of a factorial is when off and when on. Nothing is an empty text."""
    return {row["factor"]: (_level(row, "off"), _level(row, "on")) for row in records(results.tables.factors)}


def _level(row: Record, level: str) -> str:
    return "" if row[level] == _NOTHING else row[f"{level}_label"] or row[level]


def _arrow(factor: str, off: str, on: str) -> str:
    if not off and not on:
        return factor
    name = factor.replace("_", " ")
    if not off or not on:
        return f"{off or f'no {name}'} → {on or f'no {name}'}"
    return f"{name} " * bool(re.fullmatch(r"[\d.e+-]+", off)) + f"{off} → {on}"


def factor_notes(results: Results) -> list[str]:
    """The operators behind a factorial's changes, with their options."""
    swaps = [
        f"{row['factor']}: {row['on']}" + ("" if row["off"] == _NOTHING else f" instead of {row['off']}")
        for row in records(results.tables.factors)
        if row["on"]
    ]
    return ["; ".join(swaps) + "."] if swaps else []


def _interactions(results: Results, metric: MetricSpec, rows: list[Record]) -> list[str]:
    pooled = results.pooled_caveat([metric], brief=True)
    clear = [row for row in rows if row["verdict"] in ("helps", "harms")]
    if not clear:
        sentence = f"No interaction between factors is clear in the {metric.label}."
        return [" ".join([sentence, *pooled])] if rows else []
    largest = max(clear, key=lambda row: abs(row["estimate"]))
    sentence = (
        f"Of {counted(len(rows), 'interaction')} between factors in the {metric.label}, the interval "
        f"excludes 0 for {len(clear)}; chance alone would do that for one in twenty. The largest is "
        f"{term_labels(results)[largest['term']]} on {largest['problem']} ({_interval(largest)})."
    )
    return [" ".join([sentence, *pooled])]


def _change(term: str, swaps: dict[str, tuple[str, str]]) -> str:
    if term not in swaps:
        return f"Setting {term.replace(' vs ', ' instead of ')}"
    off, on = swaps[term]
    if off and on:
        return f"Switching {term} from {off} to {on}"
    return f"Adding {on} as {term}" if on else f"Switching {term} {'off' if off else 'on'}"


def _outcomes(results: Results, metric: MetricSpec, rows: list[Record]) -> str:
    parts: list[str] = []
    rising = all(results.spec(row["problem"], metric).larger_is_better for row in rows)
    verbs = ("raises", "lowers") if rising else ("improves", "worsens")
    for verdict, verb in zip(("helps", "harms"), verbs, strict=True):
        found = sorted(
            (row for row in rows if row["verdict"] == verdict), key=lambda row: -abs(row["estimate"])
        )
        if found:
            named = [f"{row['problem']} ({_interval(row)})" for row in found]
            places = listed(named) if len(named) <= 3 else f"{len(named)} problems, most on {named[0]}"
            parts.append(f"{verb} {'it' if parts else f'the {metric.label}'} on {places}")
    for verdict, phrase in _UNSETTLED.items():
        if found := [row for row in rows if row["verdict"] == verdict]:
            alone = len(rows) == 1 and not math.isnan(found[0]["low"])
            places = (
                listed([row["problem"] for row in found]) if len(found) <= 4 else f"{len(found)} problems"
            )
            places += f" ({_interval(found[0])})" if alone else ""
            name = f"the {metric.label}"
            it, on, by = ("it", "", "") if parts else (name, f" on {name}", f" by {name}")
            parts.append(f"{phrase.format(it=it, on=on, by=by)} on {places}")
    return "; it ".join(parts)


def _interval(row: Record) -> str:
    return f"{signed(row['estimate'])}, 95 % interval {signed(row['low'])} to {signed(row['high'])}"
