"""What opens the checkpoints and pickles of earlier releases. Nothing else knows their formats."""

from __future__ import annotations

import ast
import io
import json
import pickle
import re
import sys
import zlib
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _core
from .pickles import KINDS

if TYPE_CHECKING:
    import sqlite3

# Checkpoints. Format 1 has no table of legs. In format 2 that names the solver of each leg. Neither
# has purposes, scenarios or tests.

BLOCKS = "SELECT id, leg, budget, designs, seeds, outputs, NULL, NULL, checksum FROM blocks"
UPGRADE = (
    "ALTER TABLE blocks ADD COLUMN purposes BLOB",
    "ALTER TABLE blocks ADD COLUMN scenarios BLOB",
    "DROP TABLE IF EXISTS legs",
)
"""The tables of legs and tests are then made anew."""


def problem(stored: dict[str, Any]) -> dict[str, Any]:
    """A header's problem as it is written today."""
    # The first of these held a command's arguments.
    dropped = ("simulator", "functions", "values of the choices", "kept of Samples")
    own = {name: value for name, value in stored.items() if name not in dropped}
    if text := stored.get("kept of Samples"):
        # It also listed each sum of an output, as if that were the name of one.
        call: Any = ast.parse(text, mode="eval").body
        tallies, sketches = (
            tuple(each for each in ast.literal_eval(part.value) if "Fraction(" not in str(each))
            for part in call.keywords
        )
        if tallies or sketches:
            own["kept of Samples"] = f"Needs({tallies=}, {sketches=})"
    return own


def each_bound(problem: dict[str, Any]) -> list[Any]:
    """A header has them by name or in a list."""
    bounds = problem["bounds"]
    return list(bounds.values() if isinstance(bounds, dict) else bounds)


def is_fine(low: float, high: float, step: float) -> bool:
    """Whether a stored real may have had no step of its own, which gives it 10,000 or more."""
    return high - low >= 9900 * step


def call(problem: dict[str, Any]) -> dict[str, Any]:
    """A search's call, as far as a header that has none shows it."""
    stated = problem["constraints"]
    is_frontier = bool(stated) and isinstance(stated[0], list)
    levels = [
        [own for own in level if not own.startswith("function ")]
        for level in (stated if is_frontier else [stated])
    ]
    each = zip(problem["variables"], each_bound(problem), strict=True)
    reals = [
        (name, own) for name, own in each if isinstance(own, list) and isinstance(own[0], float)
    ]
    found = {
        "settings": {"confidence": 0.95},
        "constraints": levels,
        "stepped": [name for name, own in reals if not is_fine(*own[:3])],
        "baseline breaks": [None] * len(levels),
    }
    if not is_frontier:
        return found
    varied = next((own for own in zip(*levels, strict=False) if len(set(own)) > 1), levels[0][:1])
    forms, ends = zip(*(text.rsplit(" ", 1) for text in varied), strict=True)
    is_plain = len(set(forms)) == 1 and len(ends) == len(levels)
    values = list(ends) if is_plain else list(range(1, len(levels) + 1))
    vary = f"{forms[0]} {{}}" if is_plain else "{}, from the strictest"
    return found | {"vary": vary, "levels": values, "order": list(range(len(levels)))}


def answers(db: sqlite3.Connection, version: int, legs: Iterable[int]) -> dict[int, bytes | None]:
    """Each leg's answer. Raises ValueError or TypeError if the file is damaged."""
    if version == 1 and not db.execute("PRAGMA table_info(legs)").fetchall():
        return dict.fromkeys(legs)
    found = {}
    for leg, solver, answer, checksum in db.execute("SELECT * FROM legs"):
        if version == 1 or checksum != zlib.crc32(
            json.dumps([leg, solver]).encode() + (answer or b"")
        ):
            raise ValueError
        found[leg] = answer
    return found


def inferred_tests(
    streams: tuple[int, bool, int],
    rows: tuple[NDArray[np.int64], NDArray[np.uint64]],
    levels: int,
    left: int,
    error: float,
) -> list[tuple[int, tuple[int, ...], int, int, float]]:
    """The tests among a search leg's `rows`, as `(level, x, series, size, alpha)`.

    The last goes on with its level's part of the replications `left`. Each has the part of the
    `error` that it had of the replications remaining, which none of its outcomes could change.
    """
    (x, seeds), sizes = rows, dict[tuple[int, tuple[int, ...], int], int]()
    for row, series, number, stream in _core.tested_rows(streams, len(seeds) + left, x, seeds):
        test = (number % levels, tuple(x[row].tolist()), series)
        sizes[test] = max(sizes.get(test, 0), stream + 1)
        left += 1
    # A test's gaps are among the replications left.
    remaining, left = left, left - sum(sizes.values())
    if sizes and left > 0:
        last = list(sizes)[-1]
        sizes[last] += left // (levels - last[0])
    tests = []
    for test, size in sizes.items():
        tests.append((*test, size, error * size / max(size, remaining)))
        remaining -= size
    return tests


# Answers. They held one `report` on the solver's columns, in tuples, with other levels' within it.


def reports(answer: dict[str, Any]) -> list[dict[str, Any]]:
    """One for each level. Only their designs and the objective's means are as today's."""
    old = answer.get("report")
    return [old, *old.get("other_levels", ())] if old else list(answer["reports"])


def restated(
    answer: dict[str, Any], levels: list[_core.Quantities], confidence: float | None, rows: Any
) -> list[dict[str, Any]]:
    """An older answer's reports as today's. `rows` are the replications behind it."""
    found = []
    for old, level in zip(reports(answer), levels, strict=True):
        new = _core.restate_stored(_named(old), level, confidence, rows)
        if new["grounds"]:
            new["grounds"]["unseen_rate"] = old["grounds"]["unseen_rate"]
        found.append(new | {"trace": old.get("trace")})
    return found


