"""Today's design, which need not be within the bounds."""

from __future__ import annotations

import math
import numbers
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import real
from .._core import MAX_MAGNITUDE
from .._text.names import show, suggestion
from .._text.phrases import value_label
from .entries import ChoiceEntry, Entry, OrderEntry, RealEntry, whole
from .variables import Outsider, Variables


def place_baseline(x: Any, variables: Variables) -> tuple[Variables, list[int]]:
    """A row that stands for exactly `x`, and the variables that can read it."""
    pairs = zip(variables.entries, variables.given(x, "baseline"), strict=True)
    values = [_checked(entry, value, variables) for entry, value in pairs]
    try:
        row = variables.row(values, "baseline")
    except ValueError:
        row = None
    if row is not None and all(map(_is_same, variables.values(row), values)):
        return variables, row
    # No lattice reaches so far, and a checkpoint can tell one such baseline from another.
    mark = 2 * MAX_MAGNITUDE + zlib.crc32(ascii(list(map(value_label, values))).encode())
    return replace(variables, outsider=Outsider(mark, values)), [mark] * len(variables.each)


def _is_same(held: Any, given: Any) -> bool:
    return held is given or bool(held == given)


def _checked(entry: Entry, value: Any, variables: Variables) -> Any:
    subject = f"baseline: {entry.name}"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(entry, RealEntry):
        if not math.isfinite(number := real(subject, value)):
            raise ValueError(f"{subject} takes finite numbers, not {number}")
        return float(entry.low) if entry.periodic and number == float(entry.high) else number
    if isinstance(entry, OrderEntry):
        return entry.at(entry.encode(value, subject))
    if not isinstance(entry, ChoiceEntry):
        return whole(value, subject)
    if (place := entry.place(value)) is not None:
        return entry.values[place]
    if variables.dtype is np.int64 and not variables.named:
        return whole(value, subject)
    if entry.is_numeric and not isinstance(value, numbers.Real):
        raise TypeError(f"{subject} takes numbers, not {show(value)}")
    if not entry.is_numeric and (hint := suggestion(value_label(value), entry.labels)):
        raise ValueError(
            f"{subject} has no choice {show(value)}.{hint} If it is meant, add it to the choices"
        )
    return value
