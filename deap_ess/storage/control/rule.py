"""The rule: three layers, of which each may overrule the one before.

Each sets `flow_kw` in the first `count` lanes of a fleet, from `now`, the present step's outlook. The loops
multiply by a condition where an `if` would read better, because a branch makes the vector code slower.
"""

from deap_ess.compiled import inlined, kernel
from deap_ess.storage.control.lanes import Terms
from deap_ess.storage.control.outlook import SPANS_HOURS, Record


@kernel
def follow_prices(fleet: Record, count: int, now: Record, terms: Terms) -> None:
    """Take energy in while it is cheap and give it out while it is dear. Charging comes first."""
    for lane in range(count):
        fleet.flow_kw[lane] = 0.0
    if now.buying.gain > 0:
        _buy(fleet, count, now.buying, terms)
    if now.net_kw < 0:
        _store(fleet, count, now.storing, -now.net_kw, terms)
    if now.selling.gain > 0:
        _sell(fleet, count, now.selling, terms)
    if now.net_kw > 0 and now.supplying.gain > 0:
        _supply(fleet, count, now, terms)


@kernel
def steady_grid(fleet: Record, count: int, now: Record, terms: Terms) -> None:
    """Keep the grid power in a band around the level that the battery could hold until midnight."""
    for lane in range(count):
        spare, room = fleet.spare_kwh[lane], fleet.usable_kwh[lane] - fleet.spare_kwh[lane]
        weight = fleet.past_weight[lane]
        past_kwh = weight * fleet.day_sum_kw[lane] * terms.step_hours
        planned_kwh = now.span_net_kwh[0] + fleet.midnight_kwh[lane] - spare
        level = (past_kwh + planned_kwh) / (weight * now.hours_gone + now.span_hours[0])
        # Nearer spans come later, so where no level suits them all the most pressing wins.
        for span in range(len(SPANS_HOURS)):
            net_kwh, per_hour = now.span_net_kwh[span], 1 / now.span_hours[span]
            level = clipped(level, (net_kwh - spare) * per_hour, (net_kwh + room) * per_hour)
        holding, power = level - now.net_kw, fleet.power_kw[lane]
        lowest, highest = holding - fleet.below_level_kw[lane], holding + fleet.above_level_kw[lane]
        fleet.flow_kw[lane] = clipped(clipped(fleet.flow_kw[lane], -power, power), lowest, highest)


@kernel
def cap_import(fleet: Record, count: int, now: Record, terms: Terms) -> None:
    """Keep a reserve filled, and spend it only to hold the import under a cap."""
    for lane in range(count):
        # Without a least cap, a quiet fortnight or a new site sets one that leaves no room to charge.
        least = max(fleet.month_peak_kw[lane], fleet.cap_per_load[lane] * now.recent_load_kw)
        worth_shaving = max(least, now.recent_peak_kw - fleet.shave_kw[lane])
        cap = min(worth_shaving, terms.import_limit_kw) if terms.demand_charge else terms.import_limit_kw
        refill = flow_to_store(fleet.peak_reserve_kwh[lane] - fleet.spare_kwh[lane], terms)
        fleet.flow_kw[lane] = min(max(fleet.flow_kw[lane], refill), cap - now.net_kw)


@inlined
def clipped(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@inlined
def flow_to_store(kwh: float, terms: Terms) -> float:
    return kwh * (terms.charge_per_kwh if kwh > 0 else terms.discharge_per_kwh)


@kernel
def _buy(fleet: Record, count: int, prospect: Record, terms: Terms) -> None:
    for lane in range(count):
        short_kwh = max(_reserve_kwh(fleet, lane, prospect) - fleet.spare_kwh[lane], 0.0)
        fleet.flow_kw[lane] = short_kwh * terms.charge_per_kwh * (prospect.gain > fleet.least_gain[lane])


@kernel
def _store(fleet: Record, count: int, prospect: Record, surplus_kw: float, terms: Terms) -> None:
    for lane in range(count):
        room_kwh = fleet.usable_kwh[lane] - fleet.spare_kwh[lane] - _coming_kwh(fleet, lane, prospect)
        stored_kw = min(room_kwh * terms.charge_per_kwh, surplus_kw) * (
            prospect.gain > fleet.least_gain[lane]
        )
        fleet.flow_kw[lane] = max(fleet.flow_kw[lane], stored_kw, surplus_kw - terms.export_limit_kw)


@kernel
def _sell(fleet: Record, count: int, prospect: Record, terms: Terms) -> None:
    for lane in range(count):
        free_kwh = max(fleet.spare_kwh[lane] - _reserve_kwh(fleet, lane, prospect), 0.0)
        sold_kw = free_kwh * terms.discharge_per_kwh * (prospect.gain > fleet.least_gain[lane])
        fleet.flow_kw[lane] -= sold_kw * (fleet.flow_kw[lane] <= 0)


@kernel
def _supply(fleet: Record, count: int, now: Record, terms: Terms) -> None:
    prospect, load_kw = now.supplying, now.net_kw
    for lane in range(count):
        # Of equally good hours the last are best, since until then the energy can still meet a peak.
        later_kwh = fleet.wait_share[lane] * min(now.later_net_kwh, fleet.power_kw[lane] * now.later_hours)
        free_kwh = fleet.spare_kwh[lane] - max(_reserve_kwh(fleet, lane, prospect), later_kwh)
        more_kw = max(min(free_kwh * terms.discharge_per_kwh, load_kw) + fleet.flow_kw[lane], 0.0)
        fleet.flow_kw[lane] -= more_kw * (fleet.flow_kw[lane] <= 0) * (prospect.gain > fleet.least_gain[lane])


@inlined
def _reserve_kwh(fleet: Record, lane: int, prospect: Record) -> float:
    """What must be in store now, for enough to be there when the dearer hours begin."""
    delivery_kw = 1.1 * fleet.power_kw[lane]  # a tenth more for the losses
    for_load = fleet.reserve_kwh[lane] + fleet.reserve_per_load[lane] * prospect.dear_load_kwh
    wanted = min(for_load, delivery_kw * prospect.dear_load_hours) + delivery_kw * prospect.dear_export_hours
    reserve: float = max(min(wanted, fleet.usable_kwh[lane]) - _coming_kwh(fleet, lane, prospect), 0.0)
    return reserve


@inlined
def _coming_kwh(fleet: Record, lane: int, prospect: Record) -> float:
    """The cheap energy that the rule counts on before the dearer hours."""
    from_pv: float = fleet.reserve_per_pv[lane] * prospect.cheap_pv_kwh
    cheaper: float = fleet.cheaper_refill_kw[lane] * prospect.cheaper_hours
    as_cheap: float = fleet.refill_kw[lane] * prospect.same_price_hours
    return from_pv + cheaper + as_cheap
