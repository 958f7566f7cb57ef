"""The task of a search, and of a frontier of several."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from .. import _core
from .._problem import Problem
from .._problem.entries import ChoiceEntry
from .._problem.outputs import Needs
from .._results.frontier import Frontier
from .._results.records import IntermediateResult, RunInfo
from .._results.result import Result
from .._results.study import WarmStart
from .batch import CHECK, COMPARE
from .earlier import Fitted, Source, warnings_of
from .task import PHASES, Facts, Prior, SolverTask

_PHASES = {CHECK: "checking earlier runs", COMPARE: "comparing with today"}


class Level(NamedTuple):
    """One search, as `_core` reads it."""

    space: _core.Space
    quantities: _core.Quantities
    sources: list[Fitted]


class Plan(NamedTuple):
    """What all the levels of a search share, as `_core` reads it."""

    method: Any
    budget: int
    confidence: float | None
    in_flight: int | None
    baseline: list[int] | None
    tolerance: float | None
    is_nested: bool = False
    """Whether a design that meets one level's limits meets the next one's."""


@dataclass(frozen=True, kw_only=True)
class SearchTask(SolverTask):
    """A search. Its answers are stored, since working one out again takes a whole replay."""

    problem: Problem
    plan: Plan
    sources: tuple[Source, ...] = ()
    """Earlier runs' replications."""

    @property
    def searches(self) -> Sequence[SearchTask]:
        return (self,)

    @property
    def categories(self) -> list[int]:
        each = zip(self.problem.variables.entries, self.problem.variables.coordinates, strict=True)
        owners = (entry for entry, coordinates in each for _ in coordinates)
        return [
            at
            for at, entry in enumerate(owners)
            if isinstance(entry, ChoiceEntry) and not entry.is_numeric
        ]

    def solver(self, facts: Facts, leg: int, prior: Prior | None) -> _core.Solver:
        levels = []
        for search in self.searches:
            own = search.statement.matched(facts.keys)
            sources = [source.fitted(facts.keys, own) for source in self.sources]
            levels.append(Level(search.problem.space, own.core, sources))
        return _core.make_search(self.plan, levels, self.streams(facts, leg), prior)

    def streams(self, facts: Facts, leg: int) -> tuple[int, bool, int]:
        """A warm start runs on other streams than its sources, though it may have their seed."""
        root = facts.seed ^ self.info.settings.get("warm_start", 0)
        return root, self.info.common_random_numbers, leg

    @property
    def budget_is_cap(self) -> bool:
        return "tolerance" in self.info.settings

    def phase(self, purpose: int) -> str:
        return _PHASES.get(purpose, PHASES[purpose])

    def to_result(
        self, report: dict[str, Any], facts: Facts, status: str | None, elapsed: float
    ) -> Result:
        result = super().to_result(report, facts, status, elapsed)
        if (found := report["inheritance"]) is None:
            return result
        given, changed = sum(source.given for source in self.sources), found["changed"]
        labels = tuple(self.sources[at].label if self.sources else "a source" for at, _ in changed)
        outputs = tuple(dict.fromkeys(result.run.keys[at] for _, at in changed if facts.keys))
        return replace(result, warm_start=WarmStart(given, found["replications"], labels, outputs))

    def mistakes(self, answer: Result, facts: Facts) -> list[str]:
        return [*super().mistakes(answer, facts), *warnings_of(answer.warm_start)]

    def settings(self) -> dict[str, Any]:
        """What shapes the answer but is not in the signature, as JSON gives it back."""
        stated = {name: self.info.settings[name] for name in ("x0", "method_options")}
        optional = ("baseline", "tolerance", "in_flight")
        stated |= {name: self.info.settings.get(name) for name in optional}
        stated |= {"confidence": self.info.confidence, **self.statement.terms.describe()}
        return dict(json.loads(json.dumps(stated)))

    def call(self) -> dict[str, Any]:
        entries = self.problem.variables.entries
        return {
            "settings": self.settings(),
            "constraints": [
                [*(limit.text for limit in own.goal.limits), *own.lattice.texts()]
                for own in (search.problem for search in self.searches)
            ],
            "stepped": [own.name for own in entries if getattr(own, "is_stepped", False)],
            "baseline breaks": [own.info.settings.get("baseline breaks") for own in self.searches],
        }

    def allows(self, x: list[int] | None) -> bool:
        """Whether a stored answer is still in the space. A predicate may have changed."""
        return x is None or self.problem.space.contains(x)

    def stands(self, reports: list[dict[str, Any]], facts: Facts) -> bool:
        """Whether a stored answer still holds for this call's functions."""
        each = zip(self.searches, reports, strict=True)
        return all(own.allows(was["x"]) and own._has_same_costs(was, facts) for own, was in each)

    def _has_same_costs(self, report: dict[str, Any], facts: Facts) -> bool:
        """Whether an objective that is a function still gives what it gave in a stored report."""
        if not callable(self.problem.goal.objective) or report["x"] is None:
            return True
        designs, cost = report["designs"], self.statement.cost
        stored = designs["means"][:, self.statement.matched(facts.keys).objective]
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

    def call(self) -> dict[str, Any]:
        return super().call() | {"vary": self.vary, "levels": self.values, "order": self.order}

    def described(self, facts: Facts, level: Any = None) -> RunInfo:
        return self.levels[self.order.index(self.values.index(level))].described(facts)

    def observer(self, facts: Facts) -> Callable[..., IntermediateResult | None]:
        observers = [level.observer(facts) for level in self.levels]

        def observe(solver: _core.Solver, *more: Any) -> IntermediateResult | None:
            at = solver.level()
            incumbent = observers[at](solver, *more)
            return incumbent and replace(incumbent, level=self.values[self.order[at]])

        return observe

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Any:
        replications = facts.replications()
        facts = replace(facts, replications=lambda: replications)
        each = zip(self.order, self.levels, solver.reports(), strict=True)
        results = {at: level.to_result(own, facts, status, elapsed) for at, level, own in each}
        return Frontier(self.vary, self.values, tuple(results[at] for at in sorted(results)))

    def mistakes(self, answer: Any, facts: Facts) -> list[str]:
        each = (self.levels[0].mistakes(result, facts) for result in answer.results)
        return list(dict.fromkeys(mistake for own in each for mistake in own))
