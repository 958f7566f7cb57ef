"""Fonts for the letters that matplotlib's own lacks, such as those of Chinese and Japanese."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from .._errors import warn
from .._text.phrases import shorten

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_all_letters(figure: Figure) -> Figure:
    """Gives each text further fonts of this machine, for the letters that its own lacks."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    lacking, texts = set[str](), []
    for text in figure.findobj(Text):
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        if letters := letters and _lacked(
            font_manager.findfont(text.get_fontproperties()), letters
        ):
            lacking |= letters
            texts.append(text)
    families = []
    for family, path in _installed() if lacking else ():
        if (rest := _lacked(path, lacking)) != lacking:
            families.append(family)
            lacking = rest
        if not lacking:
            break
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
        if text.get_fontweight() == "bold":
            # Many such fonts have one weight, and matplotlib would complain of each title.
            text.set_fontweight("normal")
    if lacking:
        warn(
            f"No font on this machine has the letters {shorten(''.join(sorted(lacking)), 20)}, so "
            "the chart shows boxes for them. Install one that does, such as Noto Sans CJK for "
            "Chinese, Japanese or Korean."
        )
    return figure


def _lacked(path: str, letters: set[str]) -> set[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed() -> Iterator[tuple[str, str]]:
    """Each family and one of its files: the upright sans-serif ones first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Its list is cached, and so lacks the fonts that were installed since.
    for path in sorted(
        set(font_manager.findSystemFonts()) - {own.fname for own in manager.ttflist}
    ):
        with suppress(Exception):
            manager.addfont(path)
    # That one has a box for every letter.
    fonts = [
        own for own in manager.ttflist if "lastresort" not in own.name.lower().replace(" ", "")
    ]
    fonts.sort(key=lambda own: (own.style != "normal", "Sans" not in own.name, own.name))
    yield from {own.name: own.fname for own in fonts}.items()
