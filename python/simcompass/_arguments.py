"""Checks that arguments of many entry points share."""

import math
import numbers
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np

_LARGEST = 2**63 - 1


def real(argument: str, value: Any, valid: str = "a number") -> float:
    """`value` as a float, which is infinite for an int too large for one."""
    number: Any = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if not _is_real(number):
        raise TypeError(_refusal(argument, valid, value))
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def count(argument: str, value: Any, least: int = 1) -> int:
    """`value` as an int. A whole float, such as `1e4`, will do."""
    valid = f"a whole number, {least} or more"
    number = real(argument, value, valid)
    if number > _LARGEST:
        raise ValueError(f"{argument}: {reprlib.repr(value)} is too large")
    if number < least or not number.is_integer():
        raise ValueError(_refusal(argument, valid, value))
    return int(value)


def share(argument: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    valid = "a number above 0 and below 1"
    number = real(argument, value, valid)
    if not 0 < number < 1:
        percent = f" (for {value}% write {number / 100:g})" if 1 < number < 100 else ""
        raise ValueError(_refusal(argument, valid, value) + percent)
    return number


def positive(argument: str, value: Any, valid: str) -> float:
    """`value` as a finite float above 0. `valid` says that in the argument's own terms."""
    number = real(argument, value, valid)
    if not 0 < number < math.inf:
        raise ValueError(_refusal(argument, valid, value))
    return number


def seconds(argument: str, value: Any) -> float | None:
    """A time limit, or `None` for none."""
    valid = "a positive number of seconds or None"
    if value is None or real(argument, value, valid) == math.inf:
        return None
    return positive(argument, value, valid)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def _refusal(argument: str, valid: str, value: Any) -> str:
    return f"{argument}: must be {valid}; got {reprlib.repr(value)}"


def check_flag(argument: str, value: Any) -> None:
    if value not in (None, True, False):
        raise TypeError(f"{argument}: must be True, False or None; got {value!r}")


def frame_as_rows(value: Any) -> Any:
    """A pandas table as a dict for each row; anything else as it is."""
    is_frame = hasattr(value, "columns") and hasattr(value, "to_dict")
    return value.to_dict("records") if is_frame else value
