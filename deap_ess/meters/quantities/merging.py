"""From the flows of a file to one series for each quantity: parts are summed, and all else counts once."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.errors import InputError
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import Diagnosed, caution, note
from deap_ess.meters.formatting import listed
from deap_ess.meters.options import Options, flag, paste
from deap_ess.meters.quantities.comparison import is_within, mismatch, relation
from deap_ess.meters.quantities.resampling import Flow
from deap_ess.meters.units import is_energy, unit_in


@dataclass(frozen=True, eq=False)
class _Parts:
    """Flows whose names say that they are parts, as phases and tariff registers do, or a single flow."""

    flows: list[Flow]

    @property
    def name(self) -> str:
        return self.flows[0].name

    @cached_property
    def kw(self) -> Floats:
        return summed([flow.kw for flow in self.flows])

    @cached_property
    def kwh(self) -> float:
        return abs(sum(flow.kwh for flow in self.flows))


def without_shares(flows: list[Flow], options: Options) -> Diagnosed[list[Flow]]:
    """Flows that add up to another are its shares, whatever they are called."""
    flows = list(flows)
    for whole in sorted(flows, key=lambda flow: -abs(flow.kwh)):
        if whole not in flows or options.columns(whole.quantity or ""):
            continue
        pool = [f for f in flows if f.form == whole.form and f.quantity in (whole.quantity, None) and f.kwh]
        pool = [flow for flow in pool if flow is not whole]
        few = [c for size in (2, 3) if len(pool) <= 16 for c in combinations(pool, size)]
        if shares := next((some for some in (pool, *few) if _add_up(list(some), whole)), None):
            flows = [flow for flow in flows if flow not in shares]
            yield note(f"{listed(f.name for f in shares)} add up to {whole.name!r}, so they are not used")
    return flows


def _add_up(shares: list[Flow], whole: Flow) -> bool:
    if len(shares) < 2 or not np.isclose(sum(flow.kwh for flow in shares), whole.kwh, 0.015):
        return False
    # Of three phases in a fixed ratio, one may well be as large as the other two.
    in_ratio = mismatch(shares[0].kw * whole.kwh / shares[0].kwh, whole.kw) < 0.015
    is_part = len(_grouped([whole, *shares])) == 1 and in_ratio
    return not is_part and mismatch(np.nansum([flow.kw for flow in shares], axis=0), whole.kw) < 0.015


def parts_of(quantity: str, flows: list[Flow], wall: Integers, step: int) -> Diagnosed[list[Flow]]:
    """The flows that add up to a quantity. The others are the same in another form, or shares of it."""
    fitting = [flow for flow in flows if not _is_second_best(flow)] or flows
    forms = [
        _distinct(quantity, _grouped([flow for flow in fitting if flow.form == form]), wall, step)
        for form in sorted({flow.form for flow in fitting})
    ]
    sums = [_Parts([flow for parts in form for flow in parts.flows]) for form in forms]
    first, last = sums[0], sums[-1]
    # Sampled power misses energy that a running total has, and its differences may stand a step off.
    if is_energy(first.flows[0].unit):
        is_better = relation(first.kw, last.kw, wall, step) == "alike"
    else:
        is_better = not np.isclose(first.kwh, last.kwh, 0.05)
    chosen = -1 if last.flows[0].running and is_better else 0
    used, option = sums[chosen], flag(f"{quantity}_column")
    if used.flows[0].guessed and not all(np.isclose(other.kwh, used.kwh, 0.1) for other in sums):
        raise _which(quantity, sums)
    if len(used.flows) > 1:
        names = listed(flow.name for flow in used.flows)
        # Three phases may well be alike, but two meters that are may be a meter and its check meter.
        are_twins = mismatch(used.flows[0].kw, used.flows[1].kw) <= 0.02 * (len(used.flows) == 2)
        if len(forms[chosen]) > 1 or are_twins:
            yield caution(
                f"{names} are summed as {quantity}. That is right only if none includes another", option
            )
        else:
            yield note(f"{names} are summed as {quantity}", option)
    if skipped := [flow.name for flow in flows if flow not in used.flows]:
        yield note(f"Not used, as it would count the {quantity} twice: {listed(skipped)}", option)
    if larger := [other for other in sums if other.kwh > 1.25 * used.kwh]:
        yield caution(f"{larger[0].name!r} gives more {quantity} than {used.name!r}, which is used", option)
    return used.flows


def _is_second_best(flow: Flow) -> bool:
    """An estimate, a DC reading, or a column of power under a unit of energy that was meant for others."""
    power, energy = (entry.found_in(flow.name) for entry in (synonyms.POWER, synonyms.ENERGY))
    misfits = not unit_in(flow.name) and power != energy and energy != is_energy(flow.unit)
    return misfits or synonyms.SECOND_BEST.found_in(flow.name)


def _grouped(flows: list[Flow]) -> list[_Parts]:
    groups: dict[object, dict[tuple[str, ...], Flow]] = {}
    for flow in flows:
        stem, marks = synonyms.stem(flow.name)
        key: object = (stem, flow.unit, flow.step, synonyms.BAND.found_in(flow.name))
        # Register 1.8.0 is the sum of 1.8.1 and on.
        if not marks or marks in groups.get(key, ()) or re.search(r"\d\.\d\.0", flow.name):
            key = flow
        groups.setdefault(key, {})[marks] = flow
    return [_Parts(list(group.values())) for group in groups.values()]


def _distinct(quantity: str, groups: list[_Parts], wall: Integers, step: int) -> list[_Parts]:
    """Those that are neither copies nor shares of another. It asks unless each has a name of its own."""
    # A monitor with a clamp on each circuit has others on the mains, which carry all of them.
    groups = [parts for parts in groups if "mains" in synonyms.own_words(parts.name)] or groups
    kept: list[_Parts] = []
    for parts in sorted(groups, key=lambda parts: -parts.kwh):
        twin = next((other for other in kept if _is_copy(parts, other, wall, step)), None)
        if twin:
            kept[kept.index(twin)] = max(twin, parts, key=lambda one: np.count_nonzero(np.diff(one.kw) > 0))
        elif not kept or (parts.kwh and not any(_is_share(parts, whole) for whole in kept)):
            kept.append(parts)
    for larger, smaller in combinations(kept, 2):
        found = relation(larger.kw, smaller.kw, wall, step)
        in_ratio = mismatch(smaller.kw * HOUR / step, larger.kw) < 0.1 and not unit_in(larger.name)
        is_close = found == "alike" or mismatch(smaller.kw, larger.kw) < 0.15 or in_ratio
        is_share = found == "share" and quantity != "pv"
        if found != "apart" and (is_close or is_share or not _are_named_apart(larger, smaller)):
            raise _which(quantity, kept)
    return sorted(kept, key=groups.index)


def _is_copy(parts: _Parts, other: _Parts, wall: Integers, step: int) -> bool:
    """The same hour by hour, or a column of daily totals, or a running total beside one of each day."""
    few, many = sorted(np.isfinite(one.kw).sum() for one in (parts, other))
    are_totals = 20 * few < many and np.isclose(parts.kwh, other.kwh, 0.01)
    one_total = np.isclose(parts.kwh, other.kwh, 0.03) and not _are_named_apart(parts, other)
    both_run = parts.flows[0].running and (one_total or mismatch(parts.kw, other.kw) < 0.15)
    return bool(are_totals or both_run or (parts.kwh and relation(parts.kw, other.kw, wall, step) == "same"))


def _is_share(share: _Parts, whole: _Parts) -> bool:
    """Whether the names say so, and the data agrees."""
    is_plainer = set(synonyms.plain(whole.name).split()) < set(synonyms.plain(share.name).split())
    pairs = [(entry, whole, share) for entry in (synonyms.TOTAL, synonyms.WHOLE_SITE)]
    pairs += [(entry, share, whole) for entry in (synonyms.APPLIANCE, synonyms.SHARE)]
    is_said = any(entry.found_in(one.name) and not entry.found_in(other.name) for entry, one, other in pairs)
    return (is_plainer or is_said) and is_within(share.kw, whole.kw)


def _are_named_apart(larger: _Parts, smaller: _Parts) -> bool:
    """As "Office" and "Workshop" are. "Load" and "Load, hourly" are not, nor "Electricity" and any other."""
    names = larger.name, smaller.name
    if larger.flows[0].guessed or smaller.flows[0].guessed:
        return False
    if any(map(synonyms.APPLIANCE.found_in, names)):
        return True
    one, other = map(synonyms.own_words, names)
    stands_out = any(
        len(set(map(entry.found_in, names))) > 1 for entry in (synonyms.TOTAL, synonyms.ELECTRIC)
    )
    return bool(one - other and other - one) and not stands_out


def _which(quantity: str, groups: list[_Parts]) -> InputError:
    option, names = f"{quantity}_column", [flow.name for parts in groups for flow in parts.flows]
    return InputError(
        f"{listed(names)} may be one {quantity} given twice, a total and its share, or different things. "
        f"Give {paste(option, *(flow.name for flow in groups[0].flows))} to use that alone, or "
        f"{paste(option, *names)} to sum them."
    )


def summed(parts: list[Floats]) -> Floats:
    """Registers for day and night take turns, so a step is missing only if it has fewer values than most.

    A register that is zero throughout is not missed where it is blank.
    """
    if len(parts) == 1:
        return parts[0]
    counts = np.sum([np.isfinite(part) for part in [p for p in parts if np.nansum(p)] or parts], axis=0)
    usual = np.bincount(counts[counts > 0], minlength=2).argmax() or 1
    is_zero = np.any([part == 0 for part in parts], axis=0) & (usual == 1)
    return np.where((counts >= usual) | is_zero, np.nansum(parts, axis=0), np.nan)
