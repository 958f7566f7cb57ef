"""A problem as its user states it: variables, constraints and an objective."""

from __future__ import annotations

import contextlib
from dataclasses import astuple
from typing import Any

from .. import _core
from .._text.phrases import value_label
from .baseline import broken_rules, place_baseline
from .bounds import read_bounds
from .constraints import Constraints, Predicate, read_constraints, with_rules
from .goal import Goal, Limit, read_objective
from .lattice import nudged
from .linear import Linear, Rule
from .terms import Ranges, Terms, read_terms
from .variables import Design, Variables
from .wording import rule_texts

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
    """A goal and the space in which to pursue it."""

    def __init__(
        self,
        variables: Variables,
        constraints: Constraints,
        goal: Goal,
        x0: list[int] | None,
        baseline: list[int] | None = None,
    ) -> None:
        self.baseline = baseline
        self.variables, self._constraints, self.goal, self._x0 = variables, constraints, goal, x0
        self.names, self.named = variables.names, variables.named
        predicates = [(rule.label, rule) for rule in constraints.predicates]
        scales = [scale for entry in variables.entries for scale in entry.scales()]
        self.space = _core.Space(variables.each, constraints.linear, predicates, x0, scales)

    def statement(self) -> dict[str, Any]:
        """As a pickle holds it. Designs are rows."""
        goal, found = self.goal, self._constraints
        functions = [own for own in found.predicates if isinstance(own, Predicate)]
        return {
            "variables": self.variables,
            "objective": goal.objective,
            "maximize": goal.maximize,
            "limits": list(map(astuple, goal.limits)),
            "bare_names": goal.bare_names,
            "rules": list(map(tuple, found.rules)),
            "functions": [(own.label, own.name, own.test) for own in functions],
            "x0": self._x0,
            "baseline": self.baseline,
        }

    @classmethod
    def of(cls, stated: dict[str, Any]) -> Problem:
        variables, limits = stated["variables"], [Limit(*own) for own in stated["limits"]]
        rules = [Rule(*own) for own in stated["rules"]]
        found = with_rules(Constraints(limits), rules, stated["functions"], variables)
        wanted = (stated["objective"], stated["maximize"], tuple(limits))
        goal = Goal(*wanted, variables.names, stated["bare_names"])
        return cls(variables, found, goal, stated["x0"], stated["baseline"])

    def design(self, row: Any) -> Design:
        """A fresh `x`, as `simulate` takes it."""
        return self.variables.design(row)

    @property
    def linear(self) -> list[Linear]:
        return self._constraints.linear

    def broken_by_baseline(self) -> list[str]:
        return (
            broken_rules(self.baseline, self.variables, self._constraints) if self.baseline else []
        )

    def plain(self, row: list[int] | None) -> list[Any] | None:
        """A design in plain JSON types."""
        return row and [
            value if type(value) in (int, float) else value_label(value)
            for value in self.variables.values(row)
        ]

    def describe(self) -> dict[str, Any]:
        """The problem in plain JSON types, the same however it was typed."""
        constraints = [
            *(limit.canonical() for limit in self.goal.limits),
            *rule_texts(self._constraints, self.variables),
        ]
        return {
            "bounds": self.variables.describe(),
            "constraints": constraints,
            "x0": self.plain(self._x0),
            "objective": self.goal.objective_name,
            "maximize": self.goal.maximize,
        }


def parse_problem(
    bounds: Any,
    *,
    objective: Any = None,
    constraints: Any = (),
    x0: Any = None,
    baseline: Any = None,
    maximize: bool = False,
) -> Problem:
    """Check the arguments that state a problem, and find a start if `x0` is None."""
    variables, found = read_constraints(constraints, read_bounds(bounds, x0))
    limits, bare_names = tuple(found.limits), tuple(found.bare_names)
    goal = Goal(read_objective(objective), maximize, limits, variables.names, bare_names)
    start = None if x0 is None else nudged(variables.row(x0, "x0"), variables, found.linear)
    if baseline is None:
        return Problem(variables, found, goal, start)
    variables, today = place_baseline(baseline, variables)
    if start is None and variables.outsider is None:
        # The search starts from today's design, if it may.
        with contextlib.suppress(ValueError):
            return Problem(variables, found, goal, today, today)
    return Problem(variables, found, goal, start, today)


def parse_goal(objective: Any, constraints: Any, maximize: bool) -> Goal:
    """The goal of a choice among candidates, where there are no variables."""
    _, found = read_constraints(constraints, Variables((), (), named=False))
    return Goal(read_objective(objective), maximize, tuple(found.limits))
