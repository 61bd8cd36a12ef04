"""Rates of the Utility Rate Database: what is read, what is owned up to, and what is refused."""

import json

import pytest

from deap_ess.errors import InputError
from deap_ess.sizing.case import read_case
from tests.sizing.sites import constant_frame, frame_of

ALL_DAY = [[0] * 24] * 12
FLAT = {
    "label": "made-up",
    "energyratestructure": [[{"rate": 0.08, "adj": 0.02}]],
    "energyweekdayschedule": ALL_DAY,
    "energyweekendschedule": ALL_DAY,
}
DEMAND = {"flatdemandstructure": [[{"rate": 31}]], "flatdemandmonths": [0] * 12}


@pytest.fixture
def read(tmp_path):
    def read(rate, data=None, **tariff):
        path = tmp_path / "rate.json"
        path.write_text(rate if isinstance(rate, str) else json.dumps(rate))
        battery = {"cost_per_kw": 1, "cost_per_kwh": 1}
        return read_case(
            constant_frame(1) if data is None else data,
            {"tariff": {"urdb": path, **tariff}, "battery": battery},
        )

    return read


@pytest.mark.parametrize(
    ("rate", "tariff", "total"),
    [
        # 240 kWh at 10 kW, on one of January's 31 days.
        (FLAT, {}, 24),
        ({"items": [FLAT]}, {}, 24),
        (FLAT | {"fixedmonthlycharge": 62, "mincharge": 0, "fueladjustmentsmonthly": [0] * 12}, {}, 26),
        (FLAT | {"fixedchargefirstmeter": 0, "fixedmonthlycharge": 62}, {}, 26),
        (FLAT | DEMAND | {"demandunits": "kW daily", "servicetype": "Bundled", "enddate": 9e9}, {}, 34),
        (FLAT | {"fixedchargefirstmeter": 3, "fixedchargeunits": "$/day"}, {}, 27),
        (FLAT | DEMAND | {"flatdemandunit": "kW"}, {"buy_factor": 1.5}, 36 + 10),
        (
            FLAT | {"energyratestructure": [[{"rate": 0.1, "max": 1240, "unit": " KWH. "}, {"rate": 0.2}]]},
            {},
            44,
        ),
        (
            FLAT | {"energyratestructure": [[{"rate": 0.1, "max": 40, "unit": "kWh daily"}, {"rate": 0.2}]]},
            {},
            44,
        ),
    ],
)
def test_the_bill_is_the_rate_s(read, rate, tariff, total):
    case = read(rate, **tariff)
    assert (case.site.tariff.bill(case.site.net_kw).total, case.cautions) == (pytest.approx(total), ())


@pytest.mark.parametrize(
    ("lookback", "billed_kw"),
    [
        ({"lookbackRange": 11}, 500 + 11 * 400),
        ({"lookbackRange": 36, "lookbackMonths": [False] * 12}, 500 + 11 * 400),
        ({"lookbackRange": 6}, 500 + 6 * 400 + 5 * 100),
        ({"lookbackRange": 0, "lookbackMonths": [True] * 12}, 500 + 11 * 400),
        ({"lookbackMonths": [0] * 7 + [1] + [0] * 4}, 500 + 11 * 400),
        ({"lookbackMonths": [1] * 7 + [0] * 5}, 500 + 11 * 100),
    ],
)
def test_a_lookback_is_a_ratchet(read, lookback, billed_kw):
    data = frame_of(365, lambda clock: 100 + 400 * (clock == "2018-08-15 14:00"))
    case = read(FLAT | DEMAND | {"lookbackPercent": 0.8} | lookback, data)
    assert case.site.tariff.bill(case.site.net_kw).demand.sum() == pytest.approx(31 * billed_kw)
    assert not any("lookback" in caution for caution in case.cautions)


def test_the_study_s_sell_price_overrides_the_rate_s(read):
    rate = FLAT | {"energyratestructure": [[{"rate": 0.1, "sell": 0.02}]]}
    assert (read(rate).site.sell[0], read(rate, sell=0.05).site.sell[0]) == (0.02, 0.05)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"mincharge": 20}, "mincharge"),
        ({"demandratchetpercentage": [0.5] * 12}, "demandratchetpercentage"),
        ({"coincidentratestructure": [[{"rate": 4}]]}, "coincidentratestructure"),
        ({"a_field_of_next_year": 1}, "a_field_of_next_year"),
        ({"dgrules": "Buy All Sell All"}, "real bill is far higher"),
        ({"dgrules": "Net Metering"}, "dgrules"),
        ({"lookbackpercent": 0.8, "lookbackrange": 6}, "lookbackpercent is not modelled. It is a ratchet"),
        ({"servicetype": "Delivery"}, "the energy itself is billed elsewhere"),
        ({"enddate": 1_420_070_400}, "2015-01-01"),
        ({"fueladjustmentsmonthly": [-0.01] * 12}, "lower, by about 0.01 a kWh"),
        (DEMAND | {"flatdemandunit": "kVA"}, "flatdemandunit is kVA"),
        ({"energyratestructure": [[{"rate": None, "adj": 0.01}]]}, "no `rate`"),
        ({"energyratestructure": [[{"unit": "kWh"}]]}, "no `rate`"),
        (DEMAND | {"demandwindow": 30}, "windows of 30 min"),
        (
            {"energyratestructure": [[{"rate": 0.1, "max": 200, "unit": "kWh/kW"}, {"rate": 0.05}]]},
            "lower, by up to 50 %",
        ),
        ({"energyratestructure": [[{"rate": 0.1, "rebate": 0.01}]]}, "energyratestructure.rebate"),
    ],
)
def test_what_is_not_modelled_is_named(read, fields, named):
    assert [named in caution for caution in read(FLAT | fields).cautions] == [True]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("<html>", "not valid JSON"),
        pytest.param("[" * 100_000, "nested too deep", id="deep"),
        pytest.param('{"mincharge": ' + "[" * 500 + "]" * 500 + "}", "nested too deep", id="less deep"),
        ({"items": []}, "holds no rate"),
        ({"items": [FLAT, FLAT]}, "holds 2 rates"),
        ({"label": "only"}, "no energyratestructure"),
        (FLAT | {"energyratestructure": [{"rate": 1}]}, "list of periods"),
        (FLAT | {"energyratestructure": [[{"rate": "cheap"}]]}, "not a number"),
        (FLAT | {"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "needs a `max`"),
        (
            FLAT | {"energyweekendschedule": [[1] * 24] * 12},
            "energyweekendschedule must give a period from 0 to 0",
        ),
        (FLAT | {"energyweekdayschedule": [[0] * 24, [0]]}, "12 months by 24 hours"),
        (FLAT | {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/week"}, "fixedchargeunits"),
    ],
)
def test_a_broken_rate_gets_one_message_with_its_file(read, rate, message):
    with pytest.raises(InputError, match=rf"rate\.json: .*{message}"):
        read(rate)
