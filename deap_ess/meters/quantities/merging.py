"""From the flows of a file to one series for each quantity: parts are summed, and all else counts once."""

import re
from itertools import combinations, permutations

import numpy as np

from deap_ess.arrays import Integers
from deap_ess.meters import synonyms
from deap_ess.meters.cells.timestamps import HOUR
from deap_ess.meters.diagnostics import caution, listed, note
from deap_ess.meters.options import Options, flag
from deap_ess.meters.quantities.comparison import is_within, mismatch, relation
from deap_ess.meters.quantities.flows import Flow, names_of, total
from deap_ess.meters.questions import Answer, Question
from deap_ess.meters.units import is_energy, unit_in


def without_shares(flows: list[Flow], options: Options) -> list[Flow]:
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
            note(f"{listed(f.name for f in shares)} add up to {whole.name!r}, so they are not used")
    return flows


def _add_up(shares: list[Flow], whole: Flow) -> bool:
    if len(shares) < 2 or not np.isclose(sum(flow.kwh for flow in shares), whole.kwh, 0.015):
        return False
    # Of three phases in a fixed ratio, one may well be as large as the other two.
    in_ratio = mismatch(shares[0].kw * whole.kwh / shares[0].kwh, whole.kw) < 0.015
    is_part = len(_grouped([whole, *shares])) == 1 and in_ratio
    return not is_part and mismatch(np.nansum([flow.kw for flow in shares], axis=0), whole.kw) < 0.015


def merged(quantity: str, flows: list[Flow], wall: Integers, step: int) -> Flow:
    """The sum of the flows that add up to a quantity. The others are the same in another form, or shares."""
    fitting = [flow for flow in flows if not _is_second_best(flow)] or flows
    forms = [
        _distinct(quantity, _grouped([flow for flow in fitting if flow.form == form]), wall, step)
        for form in sorted({flow.form for flow in fitting})
    ]
    sums = [total(form) for form in forms]
    first, last = sums[0], sums[-1]
    # Sampled power misses energy that a running total has, and its differences may stand a step off.
    if is_energy(first.unit):
        is_better = relation(first.kw, last.kw, wall, step) == "alike"
    else:
        is_better = not np.isclose(abs(first.kwh), abs(last.kwh), 0.05)
    chosen = -1 if last.running and is_better else 0
    used, option = sums[chosen], flag(f"{quantity}_column")
    if used.guessed and not np.allclose([abs(other.kwh) for other in sums], abs(used.kwh), 0.1):
        raise _which(quantity, sums)
    if used.parts:
        # Three phases may well be alike, but two meters that are may be a meter and its check meter.
        are_twins = mismatch(used.parts[0].kw, used.parts[1].kw) <= 0.02 * (len(used.parts) == 2)
        doubt = ". That is right only if none includes another" * (len(forms[chosen]) > 1 or are_twins)
        (caution if doubt else note)(f"{listed(names_of(used))} are summed as {quantity}{doubt}", option)
    if skipped := [flow.name for flow in flows if flow not in used.columns]:
        note(f"Not used, as it would count the {quantity} twice: {listed(skipped)}", option)
    if larger := [other for other in sums if abs(other.kwh) > 1.25 * abs(used.kwh)]:
        caution(f"{larger[0].name!r} gives more {quantity} than {used.name!r}, which is used", option)
    return used


def _is_second_best(flow: Flow) -> bool:
    """An estimate, a DC reading, or a column of power under a unit of energy that was meant for others."""
    power, energy = (entry.found_in(flow.name) for entry in (synonyms.POWER, synonyms.ENERGY))
    misfits = not unit_in(flow.name) and power != energy and energy != is_energy(flow.unit)
    return misfits or synonyms.SECOND_BEST.found_in(flow.name)


def _grouped(flows: list[Flow]) -> list[Flow]:
    """Those whose names say that they are parts, as phases and tariff registers do, are summed."""
    groups: dict[object, dict[tuple[str, ...], Flow]] = {}
    for flow in flows:
        stem, marks = synonyms.stem(flow.name)
        key: object = (stem, flow.unit, flow.step, synonyms.BAND.found_in(flow.name))
        # Register 1.8.0 is the sum of 1.8.1 and on.
        if not marks or marks in groups.get(key, ()) or re.search(r"\d\.\d\.0", flow.name):
            key = flow
        groups.setdefault(key, {})[marks] = flow
    return [total(list(group.values())) for group in groups.values()]


