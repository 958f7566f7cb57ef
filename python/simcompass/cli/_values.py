"""Option values as people type them."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from click import BadParameter

from .._text.names import suggestion
from .._text.numbers import read_number

T = TypeVar("T")

THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_LARGEST_EXPONENT = 100


def wording(text: str) -> str:
    """A name or a constraint as the model's source spells it, whatever the locale or terminal."""
    with contextlib.suppress(UnicodeError):
        text = text.encode(errors="surrogateescape").decode()
    return unicodedata.normalize("NFC", text.strip())


def real(text: str) -> float:
    return float(decimal(text))


def whole(text: str) -> int:
    value = decimal(text)
    # In much of the world "2.000" is two thousand.
    if value != value.to_integral_value() or THOUSANDS_OR_DECIMALS.fullmatch(tidied(text)):
        raise BadParameter(f"{text!r} is not a whole number written in digits, such as 2000")
    return int(value)


def share(text: str) -> float:
    """A number between 0 and 1, or a percentage."""
    value = decimal(text, percent=True)
    if not 0 < value < 1:
        raise BadParameter(f"{text!r} must lie between 0 and 1, or between 0% and 100%")
    return float(value)


def rate(text: str) -> float:
    """A number or a percentage. The library checks its range."""
    return float(decimal(text, percent=True))


def confidence(text: str) -> float | None:
    return None if text.strip().lower() == "none" else share(text)


def output(text: str) -> str | int:
    """An output's name, or its position written as `1` or `y[1]`."""
    position = re.fullmatch(r"(\d+)|y\[(\d+)\]", text.strip())
    return int(position[1] or position[2]) if position else wording(text)


def output_range(text: str) -> tuple[str, tuple[float | None, float | None]]:
    """`name=low:high`, where an empty end is open."""
    form = "write OUTPUT=LOW:HIGH, such as service=0:1"
    name, span = assignment(text, form)
    ends = re.split(r":|\.\.+", tidied(span))
    if len(ends) != 2:
        raise BadParameter(f"cannot read {text!r}: {form}")
    low, high = (rate(end) if end.strip() else None for end in ends)
    return name, (low, high)


def start(text: str) -> tuple[str, str]:
    return assignment(text, "write NAME=VALUE, such as agents=12")


def settings(text: str) -> list[tuple[str, str]]:
    """One or more of `name=value`, with commas, semicolons or spaces between them."""
    line = text.replace("\N{FULLWIDTH EQUALS SIGN}", "=").strip(" ,;")
    parts = re.split(r"[,;]\s*(?=[^=,;\]]+(?:\[\d+\])?\s*=)", line)
    if any(part.count("=") > 1 for part in parts):
        parts = re.split(r"(?<=[^=,;\s])[,;\s]+(?=[^=,;\s]+\s*=)", line)
    return [(name, value.strip()) for name, value in map(start, parts)]


def levels(text: str) -> list[float | str]:
    """A percentage stays a text, so that it is shown as it was typed."""
    return [part if "%" in part else number for part, number in _numbers(text)]


def constant(text: str) -> tuple[str, float | list[float]]:
    name, values = assignment(text, "write NAME=NUMBER or NAME=A,B,C, such as wage=30,20,25")
    numbers = [number for _, number in _numbers(values)]
    return name, numbers if len(numbers) > 1 or "[" in values else numbers[0]


def _numbers(text: str) -> list[tuple[str, float]]:
    line = re.sub(r"\s+%", "%", tidied(text)).strip("[](),; ")
    parts = re.split(r"\s*;\s*" if ";" in line else r"[,\s]+", line)
    if any(re.fullmatch(r"0\d+", part) for part in parts):
        raise BadParameter(f"in {text!r}, write thousands without a comma or a space")
    return [(part, rate(part)) for part in parts]


def caption(text: str) -> tuple[str, str]:
    name, own = assignment(text, "write NAME=TEXT, such as wait=minutes")
    return name, wording(own)


def labels(text: str) -> tuple[str | None, list[str]]:
    """`a,b,c`, or `name=a,b,c` for one array. Semicolons serve if a label has a comma."""
    name, _, listed = text.replace("\N{FULLWIDTH EQUALS SIGN}", "=").rpartition("=")
    parts = listed.strip(" ,;").split(";" if ";" in listed else ",")
    return wording(name) if name.strip() else None, [part.strip() for part in parts]


def path(text: str) -> Path:
    try:
        # Absolute, in case the model changes the working directory.
        return Path(text).expanduser().absolute()
    except RuntimeError:
        raise BadParameter(f"there is no home folder for {text!r}") from None


def one_of(*names: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in names:
            hint = suggestion(text, names) or f" Choose from {', '.join(names)}"
            raise BadParameter(f"there is no {text!r}.{hint}")
        return text

    return read


def by_name(option: str, pairs: Iterable[tuple[str, T]]) -> dict[str, T]:
    values: dict[str, T] = {}
    for name, value in pairs:
        if name in values:
            raise ValueError(f"{option}: {name!r} is given twice")
        values[name] = value
    return values


def assignment(text: str, forms: str) -> tuple[str, str]:
    name, _, value = text.replace("\N{FULLWIDTH EQUALS SIGN}", "=").rpartition("=")
    if not name.strip() or not value.strip():
        raise BadParameter(f"cannot read {text!r}: {forms}")
    return wording(name), value


def tidied(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def decimal(text: str, *, percent: bool = False) -> Decimal:
    try:
        value = read_number(tidied(text), comma="thousands", percent=percent)
    except ValueError as cause:
        raise BadParameter(f"{text!r} {cause}") from None
    if value.adjusted() > _LARGEST_EXPONENT:
        raise BadParameter(f"{text!r} is too large")
    return value
