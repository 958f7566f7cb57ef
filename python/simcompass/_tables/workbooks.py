"""The rows of the right sheet of an .xlsx file."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple
from zipfile import ZipFile

from .._text.names import show_all
from .._text.phrases import shorten
from . import limits
from .decoding import SAVE_AS
from .headings import Row, is_empty, matches, take_head
from .layout import Grid, lay_out
from .limits import Unreadable, check_size
from .survey import Survey, survey
from .values import text_of

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_Range = tuple[tuple[int, int], tuple[int, int]]


class _Sheet(NamedTuple):
    name: str
    is_visible: bool
    rows: list[list[object]]


class _Covered(str):
    """The rest of a merged cell. It is empty until the table is found, so a title stays a title."""

    value: object


def read_workbook(content: bytes, expected: Sequence[str]) -> tuple[Grid, str]:
    """The table and the name of its sheet."""
    try:
        sheets = _sheets(content)
    except (Unreadable, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged part raises whatever its parser happens to meet, and Rust's panic is no Exception.
    except BaseException as error:
        cause = shorten(str(error), 100)
        raise Unreadable(f"is a damaged or cut-off workbook ({cause}). Save it again") from error
    sheet = _choose(sheets, expected)
    try:
        grid = lay_out(enumerate(sheet.rows, start=1), expected)
    except Unreadable as error:
        error.sheet = sheet.name
        raise
    columns = (
        [raw.value if isinstance(raw, _Covered) else raw for raw in raws] for raws in grid.columns
    )
    return replace(grid, columns=tuple(columns)), sheet.name


def _sheets(content: bytes) -> list[_Sheet]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    with ZipFile(io.BytesIO(content)) as archive:
        _check_parts(archive)
        surveys = survey(archive)
    with load_workbook(io.BytesIO(content)) as book:
        return [
            _Sheet(
                each.name,
                each.visible == SheetVisibleEnum.Visible,
                _rows(
                    book.get_sheet_by_name(each.name, load_merged_cells=True), surveys[each.name]
                ),
            )
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]


def _check_parts(archive: ZipFile) -> None:
    names = archive.namelist()
    if "xl/workbook.xml" not in names:
        kinds = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "an .xlsb workbook"}
        kind = next((kinds[name] for name in kinds if name in names), "a zip file, not a workbook")
        raise Unreadable(f"is {kind}. {SAVE_AS}")
    unpacked = sum(part.file_size for part in archive.infolist())
    check_size(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")


def _rows(sheet: CalamineSheet, found: Survey) -> list[list[object]]:
    rows = [list(map(_whole, row)) for row in sheet.to_python(skip_empty_area=False)]
    rows += [[] for _ in range(found.height - len(rows))]
    for cells in rows:
        cells += [""] * (found.width - len(cells))
    for (row, column), shown in found.mended.items():
        rows[row][column] = shown
    _fill(rows, sheet.merged_cell_ranges or ())
    return rows


def _whole(raw: object) -> object:
    """calamine gives every number as a float, and a heading or a choice 3 must not read 3.0."""
    return int(raw) if isinstance(raw, float) and raw.is_integer() and abs(raw) < 1e16 else raw


def _fill(rows: list[list[object]], merged: Sequence[_Range]) -> None:
    """Give each cell of a merged range the value of its first."""
    # A row with nothing of its own only makes the one above it taller.
    is_own, filled = [not is_empty(cells) for cells in rows] if merged else [], 0
    for (top, left), (bottom, right) in merged:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        covered = _Covered()
        covered.value = rows[top][left]
        cells = [covered.value, *[covered] * (min(right, len(rows[top]) - 1) - left)]
        spanned = range(top, min(bottom + 1, len(rows)))
        filled += len(spanned) * len(cells)
        check_size(filled, limits.CELLS, "merged cells")
        for row in filter(is_own.__getitem__, spanned):
            rows[row][left : left + len(cells)] = cells


def _choose(sheets: Sequence[_Sheet], expected: Sequence[str]) -> _Sheet:
    def fit(sheet: _Sheet) -> tuple[int, ...]:
        head = take_head(enumerate(sheet.rows, start=1))
        found = max(matches(head, expected), default=0)
        return bool(head), found, len(head) > 1, sheet.is_visible, not _is_prose(head)

    fits = [fit(sheet) for sheet in sheets]
    if not any(has_cells for has_cells, *_ in fits):
        raise Unreadable("is empty")
    best = [sheet for sheet, each in zip(sheets, fits, strict=True) if each == max(fits)]
    if len(best) > 1:
        raise Unreadable(
            f"has several sheets that could hold the table: "
            f"{show_all([sheet.name for sheet in best])}. Save the right one as a file of its own"
        )
    return best[0]


def _is_prose(head: Sequence[Row]) -> bool:
    """Whether a sheet has only lines of several words each."""
    spaces = [text_of(row.cells[at]).count(" ") for row in head for at in row.filled()]
    return len(spaces) == len(head) > 0 and min(spaces) > 0 and max(spaces) > 1
