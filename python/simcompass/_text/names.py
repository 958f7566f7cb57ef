"""Matching names as people type them."""

import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from .._core import nearest as nearest
from .._core import normalised as normalised

_NAMES_SHOWN = 12
_short = reprlib.Repr()
_short.maxstring = _short.maxother = 120
show = _short.repr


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


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, with a space before it; or nothing."""
    meant = nearest(name, list(known))
    return "" if meant is None else f" Did you mean {show(meant)}?"


def show_all(names: Sequence[str]) -> str:
    rest = ", ..." if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(show, names[:_NAMES_SHOWN])) + rest
