"""Panels, a battery or both, and the profiles that they come from."""

import json

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, size
from deap_ess.sizing.case import read_case
from deap_ess.sizing.search import controller
from tests.browser import Document
from tests.sizing.sites import CELLS, frame_of, offer, pvgis_csv

NOON = frame_of(28, lambda clock: 0, lambda clock: (clock.hour >= 10) & (clock.hour < 14))[
    ["timestamp", "pv_kw"]
]
PANELS = {"cost_per_kwp": 1000, "years": 20, "kwp": [0, 100], "profile": NOON}
WEEK = frame_of(7, lambda clock: 10)


@pytest.fixture(autouse=True, scope="module")
def short_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(controller, "EVALUATIONS", 10_000)
        yield


def study(per_kwh=100, pv=PANELS, **battery):
    """A kWp costs 50 a year, and its 4 kWh a day are worth 438. Beyond 10 it needs 4 kWh and 1 kW."""
    sizes = {"cost_per_kw": 10, "cost_per_kwh": per_kwh, "power_kw": [0, 100], "energy_kwh": [0, 400]}
    return {"tariff": {"buy": 0.3}, "battery": CELLS | sizes | battery, "pv": pv}


def sizes(design):
    return design["pv_kwp"], design["energy_kwh"], design["yearly_net_saving"]


@pytest.mark.parametrize(
    ("terms", "best", "expected", "said"),
    [
        (study(), "both", (60, 200, 21_230), "The battery adds 17,350 a year to the 3,880 that 10 kWp"),
        (study(grid_charging=False), "both", (60, 200, 21_230), "buy 60"),
        (study(5000), "panels", (10, 0, 3880), "No battery adds to that"),
        (study(fixed_cost=180_000), "panels", (10, 0, 3880), "buy 10 kWp of panels:"),
        (study(pv=PANELS | {"kwp": 30}), "both", (30, 80, 10_820), "buy 30 kWp of panels and a battery"),
        (study(pv=PANELS | {"fixed_cost": 80_000}), "both", (60, 200, 17_230), "would not pay alone"),
        (study(pv=PANELS | {"cost_per_kwp": 9000}), "panels", (0, 0, 0), "Nor do panels pay"),
    ],
)
def test_foresight_finds_the_best_option(terms, best, expected, said):
    summary = size(WEEK, terms, "foresight").summary
    assert sizes(summary["options"][best]) == pytest.approx(expected, rel=0.02, abs=0.1)
    assert sizes(summary["foresight"]["cheapest"]) == pytest.approx(expected, rel=0.02, abs=0.1)
    assert summary["foresight"]["cheapest"]["yearly_bill_before"] == pytest.approx(26_280)
    assert said in summary["verdict"]


def test_a_battery_alone_is_chosen_where_panels_do_not_pay():
    terms = study(pv=PANELS | {"cost_per_kwp": 9000})
    terms["tariff"] = {"buy": 0.1, "period": [{"hours": "18-20", "buy": 0.5}]}
    summary = size(WEEK, terms, "foresight").summary
    assert sizes(summary["options"]["battery"]) == pytest.approx((0, 20, 20 * 0.4 * 365 - 210), abs=0.1)
    assert summary["verdict"].endswith("Panels do not pay.")


def test_the_controller_advises_both_and_the_files_agree(tmp_path):
    """It starts empty and with no forecast, which costs the first morning and the first night: 260 kWh."""
    data = frame_of(28, lambda clock: 10)
    answer = size(data[:336], study(), out=tmp_path, backtest=data[336:])
    advice = answer.summary["recommendation"]
    assert sizes(advice) == pytest.approx((60, 200, 21_230 - 0.3 * 260 * 365 / 14), rel=0.03)
    assert sizes(advice) == sizes(answer.summary["options"]["both"])
    assert sizes(answer.summary["backtest"])[2] == pytest.approx(21_230, rel=0.06)
    rows = answer.schedule.query("design == 'recommended'")
    assert rows["pv_kw"].max() == advice["pv_kwp"]
    bill = 0.3 * rows["grid_kw"].clip(0).sum() * 365 / 14
    assert bill == pytest.approx(answer.summary["controller"]["recommended"]["yearly_bill_after"])
    cheapest = answer.front.query("method == 'foresight'").iloc[0]
    assert (cheapest["pv_kwp"], 365 * cheapest["cost"]) == pytest.approx((60, 26_280 - 21_230), rel=0.001)
    assert "How much the sizes matter" in Document((tmp_path / "report.html").read_text("utf-8")).text
    kwp, kwh, savings = answer._answer.saving_map()
    assert savings[0] == pytest.approx(438 * np.minimum(kwp, 10) - 50 * kwp)
    row, column = np.unravel_index(savings.argmax(), savings.shape)
    assert (kwp[column], kwh[row]) == pytest.approx((60, 200), rel=0.1)


