"""Figures from the literature, checked as rows of their own table. No result is computed from them."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from deap_ess.errors import InputError

_STATISTICS = ("value", "min", "max", "mean", "sd", "median")
_EXAMPLE = '{"variant": "NSGA-II", "metric": "spacing", "value": 1.25}'


def published_rows(published: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each row has `variant`, `metric` and `value`, and may have `statistic`, `source` and `problem`."""
    if isinstance(published, str | Mapping) or not isinstance(published, Iterable):
        raise InputError(f"published must be a list of rows such as {_EXAMPLE}, not {published!r}.")
    return [_checked(row) for row in published]


def _checked(row: Any) -> dict[str, Any]:
    kinds = {"source": str, "variant": str, "metric": str, "statistic": str, "value": Real, "problem": str}
    full = {"source": "", "statistic": "value", "problem": "", **row} if isinstance(row, Mapping) else {}
    if full.keys() != kinds.keys() or not all(isinstance(full[key], kind) for key, kind in kinds.items()):
        raise InputError(f"{row!r} is not a published row; write it like {_EXAMPLE}.")
    if full["statistic"] not in _STATISTICS:
        raise InputError(
            f"A published row has the statistic {full['statistic']!r}; use one of {', '.join(_STATISTICS)}."
        )
    return full
