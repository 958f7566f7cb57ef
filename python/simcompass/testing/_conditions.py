"""Hong and Nelson's (2007) two conditions for local convergence, checked on a finished run.

M_k and the least counts are worked out afresh here, by brute force, so that a fault in the
search's own arithmetic cannot hide.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._problem import Problem, parse_problem
from .._results.result import Result
from .._text.names import show
from ..typing import BoundsLike, ConstraintsLike

Rows = NDArray[np.int64]
Iteration = dict[str, Any]

_LARGEST_LISTED_BOX = 20_000
_FALSE_ALARM = 1e-6
# The rival theories: some designs are drawn at these fractions of their due rate.
_SHORTFALLS = np.array([1e-3, 0.1, 0.5])


class ConditionError(AssertionError):
    """A run broke one of the conditions. The message says which, and where.

    Examples:
        >>> issubclass(sc.testing.ConditionError, AssertionError)
        True
    """


def check_conditions(
    result: Result | Sequence[Result], bounds: BoundsLike, constraints: ConstraintsLike = ()
) -> None:
    """Raise `ConditionError` unless the run behind `result` met Conditions 1 and 2.

    COMPASS converges under these two conditions of Hong and Nelson (2007). They are about infinite
    runs, so a finite form of each is checked on `result.trace`.

    - **1. Each unvisited neighbour of the incumbent has a chance of being drawn that stays away
      from zero.** Every iteration draws, every draw is in the most promising area, and the box
      holds those neighbours. In a box of at most 20,000 designs, they are drawn as often as uniform
      sampling implies, and so are the designs on either side of the incumbent in each variable.
    - **2.1 Only sampled designs are estimated.** None is simulated before it is sampled.
    - **2.2 The start, the visited neighbours and the new draws are estimated.** The start is in
      the first iteration, no design is ever dropped, and each has a positive share.
    - **2.3 Every count is at least one and tends to infinity.** A design first visited `a`
      iterations ago has had `max(1, floor(ln(1 + a)))` replications or more, or one if the model
      has no noise.
    - **2.4 Finitely many designs are estimated.** Only sampled designs are taken in, and every draw
      is in a finite box. On an open side, the box stops growing only if the objective's level sets
      are bounded, which no trace can show.

    It also checks the rules on the variables and the budget. Only the rate of the draws is a
    statistical check, which fails a uniform sampler at most once in a million. The guided method
    makes one draw an iteration, so pass a dozen runs or more.

    Args:
        result: From `minimize`, `maximize` or `Optimizer.result`. Or a list of runs of one problem,
            whose draws are then judged together, as one run may have too few to show a fault.
        bounds: As the run was given them.
        constraints: As the run was given them.

    Examples:
        >>> bounds = [(0, 30), (0, 30)]
        >>> result = sc.minimize(lambda x, rng: rng.normal(x.sum()), bounds, budget=300, rng=1)
        >>> sc.testing.check_conditions(result, bounds)
    """
    rates = _Rates()
    for run in result if isinstance(result, list | tuple) and result else [result]:
        _check_run(run, bounds, constraints, rates)


def _check_run(result: object, bounds: BoundsLike, constraints: Any, rates: _Rates) -> None:
    if not isinstance(result, Result):
        raise TypeError(f"result: must be a Result; got {show(result)}")
    if result.trace is None:
        raise ValueError("result: has no trace; only minimize, maximize and Optimizer keep one")
    stated: dict[str, Any] = {name: result.run.settings.get(name) for name in ("x0", "constants")}
    problem = parse_problem(bounds, constraints=constraints, **stated)
    if problem.names != result.run.names:
        raise ValueError(f"bounds: must be the run's own, with variables {show(result.run.names)}")
    designs, iterations = np.asarray(result.trace["designs"]), result.trace["iterations"]
    if result.run.budget is not None and result.nfev > result.run.budget:
        raise ConditionError(f"Budget: {result.nfev} replications spent, of {result.run.budget}")
    for x in designs.tolist():
        if not problem.space.contains(x):
            raise ConditionError(f"Feasibility: {x} breaks the bounds or a constraint on variables")
    _check_estimation(result, problem, designs, iterations)
    _check_sampling(problem, designs, iterations, rates)


def _fail(condition: str, k: int, fault: str) -> NoReturn:
    raise ConditionError(f"Condition {condition}, iteration {k}: {fault}")


def _require(holds: Any, condition: str, k: int, otherwise: str) -> None:
    if not holds:
        _fail(condition, k, otherwise)


def _check_estimation(
    result: Result, problem: Problem, designs: Rows, iterations: list[Iteration]
) -> None:
    """Condition 2. The estimation set is every design visited, S(k)."""
    if not iterations:
        return
    is_noisy = result.grounds is None or not result.grounds.noise_free
    spent = result.designs.n + result.designs.nfail
    inherited = visited = iterations[0]["visited"]
    counts, born = np.zeros(len(designs), np.int64), np.zeros(len(designs), np.int64)
    # A resumed run's trace starts with designs whose earlier replications it does not show.
    counts[:inherited] = spent[:inherited]
    for design, count in (pair for each in iterations for pair in each["allocated"]):
        counts[design] -= count * (design < inherited)
    counts = counts.clip(min=0)
    for k, iteration in enumerate(iterations):
        sampled = {*iteration["drawn"], *iteration["added"]}
        _require(iteration["visited"] == visited, "2.2", k, "the visited designs were not all kept")
        _require(k == 0 or iteration["least_share"] > 0, "2.2", k, "a visited design has no share")
        new = sorted(design for design in sampled if design >= visited)
        _require(
            new == list(range(visited, visited + len(new))),
            "2.4",
            k,
            "more designs were taken in than were sampled",
        )
        visited += len(new)
        born[new] = k
        for design, count in iteration["allocated"]:
            _require(design < visited, "2.1", k, f"design {design} was simulated, but not sampled")
            counts[design] += count
        # Without noise, one replication gives the mean.
        due = np.log1p((k - born[:visited]) * is_noisy).astype(np.int64).clip(min=1)
        for design in np.flatnonzero(counts[:visited] < due):
            had = f"has had {counts[design]} replications, not the {due[design]} due"
            _fail("2.3", k, f"{designs[design].tolist()} {had}")
        if k == 0 and not inherited:
            start = problem.space.start
            _require(
                start in designs[:visited].tolist(), "2.2", k, f"the start {start} is left out"
            )
    if result.status in ("budget", "converged"):
        for design in np.flatnonzero(spent[:visited] < counts[:visited]):
            had = f"was given {counts[design]} replications, but {spent[design]} were run"
            _fail("2.3", len(iterations) - 1, f"{designs[design].tolist()} {had}")


class _Rates:
    """Likelihood ratios against uniform draws. Ville's inequality bounds their false alarms."""

    def __init__(self) -> None:
        self._evidence = np.zeros((1, len(_SHORTFALLS)))

    def too_seldom(self, drawn: NDArray[np.bool_], area: NDArray[np.bool_]) -> int | None:
        """Takes in draws, and names a kind of design that has come up far too seldom, if any has.

        Each array has a row for each design, and a column that marks each kind.
        """
        hits, chance = drawn.sum(axis=0)[:, None], area.mean(axis=0)[:, None]
        # A kind that fills the area cannot come up too seldom.
        hits, chance = np.where(chance < 1, hits, 0), np.where(chance < 1, chance, 0)
        missed = (len(drawn) - hits) * np.log((1 - _SHORTFALLS * chance) / (1 - chance))
        self._evidence = self._evidence + hits * np.log(_SHORTFALLS) + missed
        if self._evidence.max() < math.log(self._evidence.size / _FALSE_ALARM):
            return None
        return int(self._evidence.max(axis=1).argmax())


