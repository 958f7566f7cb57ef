"""How simcompass's objects are pickled: as `load(kind, version, fields)`.

So a pickle names no private module, and holds none of the machinery that made it.
"""

import copyreg
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

VERSION = 1
"""Raise it when a kind's fields change their meaning, and upgrade older ones in `load`."""
KINDS: dict[str, Any] = {}

Kind = TypeVar("Kind", bound=type)


def load(kind: str, version: int, fields: dict[Any, Any]) -> Any:
    """The object that a pickle describes. A field that it lacks keeps its class's default."""
    if version > VERSION or kind not in KINDS:
        raise pickle.UnpicklingError(f"this {kind} was stored by a newer simcompass; upgrade it")
    own = KINDS[kind]
    made = own.__new__(own)
    restore: Callable[[Any, Any], None] = getattr(own, "_restore", _set_attributes)
    restore(made, fields)
    return made


def stored(kind: Kind) -> Kind:
    """Has a class pickled by its attributes, or by its own `_fields()` and `_restore(fields)`."""
    fields = getattr(kind, "_fields", vars)
    KINDS[kind.__name__] = kind
    copyreg.pickle(kind, lambda own: (load, (kind.__name__, VERSION, dict(fields(own)))))
    return kind


def _set_attributes(made: Any, fields: dict[str, Any]) -> None:
    vars(made).update(fields)
