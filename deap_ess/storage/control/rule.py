"""The rule's first two layers: time-of-use arbitrage, and load levelling, which may overrule it.

Each sets `flow_kw` in the first `count` rows of a batch, from `now`, the present step's features. The loops
multiply by a condition where an `if` would read better, because a branch makes the vector code slower.
"""

from deap_ess.compiled import inlined, kernel
from deap_ess.storage.control.batch import Constants
from deap_ess.storage.control.features import SPANS_HOURS, Record


@kernel
def arbitrage(batch: Record, count: int, now: Record, constants: Constants) -> None:
    """Charge at off-peak prices and discharge at peak prices. Charging comes first."""
    for row in range(count):
        batch.flow_kw[row] = 0.0
    if now.buying.gain > 0:
        _buy(batch, count, now.buying, constants)
    if now.net_kw < max(now.least_grid_kw, 0.0):
        _store(batch, count, now, constants)
    if now.selling.gain > 0:
        _sell(batch, count, now.selling, constants)
    if now.net_kw > 0 and now.supplying.gain > 0:
        _supply(batch, count, now, constants)


@kernel
def level_load(batch: Record, count: int, now: Record, constants: Constants) -> None:
    """Keep the grid power in a band around the level that the battery could hold until midnight."""
    deviation_kw = now.net_kw - now.span_net_kwh[0] * now.span_per_hour[0]
    export_loses = now.sell < now.buy
    for row in range(count):
        spare, room = batch.spare_kwh[row], batch.usable_kwh[row] - batch.spare_kwh[row]
        # A tilted level is a flat one under a load that is higher where the price is.
        weight, tilt = batch.past_weight[row], batch.tilt_kw[row]
        past_kwh = weight * (batch.so_far_kw[row] * constants.step_hours + tilt * now.past_price_hours)
        planned_kwh = now.span_net_kwh[0] + tilt * now.span_price_hours[0] + batch.midnight_kwh[row] - spare
        level = (past_kwh + planned_kwh) / (weight * now.hours_gone + now.span_hours[0])
        # Nearer spans come later, so where no level suits them all the most pressing wins.
        for span in range(len(SPANS_HOURS)):
            net_kwh = now.span_net_kwh[span] + tilt * now.span_price_hours[span]
            short_kwh = net_kwh + batch.pv_margin[row] * now.span_pv_kwh[span] - spare
            per_hour = now.span_per_hour[span]
            level = clipped(level, short_kwh * per_hour, (net_kwh + room) * per_hour)
        level += batch.follow_share[row] * deviation_kw - tilt * now.price_level
        level = max(level, min(level + export_loses * batch.export_lift_kw[row], 0.0))
        holding, power = level - now.net_kw, batch.power_kw[row]
        lowest, highest = holding - batch.below_level_kw[row], holding + batch.above_level_kw[row]
        batch.flow_kw[row] = clipped(clipped(batch.flow_kw[row], -power, power), lowest, highest)


@inlined
def clipped(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@inlined
def plain(value: float) -> float:
    """The same value. Without this, `x = max(x, y)` compiles to a masked store, which is slow on AMD."""
    return value + 0.0


@inlined
def flow_to_store(kwh: float, constants: Constants) -> float:
    return kwh * (constants.charge_per_kwh if kwh > 0 else constants.discharge_per_kwh)


@kernel
def _buy(batch: Record, count: int, opportunity: Record, constants: Constants) -> None:
    for row in range(count):
        short_kwh = max(_reserve_kwh(batch, row, opportunity) - batch.spare_kwh[row], 0.0)
        batch.flow_kw[row] = short_kwh * constants.charge_per_kwh * (opportunity.gain > batch.least_gain[row])


@kernel
def _store(batch: Record, count: int, now: Record, constants: Constants) -> None:
    opportunity, surplus_kw, spilled_kw = now.storing, -now.net_kw, now.least_grid_kw - now.net_kw
    for row in range(count):
        room_kwh = batch.usable_kwh[row] - batch.spare_kwh[row] - _coming_kwh(batch, row, opportunity)
        stored_kw = min(room_kwh * constants.charge_per_kwh, surplus_kw) * (
            opportunity.gain > batch.least_gain[row]
        )
        batch.flow_kw[row] = plain(max(batch.flow_kw[row], stored_kw, spilled_kw))


@kernel
def _sell(batch: Record, count: int, opportunity: Record, constants: Constants) -> None:
    for row in range(count):
        free_kwh = max(batch.spare_kwh[row] - _reserve_kwh(batch, row, opportunity), 0.0)
        sold_kw = free_kwh * constants.discharge_per_kwh * (opportunity.gain > batch.least_gain[row])
        batch.flow_kw[row] -= sold_kw * (batch.flow_kw[row] <= 0)


@kernel
def _supply(batch: Record, count: int, now: Record, constants: Constants) -> None:
    opportunity, load_kw = now.supplying, now.net_kw
    for row in range(count):
        # Of equally good hours the last are best, since until then the energy can still meet a peak.
        later_kwh = batch.wait_share[row] * min(now.later_net_kwh, batch.power_kw[row] * now.later_hours)
        free_kwh = batch.spare_kwh[row] - max(_reserve_kwh(batch, row, opportunity), later_kwh)
        more_kw = max(min(free_kwh * constants.discharge_per_kwh, load_kw) + batch.flow_kw[row], 0.0)
        batch.flow_kw[row] -= more_kw * (batch.flow_kw[row] <= 0) * (opportunity.gain > batch.least_gain[row])


@inlined
def _reserve_kwh(batch: Record, row: int, opportunity: Record) -> float:
    """What must be in store now, for enough to be there when the peak-price hours begin."""
    delivery_kw = 1.1 * batch.power_kw[row]  # a tenth more for the losses
    for_load = batch.reserve_kwh[row] + batch.reserve_per_load[row] * opportunity.peak_price_load_kwh
    wanted = (
        min(for_load, delivery_kw * opportunity.peak_price_load_hours)
        + delivery_kw * opportunity.peak_price_export_hours
    )
    reserve: float = max(min(wanted, batch.usable_kwh[row]) - _coming_kwh(batch, row, opportunity), 0.0)
    return reserve


@inlined
def _coming_kwh(batch: Record, row: int, opportunity: Record) -> float:
    """The cheap energy that the rule counts on before the peak-price hours."""
    from_pv: float = batch.reserve_per_pv[row] * opportunity.cheap_pv_kwh
    cheaper: float = batch.cheaper_refill_kw[row] * opportunity.cheaper_hours
    as_cheap: float = batch.refill_kw[row] * opportunity.same_price_hours
    return from_pv + cheaper + as_cheap