def _distinct(quantity: str, flows: list[Flow], wall: Integers, step: int) -> list[Flow]:
    """Those that are neither copies nor shares of another. It asks unless each has a name of its own."""
    # A monitor with a clamp on each circuit has others on the mains, which carry all of them.
    flows = [flow for flow in flows if "mains" in synonyms.own_words(flow.name)] or flows
    kept: list[Flow] = []
    for flow in sorted(flows, key=lambda flow: -abs(flow.kwh)):
        main, *others = sorted(flow.columns, key=lambda part: -abs(part.kwh))
        if quantity != "pv" and any(_may_be_submeter(other, main, wall, step) for other in others):
            raise _which(quantity, [main, total(others)])
        if twin := next((other for other in kept if _is_copy(flow, other, wall, step)), None):
            kept[kept.index(twin)] = max(twin, flow, key=lambda one: np.count_nonzero(np.diff(one.kw) > 0))
        elif not kept or (flow.kwh and not any(_is_share(flow, whole) for whole in kept)):
            kept.append(flow)
    for larger, smaller in combinations(kept, 2):
        found = relation(larger.kw, smaller.kw, wall, step)
        in_ratio = mismatch(smaller.kw * HOUR / step, larger.kw) < 0.1 and not unit_in(larger.name)
        is_close = found == "alike" or mismatch(smaller.kw, larger.kw) < 0.15 or in_ratio
        is_share = found == "share" and quantity != "pv"
        if found != "apart" and (is_close or is_share or not _are_named_apart(larger, smaller)):
            raise _which(quantity, kept)
    return sorted(kept, key=flows.index)


def _may_be_submeter(flow: Flow, main: Flow, wall: Integers, step: int) -> bool:
    """Of two that are numbered alike. Phases and tariff bands never are."""
    if synonyms.BAND.found_in(main.name) or synonyms.PHASE.found_in(main.name):
        return False
    fits = 0 < abs(flow.kwh) < 0.95 * abs(main.kwh) and is_within(flow.kw, main.kw)
    return fits and (synonyms.METER.found_in(main.name) or relation(main.kw, flow.kw, wall, step) == "share")


def _is_copy(flow: Flow, other: Flow, wall: Integers, step: int) -> bool:
    """The same hour by hour, or a column of daily totals, or a running total beside one of each day."""
    few, many = sorted(np.isfinite(one.kw).sum() for one in (flow, other))
    are_totals = 20 * few < many and np.isclose(abs(flow.kwh), abs(other.kwh), 0.01)
    one_total = np.isclose(abs(flow.kwh), abs(other.kwh), 0.03) and not _are_named_apart(flow, other)
    both_run = flow.running and (one_total or mismatch(flow.kw, other.kw) < 0.15)
    return bool(are_totals or both_run or (flow.kwh and relation(flow.kw, other.kw, wall, step) == "same"))


def _is_share(share: Flow, whole: Flow) -> bool:
    """Whether the names say so, and the data agrees."""
    is_plainer = set(synonyms.plain(whole.name).split()) < set(synonyms.plain(share.name).split())
    pairs = [(entry, whole, share) for entry in (synonyms.TOTAL, synonyms.WHOLE_SITE)]
    pairs += [(entry, share, whole) for entry in (synonyms.APPLIANCE, synonyms.SHARE)]
    is_said = any(entry.found_in(one.name) and not entry.found_in(other.name) for entry, one, other in pairs)
    return (is_plainer or is_said) and is_within(share.kw, whole.kw)


def _are_named_apart(larger: Flow, smaller: Flow) -> bool:
    """As "Office" and "Workshop" are. "Load" and "Load, hourly" are not, nor "Electricity" and any other."""
    names = larger.name, smaller.name
    one, other = map(synonyms.own_words, names)
    is_whole = any(len(set(map(entry.found_in, names))) > 1 for entry in (synonyms.TOTAL, synonyms.ELECTRIC))
    differ = any(map(synonyms.APPLIANCE.found_in, names)) or (one - other and other - one and not is_whole)
    return bool(differ) and not larger.guessed and not smaller.guessed


def _which(quantity: str, flows: list[Flow]) -> Question:
    names = names_of(*flows)
    answers = [Answer({f"{quantity}_column": names_of(flow)}, "to use that alone") for flow in flows]
    answers.insert(1, Answer({f"{quantity}_column": names}, "to sum them"))
    # The two directions of one meter take turns.
    if len(flows) == 2 and np.mean(np.abs(flows[0].kw * flows[1].kw) > 0) < 0.2:
        for drawn, fed in permutations(map(names_of, flows)):
            answers.append(Answer({"import_column": drawn, "export_column": fed}, "for two directions"))
    cause = f"{listed(names)} may be one {quantity} given twice, a total and its share, or different things."
    return Question(cause, answers)
