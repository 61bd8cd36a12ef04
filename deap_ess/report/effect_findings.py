"""What the factors do to the hypervolume ratio, in sentences."""

import math

from deap_ess.lab.statistics.samples import counted
from deap_ess.report.results import Record, Results, records, where
from deap_ess.report.wording import listed, signed

_MOST_TERMS = 8
_NOTHING = "None"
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
    swaps = {row["factor"]: row for row in records(results.tables.factors)}
    main = where(effects, order=1)
    sizes = main["estimate"].abs().fillna(0).groupby(main["term"], sort=False).max()
    told = set(sizes.nlargest(_MOST_TERMS).index) if len(sizes) else set()
    sentences = [
        f"{_change(term, swaps)} {_outcomes(records(main, term=term))}."
        for term in sizes.index
        if term in told
    ]
    if len(sizes) > len(told):
        sentences.append(f"Those are the largest of {len(sizes):,} main effects; effects.csv has them all.")
    return [*sentences, *_interactions(records(effects[effects["order"] > 1].dropna(subset="low")))]


def factor_notes(results: Results) -> list[str]:
    """What a factorial's terms stand for, which their names alone do not say."""
    swaps = [
        f"{row['factor']}: {row['on']}" + ("" if row["off"] == _NOTHING else f" instead of {row['off']}")
        for row in records(results.tables.factors)
        if row["on"]
    ]
    return ["; ".join(swaps) + "."] if swaps else []


def _interactions(rows: list[Record]) -> list[str]:
    clear = [row for row in rows if row["verdict"] in ("helps", "harms")]
    if not clear:
        return ["No interaction between factors is clear."] if rows else []
    largest = max(clear, key=lambda row: abs(row["estimate"]))
    return [
        f"Of {counted(len(rows), 'interaction')} between factors, the interval excludes 0 for {len(clear)}; "
        f"chance alone would do that for one in twenty. The largest is {largest['term']} on "
        f"{largest['problem']} ({_interval(largest)})."
    ]


def _change(term: str, swaps: dict[str, Record]) -> str:
    if term not in swaps:
        return f"Setting {term.replace(' vs ', ' instead of ')}"
    off, on = swaps[term]["off"], swaps[term]["on"]
    if off == _NOTHING:
        return f"Adding {on} as {term}"
    return f"Switching {term} " + (f"from {off} to {on}" if on else "on")


def _outcomes(rows: list[Record]) -> str:
    parts: list[str] = []
    for verdict, verb in (("helps", "raises"), ("harms", "lowers")):
        found = sorted(
            (row for row in rows if row["verdict"] == verdict), key=lambda row: -abs(row["estimate"])
        )
        if found:
            places = listed([f"{row['problem']} ({_interval(row)})" for row in found], most=3)
            parts.append(f"{verb} {'it' if parts else 'the hypervolume ratio'} on {places}")
    for verdict, phrase in _UNSETTLED.items():
        if found := [row for row in rows if row["verdict"] == verdict]:
            alone = len(rows) == 1 and not math.isnan(found[0]["low"])
            places = listed([row["problem"] for row in found]) + (
                f" ({_interval(found[0])})" if alone else ""
            )
            parts.append(f"{phrase} on {places}")
    return "; it ".join(parts)


def _interval(row: Record) -> str:
    return f"{signed(row['estimate'])}, 95 % interval {signed(row['low'])} to {signed(row['high'])}"
