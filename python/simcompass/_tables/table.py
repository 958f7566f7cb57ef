"""A table whose columns are read only when asked for, so that the others can hold anything."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._text.names import folded, show, show_all
from .values import Cell, Doubtful, Fault, Mark, is_words, marks_shown, read_cell, text_of

Column = Sequence[Any] | NDArray[Any]


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    names: tuple[str, ...]
    _argument: str = field(repr=False)
    _columns: tuple[Column, ...] = field(repr=False)
    _row_labels: Sequence[object] = field(repr=False)
    # Whether 1.250 has a decimal point when no other number shows the mark.
    _point_is_usual: bool = field(default=False, repr=False)
    _is_frame: bool = field(default=False, repr=False)

    def __len__(self) -> int:
        return len(self._row_labels)

    def find(self, name: str) -> int | None:
        """The column called `name`, or failing that the one with another spelling of it."""
        found = [at for at, each in enumerate(self.names) if each == name]
        found = found or self._by_folded_name.get(folded(name), [])
        if len(found) > 1:
            raise ValueError(
                f"{self._argument}: {self.label} has {len(found)} columns that could be "
                f"{show(name)}: {show_all([self.names[at] for at in found])}. Rename all but one"
            )
        return found[0] if found else None

    def part(self, columns: Mapping[str, int], rows: Sequence[int]) -> Self:
        """These `rows` of these `columns`, which get new names."""

        def taken(raws: Column) -> Column:
            return raws[list(rows)] if isinstance(raws, np.ndarray) else [raws[at] for at in rows]

        return replace(
            self,
            names=tuple(columns),
            _columns=tuple(taken(self._columns[at]) for at in columns.values()),
            _row_labels=[self._row_labels[at] for at in rows],
        )

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The column with NaN for its empty cells."""
        raws = self._columns[column]
        if isinstance(raws, np.ndarray):
            return raws.astype(np.float64)
        if (plain := _plain_floats(raws)) is not None:
            return plain
        mark = self._mark(column)
        quick, numbers = _quick_floats(raws, mark), np.empty(len(raws))
        read = cache(lambda text: read_cell(text_of(text), mark))
        for row, value in enumerate(quick):
            if value is None:
                raw = raws[row]
                try:
                    value = _as_float(read(raw) if isinstance(raw, str) else raw, raw)
                except ValueError as error:
                    raise self._error(row, column, error) from None
            numbers[row] = value
        return numbers

    def cells(self, column: int) -> list[Cell]:
        raws = self._columns[column]
        if isinstance(raws, np.ndarray):
            return [None if value != value else value for value in raws.tolist()]
        if self._is_frame:
            return list(raws)
        mark, cells = self._mark(column), []
        read = cache(lambda text: read_cell(text, mark))
        for row, (raw, text) in enumerate(zip(raws, self.texts(column), strict=True)):
            try:
                cells.append(raw if isinstance(raw, int | float) else read(text))
            except Doubtful as error:
                raise self._error(row, column, error) from None
        return cells

    def texts(self, column: int) -> list[str]:
        raws = self.cells(column) if self._is_frame else self._columns[column]
        for row, raw in enumerate(raws):
            if isinstance(raw, Fault) and not raw.empty:
                raise self._error(row, column, ValueError(raw.cause))
        return list(map(text_of, raws))

    def place(self, row: int) -> str:
        return f"{self.label}, row {self._row_labels[row]}"

    def _error(self, row: int, column: int, error: ValueError) -> ValueError:
        cause = str(error)
        if isinstance(error, Doubtful):
            cause = (
                f"{show(text_of(self._columns[column][row]))} {cause}, and the other numbers do "
                "not settle which. Write it without grouping, or with a fourth decimal"
            )
        where = f"{self.place(row)}, column {show(self.names[column])}"
        return ValueError(f"{self._argument}: {where}: {cause}")

    def _mark(self, column: int) -> Mark | None:
        """The decimal mark that the column shows, or else the rest of the table."""
        raws = self._columns[column]
        marks = marks_shown(raws)
        if not marks and any(isinstance(raw, str) and ("." in raw or "," in raw) for raw in raws):
            marks = self._marks_of_table
            # A comma-separated file may group with commas or take them for decimals.
            has_comma = any(isinstance(raw, str) and "," in raw for raw in raws)
            if self._point_is_usual and not has_comma and marks != {","}:
                return "."
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _marks_of_table(self) -> set[Mark]:
        # A note such as "1,2" among words says nothing about the numbers.
        written = (raws for raws in self._columns if not isinstance(raws, np.ndarray))
        numeric = (raws for raws in written if not any(map(is_words, raws[:1000])))
        return {mark for raws in numeric for mark in marks_shown(raws)}

    @cached_property
    def _by_folded_name(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            columns.setdefault(folded(name), []).append(at)
        return columns


def _plain_floats(raws: Sequence[Any]) -> NDArray[np.float64] | None:
    """A whole column at once, if it holds only bare numbers and soon shows its decimal mark."""
    with suppress(TypeError, ValueError):
        joined = "".join(raws)
        signs = {sign for sign in ".,_" if sign in joined}
        if len(signs) <= 1 and signs == marks_shown(raws[:1000]):
            texts = (raw.replace(",", ".") for raw in raws) if "," in signs else raws
            return np.fromiter(map(float, texts), np.float64, len(raws))
    return None


def _quick_floats(raws: Sequence[object], mark: Mark | None) -> Iterator[float | None]:
    """Each cell that `float` reads rightly, and None for those that need more care."""
    for raw in raws:
        if not isinstance(raw, str) or "_" in raw or (mark != "." and "." in raw):
            yield None
            continue
        try:
            yield float(raw.replace(",", ".") if mark == "," else raw)
        except ValueError:
            yield None


def _as_float(value: object, raw: object) -> float:
    if value is None:
        return np.nan
    if isinstance(value, Real | Decimal | np.bool_):
        with suppress(OverflowError):
            return float(value)
        raise ValueError("the number is too large")
    if isinstance(value, Fault):
        raise ValueError(value.cause)
    is_date = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    raise ValueError(f"{show(text_of(raw))} is {'a date or a time, ' * is_date}not a number")
