"""All that the controller knows at each step. No setting changes it, so it is worked out once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deap_ess.arrays import Floats, Integers
from deap_ess.compiled import kernel
from deap_ess.storage.battery import Battery
from deap_ess.storage.control.forecast import HORIZON_HOURS, Forecast, expected_net_kw, forecast, week_hours
from deap_ess.storage.control.prices import export_limits_kw, marginal_prices
from deap_ess.storage.site import Site

Table = NDArray[np.void]
Record = Any

CHARGE, REST, SUPPLY = 1, 0, -1
PUBLISHED_AT_HOUR = 13
MEAN_LOAD_DAYS = 14
TILT_DAYS = 7
SPANS_HOURS = (HORIZON_HOURS + 1.0, 18.0, 14.0, 10.0, 7.0, 5.0, 3.0, 1.5)

# An opportunity for arbitrage with one kWh: the first peak-price hours, in which it is worth more than now,
# the most that it gains there, and the off-peak energy before then that costs no more.
_PEAK_PRICE = ("gain", "peak_price_load_kwh", "peak_price_load_hours", "peak_price_export_hours")
_OFF_PEAK = ("cheap_pv_kwh", "cheaper_hours", "same_price_hours")
_OPPORTUNITY = np.dtype([(name, float) for name in (*_PEAK_PRICE, *_OFF_PEAK)])

# Spans run from this step towards midnight, longest first. Their PV is the usual one, without this step's.
_SPAN = ("span_hours", "span_per_hour", "span_net_kwh", "span_price_hours", "span_pv_kwh")
_STEP = np.dtype(
    [(name, float) for name in ("net_kw", "buy", "sell", "hours_gone", "price_level", "past_price_hours")]
    + [(name, float) for name in ("export_limit_kw", "least_grid_kw", "most_charge_kw", "most_discharge_kw")]
    + [(name, float) for name in ("recent_load_kw", "later_hours", "later_net_kwh")]
    + [(move, _OPPORTUNITY) for move in ("buying", "storing", "supplying", "selling")]
    + [(name, (float, len(SPANS_HOURS))) for name in _SPAN]
)

# Prices that differ by less are one price.
_SAME_PRICE = 1e-9


class _Market(NamedTuple):
    step_hours: float
    round_trip: float
    grid_charging: bool
    grid_export: bool


def step_features(site: Site, battery: Battery) -> Table:
    """A record for each step. It sees today's prices, and tomorrow's from `PUBLISHED_AT_HOUR`."""
    steps = _present(site, battery)
    days = len(site.day_edges) - 1
    day = np.repeat(np.arange(days), np.diff(site.day_edges))
    steps["hours_gone"] = (np.arange(site.steps) - site.day_edges[day]) * site.step_hours
    steps["buy"], steps["sell"] = marginal_prices(site)
    steps["price_level"] = price_level = _price_level(site, steps["buy"], day)
    before = (np.cumsum(price_level) - price_level) * site.step_hours
    steps["past_price_hours"] = before - before[site.day_edges[day]]
    steps["recent_load_kw"] = np.maximum(_recent_load_kw(site), 1e-9)
    tomorrow_known = site.clock.astype("datetime64[h]").astype(np.int64) % 24 >= PUBLISHED_AT_HOUR
    published = site.day_edges[np.minimum(day + 1 + tomorrow_known, days)]
    round_trip = float(battery.charge_efficiency * battery.discharge_efficiency)
    market = _Market(
        float(site.step_hours), round_trip, bool(battery.grid_charging), bool(battery.grid_export)
    )
    _look_ahead(steps, forecast(site), site.day_edges[day + 1], published, market)
    return steps


def blind_features(site: Site, battery: Battery, windows: Integers) -> Table:
    """What an inverter knows: to store surplus PV, and what `windows` has for each of the `week_hours`."""
    steps, modes = _present(site, battery), windows[week_hours(site)]
    steps["storing"]["gain"], steps["supplying"]["gain"][modes == SUPPLY] = np.inf, np.inf
    steps["buying"]["gain"][modes == CHARGE], steps["buying"]["peak_price_export_hours"] = np.inf, 1e6
    return steps


def _present(site: Site, battery: Battery) -> Table:
    steps = np.zeros(site.steps, _STEP)
    steps["span_hours"], steps["recent_load_kw"] = site.step_hours, 1e-9
    steps["net_kw"], steps["export_limit_kw"] = site.net_kw, export_limits_kw(site)
    steps["most_charge_kw"], most_kw = battery.flow_limits_kw(site.net_kw)
    # What a hybrid inverter allows depends on the load, so it is known only for the present step.
    steps["least_grid_kw"] = np.maximum(-steps["export_limit_kw"], site.least_grid_kw)
    steps["most_discharge_kw"] = np.clip(site.net_kw - steps["least_grid_kw"], 0.0, most_kw)
    return steps


def _price_level(site: Site, buy: Floats, day: Integers) -> Floats:
    """How far each price is above its day's lowest, as a share of the widest daily range of the last week."""
    lowest, highest = (extreme.reduceat(buy, site.day_edges[:-1]) for extreme in (np.minimum, np.maximum))
    ranges = np.append(np.zeros(TILT_DAYS - 1), highest - lowest)
    widest = np.lib.stride_tricks.sliding_window_view(ranges, TILT_DAYS).max(axis=1)
    shares: Floats = (buy - lowest[day]) / np.maximum(widest, _SAME_PRICE)[day]
    return shares


