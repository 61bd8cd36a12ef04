"""One known site, written in random layouts with its quantities repeated: its totals, or a question."""

import random
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from deap_ess.cli import main
from deap_ess.errors import InputError
from deap_ess.meters.inspection import inspect_meters
from deap_ess.meters.read import read_meters
from tests.meters.made_up import seeds, site

# Import and export; then words for a repeat, some of which the reader does not know.
NAMES = [
    ("Import", "Export"),
    ("Bezug", "Einspeisung"),
    ("Afname", "Teruglevering"),
    ("Prelievo", "Immissione"),
]
TAGS = ["hourly", "Zähler", "corrigé", "backup", "billed", "mittari", "ELES", "60 min"]


def hourly(kwh):
    return kwh.resample("h").sum()


def as_register(kwh):
    step = kwh.index[1] - kwh.index[0]
    return pd.concat([pd.Series(900.0, kwh.index[:1]), 900 + kwh.cumsum().shift(freq=step)])


def revised(kwh, rng):
    return kwh * np.where(kwh.index.day == kwh.index[len(kwh) // 2].day, rng.uniform(0.6, 1.4, len(kwh)), 1)


def repeats(kwh, name, pick, rng):
    """Further columns that hold the same energy, or a share of it."""
    per_hour = pd.Timedelta("1h") / (kwh.index[1] - kwh.index[0])
    cut = rng.uniform(0.1, 0.9, len(kwh))
    tag = pick(TAGS)
    return pick(
        [
            {f"{name} {tag} (kWh)": kwh},
            {f"{name} {tag} (kWh)": hourly(kwh)},
            {f"{name} {tag} (Wh)": 1000 * kwh.shift(1)},
            {f"{name} {tag} (kW)": kwh * per_hour},
            {f"{name} {tag} (kWh)": as_register(kwh)},
            {f"{name} {tag} (kWh)": revised(kwh, rng)},
            {f"{name} {tag} (kWh)": kwh * rng.normal(1, 0.1, len(kwh))},
            {f"{name} {tag} (kWh)": np.minimum(kwh, rng.uniform(0.5, 1.5, len(kwh)) * kwh.quantile(0.8))},
            {f"{name} L1 (kWh)": kwh * cut, f"{name} L2 (kWh)": kwh * (1 - cut)},
            {f"{name} {tag} (kWh)": kwh * cut, "Xyz (kWh)": kwh * (1 - cut)},
            {
                f"{name} HT (kWh)": kwh * (kwh.index.hour > 11),
                f"{name} NT (kWh)": kwh * (kwh.index.hour <= 11),
            },
        ]
    )


def written(path, columns, pick, subtotals=False):
    names = list(columns)
    frame = (
        pd.DataFrame({name: columns[name] for name in pick([names, names[::-1]])}).round(6).dropna(how="all")
    )
    if subtotals:
        days = frame.resample("D").sum().shift(freq=pick(["0min", "1439min"]))
        frame = pd.concat([frame, days]).sort_index(kind="stable")
    separator, mark = pick([(",", "."), (";", ","), ("\t", ".")])
    frame.rename_axis("Start").to_csv(path, sep=separator, decimal=mark)
    return path


def layout(folder, seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    truth = site(days=5, minutes=pick([15, 30]), seed=seed)
    truth = truth.set_index(truth["start"].dt.tz_localize(None))
    names = dict(zip(pick(NAMES), (truth["imp_kwh"], truth["exp_kwh"]), strict=True))
    own = {f"{name} (kWh)": kwh for name, kwh in names.items()}
    again = {}
    for name in list(names)[: pick([1, 2])]:
        again |= {
            key.replace("Xyz", f"Xyz{len(name)}"): kwh
            for key, kwh in repeats(names[name], name, pick, rng).items()
        }
    if pick([True, False]):
        paths = [written(folder / "meter.csv", own | again, pick)]
    else:
        days = pick([slice(None), slice("2023-06-13", None), slice(None, "2023-06-14")])
        again = {name: kwh[days] for name, kwh in again.items() if "Xyz" not in name}
        paths = [
            written(folder / "a.csv", own, pick, pick([True, False])),
            written(folder / "b.csv", again, pick),
        ]
    return pick([paths, paths[::-1]]), truth


@pytest.mark.parametrize("seed", seeds(30, 200))
def test_the_totals_or_a_question(tmp_path, seed):
    paths, truth = layout(tmp_path, seed)
    try:
        found, question = inspect_meters(paths), ""
    except InputError as error:
        question = str(error)
    if question:
        assert re.search(r"twice.*Give --[a-z-]+ \S", question)
    else:
        totals = [truth["imp_kwh"].sum(), truth["exp_kwh"].sum()]
        assert [found["import_kwh"], found["export_kwh"]] == pytest.approx(totals, rel=0.002)


def flats(count, seed, minutes):
    """Neighbours with one routine, of any size."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2023-06-12", periods=7 * 1440 // minutes, freq=f"{minutes}min", name="time")
    routine = 1 + np.exp(-(((index.hour.to_numpy() - 19) / 2) ** 2)) * 2
    sizes = rng.choice([0.3, 1, 1.2, 2, 20], count)
    return [pd.Series(size * routine * rng.lognormal(0, 0.3, len(index)), index).round(2) for size in sizes]


@pytest.mark.parametrize("seed", seeds(4, 12))
def test_distinct_meters_are_summed_with_no_question(seed):
    loads = flats(2 + seed % 3, seed, (15, 30, 60, 60)[seed % 4])
    for names, is_sure in (
        ([f"Flat {n} load (kW)" for n in range(4)], True),
        (["Shop", "Barn", "Mill", "Inn"], False),
    ):
        columns = {
            name if is_sure else f"{name} load (kW)": kw for name, kw in zip(names, loads, strict=False)
        }
        series = read_meters(pd.DataFrame(columns))
        np.testing.assert_allclose(series.load_kw, sum(loads))
        assert bool(series.cautions) != is_sure
    np.testing.assert_allclose(read_meters([kw.rename("load_kw") for kw in loads]).load_kw, sum(loads))


def test_a_submeter_is_asked_about_and_the_flags_can_be_pasted(tmp_path, capsys):
    kitchen, rest = flats(2, 1, 15)
    pd.DataFrame({"Anna's load (kW)": kitchen + rest, "-Oven load `x` (kW)": kitchen}).to_csv(
        tmp_path / "my flat.csv"
    )
    (0 * rest).rename("PV (kW)").to_csv(tmp_path / "roof.csv")
    command = ["inspect", str(tmp_path / "my flat.csv"), str(tmp_path / "roof.csv")]
    assert main(command) == 2
    answers = re.search(r"Give (.*) to use that alone, or (.*) to sum", capsys.readouterr().err).groups()
    for answer, kw in zip(answers, (kitchen + rest, 2 * kitchen + rest), strict=True):
        assert main([*command, *shlex.split(answer)]) == 0
        assert f"load {kw.sum() / 4:,.3f} kWh" in capsys.readouterr().out


def test_a_file_of_a_submeter_is_asked_about():
    kitchen, rest = flats(2, 1, 15)
    with pytest.raises(InputError, match=r"submeter.*--combine sum"):
        read_meters([(kitchen + rest).rename("load_kw"), kitchen.rename("load_kw")])


def test_one_meter_number_is_never_summed():
    first, second = (kw.to_frame("load_kw") for kw in flats(2, 0, 60))
    with pytest.raises(InputError, match="same meter number"):
        read_meters([first.assign(MPAN="A7"), second.assign(MPAN="A7")])
    assert not read_meters([first.assign(MPAN="A7"), second.assign(MPAN="B8")]).cautions


def test_the_later_of_two_downloads_in_one_file_may_count():
    first, second = (kw.rename("load_kw") for kw in flats(2, 0, 60))
    both = pd.concat([first[:100], second[90:]])
    with pytest.raises(InputError, match="--combine last"):
        read_meters(both)
    np.testing.assert_allclose(read_meters(both, combine="last").load_kw, [*first[:90], *second[90:]])


@pytest.mark.parametrize(("column", "pv"), [("load", "pv"), ("imp", "exp")])
def test_consumption_beside_the_utility_s_file_is_not_added_to_its_import(column, pv):
    truth = site().set_index("start")
    grid = pd.DataFrame({"import_kw": truth["imp"], "export_kw": truth["exp"]})
    series = read_meters([truth[column].rename("Consumption (kW)"), grid])
    np.testing.assert_allclose([series.load_kw, series.pv_kw], [truth[column], truth[pv]], atol=1e-9)


def test_a_file_each_of_load_grid_and_pv():
    truth = site().set_index("start")
    grid = pd.DataFrame({"import_kw": truth["imp"], "export_kw": truth["exp"]})
    series = read_meters([truth["load"].rename("load_kw"), grid, truth["pv"].rename("pv_kw")])
    np.testing.assert_allclose([series.load_kw, series.pv_kw], [truth["load"], truth["pv"]])


@pytest.mark.parametrize("labels", [("PT15M", "PT60M"), ("Series 1", "Series 2"), (15, 60)])
def test_rows_at_two_resolutions(labels):
    kwh = flats(1, 0, 15)[0].rename("load_kwh")
    parts = [
        own.reset_index().assign(kind=label) for own, label in zip((kwh, hourly(kwh)), labels, strict=True)
    ]
    np.testing.assert_allclose(read_meters(pd.concat(parts, ignore_index=True)).load_kw, 4 * kwh)
