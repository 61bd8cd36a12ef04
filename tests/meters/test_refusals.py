"""Files that cannot be read: each gets one message with the cause and the fix, before any long work."""

import random
import tracemalloc
import zipfile

import openpyxl
import pytest

from deap_ess.errors import InputError
from deap_ess.meters import limits
from deap_ess.meters.read import read_meters
from tests.meters.made_up import clean, rows, save, site

TEN_YEARS_OF_MINUTES = 3653 * 1440


def refusal(source, **options) -> str:
    """The message, which has to come without much memory being taken."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            read_meters(source, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 80e6
    return str(caught.value)


def test_the_limits_are_above_ten_years_of_minutes():
    assert min(limits.MAX_ROWS / 4, limits.MAX_STEPS) > TEN_YEARS_OF_MINUTES
    assert limits.MAX_CELLS > 50 * TEN_YEARS_OF_MINUTES
    assert min(limits.MAX_FILE_BYTES, limits.MAX_UNPACKED_BYTES) > 300 * TEN_YEARS_OF_MINUTES


def test_a_huge_file_is_refused_unread(tmp_path):
    path = save(tmp_path, clean(site()))
    with path.open("r+b") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "2,000,000,001 bytes, and the limit is 2,000,000,000" in refusal(path)


def test_too_many_rows_are_refused_unparsed(tmp_path):
    path = save(tmp_path, clean(site()) + "\n" * limits.MAX_ROWS)
    assert "rows, and the limit is 25,000,000" in refusal(path)


def test_too_many_columns(tmp_path):
    path = save(tmp_path, clean(site()) + "1," * limits.MAX_COLUMNS)
    assert "columns, and the limit is" in refusal(path)


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "m.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[-1].file_size = limits.MAX_UNPACKED_BYTES + 1
    assert "bytes when unpacked" in refusal(tmp_path / "m.xlsx")


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "m.xlsx")
    assert "cells up to the furthest filled one" in refusal(tmp_path / "m.xlsx")


@pytest.mark.parametrize("year", ["2123", "1923", "9023", "2032"])
@pytest.mark.parametrize("line", [2, 700, 1441])
def test_a_mistyped_year_is_named(tmp_path, year, line):
    lines = clean(site(days=1, minutes=1)).splitlines()
    lines[line - 1] = year + lines[line - 1][4:]
    message = refusal(save(tmp_path, "\n".join(lines)))
    assert f"line {line}: the timestamp {year}-06-12" in message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is empty"),
        (b"\xef\xbb\xbf \r\n\r\n", "it is empty"),
        (b";;\n;;\n", "it is empty"),
        (b"timestamp,load_kw\n", "no rows with a time and a value"),
        (bytes(5000), "binary"),
        (random.Random(0).randbytes(5000), "binary"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        (b"%PDF-1.7\n", "not a table"),
        (b"<?xml version='1.0'?><feed/>", "not a table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_with_no_readings(tmp_path, data, cause):
    (tmp_path / "meter.csv").write_bytes(data)
    message = refusal(tmp_path / "meter.csv")
    assert cause in message
    assert "meter.csv" in message


@pytest.mark.parametrize("head", ["time,load", "time,load (kWh x 1000)", "Contract: 6.9 kW\ntime,load"])
def test_a_unit_is_never_assumed(tmp_path, head):
    path = save(tmp_path, f"{head}\n" + rows(site(), "{start:%Y-%m-%d %H:%M},{load:.3f}"))
    assert "Give --unit" in refusal(path)


def test_python_is_told_the_keyword(tmp_path):
    path = save(tmp_path, "time,load_kw\n" + rows(site(days=1), "{start:%d/%m/%Y %H:%M},{load:.3f}"))
    with pytest.raises(InputError) as caught:
        read_meters(path)
    assert caught.value.__notes__ == ["In Python, write date_order='dmy' for --date-order."]
    assert str(read_meters(path, date_order="dmy").clock[0]) == "2023-06-12T00:00:00"