def _named(old: dict[str, Any]) -> dict[str, Any]:
    def named(names: str, values: Any) -> Any:
        return values and dict(zip(names.split(), values, strict=True))

    def estimates(each: Any) -> list[Any]:
        return [named("mean interval count", (own[0], own[1:3], own[3])) for own in each]

    def rows(table: dict[str, Any]) -> list[Any]:
        columns = (column.tolist() for column in table.values())
        return [named(" ".join(table), row) for row in zip(*columns, strict=True)]

    def neighbour(x: Any, count: int, effects: Any) -> dict[str, Any]:
        each = [named("mean interval change change_interval is_exact", own) for own in effects]
        return {"x": x, "replications": count, "effects": each}

    grounds, baseline = old.get("grounds"), old.get("baseline")
    return old | {
        "outputs": estimates(old["outputs"]),
        "verdicts": [
            {"feasibility": word, "relaxation": named("bound gain", price)}
            for word, price in old["verdicts"]
        ],
        "grounds": grounds and grounds | {"unseen_rate": 0.0},
        "designs": rows(old["designs"]),
        "history": rows(old["history"]),
        "neighbours": [neighbour(*own) for own in old.get("neighbours", ())],
        "likely": named("x objective replications_needed", old.get("likely")),
        "inheritance": named("replications changed", old.get("inheritance")),
        "optimality": named("is_confirmed ruled_out margins", old.get("optimality")),
        "baseline": baseline
        and {"report": _named(baseline), "differences": estimates(baseline["differences"])},
        "other_levels": [],
    }


def terms(stored: Any) -> dict[str, Any]:
    """Those of an evaluation's pairing, which were a tuple."""
    if isinstance(stored, dict):
        return stored
    ratios = [dict(zip(("output", "parts", "empty"), own, strict=True)) for own in stored[2]]
    return {"ranges": stored[0], "ratios": ratios}


# Pickles. Those of a2b0d77 and 2c44be2 name private classes, and hold their attributes.

_MOVED = {
    "_allocate": "_api.allocate",
    "_area": "_api.area",
    "_command": "_simulators.command",
    "_evaluate": "_api.evaluate",
    "_methods": "_api.methods",
    "_native": "_simulators.native",
    "_optimize": "_api.optimize",
    "_optimizer": "_api.optimizer",
    "_records": "_results.records",
    "_result": "_results.result",
    "_select": "_api.select",
}
_MACHINERY = re.compile(
    r"simcompass\.(_driver|_problem(?!\.(variables|entries|kinds))|.*_Searches)"
)


def register_moved_modules() -> None:
    def find(module: str, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return KINDS.get(name) or getattr(import_module(f"simcompass.{module}"), name)

    for old, new in _MOVED.items():
        alias = sys.modules[f"simcompass.{old}"] = ModuleType(f"simcompass.{old}")
        vars(alias)["__getattr__"] = partial(find, new)


class _Remains:
    """What a class of an earlier release's machinery was given: `parts`, and attributes."""

    parts: tuple[Any, ...]

    def __new__(cls, *parts: Any) -> Self:
        made = super().__new__(cls)
        made.parts = parts
        return made

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return None


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return (
            _Remains if _MACHINERY.match(f"{module}.{name}") else super().find_class(module, name)
        )


def optimizer(pickled: bytes) -> dict[str, Any]:
    """An earlier release's `Optimizer`, as today's stores itself."""
    (task, options, journal, caps, elapsed), status, *_ = _Unpickler(io.BytesIO(pickled)).load()
    variables, found, goal, x0, *baseline = task.make_solver.problem.parts
    info, header, terms = task.info, journal.header, task.terms
    answers = {number: leg.answer for number, leg in (journal.legs or {}).items()}
    return {
        "problem": {
            "variables": variables,
            "objective": goal.objective,
            "maximize": goal.maximize,
            "limits": [(own.output, own.at_most, own.bound, own.text) for own in goal.limits],
            "bare_names": goal.bare_names,
            # At first all variables were whole numbers, so a rule was its own form on the lattice.
            "rules": [
                (*own.parts, False)[:5]
                for own in (found.linear if found.rules is None else found.rules)
            ],
            "functions": [(own.label, own.name, own.test) for own in found.predicates if own.test],
            "x0": x0,
            "baseline": next(iter(baseline), None),
        },
        "settings": {
            "budget": info.budget,
            "method": task.make_solver.method,
            "confidence": info.confidence,
            "common_random_numbers": info.common_random_numbers,
            "tolerance": info.settings.get("tolerance"),
            "in_flight": info.settings.get("in_flight"),
            "ranges": terms and {output: ends for output, *ends in terms.ranges},
            "max_failure_rate": terms and terms.max_failure_rate,
        },
        "sources": [
            {name: own for name, own in vars(source).items() if name != "parts"}
            for source in task.sources or ()
        ],
        "options": {
            name: getattr(options, name) for name in ("rng", "on_error", "max_time", "callback")
        },
        "journal": {
            "outputs": header and header.keys,
            "booleans": (),
            "randomness": header and header.randomness,
            "seeds_globals": False,
            "blocks": [(b.leg, b.budget, b.x, b.seeds, b.values, None) for b in journal.blocks],
            "legs": {b.leg: (answers.get(b.leg), ()) for b in journal.blocks},
        },
        "caps": caps,
        "elapsed": elapsed,
        "status": status,
        "check": None,
    }
