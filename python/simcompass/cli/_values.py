"""Option values as people type them."""

import contextlib
import re
import unicodedata
from argparse import ArgumentTypeError
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeVar

T = TypeVar("T")
Bound = tuple[int | None, int | None] | range

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, _']\d{3})+(\.\d*)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_VARIABLE_FORMS = "write NAME=LOW:HIGH or NAME=LOW:HIGH:STEP, such as agents=1:40"


def wording(text: str) -> str:
    """A name or a constraint as the model's source spells it, whatever the locale or terminal."""
    with contextlib.suppress(UnicodeError):
        text = text.encode(errors="surrogateescape").decode()
    return unicodedata.normalize("NFC", text.strip())


def real(text: str) -> float:
    return float(_decimal(text))


def whole(text: str) -> int:
    value = _decimal(text)
    # In much of the world "2.000" is two thousand.
    if value != value.to_integral_value() or _THOUSANDS_OR_DECIMALS.fullmatch(_tidy(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number written in digits, such as 2000")
    return int(value)


def share(text: str) -> float:
    """A number between 0 and 1, or a percentage."""
    value = _percentage(text)
    if not 0 < value < 1:
        raise ArgumentTypeError(f"{text!r} must lie between 0 and 1, or between 0% and 100%")
    return float(value)


def rate(text: str) -> float:
    """A number or a percentage. The library checks its range."""
    return float(_percentage(text))


def confidence(text: str) -> float | None:
    return None if text.strip().lower() == "none" else share(text)


def output(text: str) -> str | int:
    """An output's name, or its position written as `1` or `y[1]`."""
    position = re.fullmatch(r"(\d+)|y\[(\d+)\]", text.strip())
    return int(position[1] or position[2]) if position else wording(text)


def variable(text: str) -> tuple[str, Bound]:
    """`name=low:high[:step]`, ends included. `name=7` is fixed and an empty end is open."""
    name, span = _assignment(text, _VARIABLE_FORMS)
    parts = re.split(r":|\.\.+", _tidy(span))
    try:
        values = [whole(part) if part.strip() else None for part in parts]
    except ArgumentTypeError as error:
        raise ArgumentTypeError(f"in {text!r}, {error}: {_VARIABLE_FORMS}") from None
    match values:
        # "x=1,100" may be meant as a pair, so it must not pass as 1100.
        case [int(fixed)] if "," not in span:
            return name, (fixed, fixed)
        case [int(low), int(high), *_] if low > high:
            raise ArgumentTypeError(f"in {text!r}, the low end is above the high end")
        case [low, high]:
            return name, (low, high)
        case [int(low), int(high), int(step)] if step > 0:
            return name, range(low, high + 1, step)
        case [_, _, _]:
            raise ArgumentTypeError(f"in {text!r}, a step must be positive and needs both ends")
    raise ArgumentTypeError(f"cannot read {text!r}: {_VARIABLE_FORMS}")


def output_range(text: str) -> tuple[str, tuple[float | None, float | None]]:
    """`name=low:high`, where an empty end is open."""
    form = "write OUTPUT=LOW:HIGH, such as service=0:1"
    name, span = _assignment(text, form)
    ends = re.split(r":|\.\.+", _tidy(span))
    if len(ends) != 2:
        raise ArgumentTypeError(f"cannot read {text!r}: {form}")
    low, high = (rate(end) if end.strip() else None for end in ends)
    return name, (low, high)


def start(text: str) -> tuple[str, int]:
    name, value = _assignment(text, "write NAME=VALUE, such as agents=12")
    return name, whole(value)


def by_name(option: str, pairs: Iterable[tuple[str, T]]) -> dict[str, T]:
    values: dict[str, T] = {}
    for name, value in pairs:
        if name in values:
            raise ValueError(f"{option}: {name!r} is given twice")
        values[name] = value
    return values


def _assignment(text: str, forms: str) -> tuple[str, str]:
    name, _, value = text.replace("\N{FULLWIDTH EQUALS SIGN}", "=").rpartition("=")
    if not name.strip() or not value.strip():
        raise ArgumentTypeError(f"cannot read {text!r}: {forms}")
    return wording(name), value


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def _percentage(text: str) -> Decimal:
    figure, sign, rest = _tidy(text).rpartition("%")
    return _decimal(figure) / 100 if sign and not rest else _decimal(text)


def _decimal(text: str) -> Decimal:
    tidy = _tidy(text)
    if _GROUPED.fullmatch(tidy):
        tidy = re.sub("[, _']", "", tidy)
    if not _NUMBER.fullmatch(tidy):
        hint = " (decimals take a point)" if re.fullmatch(r"\d+,\d+", tidy) else ""
        raise ArgumentTypeError(f"{text!r} is not a number{hint}")
    return Decimal(tidy)
