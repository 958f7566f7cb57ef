"""What a run is for: the solver to drive, and what to make of its report."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.terms import CoreTerms, Terms
from .._results.grounds import mistakes
from .._results.records import IntermediateResult, Randomness, RunInfo
from .._results.result import Result, build_intermediate, build_result
from .batch import Floats, Ints, Keys, Seeds
from .model import Model

if TYPE_CHECKING:
    from .._problem import Goal, Problem

Answer = TypeVar("Answer")
Prior = tuple[Ints, Seeds, Floats]

_USUAL_TERMS = Terms()


class Solver(Protocol):
    """The part of `_core.Solver` that every task has."""

    @property
    def outputs(self) -> int: ...
    def ask(self) -> tuple[Ints, Ints, Seeds] | None: ...
    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None: ...
    def cap_budget(self, replications: int) -> None: ...
    def note_randomness(self, randomness: Randomness | None) -> None: ...


@dataclass(frozen=True)
class Facts:
    """What only the run knows."""

    keys: Keys | None
    seed: int
    settings: dict[str, Any]
    randomness: Randomness | None = None


class Task(Protocol[Answer]):
    @property
    def budget(self) -> int | None: ...

    @property
    def terms(self) -> Terms: ...

    @property
    def warm_starts(self) -> bool:
        """Whether the solver takes a `prior`. If not, stored replications are looked up."""

    def signature(self) -> dict[str, Any]:
        """Plain JSON that a checkpoint must match."""

    def design(self, row: Ints) -> Any: ...

    def model(self, simulate: Any) -> Model: ...

    def solver(self, facts: Facts, leg: int, prior: Callable[[int], Prior] | None) -> Solver:
        """A new solver. `prior` gives what earlier legs stored, for a number of outputs."""

    def observer(self, facts: Facts) -> Callable[[Any, int, int], IntermediateResult | None]:
        """What gives the incumbent of a solver, after so many replications and batches."""

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Answer:
        """`status` is `None` where the solver ended by itself."""

    def mistakes(self, answer: Answer, facts: Facts) -> list[str]:
        """The warnings that the simulator deserves."""


@dataclass(frozen=True, kw_only=True)
class SolverTask:
    """A search or a selection. The run fills in the keys, goal and seed of `info`."""

    goal: Goal
    info: RunInfo
    make_solver: Callable[[Any, CoreTerms, int, int, Prior | None], _core.Solver]
    """From the goal, the terms, the seed, the leg and the prior."""
    identity: dict[str, Any]
    warm_starts: bool = False
    terms: Terms = _USUAL_TERMS

    @property
    def budget(self) -> int | None:
        return self.info.budget

    def signature(self) -> dict[str, Any]:
        info = self.info
        common = info.common_random_numbers
        return {**self.identity, "method": info.method, "common_random_numbers": common}

    def design(self, row: Ints) -> Any:
        return self.info.design(row)

    def model(self, simulate: Any) -> Model:
        listed: Sequence[Any] | None = self.info.candidates
        return Model(
            simulate,
            self.info.design,
            variables=len(self.info.names),
            listed=listed,
            copies=listed is None,
        )

    def solver(self, facts: Facts, leg: int, prior: Callable[[int], Prior] | None) -> Solver:
        goal, terms = self._info(facts).goal, self.terms.for_core(facts.keys)
        return self.make_solver(goal, terms, facts.seed, leg, prior(goal[0]) if prior else None)

    def observer(self, facts: Facts) -> Callable[[Any, int, int], IntermediateResult | None]:
        info = self._info(facts)
        self.terms.for_core(facts.keys)

        def observe(solver: _core.Solver, spent: int, batches: int) -> IntermediateResult | None:
            lead = solver.incumbent()
            if lead is None:
                return None
            return build_intermediate(lead, info, nfev=spent, nit=solver.iterations() or batches)

        return observe

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Result:
        report = solver.report()
        status = status or ("converged" if report["converged"] else "budget")
        return build_result(report, self._info(facts), status=status, elapsed=elapsed)

    def mistakes(self, answer: Result, facts: Facts) -> list[str]:
        return mistakes(answer, facts.randomness)

    def _info(self, facts: Facts) -> RunInfo:
        goal: tuple[Any, ...]
        if facts.keys is None:
            # Until a replication succeeds, requests do not depend on which output is which.
            limits = [
                (1 + at, each.at_most, each.bound) for at, each in enumerate(self.goal.limits)
            ]
            goal = (1 + len(limits), 0, self.goal.maximize, limits)
            keys: Keys = tuple(range(goal[0]))
        else:
            keys, goal = facts.keys, self.goal.for_core(facts.keys)
        terms = {k: v for k, v in self.terms.describe().items() if v != _USUAL_TERMS.describe()[k]}
        settings = {**self.info.settings, **facts.settings, **terms}
        return replace(self.info, keys=keys, goal=goal, seed=facts.seed, settings=settings)


@dataclass(frozen=True, kw_only=True)
class SearchTask(SolverTask):
    """A search. What it asks for changes between versions, so its answers are stored."""

    problem: Problem

    def settings(self) -> dict[str, Any]:
        """What shapes the answer but is not in the signature, as JSON gives it back."""
        stated = {name: self.info.settings[name] for name in ("x0", "method_options")}
        stated |= {"confidence": self.info.confidence, **self.terms.describe()}
        return dict(json.loads(json.dumps(stated)))

    def allows(self, x: list[int] | None) -> bool:
        """Whether a stored answer is still in the space. A predicate may have changed."""
        return x is None or self.problem.space.contains(x)

    def recover(
        self, facts: Facts, leg: int, rows: Prior, inherited: int, planned: int | None
    ) -> dict[str, Any] | None:
        """The report of a leg that version 1 finished. `planned` is what a time limit left it."""
        info = self._info(facts)
        assert info.budget is not None
        streams = (facts.seed, info.common_random_numbers, leg)
        plan = (info.budget, False) if planned is None else (planned, True)
        space = self.problem.space
        return _core.recover(space, info.goal, streams, plan, info.confidence, rows, inherited)
