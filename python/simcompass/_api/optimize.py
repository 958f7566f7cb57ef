"""`minimize` and `maximize`."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, Literal, TypeVar

from .. import _arguments
from .._arguments import check_flag
from .._driver import Options, SearchTask, drive
from .._driver.digest import marks
from .._driver.earlier import Source, fingerprint
from .._driver.options import Callback, OnError, Path
from .._driver.searching import Plan
from .._driver.sources import read_sources
from .._problem import Problem, Ranges, parse_problem, read_terms
from .._problem.quantities import Statement
from .._results.records import RunInfo
from .._results.result import Result
from ..typing import (
    BoundsLike,
    ConstantsLike,
    ConstraintsLike,
    DesignLike,
    ObjectiveLike,
    ScenariosLike,
    SeedLike,
    Simulate,
    WarmStartLike,
)
from .methods import Compass, Guided, resolve

Method = Literal["guided", "compass"] | Guided | Compass
Searching = TypeVar("Searching", bound=SearchTask)
_PROBLEM = (
    *("objective", "maximize", "constraints", "constants"),
    *("scenarios", "coverage", "x0", "baseline"),
)


def minimize(
    simulate: Simulate,
    bounds: BoundsLike,
    *,
    budget: int,
    objective: ObjectiveLike = None,
    constraints: ConstraintsLike = (),
    constants: ConstantsLike = None,
    scenarios: ScenariosLike = None,
    coverage: float | None = None,
    x0: DesignLike | None = None,
    baseline: DesignLike | None = None,
    warm_start: WarmStartLike = None,
    tolerance: float | None = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: SeedLike = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    in_flight: int | None = None,
    checkpoint: Path | None = None,
    verify_checkpoint: bool = True,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    timeout: float | None = None,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    report: Path | None = None,
) -> Result:
    """Find the design with the lowest mean objective that meets the constraints.

    Ctrl-C returns the run so far, with a warning.

    Args:
        simulate: `simulate(x, rng)` runs one replication. It draws from the numpy Generator
            `rng`, or from `random` or `numpy.random`, which are seeded for it. It returns a
            number, a sequence or a mapping. It may also be a `NativeSimulator`, a
            `CommandSimulator` or a model from `simcompass.models`.
        bounds: For each variable, an inclusive `(low, high)` pair of whole numbers, a `range`, a
            list of choices, or an `Integer`, `Real`, `Choice` or `Permutation`. A mapping names
            the variables and makes `x` a dict. A sequence or a SciPy `Bounds` makes `x` an array.
            `None` leaves a side open.
        budget: The number of replications in all, confirmation included. It is never exceeded.
        objective: An output's name or index, an expression such as `"180*agents + 5*lost"` or
            `"cvar95(loss)"`, or a function of `x`. By default it is the first output. A function
            is called often, but only for the baseline and designs that meet the bounds and rules.
        constraints: Limits on outputs (`"wait <= 2"`, `"answered / calls >= 90%"`,
            `"p95(wait) <= 20"`), linear constraints on variables (`"a + b <= 60"`), SciPy
            `LinearConstraint`s and predicates `x -> bool`.
        constants: Numbers and arrays that the objective and the constraints may use by name, such
            as `{"wage": [30, 20, 25]}` in `"sum(wage * agents)"`. Arrays go entry by entry.
        scenarios: Up to 500 futures, such as `{"today": 1.0, "winter": 1.1}`: a mapping from names
            to any objects, a list of them, or a table with a row for each. The model is then
            `simulate(x, rng, scenario)`, and the budget counts its calls. Each limit must hold in
            every scenario. The objective is the mean over them, or with `"worst(cost)"` that in
            the worst one.
        coverage: The share of the scenarios in which the limits must hold, such as 0.9.
        x0: A design to start from. It is needed if a side of `bounds` is open.
        baseline: Today's design, which may lie outside the bounds. It is run beside the answer on
            fresh shared streams, within the budget, and `result.baseline` has the differences.
            Without `x0`, the search starts from it if it may.
        warm_start: Earlier replications of the same model, under any bounds, limits or objective:
            a checkpoint, a `Result`, a `Frontier`, an `Evaluation`, a DataFrame, a CSV or xlsx
            file with a row for each replication, or a list of these. They guide the search, cost
            no budget and support no claim. A few replications check that the model is unchanged.
            In a table, only a change that stands out from the noise is found. One that is missed
            can mislead the search, but cannot make a confirmation false. The variables must be
            the same, and a scenario's replications are kept only if its value is.
        tolerance: A difference in the objective that does not matter. The run ends once the answer
            is confirmed and no neighbour or runner-up is both clearly feasible and better by
            more, which `result.optimality` then says. `budget` is the cap. If it runs out first,
            the search has had less of it than it would without a tolerance.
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
        in_flight: How many replications may be under way while the solver plans the next. More
            keep more workers busy, and fewer let each round learn from the last. It shapes the
            result, so the default follows from the budget and the variables, never from `workers`.
        checkpoint: A file that keeps every replication. The same call again resumes from it.
        verify_checkpoint: Whether a few of a checkpoint's replications are run again, beside the
            budget, to see that the model has not changed. If it has, the file is refused.
        on_error: Whether a failed replication ends the run, or is counted and skipped. It fails by
            an exception, or by NaN or infinity in an output that the objective or a limit uses.
        max_failure_rate: With `on_error="skip"`, a design whose own replications fail more
            often is not confirmed, and the search avoids it. 1 allows any rate. The rate is the
            sample's and is not tested, so a design that fails a little more often can pass.
        timeout: The seconds that one replication may take, after which it has failed. A simulator
            then runs in a process that can be killed, even with `workers=1`, and so cannot change
            your program's variables. Leave time for what it compiles or loads on its first call.
        max_time: A limit in seconds. The run is shortened so that there is time to confirm.
        callback: A function that gets an `IntermediateResult` after each batch. It may raise
            `StopIteration` to stop the run.
        progress: Whether to show a progress bar. By default a terminal or a notebook shows one.
        report: An HTML file that shows the run every few seconds, and ends as its report.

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
    constants: ConstantsLike = None,
    scenarios: ScenariosLike = None,
    coverage: float | None = None,
    x0: DesignLike | None = None,
    baseline: DesignLike | None = None,
    warm_start: WarmStartLike = None,
    tolerance: float | None = None,
    method: Method = "guided",
    confidence: float | None = 0.95,
    ranges: Ranges | None = None,
    rng: SeedLike = None,
    common_random_numbers: bool | None = None,
    workers: Any = 1,
    in_flight: int | None = None,
    checkpoint: Path | None = None,
    verify_checkpoint: bool = True,
    on_error: OnError = "raise",
    max_failure_rate: float | None = 0.1,
    timeout: float | None = None,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    report: Path | None = None,
) -> Result:
    """Find the design with the highest mean objective that meets the constraints.

    `minimize` describes the arguments in full.

    Args:
        simulate: The model, `simulate(x, rng)`.
        bounds: The range of each variable.
        budget: The number of replications in all.
        objective: The name or index of the output to optimise.
        constraints: Limits on outputs, and constraints on variables.
        constants: Numbers and arrays that the objective and the constraints may use by name.
        scenarios: The futures in which the limits must hold. The model gets one as its third
            argument.
        coverage: The share of the scenarios in which they must hold. By default it is all.
        x0: A design to start from.
        baseline: Today's design, which is run beside the answer.
        warm_start: Earlier replications of the same model, which guide the search.
        tolerance: A difference in the objective that does not matter.
        method: The search method, or its options.
        confidence: The level of the test and of the intervals, or `None` for no test.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        rng: A seed or a Generator.
        common_random_numbers: Whether designs that are compared get the same streams.
        workers: A number of workers, an executor or a Dask client.
        in_flight: How many replications may be under way while the solver plans the next.
        checkpoint: A file that keeps every replication.
        verify_checkpoint: Whether a few of a checkpoint's replications are run again, to see that
            the model has not changed.
        on_error: Whether a failed replication ends the run or is skipped.
        max_failure_rate: The highest share of the answer's replications that may fail.
        timeout: The seconds that one replication may take, after which it has failed.
        max_time: A limit in seconds on the whole run.
        callback: A function that gets the incumbent after each batch.
        progress: Whether to show a progress bar.
        report: An HTML file that shows the run every few seconds, and ends as its report.

    Examples:
        >>> def profit(x, rng):
        ...     return 5 * min(x[0], rng.poisson(20)) - 2 * x[0]
        >>> sc.maximize(profit, [(0, 99)], budget=5000, rng=1).x
        array([21])
    """
    return _optimize(maximize=True, **locals())


