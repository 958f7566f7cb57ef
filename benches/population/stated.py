"""Families that are put to simcompass as a user would put them, and not as integers and means.

For scoring and for other optimisers, a design is still a row of positions, and every limit is on a
mean. A choice's position is its index, and a real's runs from 0 to `GRID`. An order has one for
each place: the index of its item among those that are left (Lehmer's code). The optimum is the best
design with whole positions, though an answer may lie between them.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

import simcompass as sc

from ..suite.problem import Floats, Ints, Statement
from .case import DAYS, Case, Day, Outputs

GRID = 400
Kind = sc.Integer | sc.Real | sc.Choice | sc.Permutation
Values = dict[str, Any]


class Stated(Case):
    """A subclass sets `form`, calls `state`, and gives each day in two equivalent ways."""

    def state(
        self,
        variables: Mapping[str, Kind],
        objective: str | Callable[[Values], float],
        constraints: Sequence[str],
    ) -> None:
        self.variables, self.objective, self.constraints = variables, objective, constraints
        self.bounds = [_positions(kind) for kind in self._each()]

    @abstractmethod
    def replication(self, x: Values, day: int) -> Mapping[str, Any]:
        """What the user's simulator returns."""

    @abstractmethod
    def measures(self, x: Values) -> Outputs:
        """For all the days: the objective, and what must meet each of `limits` on average."""

    def outputs(self, x: Ints, day: Day) -> Outputs:
        return [each[day] if np.ndim(each) else each for each in self.measures(self.values(x))]

    def values(self, x: Ints | Floats) -> Values:
        """The design at the positions `x`."""
        values, rest = {}, x
        for name, kind in self.variables.items():
            size = (
                len(kind.items) if isinstance(kind, sc.Permutation) else getattr(kind, "size", None)
            )
            own, rest = value_at(kind, rest[:size] if size else rest[0]), rest[size or 1 :]
            values[name] = own
        return values

    def positions(self, x: Values) -> tuple[float, ...]:
        each = [_position_of(kind, x[name]) for name, kind in self.variables.items()]
        return tuple(value for own in each for value in np.ravel(own).tolist())

    def statement(self) -> Statement:
        def simulate(x: Values, rng: Generator) -> Mapping[str, Any]:
            return self.replication(x, int(rng.random() * DAYS))

        arguments = {
            "simulate": simulate,
            "bounds": self.variables,
            "objective": self.objective,
            "constraints": self.constraints,
        }
        return Statement(arguments, self._each(), self.positions)

    def _each(self) -> list[Kind]:
        each: list[Kind] = []
        for kind in self.variables.values():
            if isinstance(kind, sc.Permutation):
                each += [sc.Integer(0, left) for left in reversed(range(len(kind.items)))]
            else:
                each += [kind] * (getattr(kind, "size", None) or 1)
        return each


class Unlimited(Stated):
    """One whose only output is its `cost`."""

    @abstractmethod
    def cost(self, x: Values, day: Day) -> Floats: ...

    def replication(self, x: Values, day: int) -> Values:
        return {"cost": self.cost(x, day)}

    def measures(self, x: Values) -> Outputs:
        return [self.cost(x, slice(None))]


def pooled(above: Floats, below: Floats) -> Floats:
    """Daily values (days, ...) with the mean of the ratio of totals, and the error that it has."""
    ratio = above.sum(axis=0) / below.sum(axis=0)
    return ratio + (above - ratio * below) / below.mean(axis=0)


def value_at(kind: Kind, position: Any) -> Any:
    if isinstance(kind, sc.Permutation):
        left = list(kind.items)
        return tuple(left.pop(int(at)) for at in position)
    if isinstance(kind, sc.Choice):
        return kind.values[int(position)]
    if isinstance(kind, sc.Integer):
        return np.asarray(position).astype(np.int64)[()]
    part = position / GRID
    if kind.log:
        return kind.low * (kind.high / kind.low) ** part
    return kind.low + (kind.high - kind.low) * part


def levels(kind: sc.Integer | sc.Real) -> Any:
    """The values at all its whole positions."""
    return value_at(kind, np.array(_positions(kind)))


def _positions(kind: Kind) -> range:
    if isinstance(kind, sc.Integer):
        return range(kind.low, kind.high + 1)
    return range(len(kind.values) if isinstance(kind, sc.Choice) else GRID + 1)


def _position_of(kind: Kind, value: Any) -> Any:
    if isinstance(kind, sc.Permutation):
        items = [kind.items.index(item) for item in value]
        return [sum(later < item for later in items[at:]) for at, item in enumerate(items)]
    if isinstance(kind, sc.Choice):
        return kind.values.index(value)
    if isinstance(kind, sc.Integer):
        return value
    if kind.log:
        return GRID * np.log(value / kind.low) / np.log(kind.high / kind.low)
    return GRID * (value - kind.low) / (kind.high - kind.low)
