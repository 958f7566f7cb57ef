"""What a checkpoint notes of its simulator, so that it can refuse another.

A model may be mended between two calls, so its code is no part of this, unless it has no name.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

from .._simulators.command import CommandSimulator
from .._simulators.native import NativeSimulator
from .._text.phrases import without_addresses
from .bound import bound_values, plain_number, plain_table
from .model import is_ours
from .seeding import nested, reachable

Marks = dict[str, Any]

_HASHED_BYTES = 1 << 24
_LAMBDA = "<lambda>"


def parameters(simulate: Any) -> Any:
    """What one of our own simulators says a checkpoint should compare."""
    stated = getattr(type(simulate), "_identity", None)
    return stated(simulate) if stated and is_ours(stated) else None


def title(simulate: Any) -> str:
    """Its name in a report."""
    while isinstance(simulate, partial):
        simulate = simulate.func
    if is_ours(type(simulate)) and not hasattr(simulate, "__qualname__"):
        return without_addresses(repr(simulate))
    named = simulate if hasattr(simulate, "__qualname__") else type(simulate)
    return f"{getattr(named, '__module__', '')}.{named.__qualname__}"


def marks_of(simulate: Any) -> Marks | None:
    """Plain JSON; `None` for one of our models, which states its parameters."""
    if isinstance(simulate, CommandSimulator):
        return _program(simulate)
    if parameters(simulate) is not None:
        return None
    calls: set[str] = set()
    with suppress(Exception):
        calls = {each.__name__ for each in reachable(simulate)} - {_LAMBDA, "__call__", "__init__"}
    bound = bound_values(simulate)
    while isinstance(simulate, partial):
        simulate = simulate.func
    is_object = not isinstance(simulate, NativeSimulator) and not hasattr(simulate, "__name__")
    return {
        "name": _name(simulate),
        "object": is_object,
        "calls": sorted(calls),
        "numbers": {k: repr(number) for k, v in bound if (number := plain_number(v)) is not None},
        "tables": {k: _hash(table) for k, v in bound if (table := plain_table(v))},
    }


def differences(old: Marks, new: Marks) -> Iterator[str]:
    if "program" in old and "program" in new:
        yield from _program_differences(old, new)
    elif _is_same(old["name"], new["name"]):
        for name in sorted(old["numbers"].keys() & new["numbers"].keys()):
            was, now = old["numbers"][name], new["numbers"][name]
            if float(was) != float(now) and was != now:
                yield f"the simulator's {name} was {was} and is now {now}"
        for name, table in old.get("tables", {}).items():
            if new.get("tables", {}).get(name, table) != table:
                yield f"the simulator's {name} held other numbers"
    elif not _stands_in(old, new):
        was, now = (_shown(marks["name"]) for marks in (old, new))
        advice = "" if _LAMBDA in old["name"] else " (if it is the same model, keep its name)"
        yield f"the simulator was {was} and is now {'another' if was == now else now}{advice}"


def _stands_in(old: Marks, new: Marks) -> bool:
    """A function that wraps a model can take its name. An object is known by what it calls."""
    return (old["object"] != new["object"]) and not set(old["calls"]).isdisjoint(new["calls"])


def _name(simulate: Any) -> str:
    """Without its module, which depends on how a script is started. A lambda's is its code."""
    if isinstance(simulate, NativeSimulator):
        return str(getattr(simulate._function, "__name__", "a compiled function"))

    name = getattr(simulate, "__name__", None)
    if name == _LAMBDA and isinstance(simulate, FunctionType):
        return f"{_LAMBDA} {sys.implementation.cache_tag} {code_hash(simulate)}"
    return name if isinstance(name, str) else type(simulate).__name__


def _is_same(old: str, new: str) -> bool:
    # Another version of Python compiles the same lambda to other code.
    are_lambdas = old.startswith(_LAMBDA) and new.startswith(_LAMBDA)
    return old == new or (are_lambdas and old.split()[1] != new.split()[1])


def _shown(name: str) -> str:
    return "a lambda" if name.startswith(_LAMBDA) else name


def code_hash(function: FunctionType) -> str:
    """The same in every process of one version of Python, wherever it stands in its file."""

    def text(constant: Any) -> str:
        if isinstance(constant, frozenset):
            return repr(sorted(map(repr, constant)))
        return "" if hasattr(constant, "co_code") else repr(constant)

    parts = [
        (code.co_code, code.co_names, code.co_freevars, [*map(text, code.co_consts)])
        for code in nested(function.__code__)
    ]
    return _hash(parts)


def _program(command: CommandSimulator) -> Marks:
    """Paths and the environment's values may be private, so they are hashed."""
    folder, (program, *arguments) = command.cwd or os.getcwd(), command.argv
    # One that is found on the PATH, such as Rscript, differs from machine to machine.
    own = [program] * bool(os.path.dirname(program))
    paths = [os.path.realpath(os.path.join(folder, word)) for word in [*own, *arguments]]
    files = [path for path in paths if os.path.isfile(path)]
    return {
        "name": os.path.basename(program),
        "object": False,
        "calls": [],
        "numbers": {},
        "program": _contents(shutil.which(os.path.join(folder, program) if own else program)),
        "files": [[_hash(path), _contents(path)] for path in files],
        "outputs": command.outputs and list(command.outputs),
        "env": {name: _hash([name, value]) for name, value in command.env.items()},
    }


def _program_differences(old: Marks, new: Marks) -> Iterator[str]:
    # A file may be mended where it is, or moved as it is.
    def is_kept(place: str, contents: str) -> bool:
        return any(place == now[0] or contents == now[1] for now in new["files"])

    if old["name"] != new["name"] and old["program"] != new["program"]:
        yield f"the program was {old['name']} and is now {new['name']}"
    elif len(new["files"]) >= len(old["files"]) and not all(is_kept(*own) for own in old["files"]):
        yield "the command's files are in another place, and hold something else"
    was, now = old.get("outputs"), new["outputs"]
    if was and now and was != now and set(was) == set(now):
        yield f"the command's outputs were in the order {', '.join(was)}"
    names = old["env"].keys() | new["env"].keys()
    if changed := sorted(name for name in names if old["env"].get(name) != new["env"].get(name)):
        yield f"the command's env differs in {', '.join(changed)}"


def _contents(path: str | None) -> str:
    try:
        with open(path or "", "rb") as file:
            return _hash(
                [os.path.getsize(file.name), hashlib.sha256(file.read(_HASHED_BYTES)).digest()]
            )
    except OSError:
        return _hash(path)


def _hash(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