def _optimize(simulate: Simulate, **keywords: Any) -> Result:
    options = take_options(keywords)
    return drive(simulate, search_task(**keywords, checkpoint=options.checkpoint), options)


def take_options(keywords: dict[str, Any]) -> Options:
    names = (field.name for field in dataclasses.fields(Options))
    return Options(**{name: keywords.pop(name) for name in names if name in keywords})


def search_task(
    bounds: BoundsLike, *, warm_start: Any = None, checkpoint: Path | None = None, **stated: Any
) -> SearchTask:
    """The driver's task."""
    task = cold_task(bounds, **stated)
    return warmed(task, read_sources(warm_start, task.problem, task.needs, checkpoint))


def cold_task(bounds: BoundsLike, **stated: Any) -> SearchTask:
    problem = parse_problem(
        bounds, **{name: stated.pop(name) for name in _PROBLEM if name in stated}
    )
    return task_for(problem, **stated)


def task_for(
    problem: Problem,
    *,
    budget: int,
    method: Method,
    confidence: float | None,
    common_random_numbers: bool | None,
    ranges: Ranges | None = None,
    max_failure_rate: float | None = None,
    tolerance: float | None = None,
    in_flight: int | None = None,
) -> SearchTask:
    statement = Statement(problem.goal, read_terms(ranges, max_failure_rate), problem.variables)
    if callable(problem.goal.objective):
        # A faulty one is refused before anything is simulated.
        for row in filter(None, [problem.space.start, problem.baseline]):
            statement.cost(row)
    chosen = resolve(method)
    check_flag("common_random_numbers", common_random_numbers)
    if common_random_numbers is None:
        common_random_numbers = chosen.common_random_numbers
    tolerance = _tolerance(tolerance, confidence)
    in_flight = None if in_flight is None else _arguments.count("in_flight", in_flight, least=0)
    plan = Plan(
        chosen,
        _arguments.count("budget", budget),
        None if confidence is None else _arguments.share("confidence", confidence),
        # The published method waits for each iteration.
        (in_flight or 0) if isinstance(chosen, Compass) else in_flight,
        problem.baseline,
        tolerance,
    )
    questions = {
        "baseline": problem.plain(problem.baseline),
        "baseline breaks": problem.broken_by_baseline() or None,
        "tolerance": tolerance,
        "in_flight": in_flight,
    }
    info = RunInfo(
        names=problem.names,
        named=problem.named,
        candidates=None,
        keys=(),
        goal=(),
        limit_texts=tuple(limit.text for limit in problem.goal.limits),
        method=chosen.name,
        budget=plan.budget,
        confidence=plan.confidence,
        seed=0,
        common_random_numbers=bool(common_random_numbers),
        settings={
            **problem.describe(),
            **{name: value for name, value in questions.items() if value is not None},
            "method_options": dataclasses.asdict(chosen),
        },
        variables=problem.variables if problem.variables.layout else None,
        scenarios=problem.goal.scenarios.names,
        marks=marks(problem.goal.scenarios),
    )
    # Stored designs are rows, so the variables' order matters. Where a search starts does not.
    identity = {**problem.describe(), "variables": problem.names}
    del identity["x0"]
    return SearchTask(
        problem=problem,
        statement=statement,
        info=info,
        plan=plan,
        identity=identity,
        takes_prior=True,
    )


