"""The sheets of a workbook."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from deap_ess.errors import InputError
from deap_ess.meters.diagnostics import listed
from deap_ess.meters.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit
from deap_ess.meters.tables.table import Grid, grid_of, number_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged or locked by a password. Open it, and save it again as xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes) -> None:
        try:
            if data.startswith(_ZIP):
                _check_archive(zipfile.ZipFile(io.BytesIO(data)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise InputError(_DAMAGED) from None

    def sheets(self, wanted: str | None) -> list[str]:
        """The sheet that was asked for, or every visible one."""
        sheets = self._book.sheets_metadata
        if wanted is None:
            return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if found := [sheet.name for sheet in sheets if sheet.name.casefold() == wanted.casefold()]:
            return found
        raise InputError(f"it has no sheet {wanted!r}. Give --sheet one of {listed(self._book.sheet_names)}.")

    def grid(self, name: str) -> Grid:
        try:
            return grid_of(self._rows(name))
        except CalamineError:
            raise InputError(_DAMAGED) from None

    def _rows(self, name: str) -> Iterator[tuple[int, list[str]]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.start is not None:
            for line, row in enumerate(sheet.iter_rows(), 1):
                yield line, list(map(cell_text, row))


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    # Spreadsheets hold 24:00 as a length of time, or as a moment of their very first day.
    if isinstance(cell, datetime.datetime) and cell.year <= 1900 and cell.tzinfo is None:
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _check_archive(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    check_limit(sum(member.file_size for member in members), MAX_UNPACKED_BYTES, "bytes when unpacked")
    if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise InputError("this is a zip archive, not a workbook. Unpack it, and name the files in it.")
    for member in members:
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
            _check_extent(archive, member)


def _check_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """A sheet is loaded as one full rectangle, so a stray cell in a far corner would take all the memory."""
    with archive.open(member) as sheet:
        block = sheet.read(1 << 16)
        stated = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', block)
        if stated and _column_number(stated[1]) * int(stated[2]) <= MAX_CELLS:
            return
        # The stated extent counts cells that are only formatted, so the filled ones are looked for.
        width = height = 0
        while block:
            for letters, row in re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)><', block):
                width, height = max(width, _column_number(letters)), max(height, int(row))
            check_limit(width * height, MAX_CELLS, "cells up to the furthest filled one")
            more = sheet.read(1 << 22)
            block = more and block[-100:] + more


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**place) for place, letter in enumerate(reversed(letters)))
