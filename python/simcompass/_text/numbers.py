"""Numbers as people type them and programs print them."""

import re
from decimal import Decimal
from typing import Literal

from .. import _core


def read_number(
    text: str, *, comma: Literal["decimal", "thousands", "neither"], percent: bool = False
) -> Decimal:
    """The exact value of `0.8`, `1e3` or `1 000`, and with `percent` of `80%`.

    `comma` says what a single one stands for. A ValueError says why, in words to follow the text.
    """
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return Decimal(_core.read_number(text, comma, percent))
