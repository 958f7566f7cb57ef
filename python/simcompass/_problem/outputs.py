"""The names under which a replication's numbers are stored."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .goal import Key

_ENTRY = re.compile(r"array:.*\[[0-9,]+\]", re.DOTALL)
_PART = re.compile(r"samples:(.*):([^:]+)", re.DOTALL)


class TypedKeys(tuple[Key, ...]):
    """Keys that remember which of them the first replication returned as a `bool`."""

    booleans: tuple[int, ...] = ()


def typed(keys: Iterable[Key], booleans: Iterable[int]) -> tuple[Key, ...]:
    own = TypedKeys(keys)
    own.booleans = tuple(booleans)
    return own


def booleans(keys: Sequence[Key] | None) -> tuple[int, ...]:
    return keys.booleans if isinstance(keys, TypedKeys) else ()


def succeeded(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each row of stored numbers. A failed replication has none that is finite."""
    is_finite = np.isfinite(values)
    # NumPy reduces a whole array many times as fast as each of its short rows.
    if is_finite.size and is_finite.all():
        return np.ones(values.shape[:-1], bool)
    return np.asarray(is_finite.any(axis=-1))


@lru_cache(maxsize=256)
def entry_keys(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    return tuple(f"array:{name}[{','.join(map(str, place))}]" for place in np.ndindex(shape))


def part_key(name: str, part: str | int) -> str:
    """A number that sums up a `Samples`: `"count"`, `"sum"`, a `tally`, or one of its sketch."""
    return f"samples:{name}:{part}"


def samples_part(key: Key) -> tuple[str, str] | None:
    """The name and the part that `part_key` was given."""
    found = _PART.fullmatch(key) if isinstance(key, str) else None
    return (found[1], found[2]) if found else None


def tally(relation: str, threshold: float) -> str:
    return f"{relation}{threshold + 0.0!r}"


def shown_key(key: Key) -> Key:
    """The output that a stored number belongs to."""
    if isinstance(key, str) and (found := _PART.fullmatch(key)):
        return found[1]
    return key.removeprefix("array:") if isinstance(key, str) and _ENTRY.fullmatch(key) else key


@dataclass(frozen=True)
class Needs:
    """What must be kept of `Samples` outputs, each by its normalised name, or `None` for any."""

    tallies: tuple[tuple[str | None, str, float], ...] = ()
    sketches: tuple[str | None, ...] = ()
