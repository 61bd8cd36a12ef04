"""What the factors do to the hypervolume ratio, in sentences."""

import math
import re
from collections import Counter

from deap_ess.lab.statistics.samples import counted
from deap_ess.report.formatting import listed, signed
from deap_ess.report.results import Record, Results, records, where

_MOST_TERMS = 8
_NOTHING = "None"
# The forms of a term's name: `a:(b=2 vs 1)` for an interaction, and `b=2 vs 1` for a level of a sweep.
_PART = re.compile(r"\((.+? vs .+?)\)(?=:|$)|[^:]+")
_LEVELS = re.compile(r"^(.+?)=(.+) vs (.+)$")
_UNSETTLED = {
    "no clear effect": "has no clear effect",
    "all ties": "leaves the hypervolume ratio as it was",
    "too few seeds": "has too few seeds for an interval",
    "failed runs": "cannot be judged, because runs failed,",
    "no values": "cannot be judged, because some runs have no value,",
}


def effect_findings(results: Results) -> list[str]:
    """A sentence for each main effect, or for the largest of a long sweep, and one for the interactions."""
    effects = where(results.tables.effects, metric="hypervolume_ratio")
    swaps = _swaps(results)
    main = where(effects, order=1)
    sizes = main["estimate"].abs().fillna(0).groupby(main["term"], sort=False).max()
    pooled = results.pooled_caveat(brief=True)
    told = set(sizes.nlargest(_MOST_TERMS).index) if len(sizes) else set()
    sentences = [
        " ".join([f"{_change(term, swaps)} {_outcomes(records(main, term=term))}.", *pooled])
        for term in sizes.index
        if term in told
    ]
    if len(sizes) > len(told):
        sentences.append(f"Those are the largest of {len(sizes):,} main effects; effects.csv has them all.")
    return [*sentences, *_interactions(results, records(effects[effects["order"] > 1].dropna(subset="low")))]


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


def _interactions(results: Results, rows: list[Record]) -> list[str]:
    pooled = results.pooled_caveat(brief=True)
    clear = [row for row in rows if row["verdict"] in ("helps", "harms")]
    if not clear:
        return [" ".join(["No interaction between factors is clear.", *pooled])] if rows else []
    largest = max(clear, key=lambda row: abs(row["estimate"]))
    sentence = (
        f"Of {counted(len(rows), 'interaction')} between factors, the interval excludes 0 for {len(clear)}; "
        f"chance alone would do that for one in twenty. The largest is "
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


def _outcomes(rows: list[Record]) -> str:
    parts: list[str] = []
    for verdict, verb in (("helps", "raises"), ("harms", "lowers")):
        found = sorted(
            (row for row in rows if row["verdict"] == verdict), key=lambda row: -abs(row["estimate"])
        )
        if found:
            named = [f"{row['problem']} ({_interval(row)})" for row in found]
            places = listed(named) if len(named) <= 3 else f"{len(named)} problems, most on {named[0]}"
            parts.append(f"{verb} {'it' if parts else 'the hypervolume ratio'} on {places}")
    for verdict, phrase in _UNSETTLED.items():
        if found := [row for row in rows if row["verdict"] == verdict]:
            alone = len(rows) == 1 and not math.isnan(found[0]["low"])
            places = (
                listed([row["problem"] for row in found]) if len(found) <= 4 else f"{len(found)} problems"
            )
            places += f" ({_interval(found[0])})" if alone else ""
            parts.append(f"{phrase} on {places}")
    return "; it ".join(parts)


def _interval(row: Record) -> str:
    return f"{signed(row['estimate'])}, 95 % interval {signed(row['low'])} to {signed(row['high'])}"
