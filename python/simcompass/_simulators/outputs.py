"""Reading what a replication returns."""

from __future__ import annotations

import dataclasses
import reprlib
from array import array
from collections import Counter
from collections.abc import Container
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._problem.goal import Key
from .._problem.outputs import Needs, entry_keys, shown_key, typed
from . import labelled
from .missing import as_nan, is_missing
from .samples import Samples, summarise

MOST_OUTPUTS = 10_000
_VALID = "a number, an array of a fixed shape or a sc.Samples for each output"
_TOO_MANY = (
    f"returned over {MOST_OUTPUTS:,} numbers; put a value for each customer in sc.Samples(...)"
)
_SAME_LABELS = (
    "A pandas Series is read by label: give it the same labels each time, as with "
    ".reindex(labels, fill_value=0), or use .to_numpy() to read it by position"
)


class MalformedOutput(Exception):
    """An output cannot be read, or is shaped unlike those before it."""


class NonFiniteOutput(Exception):
    """An output is NaN or infinite, so its replication has failed."""


class Layout:
    """What a replication returns: named outputs, or numbered ones. The first success fixes it."""

    def __init__(
        self,
        keys: tuple[Key, ...] | None = None,
        needs: Needs | None = None,
        optional: Container[int] | None = None,
    ) -> None:
        """The columns in `optional` may be NaN or infinite. Without it any may, but not all."""
        self.keys, self._needs, self._optional = keys, needs or Needs(), optional

    def row(self, output: Any) -> array[float]:
        """`output` as numbers in the order of `keys`."""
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
        if odd := sorted(str(shown_key(key)) for key in set(keys) ^ set(self.keys)):
            entry = next((name for name in odd if name.endswith("]")), None)
            raise MalformedOutput(
                f"returned {describe(keys)}, but {describe(self.keys)} before; "
                "every replication must return the same outputs. Put a list whose length varies, "
                "such as each customer's wait, in sc.Samples(...)"
                + (f". Only some replications have {entry!r}. {_SAME_LABELS}" if entry else "")
            )
        position = {key: column for column, key in enumerate(keys)}
        return [position[key] for key in self.keys]

    def _read(self, output: Any) -> list[float]:
        entries = _flat(_entries(output), self._needs)
        numbers = list(entries.values())
        keys = typed(entries, (at for at, own in enumerate(numbers) if isinstance(own, bool)))
        missing = [key for key, number in entries.items() if not isfinite(number)]
        # A failure may come in any shape.
        if missing and len(missing) < len(keys) and set(keys) == set(self.keys or keys):
            known = {key: at for at, key in enumerate(self.keys or keys)}
            missing = [
                k for k in missing if self._optional is not None and known[k] not in self._optional
            ]
        if missing:
            which = _which(shown_key(missing[0]), len(keys))
            raise NonFiniteOutput(f"returned {entries[missing[0]]}{which}")
        return numbers if keys == self.keys else [numbers[column] for column in self.columns(keys)]


def describe(keys: tuple[Key, ...]) -> str:
    if keys[0] == 0:
        return "one number" if len(keys) == 1 else f"{len(keys)} numbers"
    sizes = Counter(
        str(shown_key(key)).rpartition("[")[0] for key in keys if str(key).startswith("array:")
    )
    names = dict.fromkeys(
        str(shown_key(key)).rpartition("[")[0] if str(key).startswith("array:") else shown_key(key)
        for key in keys
    )
    each = [
        f"{name!r} with {sizes[str(name)]} entries" if name in sizes else repr(name)
        for name in names
    ]
    return "the outputs " + ", ".join(each[:20]) + (", ..." if len(each) > 20 else "")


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
        if kind is not dict:
            return None
        is_flat = len(output) == len(keys)
        return array("d", [output[key] for key in keys]) if is_flat else _read_arrays(output, keys)
    if isinstance(output, (float, int, np.integer)):
        return array("d", (float(output),))
    if kind is np.ndarray:
        return array("d", output.tolist())
    return array("d", output) if kind is tuple or kind is list else None


def _read_arrays(output: dict[Any, Any], keys: tuple[Key, ...]) -> array[float] | None:
    """Of numbers and NumPy arrays that come in the order of `keys`."""
    row, own = array("d"), []
    for name, value in output.items():
        if type(value) is not np.ndarray:
            row.append(value)
            own.append(name)
        elif 1 < value.size <= len(keys) and value.dtype.kind in "biuf":
            row.frombytes(value.astype(np.float64).tobytes())
            own += entry_keys(name, value.shape)
        else:
            return None
    return row if tuple(own) == keys else None


