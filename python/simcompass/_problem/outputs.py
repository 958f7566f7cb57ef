"""The names under which a replication's numbers are stored, and the outputs that they make up."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._text.names import normalised
from .expression import Forms, array_of, single
from .forms import Column, Customers, Form, Key, alone

_ENTRY = re.compile(r"array:(.*)\[([0-9,]+)\]", re.DOTALL)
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


class Outputs:
    """The outputs in a row of numbers with these `keys`."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self.columns = {key: at for at, key in enumerate(keys)}
        self.scalars: dict[Key, Form] = {}
        """Every output that is reported, with each entry of an array."""
        entries: dict[str, dict[tuple[int, ...], Form]] = {}
        whole: dict[Key, Forms | None] = {}
        for at, key in enumerate(keys):
            text = key if isinstance(key, str) else ""
            form = alone(Column(at))
            if found := _PART.fullmatch(text):
                form = alone(Customers(found[1]))
            self.scalars[shown_key(key)] = form
            if found := _ENTRY.fullmatch(text):
                entries.setdefault(found[1], {})[tuple(map(int, found[2].split(",")))] = form
                whole[found[1]] = None
            else:
                whole[shown_key(key)] = single(form)
        self.whole: dict[Key, Forms] = {}
        """Each output as it was returned."""
        for name, forms in whole.items():
            if forms is None:
                places = sorted(entries[str(name)])
                shape = tuple(last + 1 for last in places[-1])
                forms = array_of([entries[str(name)][place] for place in places], shape)
            self.whole[name] = forms
        self.names = [name for name in self.whole if isinstance(name, str)]
        self._spelt = {normalised(name): name for name in reversed(self.names)}

    def find(self, key: Key) -> Forms | None:
        """The output with this name, or at this position."""
        if isinstance(key, str):
            if key in self.whole or normalised(key) in self._spelt:
                return self.whole[key if key in self.whole else self._spelt[normalised(key)]]
            if key == "y" and list(self.whole) in ([0], ["y[0]"]):
                return self.find(0)
            indexed = re.fullmatch(r"y\[(-?[0-9]{1,9})\]|([0-9]{1,9})", key.replace(" ", ""))
            return self.find(int(indexed[1] or indexed[2])) if indexed else None
        is_there = -len(self.whole) <= key < len(self.whole)
        return list(self.whole.values())[key] if is_there else None

    def labelled(self, name: str) -> Forms | None:
        """The entries of a Series, each of which is an output such as `seen[urgent]`."""
        own = [n for n in self.names if normalised(n).startswith(f"{name}[") and n.endswith("]")]
        each = [self.whole[n].item() for n in own if not self.whole[n].shape]
        return array_of(each, (len(each),)) if each and self.find(name) is None else None

    def part(self, name: str, part: str | int) -> Column:
        if part_key(name, part) not in self.columns:
            raise ValueError(
                f"a chance or a percentile of the Samples {name!r} must name it alone, as in "
                f"P({name} > 5), and no variable may have that name. For each replication's "
                "mean, return that as another output"
            )
        return Column(self.columns[part_key(name, part)])
