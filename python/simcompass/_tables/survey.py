"""What calamine does not tell of a workbook, read from its XML before any sheet is loaded.

calamine allocates the whole rectangle that a sheet's cells span. It gives an error, or a formula
with no value, as an empty cell, and a code that is shown as 01234 as the number 1234.
"""

import posixpath
import re
from dataclasses import dataclass, field
from functools import cache
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from . import limits
from .limits import check_size
from .values import Fault

_UNCOMPUTED = Fault(
    "the cell holds a formula whose value was never computed. "
    "Open the workbook in a spreadsheet program and save it again"
)


@dataclass
class Survey:
    """A sheet's extent from A1, and the cells that calamine would misread, by row and column."""

    height: int = 0
    width: int = 0
    mended: dict[tuple[int, int], object] = field(default_factory=dict)


def survey(archive: ZipFile) -> dict[str, Survey]:
    """Of each sheet, by its name. A workbook past the limits is refused."""
    book = fromstring(archive.read("xl/workbook.xml"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
    sheets = book.findall("{*}sheets/{*}sheet")
    check_size(len(sheets), limits.SHEETS, "sheets")
    # Programs that cannot compute leave a 0, and ask the next one to compute.
    asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.findall("{*}calcPr"))
    padding, surveys, spanned = _padding(archive), dict[str, Survey](), 0
    for sheet in sheets:
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        with archive.open(parts[link]) as part:
            own = surveys[sheet.attrib["name"]] = _sheet(part, padding, spanned, doubt_zeros=asks)
        spanned += own.height * own.width
    return surveys


def _padding(archive: ZipFile) -> dict[str, int]:
    """The digits shown by each style that has a format such as 00000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    digits = {
        each.get("numFmtId"): len(code)
        for each in styles.findall("{*}numFmts/{*}numFmt")
        if re.fullmatch("0{2,20}", code := each.get("formatCode", ""))
    }
    formats = (each.get("numFmtId") for each in styles.findall("{*}cellXfs/{*}xf"))
    return {str(at): digits[key] for at, key in enumerate(formats) if key in digits}


def _sheet(part: IO[bytes], padding: dict[str, int], spanned: int, *, doubt_zeros: bool) -> Survey:
    found, row = Survey(), 0
    for _, element in iterparse(part):
        if element.tag.rpartition("}")[2] != "row":
            continue
        # A row or a cell that does not say where it is follows the one before.
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column += 1
            if place := cell.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]), _column(letters)
            if len(cell):
                found.height, found.width = max(found.height, row), max(found.width, column)
                if (shown := _misread(cell, padding, doubt_zeros=doubt_zeros)) is not None:
                    found.mended[row - 1, column - 1] = shown
        element.clear()
        check_size(found.height, limits.ROWS, "rows")
        check_size(found.width, limits.COLUMNS, "columns")
        cells = spanned + found.height * found.width
        check_size(cells, limits.CELLS, "cells, counting the empty ones before a sheet's last")
    return found


@cache
def _column(letters: str) -> int:
    return sum((int(letter, 36) - 9) * 26**at for at, letter in enumerate(reversed(letters)))


def _misread(cell: Element, padding: dict[str, int], *, doubt_zeros: bool) -> str | Fault | None:
    kind, space = cell.get("t", "n"), cell.tag.removesuffix("c")
    value = cell.findtext(space + "v")
    if kind == "e" and value:
        return value
    # A formula that gives empty text has an empty value too, but it has a type.
    lacks_value = value is None or (kind == "n" and (not value or (doubt_zeros and value == "0")))
    if lacks_value and cell.find(space + "f") is not None:
        return _UNCOMPUTED
    digits = padding.get(cell.get("s", "0"))
    return value.zfill(digits) if digits and kind == "n" and value and value.isdecimal() else None