def _check_sampling(
    problem: Problem, designs: Rows, iterations: list[Iteration], rates: _Rates
) -> None:
    """Condition 1: draws come from M_k, and reach the incumbent's neighbours on every side."""
    lattice = _Lattice(problem)
    sides = [
        f"designs with {name} {side}"
        for side in ("raised", "lowered")
        for name, *_ in problem.variables.each
    ]
    kinds = ["unvisited neighbours", *sides]

    # Late in a run, many iterations in a row have the same area.
    @functools.lru_cache(maxsize=1)
    def unvisited_neighbours(incumbent: int, visited: int) -> Rows:
        around: Rows = problem.space.neighbours(designs[incumbent].tolist())
        return around[~_among(around, designs[:visited])]

    for k, iteration in enumerate(iterations):
        _require(k == 0 or iteration["drawn"], "1", k, "nothing was drawn from M_k")
        drawn, low, high = designs[iteration["drawn"]], iteration["low"], iteration["high"]
        _require(((low <= drawn) & (drawn <= high)).all(), "2.4", k, "a draw is outside the box")
        if (incumbent := iteration["incumbent"]) is None or not len(drawn):
            continue
        best, visited = designs[incumbent], designs[: iteration["visited"]]
        unvisited = unvisited_neighbours(incumbent, len(visited))
        hits = _among(drawn, unvisited)
        if set(iteration["drawn"]) != {incumbent}:
            for x in drawn[~(hits | lattice.nearest(drawn, best, visited))].tolist():
                _fail("1", k, f"{x} is nearer to a visited design than to {best.tolist()}")
        if not len(unvisited):
            continue
        inside = ((low <= unvisited) & (unvisited <= high)).all()
        _require(inside, "1", k, f"the box leaves out a neighbour of {best.tolist()}")
        if (box := lattice.listed(low, high)) is None:
            continue
        beyond = unvisited[~lattice.nearest(unvisited, best, visited)]
        area = np.vstack([box[lattice.nearest(box, best, visited)], beyond])
        marks = (np.column_stack([_among(x, unvisited), x > best, x < best]) for x in (drawn, area))
        if (kind := rates.too_seldom(*marks)) is not None:
            _fail("1", k, f"{kinds[kind]} are drawn far too seldom")


