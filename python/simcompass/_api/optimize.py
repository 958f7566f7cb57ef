"""`minimize` and `maximize`."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal

from .. import _arguments, _core
from .._arguments import check_flag
from .._driver import Options, SearchTask, drive
from .._driver.options import Callback, OnError, Path
from .._driver.task import Prior
from .._problem import Problem, Ranges, parse_problem, read_terms
from .._problem.columns import Columns
from .._problem.cost import KnownCost
from .._results.records import RunInfo
from .._results.result import Result
from ..typing import BoundsLike, ConstraintsLike, DesignLike, ObjectiveLike, SeedLike, Simulate
from .digest import choices_digest
from .methods import Compass, Guided, make_search, resolve

Method = Literal["guided", "compass"] | Guided | Compass


def minimize(
    simulate: Simulate,
    bounds: BoundsLike,
    *,
    budget: int,
    objective: ObjectiveLike = None,
    constraints: ConstraintsLike = (),
    x0: DesignLike | None = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: SeedLike = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the design with the lowest mean objective that meets the constraints.

    Ctrl-C returns the run so far, with a warning.

    Args:
        simulate: `simulate(x, rng)` runs one replication. It draws from the numpy Generator
            `rng`, and returns a number, a sequence or a mapping. It may also be a
            `NativeSimulator`, a `CommandSimulator` or a model from `simcompass.models`.
        bounds: For each variable, an inclusive `(low, high)` pair of whole numbers, a `range`, a
            list of choices, or an `Integer`, `Real` or `Choice`. A mapping names the variables
            and makes `x` a dict. A sequence or a SciPy `Bounds` makes `x` an array. `None`
            leaves a side open.
        budget: The number of replications in all, confirmation included. It is never exceeded.
        objective: An output's name or index, an expression such as `"180*agents + 5*lost"`, or a
            function of `x`. By default it is the first output.
        constraints: Limits on outputs (`"wait <= 2"`, `"answered / calls >= 90%"`,
            `"p95(wait) <= 20"`), linear constraints on variables (`"a + b <= 60"`), SciPy
            `LinearConstraint`s and predicates `x -> bool`.
        x0: A design to start from. It is needed if a side of `bounds` is open.
        method: `"guided"` or `"compass"`. To set their options, pass `Guided(...)` or
            `Compass(...)`.
        confidence: The level of the test of the limits, and of the intervals. `None` skips the
            test and answers with the best sample means, which are often lucky.
        ranges: The `(low, high)` that an output cannot leave, such as `{"service": (0, 1)}`. An
            end may be `None`. If the end past a limit is given, the test allows for bad days
            too rare to have been seen. A value outside its range is an error.
        rng: A seed or a Generator. One seed gives one result, whatever `workers` is.
        common_random_numbers: Whether designs that are compared get the same random streams. By
            default they do, except with `"compass"`.
        workers: A number of processes, or of threads for a native simulator, up to 1,024; -1
            for all cores. Or a `concurrent.futures.Executor`, or a Dask `Client`.
        checkpoint: A file that keeps every replication. The same call again resumes from it.
        on_error: Whether a failed replication ends the run, or is counted and skipped. It fails by
            an exception, or by NaN or infinity in an output that the objective or a limit uses.
        max_failure_rate: With `on_error="skip"`, a design whose own replications fail more
            often is not confirmed, and the search avoids it. 1 allows any rate.
        max_time: A limit in seconds. The run is shortened so that there is time to confirm.
        callback: A function that gets an `IntermediateResult` after each batch. It may raise
            `StopIteration` to stop the run.
        progress: Whether to show a progress bar. By default a terminal or a notebook shows one.

    Raises:
        SimulationError: A replication failed. Its `result` is the run so far.
        ValueError: An argument has a bad value. The message starts with its name.
        TypeError: An argument has a wrong type.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> result = sc.minimize(day, bounds, constraints="wait <= 2", budget=1000, rng=1)
        >>> result.x, result.feasibility
        ({'agents': 10}, 'confirmed')
    """
    return _optimize(maximize=False, **locals())


def maximize(
    simulate: Simulate,
    bounds: BoundsLike,
    *,
    budget: int,
    objective: ObjectiveLike = None,
    constraints: ConstraintsLike = (),
    x0: DesignLike | None = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: SeedLike = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the integer design with the highest mean objective that meets the constraints.

    `minimize` describes the arguments in full.

    Args:
        simulate: The model, `simulate(x, rng)`.
        bounds: The range of each variable.
        budget: The number of replications in all.
        objective: The name or index of the output to optimise.
        constraints: Limits on outputs, and constraints on variables.
        x0: A design to start from.
        method: The search method, or its options.
        confidence: The level of the test and of the intervals, or `None` for no test.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        rng: A seed or a Generator.
        common_random_numbers: Whether designs that are compared get the same streams.
        workers: A number of workers, an executor or a Dask client.
        checkpoint: A file that keeps every replication.
        on_error: Whether a failed replication ends the run or is skipped.
        max_failure_rate: The highest share of the answer's replications that may fail.
        max_time: A limit in seconds.
        callback: A function that gets the incumbent after each batch.
        progress: Whether to show a progress bar.

    Examples:
        >>> def profit(x, rng):
        ...     return 5 * min(x[0], rng.poisson(20)) - 2 * x[0]
        >>> sc.maximize(profit, [(0, 99)], budget=5000, rng=1).x
        array([21])
    """
    return _optimize(maximize=True, **locals())


def _optimize(simulate: Simulate, **keywords: Any) -> Result:
    options = Options(**{f.name: keywords.pop(f.name) for f in dataclasses.fields(Options)})
    return drive(simulate, search_task(**keywords), options)


def search_task(
    bounds: BoundsLike,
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
    if callable(problem.goal.objective):
        # A faulty one is refused before anything is simulated.
        KnownCost(problem.goal.objective, problem.variables)(problem.space.start)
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
        limit_texts=tuple(limit.text for limit in problem.goal.limits),
        method=chosen.name,
        budget=_arguments.count("budget", budget),
        confidence=None if confidence is None else _arguments.share("confidence", confidence),
        seed=0,
        common_random_numbers=bool(common_random_numbers),
        settings={**problem.describe(), "method_options": dataclasses.asdict(chosen)},
        variables=problem.variables if problem.variables.layout else None,
    )
    # Stored designs are rows, so the variables' order matters. Where a search starts does not.
    identity = {**problem.describe(), "variables": problem.names}
    del identity["x0"]
    if choices := choices_digest(problem.variables.entries):
        identity["values of the choices"] = choices
    return SearchTask(
        problem=problem,
        goal=problem.goal,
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

    def __call__(self, columns: Columns, seed: int, leg: int, prior: Prior | None) -> _core.Solver:
        assert self.info.budget is not None
        return make_search(
            self.problem,
            columns,
            method=self.method,
            budget=self.info.budget,
            confidence=self.info.confidence,
            seed=seed,
            common=self.info.common_random_numbers,
            leg=leg,
            prior=prior,
        )
