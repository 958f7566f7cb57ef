"""A design's values, with its arrays found."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._text.phrases import number, printable, shorten, value_label
from .arrays import Group, grouped
from .captions import PLAIN, Captions

_MOST_ITEMS = 50
_LONGEST_VALUE = 400


class Setting(NamedTuple):
    """One variable, or one entry of an array."""

    name: str
    value: Any
    today: Any = None
    has_today: bool = False


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def value_text(value: Any) -> str:
    is_count = is_number(value) and isinstance(value, numbers.Integral)
    return f"{value:,}" if is_count else shorten(value_label(value), _LONGEST_VALUE)


def items(x: Any, noun: str = "design") -> dict[str, Any]:
    """A design's values by name, with each entry of an array."""
    if not isinstance(x, Mapping) or not x:
        return items({"x": x}) if isinstance(x, np.ndarray) and x.ndim == 1 else {noun: x}
    found: dict[str, Any] = {}
    for name, value in x.items():
        if isinstance(value, np.ndarray) and value.ndim == 1:
            found |= {f"{name}[{at}]": entry for at, entry in enumerate(value.tolist())}
        else:
            found[str(name)] = value
    return found


def shown(x: Any, noun: str = "design") -> dict[str, Any]:
    """The same where a list of numbers is an array too."""
    found: dict[str, Any] = {}
    for name, own in items(x, noun).items():
        is_array = isinstance(own, list) and own and all(map(is_number, own))
        found |= (
            {f"{name}[{at}]": entry for at, entry in enumerate(own)} if is_array else {name: own}
        )
    return found


def settings(x: Any, today: Any = None, noun: str = "design") -> list[Group[Setting]]:
    before = {} if today is None else shown(today, noun)
    each = (Setting(k, own, before.get(k), k in before) for k, own in shown(x, noun).items())
    return grouped(each, lambda own: own.name, lambda own: is_number(own.value) or None)


def extent(values: list[Any]) -> str:
    """An array in a few words."""
    low, high = number(min(values), 6), number(max(values), 6)
    span = f"all {low}" if low == high else f"from {low} to {high}"
    return f"{len(values):,} values {span}, sum {number(sum(values), 6)}"


def parts(x: Any, room: float, noun: str = "design", captions: Captions = PLAIN) -> list[str]:
    """Each `name = value`. If those take more letters than `room`, an array gives its extent."""
    named = x if isinstance(x, Mapping) and x else {"x" if isinstance(x, np.ndarray) else noun: x}
    texts = [f"{captions(str(name))} = {value_label(own)}" for name, own in named.items()]
    if len(", ".join(texts)) > room:
        texts = [
            f"{captions(name)}: {extent([own.value for own in members])}"
            if len(members) > 1
            else f"{captions(name)} = {shorten(value_label(members[0].value), _LONGEST_VALUE)}"
            for name, members in sorted(settings(x, noun=noun), key=lambda own: own.is_array)
        ]
    more = len(texts) - _MOST_ITEMS
    return [*map(printable, texts[:_MOST_ITEMS]), *[f"and {more:,} more"] * (more > 0)]
