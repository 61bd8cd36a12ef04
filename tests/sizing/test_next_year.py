"""The advice in the year after the purchase: the trial, the backtest, the reserve and an inverter's rule."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, size
from deap_ess.cli import main
from deap_ess.sizing.search import controller
from deap_ess.sizing.search.trial import Trial
from tests.browser import Document
from tests.sizing.sites import CELLS, frame_of, offer

YEARLY = {"buy": 0.12, "demand": [{"price": 180, "span": "year"}]}
MONTHLY = {"tariff": {"buy": 0.1, "demand_charge": 20}, "battery": CELLS, "offer": [offer(5, 10, 3000)]}


@pytest.fixture(autouse=True, scope="module")
def short_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controller, "EVALUATIONS", 5000)
        yield


def evenings(days):
    return frame_of(days, lambda clock: 10 + 10 * clock.hour.isin([18, 19]))


def growing_workshop(draw):
    """The first year's record falls in December, and the second's just after the winter break."""
    day, hour = np.divmod(np.arange(2 * 8760), 24)
    busy = (day % 7 < 5) & (hour >= 7) & (hour < 17) & ~((day >= 356) & (day < 372))
    noise = np.random.default_rng(draw).normal(1, 0.05, len(day))
    load_kw = 20 + busy * (90 + 50 * np.minimum(day, 365) / 365) * noise
    load_kw[[346 * 24 + 10, 380 * 24 + 10]] = 200, 220
    return frame_of(730, lambda clock: load_kw)


@pytest.mark.parametrize("periods", [[], [{"hours": "06:00-10:00", "buy": 0.2}]], ids=["flat", "arbitrage"])
def test_under_a_yearly_charge_the_battery_is_not_empty_at_next_year_s_record(periods):
    """Emptying it each morning would gain about 1,100 a year, and 25 kW off the record are worth 4,500."""
    data, study = (
        growing_workshop(0),
        {"tariff": YEARLY | {"period": periods}, "offer": [offer(25, 50, 20_000)]},
    )
    later = size(data[:8760], study, "controller").backtest(data[8760:])
    assert later.schedule["grid_kw"].max() <= 200
    assert 0.75 <= later.summary["share_of_foresight"] <= 1.001


def test_the_reserve_goes_where_arbitrage_earns_more_than_the_record():
    """10 kWh a day at a gap of 0.5 earn 1,825 a year, and 5 kW off the record 50."""
    tariff = {
        "buy": 0.1,
        "period": [{"hours": "08-12", "buy": 0.6}],
        "demand": [{"price": 10, "span": "year"}],
    }
    best = size(evenings(21), MONTHLY | {"tariff": tariff}, "controller").summary["offers"][0]
    assert best["yearly_bill_before"] - best["yearly_bill_after"] > 0.9 * 1825


@pytest.fixture(scope="module")
def january():
    return size(evenings(31), MONTHLY, "controller")


def test_the_backtest_remembers_the_days_that_it_follows_on_from(january):
    """5 kW off February's peak save 100. With no history, the first evening is a surprise."""
    february = evenings(59)[31 * 24 :]
    later = january.backtest(february)
    assert later.summary["yearly_bill_before"] - later.summary["yearly_bill_after"] == pytest.approx(
        100 * 365 / 28, rel=0.005
    )
    assert later.summary["share_of_foresight"] == pytest.approx(1, abs=0.005)
    assert list(later.schedule) == list(january.schedule)[2:]
    assert "100 % of foresight's saving" in str(later)
    a_year_on = february.assign(timestamp=february["timestamp"] + pd.Timedelta(days=365))
    assert january.backtest(a_year_on).summary["share_of_foresight"] < 0.9


def test_a_peak_on_the_earlier_bill_does_not_count_as_paid_in_the_backtest():
    data = evenings(28)
    data.loc[3 * 24 + 18, "load_kw"] = 60
    later = size(data[: 21 * 24], MONTHLY, "controller").backtest(data[21 * 24 :])
    assert later.summary["peak_import_kw"] < 17


@pytest.mark.parametrize("cut", [1, 100, 400])
def test_the_backtest_cannot_see_the_future(january, cut):
    rng, data = np.random.default_rng(cut), evenings(59)[31 * 24 :]
    data = data.assign(load_kw=data["load_kw"] + rng.random(len(data)))
    changed = data.assign(load_kw=data["load_kw"] * np.where(np.arange(len(data)) < cut, 1, 1.7))
    one, other = (january.backtest(each).schedule["stored_kwh"] for each in (data, changed))
    assert one[:cut].equals(other[:cut])
    assert not one.equals(other)


def test_a_backtest_on_the_same_data_gets_a_caution_and_one_of_foresight_an_error(january):
    assert "also in the data that the design was fitted to" in str(january.backtest(evenings(7)))
    with pytest.raises(InputError, match='"controller" or "both"'):
        size(evenings(2), MONTHLY, "foresight").backtest(evenings(2))


