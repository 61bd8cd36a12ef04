"""Green Button XML and NEM12, written from a made-up site as their specifications lay them out."""

import numpy as np
import pytest

from deap_ess import InputError, read_meters
from tests.meters.made_up import assert_reads, noted, save, site

TRUTH = site("2023-11-04", minutes=60, zone="America/Los_Angeles")


def entry(address, tag, body="", related=None):
    links = f'<link rel="self" href="{address}"/>' + f'<link rel="related" href="{related}"/>' * bool(related)
    return f"<entry>{links}<content><e:{tag}>{body}</e:{tag}></content></entry>"


def fields(**values):
    return "".join(f"<e:{key}>{value}</e:{key}>" for key, value in values.items())


def feed(*registers, prolog="", linked=True):
    """A register is its usage point, its values, and the fields of its ReadingType. The types come first."""
    entries = [entry("Time/1", "LocalTimeParameters", fields(dstOffset=3600, tzOffset=-28800))]
    entries += [entry(f"Type/{n}", "ReadingType", fields(**own[2])) for n, own in enumerate(registers)]
    for n, (point, values, _) in enumerate(registers):
        address = f"UsagePoint/{point}/MeterReading/{n}"
        periods = [fields(duration=3600, start=int(start.timestamp())) for start in TRUTH["start"]]
        readings = [fields(timePeriod=p, value=round(v)) for p, v in zip(periods, values, strict=True)]
        block = "".join(fields(IntervalReading=reading) for reading in readings)
        entries += [entry(address, "MeterReading", related=f"Type/{n}" * linked)]
        entries += [entry(f"{address}/IntervalBlock/1", "IntervalBlock", block)]
    names = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0"?>{prolog}<feed {names}>{"".join(entries)}</feed>'


IMPORT = 1, 1e3 * TRUTH["imp"], {"flowDirection": 1, "uom": 72}
EXPORT = 1, 1e6 * TRUTH["exp"], {"flowDirection": 19, "uom": 72, "powerOfTenMultiplier": -3}
GAS = 2, 1e3 * TRUTH["load"], {"commodity": 7, "flowDirection": 1, "uom": 169}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_green_button_in_both_directions_on_the_local_clock(tmp_path, encoding):
    series = read_meters(save(tmp_path, feed(EXPORT, GAS, IMPORT), "usage.xml", encoding))
    assert_reads(series, TRUTH, "imp", "exp")
    assert noted(series, "commodity 7")
    assert not series.cautions


def test_one_usage_point_is_chosen(tmp_path):
    path = save(tmp_path, feed(IMPORT, (2, 1e3 * TRUTH["load"], IMPORT[2])), "usage.xml")
    assert_reads(read_meters(path, meter="2"), TRUTH, pv=None)


def test_readings_that_link_to_no_type_get_a_caution(tmp_path):
    unlinked = feed((1, 1e3 * TRUTH["load"], IMPORT[2]), linked=False)
    assert not read_meters(save(tmp_path, unlinked)).cautions
    unlinked = unlinked.replace("<entry>", entry("Type/9", "ReadingType", fields(uom=38)) + "<entry>", 1)
    assert "linked to no direction" in " ".join(read_meters(save(tmp_path, unlinked)).cautions)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (feed(IMPORT, prolog='<!DOCTYPE feed [<!ENTITY unit "72">]>').replace(">72<", ">&unit;<"), "DOCTYPE"),
        (feed(IMPORT)[:-200], "damaged"),
        (feed(IMPORT).replace("<e:value>", "<e:value>x", 1), "damaged"),
        (feed(GAS), "no readings of electricity"),
    ],
    ids=["entity", "cut off", "no number", "gas"],
)
def test_green_button_that_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_meters(save(tmp_path, text, "usage.xml"))


def test_the_limit_on_rows_holds_for_green_button(tmp_path, monkeypatch):
    monkeypatch.setattr("deap_ess.meters.tables.green_button.MAX_ROWS", 50)
    with pytest.raises(InputError, match="73 readings, and the limit is 50"):
        read_meters(save(tmp_path, feed(IMPORT), "usage.xml"))


def nem12(folder, *qualities):
    """A first register with no days, then a day of 1 kW for each quality."""
    lines = [
        "100,NEM12,202303011200,MDP,RET",
        *(f"200,6001234567,E1E2,{s},{s},N1,M1,kWh,30," for s in ("E2", "E1")),
    ]
    lines += [f"300,2023011{n},{'0.5,' * 48}{quality}" for n, quality in enumerate(qualities)]
    return save(folder, "\n".join([*lines, "900"]))


def test_nem12_names_estimated_and_substituted_days(tmp_path):
    series = read_meters(nem12(tmp_path, "A", "E52", "A", "V\n400,1,40,A\n400,41,48,S14", "F19"))
    np.testing.assert_allclose(series.load_kw, np.ones(5 * 48))
    assert "3 days: '2023-01-11', '2023-01-13', '2023-01-14'" in " ".join(series.cautions)


@pytest.mark.parametrize(("zone", "is_outside"), [("Perth", True), ("Darwin", True), ("Adelaide", False)])
def test_market_time_is_doubted_outside_the_market(tmp_path, zone, is_outside):
    path, zone = nem12(tmp_path, "A", "A", "A"), f"Australia/{zone}"
    assert ("--file-timezone" in " ".join(read_meters(path, timezone=zone).cautions)) == is_outside
    assert not read_meters(path, timezone=zone, file_timezone=zone).cautions
