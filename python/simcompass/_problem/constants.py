"""Numbers and arrays that expressions may use by name."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._text.names import show

MOST_NUMBERS = 100_000


class Constant(NamedTuple):
    name: str
    shape: tuple[int, ...]
    values: tuple[float, ...]
    """By row."""

    def plain(self) -> Any:
        return np.reshape(self.values, self.shape).tolist()


def read_constants(given: Any) -> tuple[Constant, ...]:
    if given is None:
        return ()
    if not hasattr(given, "items"):
        raise TypeError(
            f"constants: must map names to numbers, such as {{'wage': [30, 20]}}; got {show(given)}"
        )
    constants, room = [], MOST_NUMBERS
    for name, value in islice(given.items(), MOST_NUMBERS + 1):
        if not isinstance(name, str):
            raise TypeError(f"constants: a name must be a string; got {show(name)}")
        if hasattr(value, "__iter__") and not hasattr(value, "shape"):
            value = value if isinstance(value, str | Mapping | set) else [*islice(value, room + 1)]
        cells = np.array(value, dtype=object)
        cells[np.ma.getmask(value)] = np.nan
        if (room := room - max(1, cells.size)) < 0:
            raise ValueError(f"constants: hold more than the limit of {MOST_NUMBERS:,} numbers")
        for cell in cells.flat:
            if not isinstance(cell, numbers.Real | Decimal | np.bool_):
                raise TypeError(
                    f"constants: {show(name)} must be a number, or a list or an array of numbers "
                    f"whose rows are equally long; it has {show(cell)}"
                )
        try:
            constants.append(Constant(name, cells.shape, tuple(map(float, cells.flat))))
        except OverflowError:
            raise ValueError(f"constants: {show(name)} has a number that is too large") from None
    return tuple(constants)
