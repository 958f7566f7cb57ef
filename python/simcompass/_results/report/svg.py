"""The geometry of the charts, in percentages, so that they stretch and their text does not.

The browser draws them. So they need no library, and cost a run that is watched next to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..._text.phrases import shorten
from ..figures import rounded

_MARGIN = 0.07
_LONGEST_TICK = 14


class Scale(NamedTuple):
    low: float
    high: float

    @classmethod
    def over(cls, values: Iterable[float], ends: Iterable[float] = ()) -> Scale:
        """It holds the `values`, and intervals' `ends` as far as that leaves those legible."""
        known = [float(value) for value in values if math.isfinite(value)] or [0.0]
        low, high = min(known), max(known)
        reach = 2 * (high - low) or math.inf
        known += [min(max(end, low - reach), high + reach) for end in ends if math.isfinite(end)]
        low, high = min(known), max(known)
        is_flat = high - low <= 1e-9 * abs(high)
        margin = (0.05 * abs(low) or 1) if is_flat else _MARGIN * high - _MARGIN * low
        return cls(low - margin, high + margin)

    def __call__(self, value: float) -> float:
        share = (value / 2 - self.low / 2) / (self.high / 2 - self.low / 2)
        return round(100 * min(max(share, -5), 5), 2)

    def ticks(self, as_percent: bool = False) -> list[tuple[float, str]]:
        """Two to five round values."""
        least = self.high / 5 - self.low / 5
        if not 1e-300 < least < 1e300:
            return []
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(size * unit for size in (1, 2, 5, 10, 20) if size * unit >= least)
        each = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(k * step, rounded(k * step, as_percent, 10)) for k in each]


class Marks(NamedTuple):
    """`shape` is bars, steps, line or dots; or band or whiskers, which run from `y` to `top`."""

    shape: str
    colour: str
    x: Sequence[float]
    y: Sequence[float]
    top: Sequence[float] = ()
    label: str = ""


@dataclass(frozen=True)
class Plot:
    title: str
    marks: Sequence[Marks]
    across: Scale
    up: Scale
    ticks: Sequence[tuple[float, str]]
    as_percent: bool = False
    values: Sequence[tuple[float, float, str]] = ()
    """Texts that stand above their points."""
    tips: Sequence[str] = ()
    """What the pointer shows at each of some entries."""
    note: str = ""

    @cached_property
    def rules(self) -> list[tuple[float, str]]:
        return [(100 - self.up(value), text) for value, text in self.up.ticks(self.as_percent)]

    def labels(self, letters: int) -> Iterator[tuple[float, str]]:
        """As many ticks as fit in a width of so many `letters`."""
        texts = [shorten(text, _LONGEST_TICK) for _, text in self.ticks]
        room, last = 100 * (max(map(len, texts), default=0) + 2) / letters, -math.inf
        for (value, _), text in zip(self.ticks, texts, strict=True):
            if (place := self.across(value)) - last >= room:
                yield place, text
                last = place

    @property
    def key(self) -> dict[str, Marks]:
        labelled = {own.label: own for own in self.marks if own.label and own.x}
        return labelled if len(labelled) > 1 else {}

    def path(self, marks: Marks) -> str:
        each = zip(marks.x, marks.y, marks.top or marks.y, strict=True)
        points = [
            (self.across(x), round(100 - self.up(y), 2), round(100 - self.up(top), 2))
            for x, y, top in each
            if not math.isnan(y) and not math.isnan(top)
        ]
        half, floor = (self.across(1) - self.across(0)) / 2, 100 - self.up(0)
        match marks.shape:
            case "bars":
                width = 0.8 * half
                parts = [
                    f"M{x - width:g} {floor:g}V{y}h{2 * width:g}V{floor:g}z" for x, y, _ in points
                ]
            case "steps":
                parts = [f"L{x - half:g} {y}h{2 * half:g}" for x, y, _ in points]
            case "line":
                parts = [f"L{x} {y}" for x, y, _ in points]
            case "band":
                parts = [f"L{x} {y}" for x, y, _ in points]
                parts += [f"L{x} {top}" for x, _, top in reversed(points)]
            case _:
                parts = [f"M{x} {y}L{x + 0.001:g} {top}" for x, y, top in points]
        return "M" * bool(parts) + "".join(parts)[1:]


class Rung(NamedTuple):
    """One row of a ladder: a dot or a bar at `value`, with its interval and its figure in words."""

    label: str
    value: float
    ends: tuple[float, float]
    text: str
    colour: str


@dataclass(frozen=True)
class Ladder:
    title: str
    rungs: Sequence[Rung]
    lines: Sequence[float] = ()
    """Limits."""
    has_bars: bool = False
    note: str = ""

    @cached_property
    def across(self) -> Scale:
        values = [*(own.value for own in self.rungs), *self.lines, *[0.0] * self.has_bars]
        return Scale.over(values, (end for own in self.rungs for end in own.ends))

    def path(self, start: float, end: float) -> str:
        is_known = not math.isnan(start) and not math.isnan(end)
        return f"M{self.across(start)} 5H{self.across(end) + 0.001:g}" if is_known else ""
