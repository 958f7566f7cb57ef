"""Which row holds the column names."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from .._text.names import folded
from . import limits
from .limits import Unreadable
from .values import is_number, is_words, text_of

_REMARK = re.compile(r"(#|//|\*+|%)\s|##|```|(?i:notes?|source)\s*:|.*:$")


class Row(NamedTuple):
    number: int
    cells: Sequence[object]

    def filled(self) -> list[int]:
        return [at for at, raw in enumerate(self.cells) if text_of(raw)]

    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    def is_worded(self) -> bool:
        return any(map(is_words, self.cells)) and not self.has_number()

    def is_remark(self) -> bool:
        return bool(_REMARK.match(next(filter(None, map(text_of, self.cells)), "")))

    def key(self) -> tuple[str, ...]:
        """What two copies of a header have in common."""
        return tuple(filter(None, (folded(text_of(raw)) for raw in self.cells)))


Rows = Iterator[tuple[int, Sequence[object]]]


def is_empty(cells: Sequence[object]) -> bool:
    return cells.count(None) + cells.count("") == len(cells) or not any(map(text_of, cells))


def take_head(rows: Rows) -> list[Row]:
    """The first rows that hold anything; `rows` is left with the rest."""
    filled = (Row(number, cells) for number, cells in rows if not is_empty(cells))
    head, seen = [], 0
    for row in islice(filled, limits.HEAD_ROWS):
        head.append(row)
        seen += len(row.cells)
        # Judging every cell of a very wide table would take long and tell no more.
        if seen > 4 * limits.COLUMNS:
            break
    return head


def matches(head: Sequence[Row], expected: Sequence[str]) -> list[int]:
    """How many of the expected names each row holds."""
    wanted = set(map(folded, expected))
    counts = [len(wanted.intersection(row.key())) if wanted else 0 for row in head]
    # One name beside a number is a setting, as in "servers, 3".
    return [0 if n == 1 and row.has_number() else n for n, row in zip(counts, head, strict=True)]


def find_header(head: Sequence[Row], expected: Sequence[str]) -> int:
    if not head:
        raise Unreadable("is empty")
    counts = matches(head, expected)
    if not any(counts):
        return _by_shape(head)
    fitting = [at for at, count in enumerate(counts) if count == max(counts)]
    best = max(fitting, key=lambda at: (not head[at].is_remark(), len(head[at].filled())))
    for at in range(best):
        row, below = head[at], head[at + 1]
        has_data = below.has_number() and len(row.filled()) <= len(below.filled())
        if counts[at] and has_data and row.is_worded() and not row.is_remark():
            raise _two_headers(row, head[best])
    return best


def _by_shape(head: Sequence[Row]) -> int:
    """The header is a row of words as wide as the table, with only titles above it."""
    spanning = _spanning(head)
    worded = [at for at in spanning if head[at].is_worded()]
    plain = [at for at in worded if not head[at].is_remark()]
    # Words right below a row of data are more data.
    starts = [
        at
        for at in worded
        if at - 1 in worded
        or at - 1 not in spanning
        or head[at - 1].is_remark()
        or _set_apart(head, at)
    ]
    over_numbers = [at for at in starts if at + 1 in spanning and at + 1 not in worded]
    first = next((at for at in starts if at in plain or at in over_numbers), None)
    if first is None or any(_is_all_numbers(head[at]) for at in spanning if at < first):
        raise Unreadable(
            f"has no header: a row of column names must come first, within {limits.HEAD_ROWS} rows"
        )
    # NumPy writes its header as a comment.
    if first - 1 in worded and not _set_apart(head, first):
        comment, row = head[first - 1 : first + 1]
        is_alike = len(comment.cells) == len(row.cells) > 1
        if is_alike and not (first in over_numbers and _heads_numbers(row, head[first + 1 :])):
            raise _two_headers(comment, row)
    for at in starts:
        if at <= first or head[at].key() == head[first].key():
            continue
        only_words_above = all(above in worded for above in spanning if first <= above < at)
        if at in over_numbers and only_words_above and _set_apart(head, at):
            first = at
        elif (_set_apart(head, at) and (at in over_numbers or at == first + 1)) or (
            at == first + 1 and at in over_numbers and _heads_numbers(head[at], head[at + 1 :])
        ):
            raise _two_headers(head[first], head[at])
    # A row of units leaves some columns empty.
    under = head[first + 1 :]
    has_units = len(under) > 1 and under[0].is_worded() and len(under[0].filled()) > 1
    if has_units and under[1].has_number() and _heads_numbers(under[0], under[1:]):
        raise _two_headers(head[first], under[0])
    return first


def _spanning(head: Sequence[Row]) -> list[int]:
    """The rows that fill the columns in common use, as a title does not."""
    filled = [set(row.filled()) for row in head]
    wide = [columns for columns in filled if len(columns) > 1]
    typical = wide if len(wide) > 1 else filled
    uses = Counter(at for columns in typical for at in columns)
    usual = {at for at, count in uses.items() if 2 * count >= len(typical)}
    # An index has no heading, and nor may a column of notes.
    shares = [len(usual & columns) for columns in filled]
    worded = [share for share, row in zip(shares, head, strict=True) if row.is_worded()]
    enough = min(len(usual), max(worded, default=len(usual)))
    return [at for at, share in enumerate(shares) if share >= max(enough, 1)]


def _set_apart(head: Sequence[Row], at: int) -> bool:
    """Whether empty rows come before this one, in a table that does not have them throughout."""
    gaps = [below.number - above.number for above, below in pairwise(head)]
    return at > 0 and gaps[at - 1] > min(gaps)


def _is_all_numbers(row: Row) -> bool:
    return not any(map(is_words, row.cells)) and row.has_number()


def _heads_numbers(row: Row, below: Sequence[Row]) -> bool:
    """Whether `row` looks like names or units. One word among choices, such as "auto", does not."""
    filled = row.filled()
    over_numbers = [
        at
        for at in filled
        if is_words(row.cells[at])
        and not any(is_words(raw) for each in below for raw in each.cells[at : at + 1])
    ]
    return len(over_numbers) >= min(2, len(filled))


def _two_headers(one: Row, other: Row) -> Unreadable:
    return Unreadable(
        f"could have its header in row {one.number} or in row {other.number}. "
        "Keep one table, with one row of column names"
    )
