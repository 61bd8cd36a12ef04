"""The forecast, against pandas' exponential smoothing and the weights in the manual."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from deap_ess.storage.charges import Charges
from deap_ess.storage.control.forecast import expected_net_kw, forecast
from tests.storage.control.sites import by_hour, cloudy_site, constant_site

WEEK = np.repeat([10.0, 10, 10, 2, 2, 10, 10], 24)  # from a Wednesday, as the made-up sites are


def test_the_usual_pv_is_the_mean_of_ten_days_and_is_then_smoothed():
    site = cloudy_site(days=30)
    noon = site.pv_kw[12::24]
    smoothed = pd.Series([noon[:10].mean(), *noon[10:]]).ewm(alpha=0.1, adjust=False).mean()
    usual = forecast(site).pv.usual_kw[12::24]
    assert usual[1:10] == pytest.approx(np.cumsum(noon[:9]) / np.arange(1, 10))
    assert usual[10:] == pytest.approx(smoothed[:-1].to_numpy())


def test_the_load_follows_days_of_its_kind():
    seen, friday_evening = forecast(replace(constant_site(14), load_kw=np.tile(WEEK, 2))), 9 * 24 + 22
    assert expected_net_kw(seen, friday_evening)[:4] == pytest.approx([10, 10, 2, 2])


def test_a_holiday_is_forecast_like_a_sunday():
    charges = Charges(holidays=(date(2021, 4, 2),))
    site = replace(constant_site(14), load_kw=np.tile(WEEK, 2), charges=charges)
    assert forecast(site).load.usual_kw[[8 * 24, 9 * 24]] == pytest.approx([10, 2])


@pytest.mark.parametrize("hours", [1, 7])
def test_a_load_above_the_usual_counts_for_more_the_longer_it_has_lasted(hours):
    site, leads = constant_site(5), np.arange(1, 24)
    site = replace(site, load_kw=site.load_kw + 5 * (np.arange(site.steps) >= 72))
    net_kw = expected_net_kw(forecast(site), 72 + hours - 1)
    lasting = 0.5 * 0.5 ** (leads / 2) + 0.6 * (1 - (2 / 3) ** hours) * 0.5 ** (leads / 48)
    today = slice(24 - hours)
    assert net_kw[1:][today] == pytest.approx(10 + 5 * lasting[today])
    assert net_kw[0] == 15


def test_a_dark_day_never_forecasts_negative_pv():
    pv_kw = np.concatenate([np.tile(by_hour((6, 18, 20)), 3), np.zeros(24)])
    site = replace(cloudy_site(days=4, minutes=15), load_kw=np.zeros(384), pv_kw=np.repeat(pv_kw, 4))
    net_kw = expected_net_kw(forecast(site), (72 + 12) * 4)
    assert net_kw.max() == net_kw[1] == 0
    steps = np.arange((72 + 12) * 4 + 1)
    weights = (1 - 0.25 / 8) ** steps[::-1] * (site.pv_kw[steps % 96] > 0)
    lost = 0.95 * 0.5 ** (5 / 3) + 0.2 * weights[72 * 4 :].sum() / weights.sum() * 0.5 ** (5 / 72)
    assert net_kw[20] == pytest.approx(-20 * (1 - lost))
