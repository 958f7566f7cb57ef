"""The rows of data among the titles, repeated headers, totals and footnotes."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from .._text.names import folded, show
from . import limits
from .footers import may_be_footer, starts_footer
from .headings import Row, Rows, find_header, is_empty, take_head
from .limits import Unreadable, check_size
from .values import Fault, is_number, is_words, text_of

_SAMPLE_ROWS = 50
_SHARED_ROWS = 10_000
_NUMBERS = (int, float)
_GAP = Fault("the row ends before this column, so it may have been cut off", empty=True)


@dataclass(frozen=True)
class Grid:
    names: tuple[str, ...]
    columns: tuple[Sequence[object], ...]
    row_numbers: Sequence[int]


def lay_out(
    rows: Rows, expected: Sequence[str], separator: str | None = None, may_be_cut_off: bool = False
) -> Grid:
    """`separator` is that of a text file, where a stray one moves the cells after it."""
    head = take_head(rows)
    start = find_header(head, expected)
    header = head[start]
    width = len(header.cells) if separator else max(len(row.cells) for row in head[start:])
    names = [text_of(raw) for raw in header.cells] + [""] * (width - len(header.cells))
    body = _Body(head[: start + 1], names, separator)
    body.extend(chain(head[start + 1 :], rows))
    body.drop_footer(set(map(folded, expected)))
    body.check_lengths(may_be_cut_off=may_be_cut_off)
    columns = [body.cells[at::width] for at in range(width)]
    kept = [at for at in range(width) if names[at] or not is_empty(columns[at])]
    return Grid(tuple(names[at] for at in kept), tuple(columns[at] for at in kept), body.numbers)


class _Body:
    """The cells in one flat list, since a million lists would keep the garbage collector busy."""

    def __init__(self, top: Sequence[Row], names: Sequence[str], separator: str | None) -> None:
        self.top, self.names, self.separator = top, names, separator
        self.top_keys = {row.key() for row in top}
        self.header_key = top[-1].key()
        self.named = top[-1].filled()
        self.cells: list[object] = []
        self.numbers = array("q")
        self.has_short_rows = False
        self.overflowing: Row | None = None
        # The rows that end in digits and then a comma too many.
        self.padded: set[int] = set()

    def extend(self, rows: Rows) -> None:
        width, first = len(self.names), self.named[0]
        most = min(limits.ROWS, limits.CELLS // width)
        openings = {text_of(raw).casefold() for row in self.top for raw in row.cells}
        # A variable's few values are kept once, and not once in each row.
        shared: dict[object, object] = {}
        for number, cells in rows:
            opening = cells[first] if len(cells) == width else None
            # Most rows are plainly data, and a million of them leave no time for a closer look.
            if not isinstance(opening, _NUMBERS):
                text = text_of(opening).casefold()
                if not text or text[0] == "#" or text in openings:
                    # What lies beside a sheet's table is no part of it.
                    row = Row(number, cells if self.separator else cells[:width])
                    if self._is_aside(row):
                        continue
                    cells = self._fitted(row)
            if self.separator and len(self.numbers) < _SHARED_ROWS:
                shared |= zip(cells, cells, strict=True)
            self.cells += map(shared.get, cells, cells)
            self.numbers.append(number)
            if len(self.numbers) > most:
                check_size(len(self.numbers), limits.ROWS, "rows")
                check_size(len(self.cells), limits.CELLS, "cells")

    def _is_aside(self, row: Row) -> bool:
        """Whether the row is empty, a comment, or the top of a second file joined to the first."""
        if is_empty(row.cells):
            return True
        texts = [text for text in map(text_of, row.cells) if text]
        if texts[0][0] == "#" and is_words(texts[0]):
            is_alone = len(texts) == 1 < len(self.named)
            if is_alone or (texts[0][1:2] == " " and text_of(row.cells[0])):
                return True
        if is_number(texts[0]):
            return False
        key = row.key()
        if key != self.header_key and sorted(key) == sorted(self.header_key):
            raise Unreadable(f"has the column names again in row {row.number}, in another order")
        return key in self.top_keys

    def _fitted(self, row: Row) -> Sequence[object]:
        cells, width = row.cells, len(self.names)
        if len(cells) <= width:
            self.has_short_rows |= len(cells) < width and bool(self.separator)
            return [*cells, *[_GAP if self.separator else None] * (width - len(cells))]
        extra = [str(raw) for raw in cells[width:] if text_of(raw)]
        if self.separator and extra:
            # Prose in the last column, typed without quotes.
            if is_words(cells[width - 1]) and all(raw[0] == " " and is_words(raw) for raw in extra):
                return [*cells[: width - 1], self.separator.join([str(cells[width - 1]), *extra])]
            self.overflowing = self.overflowing or row
        elif self.separator == "," and text_of(cells[width - 1]).isdecimal():
            self.padded.add(row.number)
        return cells[:width]

    def check_lengths(self, *, may_be_cut_off: bool) -> None:
        """Refuse a row whose cells may be incomplete, or under the wrong names."""
        width = len(self.names)
        ends = self.cells[width - 1 :: width] if self.has_short_rows or self.padded else []
        is_short = [isinstance(raw, Fault) for raw in ends]
        if may_be_cut_off and is_short[-2:] in ([True], [False, True]):
            raise Unreadable(
                f"ends in the middle of row {self.numbers[-1]}, so it may have been cut off. "
                "Complete that row or delete it"
            )
        usual = [
            raw
            for raw, number, short in zip(ends, self.numbers, is_short, strict=False)
            if not short and number not in self.padded
        ][:_SAMPLE_ROWS]
        # People leave off an empty note, but hardly a number that all the other rows have.
        if usual and any(is_short) and all(map(is_number, usual)):
            raise Unreadable(
                f"has fewer cells in row {self.numbers[is_short.index(True)]} than in its header, "
                "so it may have been cut off. Complete that row or delete it"
            )
        # A decimal comma without quotes pushes its decimals into an empty last column.
        if usual and self.padded and not any(map(is_number, usual)):
            raise self._too_long(min(self.padded))
        if self.overflowing and self.overflowing.number <= self.numbers[-1]:
            raise self._too_long(self.overflowing.number)

    def _too_long(self, number: int) -> Unreadable:
        return Unreadable(
            f"has more cells in row {number} than in its header. Name every column, and put "
            f"quotes around a cell that holds {show(self.separator)}"
        )

    def _row(self, at: int) -> Row:
        width = len(self.names)
        cells = self.cells[at * width : (at + 1) * width]
        # The gaps of a short row must not pass for numbers.
        return Row(self.numbers[at], [raw if text_of(raw) else None for raw in cells])

    def drop_footer(self, wanted: set[str]) -> None:
        end = start = len(self.numbers)
        while start > max(1, end - _SAMPLE_ROWS) and may_be_footer(self._row(start - 1)):
            start -= 1
        data = [self._row(at) for at in range(max(0, start - _SAMPLE_ROWS), start)]
        for at in range(start, end):
            row = self._row(at)
            if starts_footer(row, self.top[-1], data, wanted):
                del self.cells[at * len(self.names) :], self.numbers[at:]
                return
            data.append(row)
