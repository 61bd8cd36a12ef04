"""A tariff as a convex function of grid power: the bill itself where that is convex, or else a stand-in.

Every term is a sum of kinks, `price * max(amount - start, 0)`, and is convex while no such price is negative.
Selling above the buying price and a falling tier each give a negative one. A tier whose price differs by
period is a product of two amounts, which is not convex either.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from deap_ess.arrays import Floats, Integers
from deap_ess.storage.battery import Battery
from deap_ess.storage.site import Site
from deap_ess.storage.tariff import Tariff

Kinks = list[tuple[float, float]]


class Curve(NamedTuple):
    """`constant + slope * amount`, plus `price * max(amount - start, 0)` for each of the rising `kinks`."""

    constant: float
    slope: float
    kinks: Kinks


@dataclass(frozen=True, eq=False)
class ConvexBill:
    """A convex bill on the netting groups and demand meters of `tariff`.

    Each group pays `price` on its net kWh and `premium` on its net import. `tiers` are kinks on each month's
    import, and `demand` has a curve of the billed kW for each meter and span. The energy has a
    constant of its own in each month.
    """

    tariff: Tariff
    constant: float
    energy_constant: Floats
    price: Floats
    premium: Floats
    tiers: list[Kinks]
    demand: list[list[Curve]]


def not_convex(tariff: Tariff) -> list[str]:
    """The names of the terms that make this bill other than convex."""
    tiers = [added for month in _month_tiers(tariff) for added in month[2].values()]
    terms = {
        "selling above the buying price": np.any(tariff.group_sell > tariff.group_buy),
        "falling tiers": any(added.min() < 0 for added in tiers)
        or any(price < 0 for meter in tariff.demand for _, price in meter.charge.steps),
        "tiers that differ by period": any(np.ptp(added) > 1e-12 for added in tiers),
    }
    return [term for term, present in terms.items() if present]


def bill_below(
    site: Site, battery: Battery, *, likely: bool = False, sunniest: Site | None = None
) -> ConvexBill:
    """Never more than the bill, whatever a battery on offer does. It is the bill where that is convex.

    If `likely`, it lacks the tiers that the site is well short of, which makes it quicker to solve. It also
    holds with any more PV, up to that of `sunniest`.
    """
    tariff, sunniest = site.tariff, sunniest or site
    charge_kw, discharge_kw = np.minimum(battery.flow_limits_kw(site.net_kw), battery.power_kw[1])
    low = np.maximum(sunniest.net_kw - discharge_kw, site.least_grid_kw)
    high = np.maximum(np.minimum(site.net_kw + site.curtailable_kw + charge_kw, site.import_limit_kw), low)
    # A battery gives a month no more energy than it held at the start. Yearly netting blurs the months.
    least_kwh = tariff.by_month(tariff.net_kwh(sunniest.net_kw)) - battery.energy_kwh[1]
    bill = _convex(tariff, low, high, least_kwh * (tariff.charges.netting != "year"))
    reach_kwh = 1.05 * tariff.by_month(np.maximum(tariff.net_kwh(site.net_kw), 0.0))
    near = [
        [kink for kink in kinks if kink[0] < kwh] for kinks, kwh in zip(bill.tiers, reach_kwh, strict=True)
    ]
    return replace(bill, tiers=near) if likely else bill


def bill_near(tariff: Tariff, grid_kw: Floats) -> ConvexBill:
    """The bill itself at `grid_kw`, with each term that is not convex replaced by its tangent there."""
    return _convex(tariff, grid_kw, grid_kw, np.zeros(len(tariff.months)))


def _convex(tariff: Tariff, low_kw: Floats, high_kw: Floats, least_month_kwh: Floats) -> ConvexBill:
    """Concave kinks become their chords between the two series, or their tangents where these are one."""
    low, high = tariff.net_kwh(low_kw), tariff.net_kwh(high_kw)
    least, most = (tariff.by_month(np.maximum(net_kwh, 0.0)) for net_kwh in (low, high))
    least, tangent = np.clip(least_month_kwh, least, most), low_kw is high_kw
    buy, constant, tiers = tariff.group_buy.copy(), np.zeros(len(tariff.months)), []
    for month, (groups, shares, added_by_start) in enumerate(_month_tiers(tariff)):
        curve = _curve(
            ((start, added.min()) for start, added in added_by_start.items()), least[month], most[month]
        )
        if not tangent:
            curve = _within(curve, least[month], most[month])
        slopes = np.full(len(groups), curve.slope)
        constant[month] += curve.constant
        for start, added in added_by_start.items():
            if least[month] > start and np.ptp(added):
                # Costlier periods pay their extra on the share of the import that lies beyond the start.
                extra = added - added.min()
                slopes += extra * (1 - start / least[month])
                if tangent:
                    growth = extra @ (shares * np.maximum(low[groups], 0.0)) * start / least[month] ** 2
                    slopes += growth
                    constant[month] -= growth * least[month]
        buy[groups] += shares * slopes
        tiers.append(curve.kinks)
    concave = np.minimum(buy - tariff.group_sell, 0.0)
    importing, offset = _chord(0.0, low, high)
    demand = []
    for meter in tariff.demand:
        lowest, highest = (meter.billed_kw(meter.daily_peaks(grid_kw)) for grid_kw in (low_kw, high_kw))
        spans = zip(meter.span_shares, lowest, highest, strict=True)
        demand.append(
            [
                _curve(((start, share * price) for start, price in meter.charge.steps), *ends)
                for share, *ends in spans
            ]
        )
    constant += tariff.by_month(concave * offset)
    others = float(tariff.fixed.sum()) + sum(curve.constant for curves in demand for curve in curves)
    price, premium = tariff.group_sell + concave * importing, np.maximum(buy - tariff.group_sell, 0.0)
    return ConvexBill(tariff, others, constant, price, premium, tiers, demand)


def _curve(kinks: Iterable[tuple[float, float]], low: float, high: float) -> Curve:
    """Of an amount that is never negative."""
    constant, slope, rising = 0.0, 0.0, []
    for start, price in kinks:
        if price < 0:
            share, offset = _chord(start, np.array(low), np.array(high))
            constant, slope = constant + price * float(offset), slope + price * float(share)
        elif start == 0:
            slope += price
        elif price:
            rising.append((start, price))
    return Curve(constant, slope, rising)


def _within(curve: Curve, low: float, high: float) -> Curve:
    """The same between `low` and `high`, without the kinks beyond them, which would only slow the solver."""
    passed = [(start, price) for start, price in curve.kinks if start <= low]
    constant = curve.constant - sum(start * price for start, price in passed)
    slope = curve.slope + sum(price for _, price in passed)
    return Curve(constant, slope, [kink for kink in curve.kinks if low < kink[0] < high])


def _chord(start: float, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The slope and offset of the line that meets `max(amount - start, 0)` at `low` and at `high`."""
    across = (low < start) & (start < high)
    slope = np.where(across, (high - start) / np.where(across, high - low, 1.0), high > start)
    return slope, np.maximum(low - start, 0.0) - slope * low


def _month_tiers(tariff: Tariff) -> Iterator[tuple[Integers, Floats, dict[float, Floats]]]:
    """Each month's groups, their shares in it, and what they pay more beyond each start of a tier."""
    columns = tariff.group_months.tocsc()
    for month in range(len(tariff.months)):
        column = slice(*columns.indptr[month : month + 2])
        groups = columns.indices[column]
        added: dict[float, Floats] = {}
        for tier, price in enumerate(tariff.tier_add):
            start = float(tariff.tier_above_kwh[tier, month])
            added[start] = added.get(start, 0.0) + price * tariff.tier_shares[tier, groups]
        yield groups, columns.data[column], added