def test_the_controller_advises_panels_alone_where_no_offer_adds_to_them(tmp_path):
    terms = {"tariff": {"buy": 0.3}, "battery": CELLS, "pv": PANELS, "offer": [offer(5, 10, 30_000)]}
    answer = size(WEEK, terms, "controller", out=tmp_path)
    advice = answer.summary["recommendation"]
    assert (*sizes(advice), advice["npv"]) == pytest.approx((10, 0, 3880, 20 * 4380 - 10_000))
    assert "name" not in advice
    assert "the best, 5 kW and 10 kWh, changes it by -" in answer.summary["verdict"]
    assert "for an inverter" not in str(answer)
    assert sizes(answer.backtest(WEEK).summary) == pytest.approx((10, 0, 3880))


def test_the_site_s_own_pv_is_scaled_and_a_battery_need_not_be_asked_about():
    data = WEEK.assign(pv_kw=4 * NOON["pv_kw"])
    pv = {"cost_per_kwp": 1000, "years": 20, "existing_kwp": 4}
    summary = size(data, {"tariff": {"buy": 0.3}, "pv": pv}, "foresight").summary
    assert sizes(summary["options"]["panels"]) == pytest.approx(
        (6, 0, 6 * (438 - 1000 * 0.06 / (1 - 1.06**-20)))
    )


def test_a_site_without_pv_gets_a_hint():
    terms = {"tariff": {"buy": 0.3}, "offer": [offer(5, 10, 3000)]}
    assert "[pv]" in size(WEEK, terms, "foresight").summary["verdict"]
    assert "[pv]" not in size(WEEK.assign(pv_kw=NOON["pv_kw"]), terms, "foresight").summary["verdict"]


def sunny_hours(profile, start, zone, **top):
    """The wall-clock hours with output, on the last of three days, and the cautions."""
    clock = pd.date_range(start, periods=3 * 96, freq="15min", tz=zone)
    case = read_case(
        pd.DataFrame({"timestamp": clock, "load_kw": 1.0}), study(pv=PANELS | {"profile": profile}) | top
    )
    kw = case.panels.kw_per_kwp[-96:]
    assert kw.max() == pytest.approx(0.8)
    return np.unique(
        case.site.clock[-96:][kw > 1e-9].astype("datetime64[h]").astype(int) % 24
    ).tolist(), case.cautions


UTC = pd.date_range("2019-01-01", "2020-12-31 23:00", freq="h")
WATTS = 4000.0 * UTC.hour.isin([10, 11])


@pytest.mark.parametrize("form", ["csv", "json", "frame"])
@pytest.mark.parametrize(("start", "hours"), [("2024-02-27", [11, 12]), ("2023-07-01", [12, 13])])
def test_pvgis_is_in_utc_and_states_its_kwp(tmp_path, form, start, hours):
    profile = tmp_path / f"Timeseries.{form}"
    rows = pd.DataFrame({"time": UTC.strftime("%Y%m%d:%H10"), "P": WATTS})
    if form == "frame":
        profile = rows.assign(P=WATTS / 5)
    else:
        whole = {"inputs": {"pv_module": {"peak_power": 5.0}}, "outputs": {"hourly": rows.to_dict("records")}}
        profile.write_text(pvgis_csv(UTC, WATTS, 5) if form == "csv" else json.dumps(whole))
    assert sunny_hours(profile, start, None, timezone="Europe/Berlin") == (hours, ())


