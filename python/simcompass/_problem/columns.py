"""From a replication's numbers to the columns that the core averages."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._text.names import show
from .cost import CoreCost, KnownCost, written_cost
from .forms import (
    Chance,
    Column,
    Customers,
    Form,
    Frozen,
    Key,
    Percentile,
    Quotient,
    added,
    alone,
    atoms,
    frozen,
)
from .goal import CoreGoal, Goal
from .outputs import Outputs, booleans, shown_key, succeeded, tally
from .quantities import Quantities, chance_beyond
from .scopes import Inputs
from .terms import CoreTerms, Terms
from .variables import Variables

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MOST_DENOMINATORS = 4
RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ROUNDING = 1e-9
"""A value may pass its range by this part of the range's end, as in the core."""
_WORST = 1e100
"""Stands for an objective that is a ratio without a denominator."""


class Fault(NamedTuple):
    reason: str
    """Words to follow "simulate"."""
    is_malformed: bool


class Columns:
    """First a column for each quantity that is reported, and then those that only the core needs:
    the two sides of each ratio, the chance by which each limit on a percentile is tested, and how
    far a replication overshoots the threshold of a limited chance."""

    def __init__(
        self,
        goal: Goal | None,
        terms: Terms,
        inputs: Inputs,
        keys: Sequence[Key],
        expressions: Sequence[str] = (),
    ) -> None:
        self._inputs, self._stored, self._outputs = inputs, tuple(keys), Outputs(keys)
        self.quantities = stated = Quantities(goal, inputs, self._outputs, expressions)
        self.keys = tuple(stated.keys)
        self._forms: list[Form] = [{} for _ in self.keys]
        self.ratios: dict[int, list[tuple[int, int]]] = {}
        self.percentiles: dict[int, Percentile] = {}
        self._stand_ins: dict[int, float] = {}
        for at, form in enumerate(stated.forms):
            self._lower(at, form, stated.subjects[at])
        maximize = goal is not None and goal.maximize
        has_objective = goal is not None and goal.has_objective
        if has_objective:
            self._stand_ins[stated.objective] = -_WORST if maximize else _WORST
        limits = [self._limit(*each[:2]) for each in stated.bounds]
        overshoots = self._add_overshoots(at for at, *_ in limits)
        # The core fails a replication that lacks the objective, so a limit's output stands in.
        objective = stated.objective if has_objective or not limits else limits[0][0]
        self.goal: CoreGoal = (len(self._forms), objective, maximize, limits)
        shown = [(each.quantity, each.limit.at_most, each.limit.bound) for each in stated.bounds]
        self.shown_goal: CoreGoal = (len(self.keys), stated.objective, maximize, shown)
        function = goal and goal.objective
        self._function = KnownCost(function, inputs) if callable(function) else None
        self._ranges = self._stated_ranges(terms)
        ranges = [(at, *ends) for at, ends in (self._implied_ranges() | self._ranges).items()]
        ratios = [
            (at, parts, self._stand_ins.get(at, math.nan))
            for at, parts in sorted(self.ratios.items())
        ]
        flags = {frozen(alone(Column(at))) for at in booleans(keys)}
        flagged = [at for at, form in enumerate(self._forms) if flags and frozen(form) in flags]
        self.terms: CoreTerms = (ranges, terms.max_failure_rate, ratios, overshoots, flagged)
        self.limited = self._behind([limit[0] for limit in limits])
        """The stored numbers that the limits use."""
        self._needed = sorted({*self.limited, *self._behind([] if goal is None else [objective])})
        self.optional = frozenset(range(len(keys))) - set(self._needed)
        """The stored numbers that may be NaN or infinite."""
        self._is_as_stored = self._forms == [alone(Column(at)) for at in range(len(keys))]

    def _behind(self, columns: list[int]) -> list[int]:
        sides = [side for at in columns for part in self.ratios.get(at, ()) for side in part]
        each = (atom for at in columns + sides for atom in atoms(self._forms[at]))
        return sorted({atom.at for atom in each if isinstance(atom, Column)})

    @property
    def has_known_objective(self) -> bool:
        at = self.quantities.objective
        return at not in self.ratios and all(
            a is None or isinstance(a, int) for a in self._forms[at]
        )

    @property
    def has_chances(self) -> bool:
        """Whether a column depends on more than the means of the stored numbers."""
        return any(isinstance(atom, Chance) for form in self._forms for atom in form)

    def cost(self) -> CoreCost | None:
        """A search's objective as `_core` takes it, if it is known without simulating."""
        if self._function or not self.has_known_objective:
            return self._function
        assert isinstance(self._inputs, Variables)
        return written_cost(self._forms[self.quantities.objective], self._inputs)

    def derive(self, x: Ints, values: Floats) -> Floats:
        """The columns of replications at the rows `x`, whose stored numbers are `values`."""
        if self._is_as_stored:
            return values
        table = np.column_stack([self._evaluate(form, x, values) for form in self._forms])
        if self._function is not None and len(x):
            rows, index = np.unique(x, axis=0, return_inverse=True)
            costs = np.array([self._function(row) for row in rows])
            table[:, self.quantities.objective] = costs[index.ravel()]
        table[~succeeded(values)] = np.nan
        return table

    def sketches(self, at: int, x: Ints, values: Floats) -> Floats:
        """For a percentile: each replication's count and sketch. One that lacks it counts NaN."""
        of = self.percentiles[at].of
        if isinstance(atom := of[0][0], Customers):
            parts = [
                self._outputs.part(atom.name, part).at for part in ("count", *range(_core.SKETCH))
            ]
            table = values[:, parts]
        else:
            table = np.column_stack([np.ones(len(x)), self._evaluate(dict(of), x, values)])
        return np.ascontiguousarray(
            np.where(np.isfinite(table).all(axis=1, keepdims=True), table, np.nan)
        )

    def faults(self, x: Ints, values: Floats) -> dict[int, Fault]:
        """What is wrong with the replications that have not failed already, by row."""
        found = {}
        for at, (low, high) in self._ranges.items():
            slack = _ROUNDING * max(
                (abs(end) for end in (low, high) if math.isfinite(end)), default=0
            )
            column = self._evaluate(self._forms[at], x, values)
            for row in np.flatnonzero(
                np.isfinite(column) & ((column < low - slack) | (column > high + slack))
            ).tolist():
                reason = (
                    f"returned {column[row]:.12g} for output {self.keys[at]!r}, "
                    f"but ranges says that it stays within {low:.12g} to {high:.12g}"
                )
                found[row] = Fault(reason, True)
        for below in {below for parts in self.ratios.values() for _, below in parts}:
            column = self._evaluate(self._forms[below], x, values)
            for row in np.flatnonzero(np.isfinite(column) & (column < 0)).tolist():
                found[row] = Fault(
                    f"gave a ratio the denominator {column[row]:.12g}, which must not be negative",
                    True,
                )
        is_finite = np.isfinite(values)
        if not is_finite.all():
            for row in np.flatnonzero(
                succeeded(values) & ~is_finite[:, self._needed].all(axis=1)
            ).tolist():
                at = next(at for at in self._needed if not is_finite[row, at])
                found[row] = Fault(
                    f"returned {values[row, at]} for output {shown_key(self._stored[at])!r}", False
                )
        return found

    def _evaluate(self, form: Form, x: Ints, values: Floats) -> Floats:
        total = np.zeros(len(values))
        with np.errstate(invalid="ignore", over="ignore"):
            for atom, weight in form.items():
                if isinstance(atom, Chance):
                    inside = self._evaluate(dict(atom.of), x, values)
                    term = np.where(
                        np.isfinite(inside),
                        RELATIONS[atom.relation](inside, atom.threshold),
                        np.nan,
                    )
                elif isinstance(atom, Column):
                    term = values[:, atom.at]
                elif atom is None:
                    term = np.ones(1)
                else:
                    assert isinstance(atom, int), atom
                    term = self._inputs.numbers(x, atom)
                total += float(weight) * term
        return total

    def _lower(self, at: int, form: Form, subject: str) -> None:
        """Makes column `at` stand for `form`, with further columns for its ratios."""
        above_each: dict[Frozen, Form] = {}
        for atom, weight in form.items():
            if isinstance(atom, Percentile):
                if form != alone(atom):
                    raise ValueError(
                        f"{subject} a percentile must stand alone, or be compared with a plain "
                        "number as in 'p95(wait) <= 20'"
                    )
                self.percentiles[at] = atom
            elif (sides := self._sides(atom)) is None:
                self._forms[at][atom] = weight
            elif any(self._sides(inner) for side in sides for inner in dict(side)):
                raise ValueError(
                    f"{subject} a chance over Samples is a ratio, and cannot be within another"
                )
            else:
                above_each[sides[1]] = added(above_each.get(sides[1], {}), dict(sides[0]), weight)
        if len(above_each) > MOST_DENOMINATORS:
            raise ValueError(
                f"{subject} the ratios have over {MOST_DENOMINATORS} denominators; "
                "divide one sum by another, as in 'sum(answered) / sum(calls)'"
            )
        for below, above in above_each.items():
            self.ratios.setdefault(at, []).append((len(self._forms), len(self._forms) + 1))
            self._forms += [dict(frozen(above)), dict(below)]

    def _sides(self, atom: Any) -> tuple[Frozen, Frozen] | None:
        """Its numerator and denominator, if it is a ratio."""
        if isinstance(atom, Quotient):
            return atom.above, atom.below
        whose = atom.of[0][0] if isinstance(atom, Chance) else atom
        if not isinstance(whose, Customers):
            return None
        part = tally(atom.relation, atom.threshold) if isinstance(atom, Chance) else "sum"
        above, below = (frozen(alone(self._outputs.part(whose.name, p))) for p in (part, "count"))
        return above, below

    def _limit(self, at: int, limit: Any) -> tuple[int, bool, float]:
        at_most, bound = limit.at_most, limit.bound
        if at in self.percentiles:
            chance, bound = chance_beyond(self.percentiles[at], limit)
            at, at_most = len(self._forms), True
            self._forms.append({})
            self._lower(at, alone(chance), limit.text)
        # A design at which a ratio has nothing to divide by does not meet a limit on it.
        self._stand_ins[at] = bound + (1 if at_most else -1) * (abs(bound) or 1)
        return at, at_most, bound

    def _add_overshoots(self, limited: Iterable[int]) -> list[tuple[int, int]]:
        """Each of these columns that is one chance over days, with a new one for its overshoot."""
        pairs = []
        for at in dict.fromkeys(limited):
            atom = next(iter(self._forms[at]), None)
            is_lone = at not in self.ratios and self._forms[at] == alone(atom)
            if is_lone and isinstance(atom, Chance) and atom.relation[0] in "<>":
                beyond = added(dict(atom.of), alone(None), -Fraction(atom.threshold))
                pairs.append((at, len(self._forms)))
                self._forms.append(added({}, beyond, 1 if ">" in atom.relation else -1))
        return pairs

    def _stated_ranges(self, terms: Terms) -> dict[int, tuple[float, float]]:
        ranges: dict[int, tuple[float, float]] = {}
        for key, low, high in terms.ranges:
            for at in self.quantities.find(key, "ranges:"):
                if at in ranges:
                    raise ValueError(f"ranges: {show(key)} is an output that already has a range")
                if at in self.ratios or at in self.percentiles:
                    raise ValueError(
                        f"ranges: {show(key)} pools its replications, and one that was very busy "
                        "could outweigh the rest, so a range would guarantee nothing. For 90% of "
                        "all calls, limit 'answered - 0.9*calls >= 0' and state the range of that"
                    )
                ranges[at] = (low, high)
        return ranges

    def _implied_ranges(self) -> dict[int, tuple[float, float]]:
        """Those of sums of chances and of outputs that have one."""
        stated = {
            next(iter(self._forms[at]), None): ends
            for at, ends in self._ranges.items()
            if list(self._forms[at].values()) == [1]
        }
        implied = {}
        for at, form in enumerate(self._forms):
            each = [
                (w, (1, 1) if a is None else (0, 1) if isinstance(a, Chance) else stated.get(a))
                for a, w in form.items()
            ]
            ends = [sorted(float(w) * end for end in pair) for w, pair in each if pair]
            if len(ends) == len(each) and set(form) - {None} and at not in self.ratios:
                implied[at] = (sum(low for low, _ in ends), sum(high for _, high in ends))
        return implied
