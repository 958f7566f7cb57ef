"""Tables in plain text and in Markdown."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence

WIDTH = 100
_SHORTEST_RULE = 3


def aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    """A line for each row, with the cells in columns."""
    return ["  ".join(row).rstrip() for row in _padded(rows, ())]


def panels(rows: Sequence[Sequence[str]], width: int = WIDTH) -> list[str]:
    """The same within `width`: columns that do not fit go on below, beside the first again."""
    widths = [max(map(_width, cells)) + 2 for cells in zip(*rows, strict=True)]
    groups = [[0]]
    for at in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[k] for k in [*groups[-1], at]) > width + 2:
            groups.append([0])
        groups[-1].append(at)
    tables = (aligned([row[at] for at in group] for row in rows) for group in groups)
    return [line for table in tables for line in ["", *table]][1:]


def markdown(
    header: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[int] = ()
) -> str:
    """Padded, so that it reads in a terminal too. The columns in `right` align to the right."""
    rule = ["-" * _SHORTEST_RULE] * len(header)
    lines = _padded([header, rule, *([str(cell) for cell in row] for row in rows)], right)
    lines[1] = [
        (":" if at in right else "-").rjust(len(cell), "-") for at, cell in enumerate(lines[1])
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _padded(rows: Iterable[Sequence[str]], right: Collection[int]) -> list[Sequence[str]]:
    columns = []
    for at, cells in enumerate(zip(*rows, strict=True)):
        width, pad = max(map(_width, cells)), str.rjust if at in right else str.ljust
        columns.append([pad(cell, width + len(cell) - _width(cell)) for cell in cells])
    return list(zip(*columns, strict=True))


def _width(text: str) -> int:
    """Its columns in a terminal, where a Chinese character takes two and an accent none."""
    if text.isascii():
        return len(text)
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
