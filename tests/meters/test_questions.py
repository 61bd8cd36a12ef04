"""Every answer that is offered leads on, and gives what it showed. One of them gives the site's totals."""

import argparse
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from deap_ess import InputError, read_meters
from deap_ess.cli.meter_flags import add_meter_flags, meter_overrides
from tests.meters.made_up import seeds, site

PARSER = argparse.ArgumentParser()
add_meter_flags(PARSER)
OFFER = re.compile(r"(?m)^  (--.*): (a further question.*? )?([\d,.e+-]+) kWh in (\S+) days?, peak (\S+) kW")


def plain(kwh, rng):
    return [kwh.to_frame("Load (kWh)")]


def daily_means(kwh, rng):
    means = kwh.resample("D").mean().shift(freq=rng.choice(["0min", "1439min", "24h"]))
    rows = pd.concat([kwh, means][:: rng.choice([1, -1])]).sort_index(kind="stable")
    return [rows.to_frame("Load (kWh)")]


def submeter(kwh, rng):
    name = rng.choice(["Meter {} (kWh)", "Zähler {} Verbrauch (kWh)", "Load {} (kWh)"])
    share = np.minimum(kwh, kwh.median()) if "Load" in name else kwh * rng.uniform(0.1, 0.6, len(kwh))
    return [pd.DataFrame({name.format(1): kwh, name.format(2): share})]


def revised(kwh, rng):
    first = kwh * np.where(kwh.index.day == kwh.index.day[-1], rng.uniform(0.5, 1.5, len(kwh)), 1)
    return [own.to_frame("Load (kWh)") for own in (first, kwh)]


def revised_row(kwh, rng):
    return [pd.concat([2 * kwh[9:10], kwh]).to_frame("Load (kWh)")]


def daily_files_and_pv(kwh, rng):
    days = [day.to_frame("Load (kWh)") for _, day in kwh.groupby(kwh.index.day)]
    return [*days, (kwh * (abs(kwh.index.hour - 12) < 5)).to_frame("PV (Wh)")]


def signed_battery(kwh, rng):
    output = rng.uniform(-0.4, 0.4, len(kwh)) * kwh
    return [pd.DataFrame({"Import (kWh)": kwh - output, "Battery (kWh)": output})]


def two_units(kwh, rng):
    return [kwh.to_frame("Load (kW)").assign(Unit="kWh")]


def daily_totals(kwh, rng):
    since_midnight = kwh.groupby(kwh.index.day).cumsum().shift(freq=kwh.index[1] - kwh.index[0])
    return [pd.concat([0 * kwh[:1], since_midnight]).to_frame("Load (kWh)")]


def meter_number(kwh, rng):
    return [pd.DataFrame({"Piste": 640000000000000001, "Xyz (kWh)": kwh})]


LAYOUTS = [plain, daily_means, submeter, revised, revised_row, daily_files_and_pv, signed_battery]
LAYOUTS += [two_units, daily_totals, meter_number]


def written(folder, seed):
    """A layout, perhaps with no unit, or with a day that may be a month. Returns the true kWh too."""
    rng, layout = np.random.default_rng(seed), LAYOUTS[seed % len(LAYOUTS)]
    one_day = layout in (plain, two_units, meter_number)
    truth = site("2023-06-02", days=1 if one_day else 3, minutes=rng.choice([15, 30]), seed=seed)
    kwh = truth.set_index(truth["start"].dt.tz_localize(None))["load_kwh"]
    has_unit, paths = rng.random() < 0.5, []
    for n, frame in enumerate(layout(kwh, rng)):
        frame = frame if has_unit else frame.rename(columns=lambda name: name.removesuffix(" (kWh)"))
        paths.append(folder / ("roof.csv" if "PV (Wh)" in frame else f"my meter {n}.csv"))
        frame.round(5).to_csv(paths[-1], index_label="time", date_format="%d/%m/%Y %H:%M")
    return paths, kwh.sum()


def totals_reached(paths, flags):
    """The kWh, days and peak at the end of every chain of offered answers."""
    try:
        series, message = read_meters(paths, **meter_overrides(PARSER.parse_args(flags))), ""
    except InputError as error:
        message = str(error)
    if not message:
        hours = series.step_minutes / 60
        return [(series.load_kw.sum() * hours, len(series.clock) * hours / 24, series.load_kw.max())], False
    offers = OFFER.findall(message)
    assert 0 < len(offers) == message.count("\n"), message
    reached = []
    for answer, further, *numbers in offers:
        ends, is_asked = totals_reached(paths, [*flags, *shlex.split(answer)])
        shown = [float(number.replace(",", "")) for number in numbers]
        assert is_asked == bool(further), message
        assert any(np.allclose(end, shown, rtol=0.005) for end in ends), message
        reached += ends
    return reached, True


@pytest.mark.parametrize("seed", seeds(10, 30))
def test_every_answer_leads_on_and_gives_what_it_showed(tmp_path, seed):
    paths, kwh = written(tmp_path, seed)
    reached, _ = totals_reached(paths, [])
    assert any(end[0] == pytest.approx(kwh, rel=1e-4) for end in reached)


def asked(source, **options):
    with pytest.raises(InputError) as caught:
        read_meters(source, **options)
    return str(caught.value)


CLOCK = pd.date_range("2024-05-06", periods=288, freq="15min")
STEADY = pd.Series(500 + (-1) ** np.arange(288), CLOCK, name="load")


def test_the_unit_is_asked_for_in_totals_and_no_gigawatts_are_offered():
    question = asked(STEADY)
    assert "--unit kW: 36,000 kWh in 3 days, peak 501 kW" in question
    assert "--unit kWh: 144,000 kWh in 3 days, peak 2,004 kW" in question
    assert "MW" not in question
    assert "2,004,000 kW" in " ".join(read_meters(STEADY, unit="MWh").cautions)


def test_where_no_answer_leads_to_a_reading_the_obstacle_is_named():
    assert "holds only pv" in asked((STEADY * (abs(CLOCK.hour - 12) < 5)).rename("PV"))


def test_many_files_of_one_header_are_named_by_a_pattern(tmp_path):
    for day, own in STEADY.groupby(CLOCK.day):
        own.to_csv(tmp_path / f"day {day}.csv")
    (0 * STEADY).rename("PV (kW)").to_csv(tmp_path / "roof.csv")
    assert "--unit 'day *.csv'=kW: 36,000 kWh" in asked(sorted(tmp_path.iterdir()))
