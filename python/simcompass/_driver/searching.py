"""The task of a search, and of a frontier of several."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

from .. import _core
from .._problem import Problem
from .._problem.cost import CoreCost
from .._problem.entries import ChoiceEntry
from .._problem.goal import CoreGoal
from .._problem.outputs import Needs
from .._problem.scopes import Inputs
from .._problem.terms import CoreTerms
from .._results.frontier import Frontier
from .._results.records import IntermediateResult
from .._results.result import Result
from .._results.study import WarmStart
from .batch import CHECK, COMPARE
from .earlier import CoreSource, Source, warnings_of
from .task import PHASES, Deriving, Facts, Prior, Solver, SolverTask

_PHASES = {CHECK: "checking earlier runs", COMPARE: "comparing with today"}


class Level(NamedTuple):
    """One search, as `_core` reads it."""

    space: _core.Space
    goal: CoreGoal
    terms: CoreTerms
    cost: CoreCost | None
    prior: Prior | None
    sources: list[CoreSource]


@dataclass(frozen=True, kw_only=True)
class SearchTask(SolverTask):
    """A search. Its answers are stored, since working one out again takes a whole replay."""

    problem: Problem
    sources: tuple[Source, ...] = ()
    """Earlier runs' replications."""

    @property
    def searches(self) -> Sequence[SearchTask]:
        return (self,)

    @property
    def inputs(self) -> Inputs:
        return self.problem.variables

    @property
    def categories(self) -> list[int]:
        owners = (entry for entry in self.problem.variables.entries for _ in entry.lattice())
        return [
            at
            for at, entry in enumerate(owners)
            if isinstance(entry, ChoiceEntry) and not entry.is_numeric
        ]

    def solver(self, facts: Facts, leg: int, prior: Callable[[int], Prior | None]) -> Solver:
        columns = [search.columns(facts.keys) for search in self.searches]
        outputs = len(facts.keys or columns[0].keys)
        stored, levels = prior(outputs), []
        for at, (search, own) in enumerate(zip(self.searches, columns, strict=True)):
            earlier = stored and stored.seen_by(own, at)
            sources = [source.for_core(facts.keys, own) for source in self.sources]
            space = search.problem.space
            levels.append(Level(space, own.goal, own.terms, own.cost(), earlier, sources))
        solver = self.make_solver(levels, self.streams(facts, leg))
        return cast(Solver, Deriving(solver, columns, outputs))

    def streams(self, facts: Facts, leg: int) -> tuple[int, bool, int]:
        """A warm start runs on other streams than its sources, though it may have their seed."""
        root = facts.seed ^ self.info.settings.get("warm_start", 0)
        return root, self.info.common_random_numbers, leg

    @property
    def budget_is_cap(self) -> bool:
        return "tolerance" in self.info.settings

    def phase(self, purpose: int) -> str:
        return _PHASES.get(purpose, PHASES[purpose])

    def shown(
        self, report: dict[str, Any], facts: Facts, status: str | None, elapsed: float
    ) -> Result:
        result = super().shown(report, facts, status, elapsed)
        if "inheritance" not in report:
            return result
        used, changed = report["inheritance"]
        given = sum(source.given for source in self.sources)
        labels, columns = (
            tuple(self.sources[at].label for at, _ in changed),
            self.columns(facts.keys),
        )
        # A limit on a percentile is on a column of the core's own.
        limited = zip(columns.goal[3], columns.quantities.bounds, strict=True)
        shown = {limit[0]: stated.quantity for limit, stated in limited}
        outputs = dict.fromkeys(columns.keys[shown.get(at, at)] for _, at in changed if facts.keys)
        return replace(result, warm_start=WarmStart(given, used, labels, tuple(outputs)))

    def mistakes(self, answer: Result, facts: Facts) -> list[str]:
        return [*super().mistakes(answer, facts), *warnings_of(answer.warm_start)]

    def settings(self) -> dict[str, Any]:
        """What shapes the answer but is not in the signature, as JSON gives it back."""
        stated = {name: self.info.settings[name] for name in ("x0", "method_options")}
        optional = ("baseline", "tolerance", "in_flight")
        stated |= {name: self.info.settings.get(name) for name in optional}
        stated |= {"confidence": self.info.confidence, **self.terms.describe()}
        return dict(json.loads(json.dumps(stated)))

    def allows(self, x: list[int] | None) -> bool:
        """Whether a stored answer is still in the space. A predicate may have changed."""
        return x is None or self.problem.space.contains(x)

    def stands(self, report: dict[str, Any], facts: Facts) -> bool:
        """Whether a stored report still holds for this call's functions."""
        return self.allows(report["x"]) and self._has_same_costs(report, facts)

    def _has_same_costs(self, report: dict[str, Any], facts: Facts) -> bool:
        """Whether an objective that is a function still gives what it gave in a stored report."""
        if not callable(self.problem.goal.objective) or report["x"] is None:
            return True
        columns, designs = self.columns(facts.keys), report["designs"]
        cost, stored = columns.cost(), designs["means"][:, columns.quantities.objective]
        assert callable(cost)
        return all(
            math.isnan(was) or not self.allows(x) or math.isclose(cost(x), was)
            for x, was in zip(designs["x"].tolist(), stored.tolist(), strict=True)
        )


@dataclass(frozen=True, kw_only=True)
class FrontierTask(SearchTask):
    """Its own problem is that of the first of `levels`, which are in the order of their tests."""

    levels: tuple[SearchTask, ...]
    vary: str
    values: tuple[Any, ...]
    """The levels as they were given."""
    order: tuple[int, ...]
    """The place among those of each of `levels`."""

    @property
    def searches(self) -> Sequence[SearchTask]:
        return self.levels

    @cached_property
    def needs(self) -> Needs:
        each = [level.needs for level in self.levels]
        return Needs(
            tuple(dict.fromkeys(tally for own in each for tally in own.tallies)),
            tuple(dict.fromkeys(name for own in each for name in own.sketches)),
        )

    def stands(self, report: dict[str, Any], facts: Facts) -> bool:
        each = zip(self.levels, _reports(report), strict=True)
        return all(level.stands(own, facts) for level, own in each)

    def observer(self, facts: Facts) -> Callable[[Any, int, int], IntermediateResult | None]:
        observers = [level.observer(facts) for level in self.levels]

        def observe(solver: _core.Solver, spent: int, batches: int) -> IntermediateResult | None:
            at = solver.level()
            lead = observers[at](solver, spent, batches)
            return lead and replace(lead, level=self.values[self.order[at]])

        return observe

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Any:
        replications = facts.replications()
        facts = replace(facts, replications=lambda: replications)
        each = zip(self.order, self.levels, _reports(solver.report()), strict=True)
        results = {at: level.shown(own, facts, status, elapsed) for at, level, own in each}
        return Frontier(self.vary, self.values, tuple(results[at] for at in sorted(results)))

    def mistakes(self, answer: Any, facts: Facts) -> list[str]:
        each = (self.levels[0].mistakes(result, facts) for result in answer.results)
        return list(dict.fromkeys(mistake for own in each for mistake in own))


def _reports(report: dict[str, Any]) -> list[dict[str, Any]]:
    return [report, *report.get("other_levels", ())]
