"""Sorting `constraints` into limits on outputs, linear constraints and predicates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from .._core import MAX_CONSTRAINTS
from .._text.names import show, show_all, suggestion
from .goal import Limit
from .linear import Linear, from_scipy, scaled
from .text import EXAMPLES, Comparison, Output, Reader
from .tokens import Unreadable
from .variables import Variables

_VALID = f"strings, {EXAMPLES}; SciPy LinearConstraints; or functions x -> bool"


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


@dataclass
class Constraints:
    limits: list[Limit] = field(default_factory=list)
    linear: list[Linear] = field(default_factory=list)
    predicates: list[Predicate] = field(default_factory=list)
    bare_names: list[tuple[str, str]] = field(default_factory=list)


def read_constraints(constraints: Any, variables: Variables) -> Constraints:
    found, reader = Constraints(), Reader(variables.names)
    for index, item in enumerate(_items(constraints)):
        if isinstance(item, str):
            try:
                for comparison in reader.read(item):
                    _file(comparison, variables, found)
            except Unreadable as cause:
                raise ValueError(f"constraints: {show(item)} {cause}") from None
        elif not variables.names:
            raise TypeError(
                "constraints: there are no variables here, so each must be a limit on an output, "
                f"such as 'wait <= 2'; got {show(item)}"
            )
        elif all(hasattr(item, part) for part in ("A", "lb", "ub")):
            label = f"the LinearConstraint at index {index}"
            found.linear.extend(from_scipy(item, label, len(variables.names)))
        elif callable(item):
            name = getattr(item, "__name__", type(item).__name__)
            label = f"the function {name} at index {index}"
            found.predicates.append(Predicate(label, name, item, variables))
        else:
            raise TypeError(f"constraints: must be {_VALID}; got {show(item)}")
        if len(found.limits) + len(found.linear) + len(found.predicates) > MAX_CONSTRAINTS:
            raise ValueError(f"constraints: are too many; the limit is {MAX_CONSTRAINTS}")
    return found


def _items(constraints: Any) -> Iterable[Any]:
    if constraints is None:
        return ()
    if isinstance(constraints, set | frozenset):
        return sorted(constraints, key=str)
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | bytes | Mapping):
        return islice(constraints, MAX_CONSTRAINTS + 1)
    return [constraints]


def _file(comparison: Comparison, variables: Variables, found: Constraints) -> None:
    terms, relation, bound, text, bare_name = comparison
    outputs = [key for key in terms if isinstance(key, Output)]
    if not terms:
        raise Unreadable(f"compares two numbers; name an output or a variable, {EXAMPLES}")
    if not outputs:
        weights = [terms.get(index, 0) for index in range(len(variables.names))]
        low, high = None if "<" in relation else bound, None if ">" in relation else bound
        found.linear.append(scaled(show(text), weights, low, high, strict="=" not in relation))
        if bare_name is not None:
            found.bare_names.append((bare_name, text))
    elif len(terms) == 1:
        found.limits.append(_limit(comparison, outputs[0]))
    else:
        name = outputs[0].key if isinstance(outputs[0].key, str) else f"y[{outputs[0].key}]"
        known = f"The variables are {show_all(variables.names)}. " if variables.names else ""
        raise Unreadable(
            f"has several names, and {show(name)} is not a variable."
            f"{suggestion(name, variables.names)} {known}A limit compares one output with a "
            "plain number; to limit a combination, return it as an output of its own"
        )


def _limit(comparison: Comparison, output: Output) -> Limit:
    weight, relation = comparison.terms[output], comparison.relation
    if relation == "==":
        raise Unreadable(
            f"asks for {show(output.key)}, which is not a variable, to equal a number. No "
            "simulation can show that of a mean; give a band, such as '1.9 <= wait <= 2.1'"
        )
    at_most = ("<" in relation) == (weight > 0)
    try:
        bound = float(comparison.bound / weight)
    except OverflowError:
        raise Unreadable("has a limit too large for a float") from None
    if "=" not in relation:
        bound = math.nextafter(bound, -math.inf if at_most else math.inf)
    return Limit(output.key, at_most, bound, comparison.text)
