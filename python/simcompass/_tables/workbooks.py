"""The rows of the right sheet of an .xlsx file."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from .._text.names import show_all
from .._text.phrases import shorten
from . import limits
from .decoding import SAVE_AS
from .headings import Row, Rows, matches, take_head
from .layout import Grid, lay_out
from .limits import Unreadable, check_size
from .values import Fault, text_of

if TYPE_CHECKING:
    from openpyxl import Workbook

_FORMULA = re.compile(rb"[<:]f[ >]")
_UNCOMPUTED = Fault(
    "the cell holds a formula whose value was never computed. "
    "Open the workbook in a spreadsheet program and save it again"
)


def read_workbook(content: bytes, expected: Sequence[str]) -> tuple[Grid, str]:
    """The table and the name of its sheet."""
    try:
        # openpyxl warns of styles and extensions that it would lose on saving.
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")
            return _read(content, expected, stack)
    except (Unreadable, MemoryError, ImportError):
        raise
    # A damaged part raises whatever its parser happens to meet.
    except Exception as error:
        cause = shorten(str(error), 100)
        raise Unreadable(f"is a damaged or cut-off workbook ({cause}). Save it again") from error


def _read(content: bytes, expected: Sequence[str], stack: ExitStack) -> tuple[Grid, str]:
    from openpyxl import load_workbook

    def opened(*, values: bool) -> Workbook:
        book = load_workbook(
            io.BytesIO(content), read_only=True, data_only=values, keep_links=False
        )
        return stack.enter_context(closing(book))

    archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(content)))
    _check_parts(archive)
    sheet = _choose(opened(values=True).worksheets, expected)
    if _has_formulas(archive):
        # Programs that cannot compute leave a 0, and ask the next one to compute.
        asks = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        rows = _computed_rows(sheet, opened(values=False)[sheet.title], doubt_zeros=bool(asks))
    else:
        rows = _rows(sheet)
    try:
        return lay_out(rows, expected), sheet.title
    except Unreadable as error:
        error.sheet = sheet.title
        raise


def _check_parts(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if "xl/workbook.xml" not in names:
        kinds = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an .xlsb workbook"}
        kind = next((kinds[name] for name in kinds if name in names), "a zip file, not a workbook")
        raise Unreadable(f"is {kind}. {SAVE_AS}")
    unpacked = sum(part.file_size for part in archive.infolist())
    check_size(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
    check_size(len(_sheet_parts(archive)), limits.SHEETS, "sheets")


def _sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", name)]


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    """A quick look, which spares most workbooks a second reading."""
    for name in _sheet_parts(archive):
        with archive.open(name) as part:
            chunk = b""
            while more := part.read(1 << 20):
                chunk = chunk[-2:] + more
                if _FORMULA.search(chunk):
                    return True
    return False


def _choose(sheets: Sequence[Any], expected: Sequence[str]) -> Any:
    def fit(sheet: Any) -> tuple[int, ...]:
        head = take_head(_rows(sheet))
        found = max(matches(head, expected), default=0)
        return bool(head), found, len(head) > 1, sheet.sheet_state == "visible", not _is_prose(head)

    fits = [fit(sheet) for sheet in sheets]
    if not any(has_cells for has_cells, *_ in fits):
        raise Unreadable("is empty")
    best = [sheet for sheet, each in zip(sheets, fits, strict=True) if each == max(fits)]
    if len(best) > 1:
        raise Unreadable(
            f"has several sheets that could hold the table: "
            f"{show_all([sheet.title for sheet in best])}. Save the right one as a file of its own"
        )
    return best[0]


def _is_prose(head: Sequence[Row]) -> bool:
    """Whether a sheet has only lines of several words each."""
    spaces = [text_of(row.cells[at]).count(" ") for row in head for at in row.filled()]
    return len(spaces) == len(head) > 0 and min(spaces) > 0 and max(spaces) > 1


def _rows(sheet: Any, *, values_only: bool = True) -> Rows:
    # Some programs state a size that is too small, and rows beyond it would be lost.
    sheet.reset_dimensions()
    count = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=values_only), start=1):
        count += len(cells)
        check_size(number, limits.ROWS, "rows")
        check_size(count, limits.CELLS, "cells")
        yield number, cells


def _computed_rows(values: Any, formulas: Any, *, doubt_zeros: bool) -> Rows:
    def computed(cell: Any, formula: Any) -> object:
        # A formula that gives empty text has no value either, but it has a type.
        lacks_value = cell.value is None or (doubt_zeros and cell.value == 0)
        is_uncomputed = formula.data_type == "f" and cell.data_type == "n" and lacks_value
        return _UNCOMPUTED if is_uncomputed else cell.value

    both = zip(_rows(values, values_only=False), _rows(formulas, values_only=False), strict=True)
    for (number, cells), (_, written) in both:
        yield number, list(map(computed, cells, written))
