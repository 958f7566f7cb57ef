"""Several designs side by side."""

from typing import Any, NamedTuple

from .._text.phrases import design_label, shorten
from .decision import value_text
from .labels import captions
from .outcomes import Rows
from .records import RunInfo
from .values import Labeller

_LONGEST_LINE = 50
_SIDE_BY_SIDE = 6


class Comparison(NamedTuple):
    """Some designs' figures. Where the designs are long, their values stand apart in `settings`."""

    rows: Rows
    settings: list[Rows]


def spelt_out(run: RunInfo, designs: list[Any]) -> list[str] | None:
    """Each design on a line, unless one is too long for that."""
    shown = list(map(Labeller(run).design, designs))
    if run.named:
        shown = [{captions(run)(name): own for name, own in x.items()} for x in shown]
    labels = list(map(design_label, shown))
    if run.candidates is not None:
        return [shorten(label, 6 * _LONGEST_LINE) for label in labels]
    return labels if max(map(len, labels)) <= _LONGEST_LINE else None


def side_by_side(run: RunInfo, designs: list[tuple[str, Any]]) -> list[Rows]:
    """Tables with a row for each variable, and a column under each design's heading."""
    labeller, names = Labeller(run), ["", *map(captions(run), run.names)]
    columns = [
        [heading, *(value_text(labeller.value(at, own)) for at, own in enumerate(run.values(x)))]
        for heading, x in designs
    ]
    groups = (columns[at : at + _SIDE_BY_SIDE] for at in range(0, len(columns), _SIDE_BY_SIDE))
    return [[list(row) for row in zip(names, *group, strict=True)] for group in groups]