def _among(rows: Rows, others: Rows) -> NDArray[np.bool_]:
    known = {row.tobytes() for row in others}
    return np.array([row.tobytes() in known for row in rows], dtype=bool)


class _Lattice:
    def __init__(self, problem: Problem) -> None:
        self._space = problem.space
        self._steps = np.array([variable.step for variable in problem.variables.each])
        self._last: tuple[list[range], Rows] | None = None

    def listed(self, low: list[int], high: list[int]) -> Rows | None:
        """Every feasible design in a box, unless the box is large."""
        axes = [range(a, b + 1, step) for a, b, step in zip(low, high, self._steps, strict=True)]
        if math.prod(map(len, axes)) > _LARGEST_LISTED_BOX:
            return None
        if self._last is None or self._last[0] != axes:
            self._last = axes, np.array([*filter(self._space.contains, itertools.product(*axes))])
        return self._last[1]

    def nearest(self, rows: Rows, best: Rows, visited: Rows) -> NDArray[np.bool_]:
        """Which of `rows` are as near to `best` as to every visited design."""
        offsets, rivals = (rows - best) // self._steps, (visited - best) // self._steps
        if max(np.abs(offsets).max(), np.abs(rivals).max()) > 2**26:
            offsets, rivals = offsets.astype(object), rivals.astype(object)
        kept = np.ones(len(rows), dtype=bool)
        for start in range(0, len(rivals), 32):
            block = rivals[::-1][start : start + 32]
            kept[kept] = (2 * offsets[kept] @ block.T <= (block * block).sum(axis=1)).all(axis=1)
        return kept
