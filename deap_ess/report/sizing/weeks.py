"""Which weeks to show."""

import numpy as np

from deap_ess.storage.site import Site

_MID_YEAR, _YEAR_END = (6, 7, 8), (12, 1, 2)


def weeks(site: Site) -> dict[str, slice]:
    """The steps of a summer and a winter week of middling sunshine, or else of the first and last week."""
    spans = _whole_weeks(site)
    if len(spans) < 2:
        return {"The first days": slice(0, site.day_edges[:8][-1])}
    seasons = [[span for span in spans if _month(site, span) in months] for months in (_MID_YEAR, _YEAR_END)]
    if not all(seasons):
        return {"The first whole week": spans[0], "The last whole week": spans[-1]}

    def sunshine(span: slice) -> float:
        return float(site.pv_kw[span].sum())

    middling = [sorted(season, key=sunshine)[len(season) // 2] for season in seasons]
    # South of the equator, the sunnier season is at the year's end.
    summer, winter = sorted(middling, key=sunshine, reverse=True)
    return {"A summer week": summer, "A winter week": winter}


def _whole_weeks(site: Site) -> list[slice]:
    """From Monday to Sunday, with no day left out."""
    edges = site.day_edges
    days = site.clock[edges[:-1]].astype("datetime64[D]").tolist()
    return [
        slice(edges[index], edges[index + 7])
        for index, (first, last) in enumerate(zip(days, days[6:], strict=False))
        if first.weekday() == 0 and (last - first).days == 6
    ]


def _month(site: Site, span: slice) -> int:
    return int(site.clock[(span.start + span.stop) // 2].astype("datetime64[M]").astype(np.int64)) % 12 + 1
