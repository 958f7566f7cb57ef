"""Outputs whose entries are told apart by label, as those of a pandas Series are.

With the labels 0, 1, 2 and so on they are an array. With others, each is an output of its own. Each
column of a DataFrame of several rows is read as such a Series.
"""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

Cells = list[tuple[tuple[Any, ...], Any]]
"""Each entry's labels, one for each axis or level, with its value."""


def has_labels(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(has_labels(each) for each in value if type(each) not in (int, float))
    return hasattr(value, "iloc")


def is_one_cell(name: str, value: Any) -> bool:
    """Whether it is one value picked from a table, whose label is not a category."""
    if not hasattr(value, "iloc") or value.size != 1:
        return False
    # These are the names that value_counts gives, and groupby names the index.
    is_tally = value.ndim == 1 and value.name in ("count", "proportion")
    label = value.index[0]
    is_row = isinstance(label, Integral) and value.index.name is None
    return not is_tally and (is_row or str(label) == name)


def cells(value: Any) -> Cells:
    """In the order of their labels, so that no replication's own order matters."""
    found = _cells(value)
    try:
        return sorted(found, key=lambda cell: cell[0])
    except TypeError:
        return sorted(found, key=lambda cell: written(cell[0]))


def written(labels: tuple[Any, ...]) -> str:
    return ",".join(map(str, labels))


def shape_of(found: Cells) -> tuple[int, ...] | None:
    """The shape of the array that they fill, if their labels are its positions."""
    places = [labels for labels, _ in found]
    if not all(str(label).isdecimal() and isinstance(label, Integral) for label in places[-1]):
        return None
    shape = tuple(int(label) + 1 for label in places[-1])
    fits = np.prod(shape, dtype=float) == len(places)
    is_full = fits and list(map(written, places)) == list(map(written, np.ndindex(shape)))
    return shape if is_full else None


def _cells(value: Any) -> Cells:
    if hasattr(value, "iloc"):
        parts = value.iterrows() if value.ndim == 2 else value.items()
    elif isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        parts = enumerate(value)
    else:
        return [((), value)]
    return [
        ((*(label if isinstance(label, tuple) else (label,)), *inner), cell)
        for label, part in parts
        for inner, cell in _cells(part)
    ]
