"""The decision variables: from the lattice's rows to the simulator's designs, and back."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_VARIABLES
from .._text.names import normalised, show, show_all, suggestion
from ..pickles import stored
from .entries import (
    ChoiceEntry,
    Entry,
    RealEntry,
    Variable,
    WholeEntry,
    is_sequence,
    plain_entry,
    read_entry,
)

Design = dict[str, Any] | NDArray[Any]


class Field(NamedTuple):
    """One item of `bounds`: the entry numbered `first`, or an array of `size` from there."""

    name: str
    first: int
    size: int | None

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + (self.size or 1))


class Outsider(NamedTuple):
    """Each entry's value, and the `mark` that fills the row which stands for them."""

    mark: int
    values: list[Any]


@stored
@dataclass(frozen=True)
class Variables:
    each: tuple[Variable, ...]
    """The lattice's coordinates."""
    names: tuple[str, ...]
    """Those of the entries, in the simulator's order."""
    named: bool
    layout: tuple[tuple[Entry, ...], tuple[Field, ...]] | None = None
    """`None` where all are plain integers, so that a design is its row."""
    outsider: Outsider | None = None
    """A baseline that the lattice cannot hold."""

    @classmethod
    def of(cls, entries: Sequence[Entry], fields: Sequence[Field], named: bool) -> Variables:
        each = tuple(variable for entry in entries for variable in entry.lattice())
        is_plain = all(isinstance(entry, WholeEntry) and not entry.log for entry in entries)
        is_plain &= not named or all(field.size is None for field in fields)
        layout = None if is_plain else (tuple(entries), tuple(fields))
        return cls(each, tuple(entry.name for entry in entries), named, layout)

    def _fields(self) -> dict[str, Any]:
        return {
            "entries": list(map(plain_entry, self.entries)),
            "fields": list(map(tuple, self.fields)),
            "named": self.named,
            "outsider": self.outsider and tuple(self.outsider),
        }

    def _restore(self, own: dict[str, Any]) -> None:
        entries, fields = (
            list(map(read_entry, own["entries"])),
            list(map(Field._make, own["fields"])),
        )
        outsider = own["outsider"] and Outsider(*own["outsider"])
        vars(self).update(vars(self.of(entries, fields, own["named"])), outsider=outsider)

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        return self.layout[0] if self.layout else tuple(map(WholeEntry, self.each))

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        plain = (Field(name, at, None) for at, name in enumerate(self.names))
        return self.layout[1] if self.layout else tuple(plain)

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """Where each entry starts in a row."""
        return tuple(accumulate((len(entry.lattice()) for entry in self.entries[:-1]), initial=0))

    @cached_property
    def dtype(self) -> type:
        """That of an array which holds every entry."""
        kinds = {
            type(value)
            for entry in self.entries
            if isinstance(entry, ChoiceEntry)
            for value in entry.values
        }
        if kinds - {int, float}:
            return object
        is_real = float in kinds or any(isinstance(entry, RealEntry) for entry in self.entries)
        return np.float64 if is_real else np.int64

    @cached_property
    def _positions(self) -> dict[str, Any]:
        found: dict[str, Any] = {normalised(name): at for at, name in enumerate(self.names)}
        arrays = (field for field in self.fields if field.size and self.named)
        return found | {normalised(f.name): np.arange(f.span.start, f.span.stop) for f in arrays}

    def known_names(self) -> list[str]:
        return [field.name for field in self.fields] if self.named else list(self.names)

    def find(self, name: str) -> Any:
        """The number of the entry with this normalised name, or an array's numbers, or `None`."""
        return self._positions.get(name)

    def design(self, row: Any) -> Design:
        """A fresh `x`, as `simulate` takes it."""
        if self.layout is None:
            return as_design(row, self.names if self.named else None)
        return self.assemble(
            self.values(row.tolist() if isinstance(row, np.ndarray) else list(row))
        )

    def assemble(self, values: Any) -> Design:
        """The same from each entry's value."""
        if not self.named:
            return self._array(values)
        x: dict[str, Any] = {}
        for field in self.fields:
            entry, value = self.entries[field.first], values[field.first]
            kind: Any = float if isinstance(entry, RealEntry) else int
            if isinstance(entry, ChoiceEntry):
                is_own = self.dtype is object or type(value) in (int, float)
                x[field.name] = value if is_own else entry.values[entry.values.index(value)]
            else:
                x[field.name] = np.array(values[field.span], kind) if field.size else kind(value)
        return x

    def table(self, rows: NDArray[np.int64]) -> NDArray[Any]:
        """Each row's entries."""
        if self.layout is None:
            return rows
        table: NDArray[Any] = np.empty((len(rows), len(self.names)), self.dtype)
        for at, row in enumerate(rows.tolist()):
            table[at] = self._array(self.values(row))
        return table

    def numbers(self, rows: NDArray[np.int64], entry: int) -> NDArray[Any]:
        """One entry in each of `rows`. A choice that is no number counts as its index."""
        own, at = self.entries[entry], self.columns[entry]
        if self.outsider is None or not (is_out := rows[:, 0] == self.outsider.mark).any():
            return own.numbers(rows, at)
        value = self.outsider.values[entry]
        if isinstance(own, ChoiceEntry) and not own.is_numeric:
            value = own.place(value)
            if value is None:
                raise ValueError(
                    f"baseline: compiled code needs {own.name} to be one of its choices"
                )
        return np.where(is_out, value, own.numbers(np.where(is_out[:, None], 0, rows), at))

    def row(self, x: Any, argument: str) -> list[int]:
        """The row of `x`, a design that the user gave as `argument`."""
        pairs = zip(self.entries, self.given(x, argument), strict=True)
        return [
            k for entry, value in pairs for k in entry.encode(value, f"{argument}: {entry.name}")
        ]

    def given(self, x: Any, argument: str) -> list[Any]:
        """Each entry's value in the same, unchecked."""
        if hasattr(x, "items") and (self.named or isinstance(x, dict)):
            values = self._by_name(dict(x.items()), argument)
        elif is_sequence(x):
            values = list(islice(x, MAX_VARIABLES + 1))
        elif isinstance(x, numbers.Real | np.ndarray):
            values = [x]
        else:
            raise TypeError(f"{argument}: must give a value for each variable; got {show(x)}")
        if len(values) != len(self.names):
            raise ValueError(
                f"{argument}: needs a value for each of the {len(self.names)} variables, "
                f"but has {len(values)}"
            )
        return values

    def describe(self) -> Any:
        """In plain JSON types."""
        bounds = [entry.describe() for entry in self.entries]
        return dict(zip(self.names, bounds, strict=True)) if self.named else bounds

    def values(self, row: list[int]) -> list[Any]:
        if self.outsider is not None and row[0] == self.outsider.mark:
            return list(self.outsider.values)
        return [entry.value(row, at) for entry, at in zip(self.entries, self.columns, strict=True)]

    def _array(self, values: Any) -> NDArray[Any]:
        return np.fromiter(values, self.dtype, len(values))

    def _by_name(self, given: dict[Any, Any], argument: str) -> list[Any]:
        if not self.named:
            raise TypeError(f"{argument}: must be a sequence, as bounds names no variables")
        values = {
            at: entry.value([only.low], 0)
            for at, entry in enumerate(self.entries)
            if (only := entry.lattice()[0]).low is not None and only.low == only.high
        }
        for name, value in given.items():
            found, known = self.find(normalised(str(name))), self.known_names()
            if found is None:
                raise ValueError(
                    f"{argument}: {show(name)} is not a variable."
                    f"{suggestion(str(name), known)} The variables are {show_all(known)}"
                )
            if isinstance(found, int):
                values[found] = value
                continue
            each = (
                list(islice(value, len(found) + 1)) if is_sequence(value) else [value] * len(found)
            )
            if len(each) != len(found):
                raise ValueError(f"{argument}: {name} needs {len(found)} values; got {show(value)}")
            values.update(zip(found.tolist(), each, strict=True))
        if missing := [name for at, name in enumerate(self.names) if at not in values]:
            raise ValueError(f"{argument}: needs a value for {show_all(missing)} too")
        return [values[at] for at in range(len(self.names))]


def as_design(row: Any, names: Sequence[str] | None) -> dict[str, int] | NDArray[np.int64]:
    """A fresh `x`, as the simulator takes it: a dict if the variables have `names`."""
    if names is None:
        return np.array(row, dtype=np.int64)
    values = row.tolist() if isinstance(row, np.ndarray) else map(int, row)
    return dict(zip(names, values, strict=True))
