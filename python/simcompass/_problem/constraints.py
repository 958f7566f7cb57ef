"""Sorting `constraints` into limits on outputs, linear rules and predicates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from .._core import MAX_CONSTRAINTS
from .._text.names import show
from .constants import read_constants
from .entries import Affine, RealEntry
from .goal import Goal, Limit
from .variables import Variables

Rule = tuple[str, list[Any], Any, Any, bool]
"""`low <= weights . x <= high`: its label, a weight for each entry, its ends, and whether it is
strict."""
Function = tuple[str, str, Callable[[Any], Any]]
"""A predicate's label, its name and itself."""

_VALID = (
    "strings, such as 'wait <= 2' or 'a + 2*b <= 17'; SciPy LinearConstraints; or functions "
    "x -> bool"
)


@dataclass(frozen=True)
class Predicate:
    """A user's rule, called as `_core` calls it."""

    label: str
    name: str
    test: Callable[[Any], Any]
    variables: Variables

    def __call__(self, row: list[int]) -> bool:
        try:
            answer = self.test(self.variables.design(row))
        except Exception as error:
            error.add_note(f"constraints: {self.label} raised this at x = {self._shown(row)}")
            if isinstance(error, KeyError):
                error.add_note("It gets the variables only. Limit an output as in 'wait <= 2'.")
            raise
        if not isinstance(answer, bool | np.bool_):
            raise TypeError(
                f"constraints: {self.label} returned {show(answer)} at x = {self._shown(row)}; it "
                "must return True or False, as in lambda x: g(x) >= 0"
            )
        return bool(answer)

    def _shown(self, row: list[int]) -> Any:
        return self.variables.design(row) if self.variables.named else row


def read_constraints(
    constraints: Any, variables: Variables, constants: Any = None
) -> tuple[Variables, Goal, list[Rule], list[Function]]:
    """The variables come back too, as an equality may need a finer lattice. The goal has no
    objective."""
    stated: list[str | Rule] = []
    functions = []
    for index, item in enumerate(as_items(constraints)):
        if isinstance(item, str):
            stated.append(item)
        elif not variables.names:
            raise TypeError(
                "constraints: there are no variables here, so each must be a limit on an output, "
                f"such as 'wait <= 2'; got {show(item)}"
            )
        elif all(hasattr(item, part) for part in ("A", "lb", "ub")):
            stated += _rows(item, f"the LinearConstraint at index {index}", len(variables.names))
        elif callable(item):
            name = getattr(item, "__name__", type(item).__name__)
            functions.append((f"the function {name} at index {index}", name, item))
        else:
            raise TypeError(f"constraints: must be {_VALID}; got {show(item)}")
        if len(stated) + len(functions) > MAX_CONSTRAINTS:
            raise ValueError(f"constraints: are too many; the limit is {MAX_CONSTRAINTS}")
    named = read_constants(constants)
    found = variables.lattice.sort(stated, named)
    entries = [
        replace(entry, affine=Affine(*steps)) if isinstance(entry, RealEntry) else entry
        for entry, steps in zip(variables.entries, found["steps"], strict=True)
    ]
    limits = tuple(Limit(**own) for own in found["limits"])
    goal = Goal(None, False, limits, tuple(found["bare_names"]), named)
    return Variables.of(entries, variables.fields, variables.named), goal, found["rules"], functions


def as_items(constraints: Any) -> Iterable[Any]:
    if constraints is None:
        return ()
    if isinstance(constraints, set | frozenset):
        return sorted(constraints, key=str)
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | bytes | Mapping):
        return islice(constraints, MAX_CONSTRAINTS + 1)
    return [constraints]


def _rows(constraint: Any, label: str, count: int) -> Iterator[Rule]:
    """Those of a `scipy.optimize.LinearConstraint` on `count` variables."""
    rows, columns = (1, *np.shape(constraint.A))[-2:]
    if columns != count or rows > MAX_CONSTRAINTS:
        raise ValueError(
            f"constraints: {label} has shape {(rows, columns)}; it needs a column for each of the "
            f"{count} variables, and at most {MAX_CONSTRAINTS} rows"
        )
    dense = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    matrix = np.atleast_2d(np.asarray(dense, dtype=float))
    lows, highs = (
        np.broadcast_to(end, rows).astype(float) for end in (constraint.lb, constraint.ub)
    )
    if not (np.isfinite(matrix).all() and (lows < np.inf).all() and (highs > -np.inf).all()):
        raise ValueError(
            f"constraints: {label} must have finite coefficients, each lb a number or -inf, and "
            "each ub a number or inf"
        )
    for index, (row, *ends) in enumerate(zip(matrix.tolist(), lows, highs, strict=True)):
        low, high = (float(end) if math.isfinite(end) else None for end in ends)
        if low is not None or high is not None:
            yield f"row {index} of {label}" if rows > 1 else label, row, low, high, False
