"""What one cell holds."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .._text.names import normalised
from .._text.numbers import read_number
from .._text.phrases import value_label

Cell = bool | int | float | str | None
Mark = Literal[".", ","]

_ERROR = re.compile(r"(?i)err:\d{3}|#(n/[abd]|na|nv|getting_data|¡?[\w/]+[!?])")
_MISSING = re.compile(r"|na|n/a|n\.a\.|<na>|[+-]?nan(\(ind\))?|nat|null|none|missing|\\n")
# Excel saves these two words in the language of its menus.
_TRUTHS = {
    **dict.fromkeys(["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], True),
    **dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False),
}
_INFINITIES = {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")}
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₹] ?| ?[$€£¥₹]$")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3} ?%?")
_FORMULA_GUARD = re.compile(r"'(?=\s*[=+@-]|[\t\r]|0\d)")


@dataclass(frozen=True)
class Fault:
    """A cell that cannot be read, which matters only if its column is asked for."""

    cause: str
    # Whether it passes for an empty cell where no number is wanted.
    empty: bool = False


class Doubtful(ValueError):
    """A number such as `1,250`, when the decimal mark is not known."""


def text_of(raw: object) -> str:
    """The cell as written, without the apostrophe that keeps a spreadsheet from running it."""
    if not isinstance(raw, str):
        return "" if raw is None or (isinstance(raw, Fault) and raw.empty) else value_label(raw)
    # Files joined end to end have byte-order marks in the middle, and some programs pad with NUL.
    text = raw.strip().strip("\N{ZERO WIDTH NO-BREAK SPACE}\0")
    return text[1:].strip() if text[:1] == "'" and _FORMULA_GUARD.match(text) else text


def read_cell(text: str, mark: Mark | None) -> Cell:
    """The value of trimmed `text`. Only a doubtful number needs `mark`, the decimal mark."""
    if text.isdecimal() and len(text) < 20:
        return int(text)
    word = text.casefold()
    if _MISSING.fullmatch(word) or is_error(word):
        return None
    if word in _TRUTHS:
        return _TRUTHS[word]
    if word in _INFINITIES:
        return float(word)
    digits = _bare(text)
    if doubtful := _DOUBTFUL.fullmatch(digits):
        if mark is None:
            sign = doubtful[1]
            raise Doubtful(f"could be {digits.replace(sign, '')} or {digits.replace(sign, '.')}")
        digits = digits.replace(doubtful[1], "." if doubtful[1] == mark else "")
    number = _number(digits)
    return text if number is None else number


def is_error(text: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that has failed."""
    return bool(_ERROR.fullmatch(text))


def is_code(text: str) -> bool:
    """Whether it has a leading zero, which a number would lose."""
    return text[:1] == "0" and text[1:2].isdecimal()


def is_number(raw: object) -> bool:
    value = read_cell(text_of(raw), ".") if isinstance(raw, str) else raw
    return isinstance(value, int | float | Fault)


def is_words(raw: object) -> bool:
    return isinstance(raw, str) and isinstance(read_cell(text_of(raw), "."), str)


def marks_shown(column: Iterable[object]) -> set[Mark]:
    """The decimal marks that the numbers written in `column` leave no doubt about."""
    marks: set[Mark] = set()
    for text in {raw for raw in column if isinstance(raw, str) and ("." in raw or "," in raw)}:
        # Each of these would only confirm what is known, and a column may hold a million.
        if ("." in marks and "," not in text and text.count(".") == 1) or (
            "," in marks and "." not in text and text.count(",") == 1
        ):
            continue
        digits = _bare(text_of(text))
        if not _DOUBTFUL.fullmatch(digits) and _number(digits) is not None:
            last = max(".,", key=digits.rfind)
            marks.add("." if (last == ".") == (digits.count(last) == 1) else ",")
    return marks


def _bare(text: str) -> str:
    text = re.sub("[\uff05-\uff19]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    digits = _CURRENCY.sub(r"\1", normalised(text).removeprefix("'"))
    # Accounts put a loss in brackets, but so does a label such as (1).
    if loss := re.fullmatch(r"\([$€£¥₹]?(\d+[.,][\d.,]+)\)", digits):
        return f"-{loss[1]}"
    return digits


def _number(digits: str) -> int | float | None:
    # An underscore makes a label, such as 2024_01.
    if "_" in digits or len(digits) > 400:
        return None
    # Digits before an exponent are never grouped.
    if "e" in digits.lower():
        digits = digits.replace(",", ".")
    try:
        value = read_number(digits, comma="decimal", percent=True)
    except ValueError:
        return None
    is_whole = not re.search("[eE%]", digits) and value.as_tuple().exponent == 0
    return int(value) if is_whole else float(value)