def _recent_load_kw(site: Site) -> Floats:
    """For each step, the mean load of the `MEAN_LOAD_DAYS` up to it, or of as many as there are."""
    ends = np.arange(1, site.steps + 1)
    starts = np.maximum(ends - round(24 * MEAN_LOAD_DAYS / site.step_hours), 0)
    sums = np.append(0.0, np.cumsum(site.load_kw))
    means: Floats = (sums[ends] - sums[starts]) / (ends - starts)
    return means


@kernel
def _look_ahead(
    steps: Table, seen: Forecast, day_ends: Integers, published: Integers, market: _Market
) -> None:
    for step in range(len(steps)):
        now, net_kw = steps[step], expected_net_kw(seen, step)
        today_kw = net_kw[: day_ends[step] - step]
        _fill_spans(now, steps[step:], today_kw, seen.pv.usual_kw[step:], market.step_hours)
        net_kw = net_kw[1 : published[step] - step]
        ahead = steps[step + 1 : step + 1 + len(net_kw)]
        _fill_later(now, ahead, net_kw, market.step_hours)
        # To keep a stored kWh is like taking in a new one, less the losses that it has already paid.
        if market.grid_charging:
            _weigh(now.buying, now.buy, ahead, net_kw, market)
        _weigh(now.storing, now.sell, ahead, net_kw, market)
        _weigh(now.supplying, now.buy * market.round_trip, ahead, net_kw, market)
        _weigh(now.selling, now.sell * market.round_trip, ahead, net_kw, market)
        # Giving a kWh out gains what it earns now, less what it costs to put back.
        refill = _cheapest_refill(ahead, net_kw, market) + _SAME_PRICE
        now.supplying.gain = now.buy * market.round_trip - min(refill, now.sell)
        now.selling.gain = (now.sell * market.round_trip - refill) if market.grid_export else 0.0


@kernel
def _fill_spans(now: Record, ahead: Table, net_kw: Floats, pv_kw: Floats, step_hours: float) -> None:
    total, levels, pv, counted = 0.0, 0.0, -pv_kw[0], 0
    for span in range(len(SPANS_HOURS) - 1, -1, -1):
        while counted < min(SPANS_HOURS[span] / step_hours, len(net_kw)):
            total += net_kw[counted]
            levels += ahead[counted].price_level
            pv += pv_kw[counted]
            counted += 1
        now.span_hours[span], now.span_net_kwh[span] = counted * step_hours, total * step_hours
        now.span_per_hour[span], now.span_price_hours[span] = 1 / (counted * step_hours), levels * step_hours
        now.span_pv_kwh[span] = pv * step_hours


@kernel
def _fill_later(now: Record, ahead: Table, net_kw: Floats, step_hours: float) -> None:
    """The time left until the grid gets cheaper, in which a stored kWh is worth no less than now."""
    for index in range(len(ahead)):
        if ahead[index].buy < now.buy - _SAME_PRICE:
            break
        now.later_hours += step_hours
        now.later_net_kwh += step_hours * net_kw[index]


@kernel
def _weigh(opportunity: Record, price: float, ahead: Table, net_kw: Floats, market: _Market) -> None:
    """Fill in the opportunity of a kWh that costs `price` now."""
    hours, peak_price_kwh = market.step_hours, 0.0
    for index in range(len(ahead)):
        buy, sell, net = ahead[index].buy, ahead[index].sell, net_kw[index]
        by_export, by_supply = sell * market.round_trip - price, buy * market.round_trip - price
        spilled_kw = max(-net - ahead[index].export_limit_kw, 0.0) if price > 0 else 0.0
        cheap_kwh = hours * (max(-net, 0.0) if sell < price - _SAME_PRICE else spilled_kw)
        if opportunity.gain > 0:
            peak_price_kwh -= cheap_kwh
        else:
            opportunity.cheap_pv_kwh += cheap_kwh
        if buy <= price + _SAME_PRICE:
            if opportunity.gain > 0:
                break
            if buy < price - _SAME_PRICE:
                opportunity.cheaper_hours += hours
            else:
                opportunity.same_price_hours += hours
        elif by_export > _SAME_PRICE and market.grid_export:
            opportunity.gain = max(opportunity.gain, by_export, by_supply if net > 0 else 0.0)
            opportunity.peak_price_export_hours += hours
        elif by_supply > _SAME_PRICE and net >= 0:
            peak_price_kwh += hours * net
            opportunity.gain = max(opportunity.gain, by_supply)
            opportunity.peak_price_load_kwh = max(opportunity.peak_price_load_kwh, peak_price_kwh)
            opportunity.peak_price_load_hours += hours


@kernel
def _cheapest_refill(ahead: Table, net_kw: Floats, market: _Market) -> float:
    price = np.inf
    for index in range(len(ahead)):
        if net_kw[index] < 0:
            price = min(price, ahead[index].sell)
        elif market.grid_charging:
            price = min(price, ahead[index].buy)
        if net_kw[index] < -ahead[index].export_limit_kw:
            price = min(price, 0.0)
    return price
