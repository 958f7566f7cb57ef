"""A problem as its user states it: variables, constraints and an objective."""

from __future__ import annotations

from typing import Any

from .. import _core
from .constraints import Constraints, read_constraints
from .goal import Goal, Limit, read_objective
from .terms import Ranges, Terms, read_terms
from .variables import Design, Variables, read_bounds

__all__ = [
    "Goal",
    "Limit",
    "Problem",
    "Ranges",
    "Terms",
    "parse_goal",
    "parse_problem",
    "read_terms",
]


class Problem:
    """A goal and the space in which to pursue it. Pickles if its predicates do."""

    def __init__(
        self, variables: Variables, constraints: Constraints, goal: Goal, x0: list[int] | None
    ) -> None:
        self.variables, self._constraints, self.goal, self._x0 = variables, constraints, goal, x0
        self.names, self.named = variables.names, variables.named
        predicates = [(rule.label, rule) for rule in constraints.predicates]
        self.space = _core.Space(variables.each, constraints.linear, predicates, x0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.variables, self._constraints, self.goal, self._x0)

    def design(self, row: Any) -> Design:
        """A fresh `x`, as `simulate` takes it."""
        return self.variables.design(row)

    def describe(self) -> dict[str, Any]:
        """The problem in plain JSON types, the same however it was typed."""
        bounds = [[low, high] + [step] * (step > 1) for _, low, high, step in self.variables.each]
        constraints = [
            *(limit.canonical() for limit in self.goal.limits),
            *sorted(row.canonical(self.names) for row in self._constraints.linear),
            *(f"function {rule.name}" for rule in self._constraints.predicates),
        ]
        return {
            "bounds": dict(zip(self.names, bounds, strict=True)) if self.named else bounds,
            "constraints": constraints,
            "x0": self._x0 and list(self._x0),
            "objective": self.goal.objective,
            "maximize": self.goal.maximize,
        }


def parse_problem(
    bounds: Any,
    *,
    objective: Any = None,
    constraints: Any = (),
    x0: Any = None,
    maximize: bool = False,
) -> Problem:
    """Check the arguments that state a problem, and find a start if `x0` is None."""
    variables = read_bounds(bounds, x0)
    found = read_constraints(constraints, variables)
    limits, bare_names = tuple(found.limits), tuple(found.bare_names)
    goal = Goal(read_objective(objective), maximize, limits, variables.names, bare_names)
    return Problem(variables, found, goal, None if x0 is None else variables.row(x0, "x0"))


def parse_goal(objective: Any, constraints: Any, maximize: bool) -> Goal:
    """The goal of a choice among candidates, where there are no variables."""
    found = read_constraints(constraints, Variables((), (), named=False))
    return Goal(read_objective(objective), maximize, tuple(found.limits))
