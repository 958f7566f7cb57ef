"""Numbers, names and designs as a reader wants to see them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from enum import Enum
from types import FunctionType
from typing import Any

import numpy as np

MOST_NAMED = 4


def printable(text: str) -> str:
    """`text` on one line, with control characters spelt out so that no terminal acts on them."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


def shorten(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def value_label(value: Any) -> str:
    """A variable's value, the same in every process."""
    if isinstance(value, np.ndarray):
        return f"[{', '.join(map(value_label, value.tolist()))}]" if value.ndim else str(value)
    if isinstance(value, Enum) and not isinstance(value, str) and value.name:
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, type | FunctionType):
        return value.__name__
    return value if type(value) is str else without_addresses(str(value))


def without_addresses(text: str) -> str:
    """A default `repr` names a place in memory, which differs between processes."""
    return re.sub(" at 0x[0-9a-fA-F]+", "", text)


def design_label(x: Any) -> str:
    """A design or a candidate on one line."""
    if isinstance(x, Mapping):
        return printable(", ".join(f"{name} = {value_label(value)}" for name, value in x.items()))
    return printable(value_label(x))


def number(value: float, digits: int = 4) -> str:
    """`value` to `digits` significant digits, and never fewer than its whole part has."""
    if not math.isfinite(value):
        return "n/a"
    if 1 <= abs(value) < 1e15:
        decimals = max(0, digits - 1 - magnitude(value))
        text = f"{value:,.{decimals}f}"
        return text.rstrip("0").rstrip(".") if decimals else text
    return f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """In the largest unit of which it has two or more."""
    units = ((86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second"))
    size, unit = next((own for own in units if seconds >= 2 * own[0]), units[-1])
    return counted(max(1, round(seconds / size)), unit)


def listed(items: Sequence[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def a_few(items: Sequence[str]) -> str:
    """As `listed`, but a long list is `a, b, c and 5 more`."""
    if len(items) > MOST_NAMED:
        items = [*items[: MOST_NAMED - 1], f"{len(items) - MOST_NAMED + 1:,} more"]
    return listed(items)


def magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))
