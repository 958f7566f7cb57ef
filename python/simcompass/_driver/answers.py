"""A finished leg's answer as bytes.

It is zlib-compressed JSON. `settings` has `confidence`, `ranges`, `max_failure_rate`, `x0`,
`baseline`, `tolerance`, `in_flight` and `method_options`. `reports` has the crate's `Report` for
each level, where earlier files have one `report`.

An array is `{"$array": [...], "dtype": ..., "shape": ...}`, a tuple is `{"$tuple": [...]}`, and a
number may be `NaN` or `Infinity`.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

Report = dict[str, Any]

_PLAIN = {int, float, bool, str, type(None)}
_PIECE = 1 << 16
_compact = json.JSONEncoder(separators=(",", ":")).encode


def pack(settings: dict[str, Any], reports: list[Report]) -> bytes:
    """`settings` are the arguments behind the reports that a checkpoint does not have to match."""
    packer = zlib.compressobj(1)
    # A large table is written in pieces, as its numbers take many times the room as objects.
    pieces = _json({"settings": settings, "reports": reports})
    return b"".join([*(packer.compress(piece.encode()) for piece in pieces), packer.flush()])


def unpack(answer: bytes) -> dict[str, Any]:
    return dict(json.loads(zlib.decompress(answer), object_hook=_untagged))


@dataclass(frozen=True)
class Answered:
    """Stands in for a solver that has ended."""

    answer: bytes

    def note_randomness(self, randomness: object) -> None:
        """Its verdict is made."""

    def reports(self) -> list[Report]:
        return list(unpack(self.answer)["reports"])


def _json(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for at, (key, item) in enumerate(value.items()):
            yield f"{',' if at else '{'}{json.dumps(key)}:"
            yield from _json(item)
        yield "}"
    elif isinstance(value, list) and value and isinstance(value[0], dict) and "designs" in value[0]:
        for at, report in enumerate(value):
            yield "," if at else "["
            yield from _json(report)
        yield "]"
    elif isinstance(value, np.ndarray) and value.size > _PIECE:
        for at in range(0, value.size, _PIECE):
            numbers = _compact(value.ravel()[at : at + _PIECE].tolist())[1:-1]
            yield ("," if at else '{"$array":[') + numbers
        yield "]," + _compact({"dtype": value.dtype.name, "shape": value.shape})[1:]
    else:
        yield _compact(_tagged(value))


def _tagged(value: Any) -> Any:
    """`value` in JSON's types, with a tag on what those cannot tell from a list."""
    if isinstance(value, dict):
        return {key: _tagged(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return {"$array": value.ravel().tolist(), "dtype": value.dtype.name, "shape": value.shape}
    if isinstance(value, list | tuple):
        items = [item if type(item) in _PLAIN else _tagged(item) for item in value]
        return items if isinstance(value, list) else {"$tuple": items}
    return value


def _untagged(fields: dict[str, Any]) -> Any:
    if "$array" in fields:
        return np.array(fields["$array"], fields["dtype"]).reshape(fields["shape"])
    return tuple(fields["$tuple"]) if "$tuple" in fields else fields
