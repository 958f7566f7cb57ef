"""Matching names as people type them."""

import difflib
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_SYMBOLS = str.maketrans(
    {
        **dict.fromkeys("\N{LESS-THAN OR EQUAL TO}\u2266\u2a7d", "<="),
        **dict.fromkeys("\N{GREATER-THAN OR EQUAL TO}\u2267\u2a7e", ">="),
        **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-"),
        **dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*"),
        **dict.fromkeys("\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}", '"'),
        **dict.fromkeys("\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}", "'"),
        **dict.fromkeys("\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}", ""),
        **{chr(ord(sign) + 0xFEE0): sign for sign in "<=>+-*/()%"},  # the full-width forms
        "\N{NOT EQUAL TO}": "!=",
        "\N{DIVISION SIGN}": "/",
    }
)
_NAMES_SHOWN = 12
_short = reprlib.Repr()
_short.maxstring = _short.maxother = 120
show = _short.repr


def normalised(text: str) -> str:
    """`text` with one spelling of each accent and symbol, and single spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_SYMBOLS).split())


def folded(name: str) -> str:
    """The same for every way in which a table's heading might spell `name`."""
    text = normalised(unicodedata.normalize("NFKC", name)).casefold()
    # NumPy puts a # before a header.
    return re.sub(r"^#(?=.)|[ _\N{HYPHEN}-]", "", text) or text


class LooseNames(dict[str, Any]):
    """A row of a table, whose items are also found by any other spelling of their headings."""

    def __missing__(self, name: str) -> Any:
        found = [key for key in self if isinstance(name, str) and folded(key) == folded(name)]
        if len(found) != 1:
            raise KeyError(name)
        return self[found[0]]

    def __contains__(self, name: object) -> bool:
        return self.get(name, self) is not self

    def get(self, name: Any, default: Any = None) -> Any:
        try:
            return self[name]
        except KeyError:
            return default

    def copy(self) -> "LooseNames":
        return LooseNames(self)


def quoted(name: str) -> str:
    """`name` as a constraint can always spell it."""
    if re.fullmatch(r"[^\W\d]\w*|x\[\d+\]", name):
        return name
    return f'"{name}"' if "`" in name else f"`{name}`"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for, if any is close."""
    folded = {normalised(each).casefold(): each for each in known}
    close = difflib.get_close_matches(normalised(name).casefold()[:200], folded, n=1)
    return folded[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, with a space before it; or nothing."""
    meant = nearest(name, known)
    return "" if meant is None else f" Did you mean {show(meant)}?"


def show_all(names: Sequence[str]) -> str:
    rest = ", ..." if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(show, names[:_NAMES_SHOWN])) + rest
