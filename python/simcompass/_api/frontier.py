"""`frontier`: the best design at each level of a limit."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import Any

from .. import _arguments
from .._core import MAX_LEVELS
from .._driver import SearchTask, drive
from .._driver.options import Callback, OnError, Path
from .._driver.searching import FrontierTask
from .._driver.sources import read_sources
from .._problem import Problem, Ranges
from .._problem.constants import read_constants
from .._problem.constraints import as_items
from .._problem.scenarios import read_scenarios
from .._results.frontier import Frontier
from .._results.levels import GAP, constraint
from .._text.names import normalised, show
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
from .optimize import Method, cold_task, take_options, warmed


def frontier(
    simulate: Simulate,
    bounds: BoundsLike,
    *,
    vary: str,
    levels: Iterable[float | str],
    budget: int,
    objective: ObjectiveLike = None,
    constraints: ConstraintsLike = (),
    constants: ConstantsLike = None,
    scenarios: ScenariosLike = None,
    coverage: float | None = None,
    maximize: bool = False,
    x0: DesignLike | None = None,
    baseline: DesignLike | None = None,
    warm_start: WarmStartLike = None,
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
) -> Frontier:
    """Find the best design at each level of a limit, by one search on one budget.

    The confirmed answers all meet their limits at once, at the stated confidence. `minimize`
    describes in full the arguments that it also takes.

    Args:
        simulate: The model, `simulate(x, rng)`.
        bounds: The range of each variable.
        vary: A constraint with `{}` in place of the level, such as `"service >= {}"` or
            `"sum(staff) <= {}"`.
        levels: Up to 50 numbers, or texts such as `"90%"`.
        budget: The number of replications for all the levels together.
        objective: The output or expression to optimise.
        constraints: Those that hold at every level.
        constants: Numbers and arrays that the objective and the constraints may use by name.
        scenarios: The futures in which the limits must hold. The model gets one as its third
            argument.
        coverage: The share of the scenarios in which they must hold. By default it is all.
        maximize: Whether a higher objective is better.
        x0: A design to start from.
        baseline: Today's design, which is run beside each level's answer.
        warm_start: Earlier replications of the same model, which guide the search.
        method: The search method, or its options.
        confidence: The level of the tests and of the intervals, or `None` for no test.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        rng: A seed or a Generator.
        common_random_numbers: Whether designs that are compared get the same streams.
        workers: A number of workers, an executor or a Dask client.
        in_flight: How many replications may be under way while the solver plans the next.
        checkpoint: A file that keeps every replication.
        verify_checkpoint: Whether a few of a checkpoint's replications are run again, to see that
            the model has not changed.
        on_error: Whether a failed replication ends the run or is skipped.
        max_failure_rate: The highest share of an answer's replications that may fail.
        timeout: The seconds that one replication may take, after which it has failed.
        max_time: A limit in seconds on the whole run.
        callback: A function that gets one level's incumbent after each batch.
        progress: Whether to show a progress bar.
        report: An HTML file that shows the run every few seconds, and ends as its report.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> costs = sc.frontier(day, bounds, vary="wait <= {}", levels=[2, 3], budget=2000, rng=1)
        >>> [result.x for result in costs.results]
        [{'agents': 10}, {'agents': 7}]
    """
    stated = dict(locals())
    for name in ("simulate", "vary", "levels", "constraints", "warm_start"):
        del stated[name]
    _arguments.check_flag("maximize", maximize)
    options, values = take_options(stated), _levels(levels)
    stated["maximize"], fixed = bool(maximize), list(as_items(constraints))
    stated["constants"] = {own.name: own.plain() for own in read_constants(constants)}
    stated["scenarios"] = read_scenarios(scenarios, coverage)
    if isinstance(bounds, Iterable) and iter(bounds) is bounds:
        stated["bounds"] = list(bounds)
    tasks = [_level(text, fixed, stated) for text in _texts(vary, values)]
    if any(task.problem.variables.each != tasks[0].problem.variables.each for task in tasks):
        raise ValueError(
            "vary: these levels need different steps of a real variable; give it a step"
        )
    task = frontier_task(tasks, vary, values)
    sources = read_sources(warm_start, task.problem, task.needs, checkpoint)
    task = dataclasses.replace(task, levels=tuple(warmed(each, sources) for each in task.levels))
    answer: Any = drive(simulate, warmed(task, sources), options)
    assert isinstance(answer, Frontier)
    return answer


def frontier_task(tasks: list[SearchTask], vary: str, values: tuple[Any, ...]) -> FrontierTask:
    order, is_nested = _from_strictest([task.problem for task in tasks])
    first = tasks[order[0]]
    fields = {field.name: getattr(first, field.name) for field in dataclasses.fields(first)}
    fields["plan"] = first.plan._replace(is_nested=is_nested)
    fields["identity"] = first.identity | {
        "constraints": [tasks[at].identity["constraints"] for at in order]
    }
    ordered = tuple(tasks[at] for at in order)
    return FrontierTask(**fields, levels=ordered, vary=vary, values=values, order=order)


def _levels(levels: Any) -> tuple[Any, ...]:
    if isinstance(levels, str | bytes) or not isinstance(levels, Iterable):
        raise TypeError(f"levels: must be a list, such as [0.8, 0.9, 0.95]; got {show(levels)}")
    values = tuple(map(_level_value, islice(levels, MAX_LEVELS + 1)))
    if not 0 < len(values) <= MAX_LEVELS:
        raise ValueError(f"levels: must hold 1 to {MAX_LEVELS} levels")
    if twice := [value for value in values if values.count(value) > 1]:
        raise ValueError(f"levels: {show(twice[0])} is given twice")
    return values


def _level_value(level: Any) -> int | float | str:
    if isinstance(level, str):
        if not re.fullmatch(r"[-+\d.,_ ]+([eE][-+]?\d+)? ?%?", text := normalised(level)):
            raise ValueError(f"levels: {show(level)} is not a number or a percentage")
        return text
    if not math.isfinite(number := _arguments.real("levels", level, "numbers")):
        raise ValueError(f"levels: must be finite; got {number}")
    # Steps of 0.05 leave 0.8500000000000001.
    return int(number) if number.is_integer() else float(f"{number:.12g}")


def _texts(vary: Any, values: tuple[Any, ...]) -> list[str]:
    valid = "vary: must be a constraint with {} in place of the level, such as 'service >= {}'"
    if not isinstance(vary, str):
        raise TypeError(f"{valid}; got {show(vary)}")
    if not GAP.search(vary):
        raise ValueError(f"{valid}; got {show(vary)}")
    return [constraint(vary, value) for value in values]


def _level(text: str, fixed: list[Any], stated: dict[str, Any]) -> SearchTask:
    try:
        return cold_task(**stated, constraints=[text, *fixed])
    except ValueError as error:
        if str(error).startswith(f"constraints: {show(text)}"):
            raise ValueError(f"vary{str(error).removeprefix('constraints')}") from None
        raise


def _from_strictest(problems: list[Problem]) -> tuple[tuple[int, ...], bool]:
    """The order of the tests, and whether each problem's limits then imply the next one's."""

    def room(problem: Problem) -> list[float]:
        return [
            bound if limit.at_most else -bound
            for limit in problem.goal.limits
            for bound in (limit.each[1] if limit.each else [limit.bound])
        ]

    rooms = [(room(problem), problem.lattice.widths()) for problem in problems]
    order = sorted(range(len(problems)), key=rooms.__getitem__)
    forms = {tuple((each.output, each.at_most) for each in p.goal.limits) for p in problems}
    steps = pairwise(rooms[at][0] for at in order)
    is_nested = len(forms) == 1 and all(
        a <= b for pair in steps for a, b in zip(*pair, strict=True)
    )
    return tuple(order), is_nested
