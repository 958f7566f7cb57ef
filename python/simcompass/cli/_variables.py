"""Variables as people type them."""

import re
from typing import Any

import numpy as np
from click import BadParameter

from .._problem.entries import OrderEntry
from .._problem.kinds import Choice, Integer, Permutation, Real
from . import _choices
from ._values import (
    THOUSANDS_OR_DECIMALS,
    assignment,
    by_name,
    decimal,
    rate,
    settings,
    tidied,
    whole,
    wording,
)

Bound = tuple[int | None, int | None] | range | Integer | Real | Choice | Permutation | list[Any]

_FORMS = (
    "write NAME=LOW:HIGH or NAME=LOW:HIGH:STEP, such as agents=1:40 or speed=0.5:2, "
    "or choices such as rule=fifo,spt"
)
_WORDS = ("real", "log", "periodic")
_SIZE = re.compile(r" *[x\N{MULTIPLICATION SIGN}] *(\d{1,9})$")
_SPAN = re.compile(r"[-+\d\s.,'_e%]*(:|\.\.)[-+\d\s.,'_e%:]*(real|log|periodic|:)*( ?x ?\d+)?")
_ORDER = re.compile(r"\s*:\s*(order|permutation)\s*$", re.IGNORECASE)
_REST_OF_A_NAME = re.compile(r"[^=,]*=[-+\d\s.,:]*")


def variable(text: str) -> tuple[str, Bound]:
    """`name=low:high[:step][:real][:log][:periodic][xSIZE]`, or `name=a,b,c[:choice|:order]`.

    The ends are included. `name=7` is fixed, and an empty end is open.
    """
    name, span = assignment(text, _FORMS)
    # A choice may hold an equals sign, and so may the name of a range.
    first, listed = re.split("[=\N{FULLWIDTH EQUALS SIGN}]", text, maxsplit=1)
    hint = ""
    try:
        if _ORDER.search(listed):
            return wording(first), Permutation(_choices.items(_ORDER.sub("", listed)))
        if not _is_span(listed) and (choices := _choices.choices(listed)) is not None:
            return wording(first), choices
        if "," in span and ":" in span:
            hint = ". For texts with a colon, add :choice, or put double quotes around each"
        return name, _span(tidied(span).lower())
    except (BadParameter, ValueError) as error:
        cause = getattr(error, "message", error)
        raise BadParameter(f"in {text!r}, {cause}: {_FORMS}{hint}") from None


def design(text: str) -> dict[str, Any]:
    """`agents=12,rule=fifo,staff=[3,4,5]`."""
    return by_name("--design", ((name, _typed(value)) for name, value in settings(text)))


def _typed(text: str) -> Any:
    parts = [_choices.number(part.strip()) for part in text.strip("[]() ").split(",")]
    if None in parts:
        return _choices.chosen(text, [""])
    if len(parts) == 1 and "[" not in text:
        return parts[0]
    if len(parts) == 2 and "[" not in text:
        raise BadParameter(
            f"{text!r} could be one number or two; write a point, no comma, or [{text}]"
        )
    return np.array(parts)


def value_of(option: str, text: str, bound: Bound | None) -> Any:
    """Read as the variable's kind needs. An array's values have commas between them."""
    if isinstance(bound, list | Choice):
        return _choices.chosen(text, bound if isinstance(bound, list) else bound.values)
    if isinstance(bound, Permutation):
        return OrderEntry("", bound.items).read(wording(text))
    read = rate if isinstance(bound, Real) else whole
    try:
        is_list = getattr(bound, "size", None) and "," in text
        return [read(part) for part in text.split(",")] if is_list else read(text)
    except BadParameter as error:
        raise ValueError(f"{option}: {error.message}") from None


def _span(span: str) -> Bound:
    sized = _SIZE.search(span)
    span, size = (span[: sized.start()], int(sized[1])) if sized else (span, None)
    parts = [part.strip() for part in re.split(r":|\.\.+", span)]
    words = {parts.pop() for _ in _WORDS if len(parts) > 2 and parts[-1] in _WORDS}
    is_real = "real" in words or _has_fractions(parts)
    values: list[Any] = [
        None if not part else decimal(part, percent=True) if is_real else whole(part)
        for part in parts
    ]
    # "x=1,100" may be meant as a pair, so it must not pass as 1100.
    if len(values) > 3 or (len(values) == 1 and ("," in span or values == [None])):
        raise BadParameter("the range cannot be read")
    low, high, *step = values * 2 if len(values) == 1 else values
    if None not in (low, high) and low > high:
        raise BadParameter("the low end is above the high end")
    if step and (None in values or step[0] <= 0):
        raise BadParameter("a step must be positive and needs both ends")
    options: dict[str, Any] = {"log": "log" in words, "size": size, "periodic": "periodic" in words}
    if is_real:
        return Real(low, high, step=step[0] if step else None, **options)
    if len(values) == 2 and low != high and any(re.search(r"\.0*$", part) for part in parts):
        raise BadParameter(
            "the ends could mean reals or whole numbers; add :real, or leave out the points"
        )
    if words or size is not None:
        return Integer(low, high, step=step[0] if step else 1, **options)
    return range(low, high + 1, step[0]) if step else (low, high)


def _has_fractions(parts: list[str]) -> bool:
    if any("%" in part for part in parts):
        return True
    if not any(decimal(part) % 1 for part in parts if part):
        return False
    # In much of the world "2.500" is two and a half thousand.
    if all(THOUSANDS_OR_DECIMALS.fullmatch(part) for part in parts if "." in part):
        raise BadParameter("a point could mark thousands; leave it out, or add :real")
    return True


def _is_span(listed: str) -> bool:
    """Whether its commas, if any, are within the numbers of a range."""
    looks_so = _REST_OF_A_NAME.fullmatch(listed) or _SPAN.fullmatch(tidied(listed).lower())
    return bool(looks_so) and not _choices.is_marked(listed)
