"""Splitting a constraint as it was typed into names, numbers and operators."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from .._text.names import normalised
from .._text.numbers import NotANumber, read_number
from .._text.phrases import shorten

MOST_DIGITS = 400

_RELATION = r"[<>=!] ?=|= ?[<>]|<>|[<>=]"
_SPELLINGS = {"=": "==", "=<": "<=", "=>": ">=", "<>": "!="}
_QUOTED = r"""`[^`]+`|"[^"]+"|'[^']+'"""
_NUMBER = (
    r"(?:[0-9]+(?:[.,_][0-9]+|[ '][0-9]{3}(?![0-9]))*\.?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?: ?%)?"
)
_SUBSCRIPT = r"\[[-0-9 ,:]{1,40}\]"
_WORD = rf"(?:{_SUBSCRIPT}|[^-+*/^()<>=!,; ])+"


class Unreadable(Exception):
    """Why a constraint cannot be read. The caller adds which one it was."""


class Token(NamedTuple):
    kind: Literal["relation", "variable", "indexed", "total", "quoted", "number", "sign", "words"]
    text: str
    start: int
    end: int


class Scanner:
    """Knows the variables' names, which may hold spaces or operators."""

    def __init__(self, names: Sequence[str]) -> None:
        spelt = sorted((normalised(name) for name in names), key=len, reverse=True)
        # A variable that is called "2" must be quoted, or no constraint could use that number.
        known = "|".join(re.escape(name) for name in spelt if not re.fullmatch(_NUMBER, name))
        self._pattern = re.compile(
            rf"(?P<variable>(?:{known or '(?!)'})(?= ?(?:[-+*/^()<>=!,;]|$)))"
            rf"|(?P<relation>{_RELATION})"
            rf"|(?P<indexed>[xy] ?\[ ?(?:-?[0-9]{{1,9}}|{_QUOTED}) ?\](?:{_SUBSCRIPT})*)"
            r"|(?P<total>sum ?\( ?x ?\))"
            rf"|(?P<quoted>{_QUOTED})"
            rf"|(?P<number>{_NUMBER})"
            r"|(?P<sign>\*\*|[-+*/^()!,;])"
            rf"|(?P<words>{_WORD}(?: {_WORD})*)"
        )

    def scan(self, text: str) -> Iterator[Token]:
        """The tokens of `text`, which is `normalised`."""
        for match in self._pattern.finditer(text):
            found = match.group()
            if match.lastgroup == "relation":
                found = found.replace(" ", "")
            yield Token(match.lastgroup, _SPELLINGS.get(found, found), *match.span())  # type: ignore[arg-type]


def number(text: str) -> Fraction:
    """The exact value of a number token: 0.8, 0,8, 80%, 1e3, 1 000 or 1,000,000."""
    try:
        value = read_number(text, comma="decimal", percent=True)
    except NotANumber as cause:
        raise Unreadable(f"has {shorten(text, 40)}, which {cause}") from None
    if len(text) > MOST_DIGITS or abs(value.adjusted()) > MOST_DIGITS:
        raise Unreadable("has a number with too many digits")
    return Fraction(value)