def test_the_command_s_backtest_takes_options_for_each_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = evenings(14).rename(columns={"load_kw": "load"})[["timestamp", "load"]]
    data[:168].to_csv("a.csv", index=False)
    data[168:].assign(load=1000 * data["load"]).to_csv("b.csv", index=False)
    Path("s.toml").write_text(
        'offer = [{name = "Q", power_kw = 5, energy_kwh = 20, price = 3000}]\n'
        "[tariff]\nbuy = 0.1\ndemand_charge = 20"
    )
    command = "size a.csv --config s.toml --backtest b.csv --unit a.csv=kW --unit b.csv=W --out out"
    assert main(command.split()) == 0
    assert json.loads(Path("out/summary.json").read_text())["backtest"]["peak_import_kw"] == pytest.approx(15)
    assert "Backtest from 2018-01-08 to 2018-01-14" in capsys.readouterr().out
    assert "Backtest from" in Path("out/report.html").read_text("utf-8")


def test_with_two_years_the_trial_is_the_second_and_one_npv_is_shown(tmp_path):
    """The evening peak is 5 kW in the first year and 2 in the second, which saves 12 x 2 x 20 - 300."""
    data = frame_of(730, lambda clock: 10 + np.where(clock.year == 2018, 5, 2) * (clock.hour == 18))
    answer = size(data, MONTHLY, "controller", out=tmp_path)
    best, held_out = answer.summary["offers"][0], answer.summary["controller"]["hold_out"]
    assert (held_out["tuned_days"], held_out["unseen_days"]) == (365, 365)
    assert 0.8 * 480 - 300 < best["yearly_net_saving"] <= 480 - 300 < 0.6 * best["fitted_net_saving"]
    assert best["npv"] == best["expected"]["npv"] == pytest.approx(10 * best["yearly_net_saving"])
    assert "on unseen years" in answer.summary["verdict"]
    for text in (str(answer), Document((tmp_path / "report.html").read_text("utf-8")).text):
        assert f"{best['npv']:,.0f}" in text
        assert f"{10 * best['fitted_net_saving']:,.0f}" not in text


def test_the_range_of_a_trial_by_years_covers_the_true_saving_as_often_as_it_says():
    rng, days = np.random.default_rng(0), np.full((2, 12), 365 / 12)
    trials = [Trial(100 + rng.normal(0, 10, (2, 12)), days, 0.0, by_years=True) for _ in range(1000)]
    assert 0.78 < np.mean([abs(each.yearly_saving - 1200) < each.margin for each in trials]) < 0.9


def test_an_inverter_s_threshold_needs_no_history(january):
    """15 kW leave room to charge on the first night, and 10 kWh hold them for two hours."""
    inverter = january.summary["controller"]["baselines"]["threshold"]
    assert (inverter["threshold_kw"], inverter["reserve_kwh"], inverter["charge_hours"]) == (15, 10, "")
    assert inverter["fitted_net_saving"] == pytest.approx((100 - 1) * 365 / 31 - 300)
    assert "threshold to 15 kW" in " ".join(inverter["rule"])


def test_an_inverter_s_windows_follow_the_tariff():
    """10 kWh move from 0.1 to 0.4 on each of five days a week."""
    periods = [{"hours": "00-06", "buy": 0.1}, {"hours": "18-20", "days": "mon-fri", "buy": 0.4}]
    answer = size(evenings(19), MONTHLY | {"tariff": {"buy": 0.22, "period": periods}}, "controller")
    inverter = answer.summary["controller"]["baselines"]["threshold"]
    assert inverter["threshold_kw"] is None
    assert inverter["charge_hours"] == "00:00-06:00 every day"
    assert inverter["discharge_hours"] == "18:00-20:00 on working days"
    assert inverter["yearly_net_saving"] == pytest.approx(15 * 10 * 0.3 * 365 / 19 - 300)


@pytest.mark.parametrize(
    ("currency", "tariff", "per_kwh", "first_guess"),
    [
        ("EUR", {"buy": 28}, 250, "in cents, write 0.28"),
        ("EUR", {"buy": 280}, 250, "per MWh, write 0.28"),
        ("", {"buy": 0.28, "sell": 8}, 250, "in cents, write 0.08"),
        ("SEK", {"buy": 1, "period": [{"hours": "17-19", "buy": 250}]}, 4000, "per MWh"),
        ("JPY", {"buy": 28}, 90_000, None),
        ("EUR", {"buy": 0.9}, 50, None),
    ],
)
def test_a_price_in_the_wrong_unit_is_named(currency, tariff, per_kwh, first_guess):
    battery = {"cost_per_kw": 0, "cost_per_kwh": per_kwh, "power_kw": 0, "energy_kwh": 0}
    answer = size(evenings(1), {"currency": currency, "tariff": tariff, "battery": battery}, "foresight")
    guesses = [each.split("If that is ")[1] for each in answer.summary["cautions"] if "too high" in each]
    assert [each.startswith(first_guess) for each in guesses] == [True] * bool(first_guess)


@pytest.mark.parametrize("steps", [slice(0, 60), slice(12, 72), slice(6, 66), slice(0, 26)])
def test_a_part_of_a_day_does_not_skew_a_short_record(steps):
    """A day takes 260 kWh."""
    study = {"tariff": {"buy": 0.1}, "offer": [offer(1, 2, 100)]}
    summary = size(evenings(3)[steps], study, "foresight").summary
    assert summary["no_battery"]["yearly_bill_before"] == pytest.approx(365 * 26)
    assert any("each time of day counts equally" in note for note in summary["notes"])
