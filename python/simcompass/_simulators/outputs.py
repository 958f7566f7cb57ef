"""Reading what a replication returns."""

from __future__ import annotations

import dataclasses
import reprlib
from array import array
from math import isfinite
from typing import Any

import numpy as np

from .._problem.goal import Key

MOST_OUTPUTS = 10_000
_VALID = "a number, or a flat sequence or a mapping of numbers"


class MalformedOutput(Exception):
    """An output cannot be read, or is shaped unlike those before it."""


class NonFiniteOutput(Exception):
    """An output is NaN or infinite, so its replication has failed."""


class Layout:
    """What a replication returns: named outputs, or numbered ones. The first success fixes it."""

    def __init__(self, keys: tuple[Key, ...] | None = None) -> None:
        self.keys = keys

    def row(self, output: Any) -> array[float]:
        """`output` as finite numbers in the order of `keys`."""
        # This runs once a replication, so the usual forms skip the general reading.
        keys = self.keys
        if keys is not None:
            try:
                row = _read_quickly(output, keys)
            except Exception:
                row = None
            if row is not None and len(row) == len(keys) and isfinite(sum(row)):
                return row
        return array("d", self._read(output))

    def columns(self, keys: tuple[Key, ...]) -> list[int]:
        """Where each output stands in a row that is laid out by `keys`."""
        if self.keys is None:
            self.keys = keys
        if set(keys) != set(self.keys):
            raise MalformedOutput(
                f"returned {describe(keys)}, but {describe(self.keys)} before; "
                "every replication must return the same outputs"
            )
        position = {key: column for column, key in enumerate(keys)}
        return [position[key] for key in self.keys]

    def _read(self, output: Any) -> list[float]:
        entries = _entries(output)
        numbers = [_number(key, value, len(entries)) for key, value in entries.items()]
        for key, number in zip(entries, numbers, strict=True):
            if not isfinite(number):
                raise NonFiniteOutput(f"returned {number}{_which(key, len(entries))}")
        return [numbers[column] for column in self.columns(tuple(entries))]


def describe(keys: tuple[Key, ...]) -> str:
    if keys[0] == 0:
        return "one number" if len(keys) == 1 else f"{len(keys)} numbers"
    return "the outputs " + ", ".join(map(repr, keys[:20])) + (", ..." if len(keys) > 20 else "")


def output_names(outputs: Any) -> tuple[str, ...]:
    """A simulator's `outputs` argument, checked."""
    valid = "outputs: must be a list of distinct names, such as ['cost', 'wait']"
    if not isinstance(outputs, list | tuple) or not all(isinstance(n, str) for n in outputs):
        raise TypeError(f"{valid}; got {reprlib.repr(outputs)}")
    if not 0 < len(set(outputs)) == len(outputs) <= MOST_OUTPUTS:
        raise ValueError(f"{valid}, 1 to {MOST_OUTPUTS:,} of them; got {reprlib.repr(outputs)}")
    return tuple(outputs)


def _read_quickly(output: Any, keys: tuple[Key, ...]) -> array[float] | None:
    kind = type(output)
    if keys[0] != 0:
        fits = kind is dict and len(output) == len(keys)
        return array("d", [output[key] for key in keys]) if fits else None
    if isinstance(output, (float, int, np.integer)):
        return array("d", (float(output),))
    if kind is np.ndarray:
        return array("d", output.tolist())
    return array("d", output) if kind is tuple or kind is list else None


def _entries(output: Any) -> dict[Key, Any]:
    entries: dict[Any, Any]
    if dataclasses.is_dataclass(output):
        entries = {field.name: getattr(output, field.name) for field in dataclasses.fields(output)}
    elif hasattr(output, "_asdict"):
        entries = output._asdict()
    elif hasattr(output, "items"):
        entries = dict(output.items())
    elif isinstance(output, list | tuple) or getattr(output, "ndim", 0) > 0:
        entries = dict(enumerate(output[: MOST_OUTPUTS + 1]))
    else:
        entries = {0: output}
    if not 0 < len(entries) <= MOST_OUTPUTS:
        raise MalformedOutput(
            f"returned {reprlib.repr(output)}; it must return 1 to {MOST_OUTPUTS:,} numbers"
        )
    if all(isinstance(key, str) for key in entries):
        return {str(key): value for key, value in entries.items()}
    if set(entries) == set(range(len(entries))):
        return {index: entries[index] for index in range(len(entries))}
    raise MalformedOutput(
        f"returned the keys {reprlib.repr(list(entries))}; outputs' names must be strings"
    )


def _number(key: Key, value: Any, count: int) -> float:
    if not isinstance(value, str | bytes | complex | np.complexfloating):
        try:
            return float(value.item() if isinstance(value, np.ndarray) else value)
        except OverflowError:
            return float("inf")
        except (TypeError, ValueError):
            pass
    shown = reprlib.repr(value)
    raise MalformedOutput(f"returned {shown}{_which(key, count)}; it must return {_VALID}")


def _which(key: Key, count: int) -> str:
    return f" for output {key!r}" if key != 0 or count > 1 else ""
