"""Numbers as people type them and programs print them."""

import re
from decimal import Decimal
from typing import Literal

Comma = Literal["decimal", "thousands", "neither"]

_GROUPS = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_SEPARATOR = re.compile(r"(?<=\d)(?:_(?=\d)|[ '](?=\d{3}(?!\d)))")
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?)0*(\d+))?")
_EXPONENT_DIGITS = 4


class NotANumber(ValueError):
    """Its message says why, in words that follow the text."""


def read_number(text: str, *, comma: Comma, percent: bool = False) -> Decimal:
    """The exact value of `0.8`, `1e3` or `1 000`, and with `percent` of `80%`.

    `comma` says what a single one stands for, as in `0,8` or `1,000`. Where it is the decimal mark,
    `1,000,000` and `1.000,5` are still read, since they leave no doubt.
    """
    tidy = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    is_percentage = percent and tidy.endswith("%")
    digits, e, exponent = (tidy[:-1].rstrip() if is_percentage else tidy).partition("e")
    digits = _with_point(digits, comma)
    found = _PLAIN.fullmatch(_SEPARATOR.sub("", digits) + e + exponent)
    if found is None:
        hint = " (decimals take a point)" if re.fullmatch(r"\d+,\d+", digits) else ""
        raise NotANumber(f"is not a number{hint}")
    digits, sign, exponent = found.groups("0")
    if len(exponent) > _EXPONENT_DIGITS:
        raise NotANumber("has too many digits")
    return Decimal(f"{digits}e{int(sign + exponent) - 2 * is_percentage}")


def _with_point(digits: str, comma: Comma) -> str:
    if comma == "decimal" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        either = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise NotANumber(f"could be {either}; write one of those")
    if comma != "neither" and re.fullmatch(_GROUPS % "," + r"(\.\d*)?", digits):
        return digits.replace(",", "")
    if comma != "decimal":
        return digits
    if re.fullmatch(_GROUPS % r"\." + r"(,\d+|\.\d{3})", digits):
        digits = digits.replace(".", "")
    return digits.replace(",", ".")
