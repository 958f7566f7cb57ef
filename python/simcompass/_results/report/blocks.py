"""What a page is made of. The templates have a macro for each kind."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..estimates import STANDING
from ..outcomes import Rows

TONES = {
    "confirmed": "good",
    "provisional": "doubt",
    "estimated": "doubt",
    "violated": "bad",
}
_CELL_TONES = {STANDING[word]: tone for word, tone in TONES.items()}
_CELL_TONES |= {"met": "good", "in doubt": "doubt", "appears not met": "bad", "broken": "bad"}


class Text(NamedTuple):
    sentences: Sequence[str]
    is_note: bool = False


class Items(NamedTuple):
    items: Sequence[str]


class Table(NamedTuple):
    rows: Rows
    chosen: int | None = None

    @property
    def figure_columns(self) -> set[int]:
        """Those after the first that hold numbers, which are aligned to the right."""
        columns = enumerate(zip(*self.rows[1:], strict=True))
        figure = re.compile(r"(about )?[-+]?\d")
        return {at for at, cells in columns if at and any(map(figure.match, cells))}

    def tone(self, column: int, cell: str) -> str:
        """Only a column of verdicts has any, as a user's own word may look like one."""
        is_verdict = column and self.rows[0][column] in ("", "limits")
        return _CELL_TONES.get(cell.partition(":")[0], "") if is_verdict else ""


class Tile(NamedTuple):
    name: str
    value: str
    today: str


class Tiles(NamedTuple):
    tiles: Sequence[Tile]


class Figures(NamedTuple):
    """Charts, two to a row where there is room."""

    charts: Sequence[Any]


class Facts(NamedTuple):
    facts: Sequence[tuple[str, str]]


class Meter(NamedTuple):
    share: float


Block = Text | Items | Table | Tiles | Figures | Facts | Meter


def filled(blocks: Sequence[Block]) -> list[Block]:
    return [block for block in blocks if isinstance(block, Meter) or block[0]]


class Card(NamedTuple):
    heading: str
    headline: str
    blocks: Sequence[Block]
    tone: str = ""


class Section(NamedTuple):
    """One without blocks is left out."""

    heading: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    """The first screen is `opening` and `cards`. Each of the `details` is folded away."""

    title: str
    model: str
    opening: Section
    cards: Sequence[Card] = ()
    sections: Sequence[Section] = ()
    details: Sequence[Section] = ()
