"""The rows of a CSV file, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile

from . import limits
from .headings import Row, Rows, matches, take_head
from .layout import Grid, lay_out
from .limits import Unreadable, check_size
from .values import is_number, text_of

# No text holds the unit separator, so it leaves each line in one piece.
_ONE_COLUMN = "\x1f"
# A tie goes to the first, since a comma is the likeliest to be part of a cell.
_SEPARATORS = (_ONE_COLUMN, "\t", ";", "|", ",")
_DECLARED = re.compile(r'(?i)("?)sep=([^\r\n"])\1[,;\t ]*(?=[\r\n])')
_LINE_LENGTH = 2_000_000


class _OpenQuote(Unreadable):
    pass


def read_delimited(content: bytes, expected: Sequence[str]) -> tuple[Grid, str]:
    """The table in this UTF-8, and its separator."""
    check_size(max(content.count(b"\n"), content.count(b"\r") // 2) - 1, limits.ROWS, "rows")
    if not content.strip("".join([" \r\n", *_SEPARATORS]).encode()):
        raise Unreadable("is empty")
    if declared := _DECLARED.match(content[:_LINE_LENGTH].decode(errors="ignore")):
        content, separator = content.removeprefix(declared[0].encode()), declared[2]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(content, each, expected))
    may_be_cut_off = not content.endswith((b"\n", b"\r"))
    return lay_out(_rows(content, separator), expected, separator, may_be_cut_off), separator


def _fit(content: bytes, separator: str, expected: Sequence[str]) -> tuple[int, int]:
    """The expected names that `separator` shows, and the rows that it splits like a header."""
    if separator != _ONE_COLUMN and separator.encode() not in content:
        return 0, 0
    head = take_head(_until_fault(_rows(content, separator)))
    agreeing = (_agreeing(head[at:]) for at, row in enumerate(head) if len(row.cells) > 1)
    # A table that lacks a header must not pass for a single column.
    splits_all = bool(head) and all(len(row.cells) > 1 for row in head)
    return max(matches(head, expected), default=0), max([splits_all, *agreeing])


def _agreeing(rows: Sequence[Row]) -> int:
    header = rows[0]
    if header.has_number():
        return 0
    # A title with a comma in it, above a single column.
    if len(rows) > 1 and len(rows[1].cells) == 1 and not rows[1].has_number():
        return 0
    width = len(header.cells)
    split = takewhile(lambda row: len(row.cells) > 1, rows)
    return sum(len(row.cells) - (not text_of(row.cells[-1])) in (width - 1, width) for row in split)


def _until_fault(rows: Rows) -> Rows:
    # The fault may come of a wrong separator. If not, it is met again.
    try:
        yield from rows
    except _OpenQuote:
        return


def _lines(content: bytes) -> Iterator[str]:
    file = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    while line := file.readline(_LINE_LENGTH + 1):
        if len(line) > _LINE_LENGTH:
            check_size(len(line), _LINE_LENGTH, "characters in a line")
        yield line


def _rows(content: bytes, separator: str) -> Rows:
    # A quote that is never closed swallows this last line too, and so gives itself away.
    lines = chain(_lines(content), ["\0"])
    is_spaced = f'{separator} "'.encode() in content
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=is_spaced)
    number = 1
    try:
        for cells in reader:
            if len(cells) > limits.COLUMNS:
                check_size(len(cells), limits.COLUMNS, "columns")
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise _OpenQuote(
                    f"has a quote in row {number} that is not closed, so it may have been cut off"
                )
            if cells != ["\0"]:
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise _OpenQuote(
            f"has a quote in row {number} that is not closed, or a cell of more than "
            f"{csv.field_size_limit():,} characters"
        ) from None


def _swallows_rows(cells: Sequence[str], separator: str) -> bool:
    """Whether a cell of several lines runs to the end of the file, or holds rows of data."""
    inner = (line.split(separator) for cell in cells for line in cell.splitlines()[1:])
    return cells[-1].endswith("\0") or any(
        len(parts) == len(cells) > 1 and any(map(is_number, parts)) for parts in inner
    )
