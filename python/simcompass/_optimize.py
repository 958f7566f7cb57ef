"""`minimize` and `maximize`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core, _numbers
from ._driver import Options, SearchTask, drive
from ._driver.options import Callback, OnError, Path, check_flag
from ._driver.task import Prior
from ._methods import Compass, Guided, make_search, resolve
from ._problem import Problem, Ranges, parse_problem, read_terms
from ._problem.terms import CoreTerms
from ._records import RunInfo
from ._result import Result

Simulate = Callable[[Any, np.random.Generator], Any]
Method = str | Guided | Compass


def minimize(
    simulate: Simulate,
    bounds: Any,
    *,
    budget: int,
    objective: str | int | None = None,
    constraints: Any = (),
    x0: Any = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: Any = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the integer design with the lowest mean objective that meets the constraints.

    Args:
        simulate: `simulate(x, rng)` runs one replication, drawing from the numpy Generator
            `rng`, and returns a number, a sequence or a mapping. Or a `NativeSimulator`, a
            `CommandSimulator` or a model from `simcompass.models`.
        bounds: Inclusive `(low, high)` pairs or `range`s. A mapping names the variables and makes
            `x` a dict; a sequence makes it an int64 array. `None` leaves a side open.
        budget: Replications in all, confirmation included. Never exceeded.
        objective: An output's name or index; the first by default.
        constraints: Limits on outputs' means (`"wait <= 2"`), linear constraints on variables
            (`"a + b <= 60"`), SciPy `LinearConstraint`s and predicates `x -> bool`.
        x0: A design to start from. Needed if a side is open.
        method: `"guided"`, `"compass"`, or their options as `Guided(...)` or `Compass(...)`.
        confidence: The level at which the answer is confirmed on fresh replications. `None`
            skips confirmation.
        ranges: The `(low, high)` that an output cannot leave, such as `{"service": (0, 1)}`. Its
            test then allows for bad days too rare to have been seen. A value outside is an error.
        rng: A seed or a Generator. One seed gives one result, whatever `workers` is.
        common_random_numbers: Whether designs that are compared get the same streams. On by
            default, but off for `"compass"`.
        workers: A number of threads (native simulators) or processes (others), -1 for all
            cores; or a `concurrent.futures.Executor`; or a Dask `Client`.
        checkpoint: A file that keeps every observation. The same call again resumes from it.
        on_error: Whether an exception, NaN or infinity ends the run or is counted and skipped.
        max_failure_rate: With `on_error="skip"`, a design whose own replications fail more often
            is not confirmed, and the search avoids it.
        max_time: Seconds. The run is shortened so that there is time to confirm.
        callback: Gets the incumbent after each batch. Raising `StopIteration` stops the run.
        progress: Whether to show a bar. By default, in a terminal or a notebook.

    Raises:
        SimulationError: A replication failed. Its `.result` is the run so far.

    Ctrl-C returns the run so far, with a warning.
    """
    return _optimize(maximize=False, **locals())


def maximize(
    simulate: Simulate,
    bounds: Any,
    *,
    budget: int,
    objective: str | int | None = None,
    constraints: Any = (),
    x0: Any = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: Any = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """As `minimize`, for the highest mean objective."""
    return _optimize(maximize=True, **locals())


def _optimize(simulate: Simulate, **keywords: Any) -> Result:
    options = Options(**{f.name: keywords.pop(f.name) for f in dataclasses.fields(Options)})
    return drive(simulate, search_task(**keywords), options)


def search_task(
    bounds: Any,
    *,
    budget: int,
    method: Method,
    confidence: float | None,
    common_random_numbers: bool | None,
    ranges: Ranges | None = None,
    max_failure_rate: float | None = None,
    **statement: Any,
) -> SearchTask:
    """The driver's task. `statement` is the objective, the constraints, x0 and the sense."""
    problem = parse_problem(bounds, **statement)
    chosen = resolve(method)
    check_flag("common_random_numbers", common_random_numbers)
    if common_random_numbers is None:
        common_random_numbers = chosen.common_random_numbers
    info = RunInfo(
        names=problem.names,
        named=problem.named,
        candidates=None,
        keys=(),
        goal=(),
        limit_texts=tuple(limit.text for limit in problem.aim.limits),
        method=chosen.name,
        budget=_numbers.count("budget", budget),
        confidence=None if confidence is None else _numbers.share("confidence", confidence),
        seed=0,
        common_random_numbers=bool(common_random_numbers),
        settings={**problem.describe(), "method_options": dataclasses.asdict(chosen)},
    )
    # Stored designs are rows, so the variables' order matters. Where a search starts does not.
    identity = {**problem.describe(), "variables": problem.names}
    del identity["x0"]
    return SearchTask(
        problem=problem,
        aim=problem.aim,
        info=info,
        make_solver=_Searches(problem, chosen, info),
        identity=identity,
        warm_starts=True,
        terms=read_terms(ranges, max_failure_rate),
    )


@dataclasses.dataclass(frozen=True)
class _Searches:
    problem: Problem
    method: Guided | Compass
    info: RunInfo

    def __call__(
        self, goal: Any, terms: CoreTerms, seed: int, leg: int, prior: Prior | None
    ) -> _core.Solver:
        assert self.info.budget is not None
        return make_search(
            self.problem,
            goal,
            method=self.method,
            budget=self.info.budget,
            confidence=self.info.confidence,
            seed=seed,
            common=self.info.common_random_numbers,
            terms=terms,
            leg=leg,
            prior=prior,
        )
