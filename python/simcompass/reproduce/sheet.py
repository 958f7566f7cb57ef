"""A table of computed figures beside published ones, as Markdown and as plain JSON."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._text.tables import markdown

_WIDTH = 100


@dataclass(frozen=True)
class Figure:
    """A computed value, with the paper's where it has one."""

    value: float
    standard_error: float | None
    """`None` for a value that is exact."""
    published: float | None = None

    @classmethod
    def mean(cls, sample: ArrayLike, published: float | None = None) -> Figure:
        values = np.asarray(sample, dtype=float)
        error = values.std(ddof=1) / math.sqrt(len(values))
        return cls(float(values.mean()), float(error), published)

    @classmethod
    def std(cls, sample: ArrayLike, published: float | None = None) -> Figure:
        """The standard error is that of a normal sample."""
        values = np.asarray(sample, dtype=float)
        std = float(values.std(ddof=1))
        return cls(std, std / math.sqrt(2 * (len(values) - 1)), published)

    @property
    def error(self) -> float:
        return self.standard_error or 0.0


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    decimals: int | None = None
    """`None` for text and whole numbers."""


@dataclass(frozen=True)
class Check:
    """A statement that the figures bear out, or do not."""

    statement: str
    holds: bool


@dataclass(frozen=True)
class Sheet:
    number: int
    title: str
    caption: str
    settings: dict[str, Any]
    rows: Sequence[Mapping[str, Any]]
    layouts: Sequence[Sequence[Column]]
    """The rows are printed once for each list of columns, so that no table is too wide."""
    checks: Sequence[Check]
    notes: Sequence[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "layouts"}

    def to_markdown(self) -> str:
        outcomes = [
            f"{'Holds' if c.holds else 'DOES NOT HOLD'}: {c.statement}" for c in self.checks
        ]
        remarks = [_fill(f"- {remark}", indent="  ") for remark in [*outcomes, *self.notes]]
        grids = [_grid(self.rows, columns) for columns in self.layouts]
        heading = f"### Table {self.number}: {self.title}"
        return "\n\n".join([heading, _fill(self.caption), *grids, "\n".join(remarks)])


def _fill(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _grid(rows: Sequence[Mapping[str, Any]], columns: Sequence[Column]) -> str:
    printed = [each for column in columns for each in _cells(rows, column)]
    headings, cells, are_text = zip(*printed, strict=True)
    right = [at for at, is_text in enumerate(are_text) if not is_text]
    return markdown(headings, zip(*cells, strict=True), right)


def _cells(rows: Sequence[Mapping[str, Any]], column: Column) -> list[tuple[str, list[str], bool]]:
    """A heading, its cells and whether they are text; for figures, the paper's column too."""
    values = [row[column.key] for row in rows]

    def show(value: Any) -> str:
        if isinstance(value, Figure):
            error = value.standard_error
            return show(value.value) + ("" if error is None else f" ± {_error(error, column)}")
        if isinstance(value, bool):
            return "yes" if value else "no"
        if value is None or column.decimals is None:
            return "" if value is None else str(value)
        return f"{value:z.{column.decimals}f}"

    own = (column.heading, [show(value) for value in values], isinstance(values[0], str))
    published = [getattr(value, "published", None) for value in values]
    if all(value is None for value in published):
        return [own]
    return [own, ("paper", [show(value) for value in published], False)]


def _error(error: float, column: Column) -> str:
    """With the figure's decimals, or one more where those would show nothing of it."""
    decimals = column.decimals or 0
    return f"{error:.{decimals + (0 < error < 0.5 * 10**-decimals)}f}"