def test_pvgis_without_a_time_zone_goes_by_the_longitude_and_says_so(tmp_path):
    (tmp_path / "p.csv").write_text(pvgis_csv(UTC, WATTS, 5))
    hours, cautions = sunny_hours(tmp_path / "p.csv", "2023-01-10", None)
    assert hours == [11, 12]
    assert ["`timezone`" in each for each in cautions] == [True]


@pytest.mark.parametrize(
    "head",
    [
        '"PVWatts Hourly PV Performance Data"\n"Longitude (DD)","-105"\n"DC System Size (kW)","5"\n\n',
        "PVWatts: Hourly PV Performance Data,,\nLong (deg W):,105,\nDC System Size (kW):,5,\n,,\n",
    ],
)
@pytest.mark.parametrize(("start", "hours"), [("2023-01-10", [10, 11]), ("2023-07-01", [11, 12])])
def test_pvwatts_is_in_standard_time(tmp_path, head, start, hours):
    year = UTC[:8760]
    columns = {"Month": year.month, "Day": year.day, "Hour": year.hour, "AC System Output (W)": WATTS[:8760]}
    rows = pd.DataFrame(columns).to_csv(index=False, quoting=int(head[0] == '"'))
    (tmp_path / "p.csv").write_text(head + rows + "Totals, , ,2920000\n")
    assert sunny_hours(tmp_path / "p.csv", start, None, timezone="America/Denver") == (hours, ())


def test_of_several_years_the_site_s_own_is_taken_or_else_the_most_typical(tmp_path):
    hours = pd.date_range("2015-01-01", "2017-12-31 23:00", freq="h")
    watts = (hours.hour == 11) * hours.year.map({2015: 400, 2016: 900, 2017: 600})
    (tmp_path / "p.csv").write_text(pvgis_csv(hours, watts, 1))
    terms = study(pv=PANELS | {"profile": tmp_path / "p.csv"}) | {"timezone": "UTC"}
    for years_back, peak in ((0, 0.6), (2, 0.9)):
        data = WEEK.assign(timestamp=WEEK["timestamp"] - pd.DateOffset(years=years_back))
        assert read_case(data, terms).panels.kw_per_kwp.max() == pytest.approx(peak)


NETTED = pd.DataFrame(
    {"timestamp": WEEK["timestamp"], "import_kw": 1 - NOON["pv_kw"], "export_kw": NOON["pv_kw"]}
)[:168]
OWN = {"cost_per_kwp": 1000, "existing_kwp": 1}


@pytest.mark.parametrize(
    ("data", "pv", "message"),
    [
        (WEEK, PANELS | {"profile": NOON.assign(pv_kw=6 * NOON["pv_kw"])}, "peaks at 6 kW.*`profile_kwp`"),
        (WEEK, PANELS | {"profile_kwp": 1000}, "does not fit 1000 kWp"),
        (frame_of(200, lambda clock: 1), PANELS, "to 28 January, and lacks 86 %.*whole year"),
        (WEEK, {"cost_per_kwp": 1000}, "either `profile`"),
        (WEEK, PANELS | OWN, "either `profile`"),
        (WEEK, PANELS | {"kwp": [5, 1]}, "runs backwards"),
        (WEEK, PANELS | {"years": 0}, "service life"),
        (WEEK, PANELS | {"profile": "absent.csv"}, "absent.csv"),
        (WEEK, OWN, "has no PV"),
        (NETTED, OWN, "only import and export.*Give a `profile`"),
    ],
)
def test_bad_panels_get_one_message(data, pv, message):
    with pytest.raises(InputError, match=rf"\[pv\]: .*{message}"):
        read_case(data, study(pv=pv))


def test_pvgis_without_pv_power_says_what_to_tick(tmp_path):
    (tmp_path / "p.csv").write_text(pvgis_csv(UTC[:48], WATTS[:48], 1).replace("time,P,", "time,Gb(i),"))
    with pytest.raises(InputError, match='"PV power" ticked'):
        read_case(WEEK, study(pv=PANELS | {"profile": tmp_path / "p.csv"}))
