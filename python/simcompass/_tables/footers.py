"""Telling totals and footnotes from the last rows of data."""

import re
from collections.abc import Sequence

from .._text.names import folded, show
from .headings import Row
from .limits import Unreadable
from .values import is_words, text_of

_TOTALS = (
    "(?:grand |sub)?totals?|sum|average|avg|mean|overall"
    "|summe|gesamt|mittelwert|somme|moyenne|suma|promedio|totale|totaal"
)
_SUMMARY = re.compile(
    rf"(?:({_TOTALS})|median|min(?:imum)?|max(?:imum)?|count|variance|sd|std\.? ?(?:dev)?"
    r"|st\.? ?dev|standard (?:deviation|error))(?:\.|:| \(.*\):?| of .*)?",
    re.IGNORECASE,
)


def may_be_footer(row: Row) -> bool:
    label = next(filter(text_of, row.cells), None)
    return is_words(label) and (not row.has_number() or bool(_SUMMARY.fullmatch(text_of(label))))


def starts_footer(row: Row, header: Row, data: Sequence[Row], wanted: set[str]) -> bool:
    """`data` holds the rows just above `row`, and `wanted` the expected names, folded."""
    filled = row.filled()
    label = text_of(row.cells[filled[0]])
    is_expected = any(folded(text_of(raw)) in wanted for raw in header.cells[filled[0] :][:1])
    above = [each.cells[filled[0]] for each in data]
    if label in map(text_of, above):
        return False
    under_numbers = not any(map(is_words, above))
    has_gaps = len(filled) < min(len(each.filled()) for each in data)
    numbers = [header.number, *(each.number for each in data)]
    is_apart = row.number - numbers[-1] > numbers[-1] - numbers[-2]
    if not row.has_number():
        if row.is_remark() or (is_apart and " " in label and (under_numbers or has_gaps)):
            return True
        is_sentence = label.count(" ") >= 4
        return has_gaps and len(filled) == 1 and (under_numbers or is_sentence or is_apart)
    summary = _SUMMARY.fullmatch(label)
    if summary is None:
        return False
    # "max" or "mean" may as well be a design's own choice.
    if not summary[1]:
        return is_apart or (under_numbers and bool(wanted) and not is_expected)
    if under_numbers or has_gaps or is_apart:
        return True
    if wanted:
        return not is_expected
    raise Unreadable(
        f"ends with {show(label)} in row {row.number}, which may sum up the rows above. "
        "Delete the row if it does, and move it to the top if not"
    )