def _entries(output: Any) -> dict[Key, Any]:
    entries: dict[Any, Any]
    if dataclasses.is_dataclass(output):
        entries = {field.name: getattr(output, field.name) for field in dataclasses.fields(output)}
    elif hasattr(output, "_asdict"):
        entries = output._asdict()
    elif hasattr(output, "columns") and hasattr(output, "iloc"):
        # A table of one row holds the outputs. With more rows, each column is an array.
        entries = {
            name: column.iloc[0] if len(column) == 1 else column for name, column in output.items()
        }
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


def _flat(entries: dict[Key, Any], needs: Needs) -> dict[Key, float]:
    """A number for each entry of an array, and a few for each `Samples`."""
    flat: dict[Key, float] = {}
    entries = {key: _unwrapped(key, value) for key, value in entries.items()}
    is_nested = any(
        isinstance(value, Samples) or _is_array(value) or labelled.has_labels(value)
        for value in entries.values()
    )
    for key, value in entries.items():
        name = key if isinstance(key, str) else f"y[{key}]"
        if isinstance(value, Samples):
            flat.update(summarise(name, value, needs))
        elif labelled.has_labels(value):
            flat.update(_by_label(name, value))
        elif _is_array(value):
            numbers = _array(key, value)
            flat.update(zip(entry_keys(name, numbers.shape), numbers.ravel().tolist(), strict=True))
        else:
            flat[name if is_nested else key] = _number(key, value, len(entries))
        if len(flat) > MOST_OUTPUTS:
            raise MalformedOutput(_TOO_MANY)
    return flat


def _unwrapped(key: Key, value: Any) -> Any:
    """What a table's single cell holds, which may be a list or a `Samples`."""
    is_boxed = isinstance(value, np.ndarray) and value.size == 1
    return as_nan(value).item() if is_boxed or labelled.is_one_cell(str(key), value) else value


def _by_label(name: str, value: Any) -> dict[Key, float]:
    """The labels are in the keys, so a change in them is noticed across workers and checkpoints."""
    if getattr(value, "size", 0) > MOST_OUTPUTS:
        raise MalformedOutput(_TOO_MANY)
    cells = labelled.cells(value)
    if not cells:
        raise MalformedOutput(f"returned no entries for output {name!r}. {_SAME_LABELS}")
    numbers = [_number(name, cell, 2) for _, cell in cells]
    if (shape := labelled.shape_of(cells)) is not None:
        return dict(zip(entry_keys(name, shape), numbers, strict=True))
    keys = [f"{name}[{labelled.written(labels)}]" for labels, _ in cells]
    key, count = Counter(keys).most_common(1)[0]
    if count > 1:
        raise MalformedOutput(
            f"returned {count} values for output {key!r}; give each entry a label of its own, "
            "or use .to_numpy() to read them by position"
        )
    return dict(zip(keys, numbers, strict=True))


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or (
        getattr(value, "ndim", 0) > 0 and getattr(value, "size", 0) != 1
    )


def _array(key: Key, value: Any) -> NDArray[Any]:
    try:
        numbers = as_nan(value)
        if numbers.size > MOST_OUTPUTS:
            raise MalformedOutput(_TOO_MANY)
        if numbers.dtype.kind == "O":
            return np.reshape([_number(key, each, 2) for each in numbers.flat], numbers.shape)
        if numbers.dtype.kind in "biuf" and numbers.size:
            return numbers if numbers.dtype.kind == "b" else numbers.astype(np.float64)
    except ValueError:
        pass
    raise MalformedOutput(
        f"returned {reprlib.repr(value)}{_which(key, 2)}; it must return {_VALID}"
    )


def _number(key: Key, value: Any, count: int) -> float:
    value = as_nan(value).item() if getattr(value, "size", 0) == 1 or is_missing(value) else value
    if isinstance(value, Samples):
        raise MalformedOutput(
            f"returned sc.Samples within a list or an array{_which(key, count)}; give each its "
            "own name, as in {'wait_a': sc.Samples(a), 'wait_b': sc.Samples(b)}"
        )
    if not isinstance(value, str | bytes | complex):
        try:
            return value if isinstance(value, bool) else float(value)
        except OverflowError:
            return float("inf")
        except (TypeError, ValueError):
            pass
    shown = reprlib.repr(value)
    raise MalformedOutput(f"returned {shown}{_which(key, count)}; it must return {_VALID}")


def _which(key: Key, count: int) -> str:
    return f" for output {key!r}" if key != 0 or count > 1 else ""
