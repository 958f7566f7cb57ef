"""What a run is for: the solver to drive, and what to make of its report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.columns import Columns
from .._problem.goal import Goal
from .._problem.outputs import Needs
from .._problem.quantities import needs
from .._problem.scopes import Candidates, Inputs
from .._problem.terms import Terms
from .._results.grounds import mistakes
from .._results.records import IntermediateResult, Randomness, RunInfo
from .._results.reporting import Rows, percentiles_at, shown_means, shown_report
from .._results.result import Result, build_intermediate, build_result
from .._results.study import Replications
from .._results.values import Labeller
from .batch import SEARCH, Floats, Ints, Keys, Seeds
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

    def seen_by(self, columns: Columns, level: int = 0) -> Prior:
        values = np.ascontiguousarray(columns.derive(self.x, self.values))
        return Prior(self.x, self.seeds, values, [own for own in self.tests if own.level == level])


class Solver(Protocol):
    """The part of `_core.Solver` that every task has."""

    @property
    def outputs(self) -> int: ...
    def ask(self) -> tuple[Ints, Ints, Seeds] | None: ...
    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None: ...
    def due(self) -> int: ...
    def purpose(self) -> int: ...
    def tests(self) -> list[tuple[int, list[int], int, int, float]]: ...
    def cap_budget(self, replications: int) -> None: ...
    def note_randomness(self, randomness: Randomness | None) -> None: ...


@dataclass(frozen=True)
class Facts:
    """What only the run knows."""

    keys: Keys | None
    seed: int
    settings: dict[str, Any]
    randomness: Randomness | None = None
    rows: Rows = field(default=lambda: (np.empty((0, 0), np.int64), np.empty((0, 0))), repr=False)
    replications: Callable[[], Replications | None] = field(default=lambda: None, repr=False)


class Task(Protocol[Answer]):
    @property
    def budget(self) -> int | None: ...

    @property
    def budget_is_cap(self) -> bool:
        """Whether it is likely to end well short of its budget."""

    @property
    def needs(self) -> Needs: ...

    @property
    def keeps_rows(self) -> bool:
        """Whether its result needs `Facts.rows`."""

    def columns(self, keys: Keys) -> Columns:
        """Raises ValueError for what names no output."""

    @property
    def warm_starts(self) -> bool:
        """Whether the solver takes a `prior`. If not, stored replications are looked up."""

    @property
    def categories(self) -> list[int]:
        """The coordinates that pick from a list, where one value says little of another."""

    def signature(self) -> dict[str, Any]:
        """Plain JSON that a checkpoint must match."""

    def design(self, row: Ints) -> Any: ...

    def model(self, simulate: Any) -> Model: ...

    def solver(self, facts: Facts, leg: int, prior: Callable[[int], Prior | None]) -> Solver:
        """A new solver. `prior` gives what earlier legs stored, for a number of outputs."""

    def observer(self, facts: Facts) -> Callable[[Any, int, int], IntermediateResult | None]:
        """What gives the incumbent of a solver, after so many replications and batches."""

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Answer:
        """`status` is `None` where the solver ended by itself."""

    def phase(self, purpose: int) -> str:
        """A purpose in words for a progress bar."""

    def mistakes(self, answer: Answer, facts: Facts) -> list[str]:
        """The warnings that the simulator deserves."""


def used_columns(task: Task[Any], keys: Keys) -> list[int]:
    """The stored columns behind the objective and the limits, or else all."""
    every = range(len(keys))
    return sorted(set(every) - task.columns(keys).optional or every)


class Deriving:
    """A solver that is told the stored numbers, and passes on their columns for each goal."""

    def __init__(self, solver: _core.Solver, columns: Sequence[Columns], outputs: int) -> None:
        self._solver, self._columns, self.outputs = solver, columns, outputs
        self.cap_budget, self.note_randomness = solver.cap_budget, solver.note_randomness
        self.prepare, self.report, self.tests = solver.prepare, solver.report, solver.tests
        self.purpose, self.level = solver.purpose, solver.level
        self.incumbent, self.iterations, self.due = solver.incumbent, solver.iterations, solver.due
        self._x: Ints = np.empty((0, 0), np.int64)
        """The design of each request that has not been told."""

    def twin(self) -> Deriving:
        twin = Deriving(self._solver.twin(), self._columns, self.outputs)
        twin._x = self._x
        return twin

    def ask(self) -> tuple[Ints, Ints, Seeds] | None:
        asked = self._solver.ask()
        if asked is not None:
            x = asked[0][asked[1]]
            self._x = np.concatenate([self._x, x]) if len(self._x) else x
        return asked

    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None:
        x, self._x = self._x[: len(status)], self._x[len(status) :]
        parts = [each.derive(x, values) for each in self._columns]
        self._solver.tell(parts[0] if len(parts) == 1 else np.hstack(parts), status)


@dataclass(frozen=True, kw_only=True)
class SolverTask:
    """A search or a selection. The run fills in the keys, goal and seed of `info`."""

    goal: Goal
    info: RunInfo
    make_solver: Callable[..., _core.Solver]
    """A selection's is from the columns, the seed, the leg and the prior."""
    identity: dict[str, Any]
    warm_starts: bool = False
    terms: Terms = _USUAL_TERMS

    @property
    def budget(self) -> int | None:
        return self.info.budget

    @property
    def budget_is_cap(self) -> bool:
        return not self.warm_starts

    @property
    def inputs(self) -> Inputs:
        return Candidates(self.info.candidates or ())

    @property
    def categories(self) -> list[int]:
        return [0]

    @cached_property
    def needs(self) -> Needs:
        return needs(self.goal, self.inputs)

    @property
    def keeps_rows(self) -> bool:
        return bool(self.needs.sketches)

    @cached_property
    def _columns(self) -> dict[Keys | None, Columns]:
        return {}

    def columns(self, keys: Keys | None) -> Columns:
        if keys not in self._columns:
            goal, terms = self.goal, self.terms
            if keys is None:
                # Until a replication succeeds, requests do not depend on which output is which.
                limits = tuple(replace(each, output=1 + at) for at, each in enumerate(goal.limits))
                goal, terms = Goal(0, goal.maximize, limits), replace(terms, ranges=())
            stored = keys or tuple(range(1 + len(goal.limits)))
            self._columns[keys] = Columns(goal, terms, self.inputs, stored)
        return self._columns[keys]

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
            listed=listed,
            needs=self.needs,
            inputs=self.inputs,
            optional=lambda keys: self.columns(keys).optional,
        )

    def solver(self, facts: Facts, leg: int, prior: Callable[[int], Prior | None]) -> Solver:
        columns = self.columns(facts.keys)
        stored = prior(outputs := len(facts.keys or columns.keys))
        earlier = stored and stored.seen_by(columns)
        solver: Any = self.make_solver(columns, facts.seed, leg, earlier)
        return cast(Solver, Deriving(solver, [columns], outputs))

    def observer(self, facts: Facts) -> Callable[[Any, int, int], IntermediateResult | None]:
        info, columns = self._info(facts), self.columns(facts.keys)

        labeller = cache(partial(Labeller, info))

        def observe(solver: _core.Solver, spent: int, batches: int) -> IntermediateResult | None:
            lead = solver.incumbent()
            if lead is None:
                return None
            means = shown_means(np.array([lead["means"]]), columns)[0]
            for at in columns.percentiles:
                means[at] = percentiles_at(np.array([lead["x"]]), at, columns, facts.rows)[0]
            lead["means"] = means.tolist()
            nit = solver.iterations() or batches
            return build_intermediate(
                lead, info, labeller(), nfev=spent, nit=nit, phase=PHASES[solver.purpose()]
            )

        return observe

    def phase(self, purpose: int) -> str:
        return "selecting" if purpose == SEARCH else "confirming"

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Result:
        return self.shown(solver.report(), facts, status, elapsed)

    def shown(
        self, report: dict[str, Any], facts: Facts, status: str | None, elapsed: float
    ) -> Result:
        status = status or ("converged" if report["converged"] else "budget")
        report = shown_report(
            report, self.columns(facts.keys), facts.rows, self.info.confidence or 0.95
        )
        result = build_result(report, self._info(facts), status=status, elapsed=elapsed)
        return replace(result, replications=facts.replications())

    def mistakes(self, answer: Result, facts: Facts) -> list[str]:
        return mistakes(answer)

    def _info(self, facts: Facts) -> RunInfo:
        columns = self.columns(facts.keys)
        texts = tuple(each.text for each in columns.quantities.bounds)
        terms = {k: v for k, v in self.terms.describe().items() if v != _USUAL_TERMS.describe()[k]}
        settings = {**self.info.settings, **facts.settings, **terms}
        return replace(
            self.info,
            keys=columns.keys,
            goal=columns.shown_goal,
            limit_texts=texts,
            seed=facts.seed,
            settings=settings,
        )
