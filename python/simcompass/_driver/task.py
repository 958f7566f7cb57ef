"""What a run is for: the solver to drive, and what to make of its report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Protocol, TypeVar

from .._core import Solver
from .._problem.outputs import Needs
from .._problem.quantities import Statement
from .._problem.terms import Terms
from .._results.building import build_intermediate, build_result
from .._results.grounds import mistakes
from .._results.records import IntermediateResult, Randomness, RunInfo
from .._results.result import Result
from .._results.study import Replications
from .._results.values import Labeller
from .batch import Floats, Ints, Keys, Seeds
from .digest import scenarios_mark
from .journal import TestRecord
from .model import Model

Answer = TypeVar("Answer")
PHASES = ("searching", "confirming", "checking", "comparing", "cleaning up")
"""A callback's word for each purpose."""

_USUAL_TERMS = Terms()


class Prior(NamedTuple):
    """The replications of earlier legs, and the tests among them that are to stand."""

    x: Ints
    seeds: Seeds
    values: Floats
    tests: list[TestRecord]


@dataclass(frozen=True)
class Facts:
    """What only the run knows."""

    keys: Keys | None
    seed: int
    settings: dict[str, Any]
    randomness: Randomness | None = None
    replications: Callable[[], Replications | None] = field(default=lambda: None, repr=False)


class Task(Protocol[Answer]):
    @property
    def budget(self) -> int | None: ...

    @property
    def budget_is_cap(self) -> bool:
        """Whether it is likely to end well short of its budget."""

    @property
    def statement(self) -> Statement: ...

    @property
    def needs(self) -> Needs: ...

    @property
    def takes_prior(self) -> bool:
        """Whether the solver takes a `prior`. If not, stored replications are looked up."""

    @property
    def categories(self) -> list[int]:
        """The coordinates that pick from a list, where one value says little of another."""

    def signature(self) -> dict[str, Any]:
        """Plain JSON that a checkpoint must match."""

    def call(self) -> dict[str, Any]:
        """Plain JSON from which `simcompass report` states it again."""

    def design(self, row: Ints) -> Any:
        """That of a request."""

    def model(self, simulate: Any) -> Model: ...

    def solver(self, facts: Facts, leg: int, prior: Prior | None) -> Solver: ...

    def observer(self, facts: Facts) -> Callable[..., IntermediateResult | None]:
        """What gives a solver's incumbent or favourite, after some replications and batches."""

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Answer:
        """`status` is `None` where the solver ended by itself."""

    def phase(self, purpose: int) -> str:
        """A purpose in words for a progress bar."""

    def mistakes(self, answer: Answer, facts: Facts) -> list[str]:
        """The warnings that the simulator deserves."""


@dataclass(frozen=True, kw_only=True)
class SolverTask:
    """A search or a selection. The run fills in the keys, goal and seed of `info`."""

    statement: Statement
    info: RunInfo
    identity: dict[str, Any]
    takes_prior: bool = False

    @property
    def budget(self) -> int | None:
        return self.info.budget

    @property
    def budget_is_cap(self) -> bool:
        return not self.takes_prior

    @property
    def needs(self) -> Needs:
        return self.statement.needs

    def signature(self) -> dict[str, Any]:
        info = self.info
        common = info.common_random_numbers
        identity = self.identity | scenarios_mark(self.statement.goal.scenarios)
        return {**identity, "method": info.method, "common_random_numbers": common}

    def design(self, row: Ints) -> Any:
        return self.info.design(self.statement.goal.scenarios.without(row))

    def model(self, simulate: Any) -> Model:
        listed: Sequence[Any] | None = self.info.candidates
        return Model(simulate, self.info.design, self.statement, listed=listed, needs=self.needs)

    def observer(self, facts: Facts) -> Callable[..., IntermediateResult | None]:
        info = self.described(facts)
        labeller = cache(partial(Labeller, info))

        def observe(
            solver: Solver, spent: int, batches: int, is_favourite: bool = False
        ) -> IntermediateResult | None:
            if (incumbent := solver.favourite() if is_favourite else solver.incumbent()) is None:
                return None
            nit, phase = solver.iterations() or batches, PHASES[solver.purpose()]
            return build_intermediate(incumbent, info, labeller(), nfev=spent, nit=nit, phase=phase)

        return observe

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Result:
        return self.to_result(solver.reports()[0], facts, status, elapsed)

    def to_result(
        self, report: dict[str, Any], facts: Facts, status: str | None, elapsed: float
    ) -> Result:
        status = status or ("converged" if report["converged"] else "budget")
        bounds = self.statement.matched(facts.keys).bounds
        result = build_result(report, self.described(facts), bounds, status=status, elapsed=elapsed)
        return replace(result, replications=facts.replications())

    def mistakes(self, answer: Result, facts: Facts) -> list[str]:
        return mistakes(answer)

    def described(self, facts: Facts, level: Any = None) -> RunInfo:
        """`level` is that of a frontier."""
        own, usual = self.statement.matched(facts.keys), _USUAL_TERMS.describe()
        terms = {k: v for k, v in self.statement.terms.describe().items() if v != usual[k]}
        limits = [bound[:3] for bound in own.bounds]
        return replace(
            self.info,
            keys=own.keys,
            goal=(len(own.keys), own.objective, self.statement.goal.maximize, limits),
            limit_texts=tuple(bound.text for bound in own.bounds),
            seed=facts.seed,
            settings={**self.info.settings, **facts.settings, **terms},
        )
