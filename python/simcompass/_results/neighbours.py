"""What one step more or less of each variable does."""

from __future__ import annotations

import numbers
import textwrap
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, overload

from .._extras import require
from .._problem.entries import is_same
from .._text.phrases import number, printable, shorten, value_label
from .._text.tables import WIDTH, panels
from ..pickles import stored
from .estimates import ByOutput
from .figures import around, signed

if TYPE_CHECKING:
    from pandas import DataFrame

Standing = Literal["met", "in doubt", "broken"]

BASIS = (
    "A figure with a range is from the search's model of all the designs nearby, and was not "
    "tested. One without is exact. Runs are the replications at that very design."
)
_MOST_LIMITS = 4


@stored
@dataclass(frozen=True)
class Effect:
    """One output at a neighbour: its `mean`, and its `change` from the answer, with intervals."""

    mean: float
    ci: tuple[float, float]
    change: float
    change_ci: tuple[float, float]
    basis: Literal["exact", "model"]
    """`"exact"` for a known function of the design, and else the search's model."""
    standing: Standing | None
    """How `ci` lies against the limits on this output, if it has any. It is `"met"` too where the
    answer has passed, and the step plainly makes the output no worse."""


@stored
@dataclass(frozen=True, eq=False)
class Neighbour:
    """A design one step from the answer."""

    x: Any
    """The design, as the simulator takes it."""
    steps: dict[str, tuple[Any, Any]]
    """Each variable that differs, with its value in the answer and here."""
    effects: ByOutput[Effect]
    """The objective, and then each limited output. A percentile is there as the chance of passing
    its limit."""
    n: int
    """The replications at this very design."""
    wraps: tuple[str, ...] = ()
    """The periodic variables whose step passes from one end to the other."""

    @property
    def standing(self) -> Standing:
        """The worst of its effects'."""
        found = {effect.standing for effect in self.effects.values()}
        return "broken" if "broken" in found else "in doubt" if "in doubt" in found else "met"

    @property
    def label(self) -> str:
        """Such as `nurses -1`."""
        steps = (_step(name, *own, name in self.wraps) for name, own in self.steps.items())
        return printable(", ".join(steps))


@stored
@dataclass(frozen=True, repr=False)
class Neighbours(Sequence[Neighbour]):
    """A sequence that prints as a table.

    A step is one step of a whole number, or another value of a choice. For a real it is 5% of the
    range, or on a log scale of the value. Where an equality moves another variable too, the best
    exchange is shown. The ranges are the search's model's own, widened by half.
    """

    each: tuple[Neighbour, ...] = ()

    def __len__(self) -> int:
        return len(self.each)

    @overload
    def __getitem__(self, index: int) -> Neighbour: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Neighbour]: ...
    def __getitem__(self, index: int | slice) -> Neighbour | Sequence[Neighbour]:
        return self.each[index]

    def __repr__(self) -> str:
        if not self.each:
            return "No neighbours are known."
        rows = [[shorten(cell, WIDTH // 2) for cell in row] for row in table(self)]
        return "\n".join([*panels(rows), textwrap.fill(BASIS, WIDTH)])

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each neighbour and output. Needs the `pandas` extra."""
        rows = [
            (own.label, key, e.mean, *e.ci, e.change, *e.change_ci, e.standing, e.basis, own.n)
            for own in self.each
            for key, e in own.effects.items()
        ]
        names = "step output mean low high change change_low change_high standing basis n"
        frame: DataFrame = require("pandas", extra="pandas").DataFrame(rows, columns=names.split())
        return frame


def _name(key: Any) -> str:
    return printable(key) if isinstance(key, str) else f"y[{key}]"


def table(
    neighbours: Neighbours, name: Callable[[Any], str] = _name, percents: Container[Any] = ()
) -> list[list[str]]:
    """A header and a row for each. Of many limits, a row names those that are not met."""
    (objective, _), *_ = neighbours[0].effects.items()
    limited = [key for key, effect in neighbours[0].effects.items() if effect.standing]
    shown = limited if len(limited) <= _MOST_LIMITS else []
    rows = [["step", f"change in {name(objective)}", *map(name, shown), "limits", "runs"]]
    for own in neighbours:
        first = own.effects[objective]
        levels = [around(own.effects[k].mean, own.effects[k].ci, k in percents) for k in shown]
        culprits = [name(key) for key in limited if own.effects[key].standing == own.standing]
        named = f": {shorten(', '.join(culprits), 60)}" * (own.standing != "met" and not shown)
        change = signed(first.change, first.change_ci)
        rows.append([own.label, change, *levels, own.standing + named, f"{own.n:,}"])
    return rows if limited else [[*row[:2], row[-1]] for row in rows]


def _step(name: str, before: Any, after: Any, wraps: bool) -> str:
    if wraps:
        return f"{name} = {number(after)}"
    if isinstance(before, tuple) and isinstance(after, tuple) and len(before) == len(after):
        moved = [(a, b) for a, b in zip(before, after, strict=True) if not is_same(a, b)]
        if len(moved) == 2 and all(map(is_same, moved[0], reversed(moved[1]))):
            return f"{name}: swap {' and '.join(map(value_label, moved[0]))}"
    if all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in (before, after)):
        return f"{name} {'+' * (after > before)}{number(after - before, 3)}"
    return f"{name} = {value_label(after)}"
