"""The decision variables: from the lattice's rows to the simulator's designs, and back."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_VARIABLES, Lattice
from .._text.names import normalised, show, show_all, suggestion
from ..pickles import stored
from .entries import (
    ChoiceEntry,
    Entry,
    OrderEntry,
    RealEntry,
    Variable,
    WholeEntry,
    is_sequence,
    plain_entry,
    read_entry,
    whole,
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
        each = tuple(map(Variable._make, Lattice(entries, [], None, []).coordinates))
        is_plain = all(
            isinstance(entry, WholeEntry) and not (entry.log or entry.periodic) for entry in entries
        )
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
    def lattice(self) -> Lattice:
        return self.under([])

    @cached_property
    def coordinates(self) -> list[tuple[Variable, ...]]:
        """Each entry's."""
        return [self.each[span] for span in self._spans]

    def under(self, rules: Sequence[Any]) -> Lattice:
        plain = [Field(name, at, None) for at, name in enumerate(self.names)]
        outsider = None
        if self.outsider is not None:
            mark, values = self.outsider
            outsider = mark, [v if isinstance(v, numbers.Real) else math.nan for v in values]
        return Lattice(self.entries, self.fields if self.named else plain, outsider, rules)

    @cached_property
    def has_orders(self) -> bool:
        return any(isinstance(entry, OrderEntry) for entry in self.entries)

    @cached_property
    def _spans(self) -> list[slice]:
        return [slice(*span) for span in self.lattice.spans]

    @cached_property
    def dtype(self) -> type:
        """That of an array which holds every entry."""
        kinds = {
            type(value)
            for entry in self.entries
            if isinstance(entry, ChoiceEntry)
            for value in entry.values
        }
        if kinds - {int, float} or self.has_orders:
            return object
        is_real = float in kinds or any(isinstance(entry, RealEntry) for entry in self.entries)
        return np.float64 if is_real else np.int64

    def fixed(self, entry: int) -> list[Any]:
        """Its value if it has only one, and else nothing."""
        only = self.coordinates[entry][0]
        if only.low is None or only.low != only.high:
            return []
        return [self.values([own.low or 0 for own in self.each])[entry]]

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
                place = None if is_own else entry.place(value)
                x[field.name] = value if place is None else entry.values[place]
            elif isinstance(entry, OrderEntry):
                x[field.name] = value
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

    def numbers(self, rows: NDArray[np.int64]) -> list[NDArray[Any]]:
        """Each entry in each of `rows`. A choice that is no number counts as its index.

        An order is a matrix, with such a choice for each place.
        """
        is_out = rows[:, 0] == (self.outsider.mark if self.outsider else math.nan)
        columns = list(self.lattice.table(np.where(is_out[:, None], 0, rows)).T)
        for at, own in enumerate(self.entries):
            if isinstance(own, OrderEntry):
                places = rows[:, self._spans[at]].copy()
                if self.outsider:
                    places[is_out] = own.encode(self.outsider.values[at], "baseline")
                columns[at] = np.array(own.choice.numbers or range(own.count))[places.argsort()]
                continue
            if isinstance(own, ChoiceEntry) and own.is_numeric:
                columns[at] = np.array(own.values)[columns[at].astype(np.int64)]
            if self.outsider and is_out.any():
                value = self.outsider.values[at]
                value = (
                    own.place(value)
                    if isinstance(own, ChoiceEntry) and not own.is_numeric
                    else value
                )
                if value is None:
                    raise ValueError(
                        f"baseline: compiled code needs {own.name} to be one of its choices"
                    )
                columns[at] = np.where(is_out, value, columns[at])
        return columns

    def row(self, x: Any, argument: str) -> list[int]:
        """The row of `x`, a design that the user gave as `argument`."""
        each = enumerate(self.given(x, argument))
        return [k for at, value in each for k in self._encoded(at, value, argument)]

    def _encoded(self, at: int, value: Any, argument: str) -> list[int]:
        entry, subject = self.entries[at], f"{argument}: {self.names[at]}"
        if isinstance(entry, ChoiceEntry | OrderEntry):
            return entry.encode(value, subject)
        if isinstance(entry, WholeEntry):
            return [whole(value, subject)]
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            raise TypeError(f"{subject} takes numbers, not {show(value)}")
        try:
            return [self.lattice.coordinate(at, float(value))]
        except ValueError as cause:
            raise ValueError(f"{subject} is {value}, {cause}") from None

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
        if len(self.names) == 1 < len(values) and self.has_orders:
            values = [values]  # The only variable is an order, and this is it.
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
        each = zip(self.entries, self.lattice.values(row), self._spans, strict=True)
        return [
            entry.at(row[span]) if isinstance(entry, OrderEntry) else entry.value(number)
            for entry, number, span in each
        ]

    def _array(self, values: Any) -> NDArray[Any]:
        return np.fromiter(values, self.dtype, len(values))

    def _by_name(self, given: dict[Any, Any], argument: str) -> list[Any]:
        if not self.named:
            raise TypeError(f"{argument}: must be a sequence, as bounds names no variables")
        values = {at: value for at in range(len(self.names)) for value in self.fixed(at)}
        for name, value in given.items():
            if (found := self.lattice.find(normalised(str(name)))) is None:
                known = [field.name for field in self.fields]
                raise ValueError(
                    f"{argument}: {show(name)} is not a variable."
                    f"{suggestion(str(name), known)} The variables are {show_all(known)}"
                )
            first, size = found
            each = (
                list(islice(value, size + 1))
                if size and is_sequence(value)
                else [value] * (size or 1)
            )
            if len(each) != (size or 1):
                raise ValueError(f"{argument}: {name} needs {size} values; got {show(value)}")
            values.update(enumerate(each, first))
        if missing := [name for at, name in enumerate(self.names) if at not in values]:
            raise ValueError(f"{argument}: needs a value for {show_all(missing)} too")
        return [values[at] for at in range(len(self.names))]


def as_design(row: Any, names: Sequence[str] | None) -> dict[str, int] | NDArray[np.int64]:
    """A fresh `x`, as the simulator takes it: a dict if the variables have `names`."""
    if names is None:
        return np.array(row, dtype=np.int64)
    values = row.tolist() if isinstance(row, np.ndarray) else map(int, row)
    return dict(zip(names, values, strict=True))