def settings_of(task: SearchTask) -> dict[str, Any]:
    """The keywords with which `task_for` gives that task again."""
    info, terms = task.info, task.statement.terms
    return {
        "budget": info.budget,
        "method": task.plan.method,
        "confidence": info.confidence,
        "common_random_numbers": info.common_random_numbers,
        "tolerance": info.settings.get("tolerance"),
        "in_flight": info.settings.get("in_flight"),
        "ranges": {output: ends for output, *ends in terms.ranges},
        "max_failure_rate": terms.max_failure_rate,
    }


def warmed(task: Searching, sources: tuple[Source, ...]) -> Searching:
    """The same with earlier replications, and on streams that are not theirs."""
    if not sources:
        return task
    mark = {"warm_start": fingerprint(sources)}
    info = dataclasses.replace(task.info, settings=task.info.settings | mark)
    return dataclasses.replace(task, sources=sources, info=info, identity=task.identity | mark)


def _tolerance(tolerance: Any, confidence: float | None) -> float | None:
    if tolerance is None:
        return None
    valid = "a finite number in the objective's own units, 0 or more"
    number = _arguments.real("tolerance", tolerance, valid)
    if not 0 <= number < math.inf:
        raise ValueError(f"tolerance: must be {valid}; got {tolerance!r}")
    if confidence is None:
        raise ValueError("tolerance: ends a run by a test, so confidence cannot be None")
    return number
