"""Values that are marked as missing: masked entries and `pandas.NA`. `np.asarray` loses both."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PLAIN = {int, float, bool, *np.sctypeDict.values()}


def is_missing(value: Any) -> bool:
    return value is np.ma.masked or value is getattr(sys.modules.get("pandas"), "NA", np.ma.masked)


def split(values: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """`values` as an array, and which of its entries are missing. Those hold anything."""
    if isinstance(values, list | tuple) and not _PLAIN.issuperset(map(type, values)):
        parts, masks = zip(*map(split, values), strict=True)
        return np.array(parts), np.array(masks)
    if is_missing(values):
        return np.array(0.0), np.array(True)
    if hasattr(values, "isna") and np.any(np.asarray(values.isna())):
        values = values.to_numpy(dtype=object)
    given = np.asarray(values)
    missing = np.zeros(given.shape, bool)
    if isinstance(values, np.ma.MaskedArray) and not given.dtype.names:
        missing |= values.mask
    if given.dtype == object:
        missing = missing | np.reshape(list(map(is_missing, given.flat)), given.shape).astype(bool)
    return given, missing


def as_nan(values: Any) -> NDArray[Any]:
    """`values` as an array, with NaN for what is missing."""
    given, missing = split(values)
    return np.where(missing, np.nan, given.astype(object)) if missing.any() else given
