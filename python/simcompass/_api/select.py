"""`select_best`: constrained ranking and selection over a list."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal, TypeVar

import numpy as np

from .. import _core
from .._arguments import check_flag, frame_as_rows
from .._driver import SolverTask, drive
from .._driver.batch import SEARCH
from .._driver.digest import digest, marks
from .._driver.options import Callback, OnError, Path
from .._driver.task import Facts, Prior
from .._problem import Ranges, parse_goal, read_terms
from .._problem.quantities import Candidates, Statement
from .._results.export import plain
from .._results.records import RunInfo
from .._results.result import Result
from .._tables.designs import read_designs
from .._text.phrases import listed
from ..typing import ConstantsLike, ConstraintsLike, ObjectiveLike, ScenariosLike, SeedLike
from .listed import listed_call
from .optimize import take_options
from .procedure import Procedure, parse_procedure

Candidate = TypeVar("Candidate")


def select_best(
    simulate: Callable[[Candidate, np.random.Generator], Any]
    | Callable[[Candidate, np.random.Generator, Any], Any],
    candidates: Iterable[Candidate] | Path,
    *,
    objective: ObjectiveLike = None,
    constraints: ConstraintsLike = (),
    constants: ConstantsLike = None,
    scenarios: ScenariosLike = None,
    coverage: float | None = None,
    maximize: bool = False,
    method: Literal["sar", "ak", "ak+"] = "sar",
    budget: int | None = None,
    delta: float | None = None,
    epsilon: float | Sequence[float] | Mapping[Any, float] | None = None,
    confidence: float | None = None,
    ranges: Ranges | None = None,
    n0: int | None = None,
    increment: int | None = None,
    best_share: float | None = None,
    rng: SeedLike = None,
    common_random_numbers: bool | None = False,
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
    """Find the best of `candidates` whose outputs' means meet the constraints.

    The arguments that `minimize` also takes are described in full there.

    Args:
        simulate: `simulate(candidate, rng)` runs one replication.
        candidates: Any objects, or the rows of a pandas table, a CSV file or an xlsx file. The
            result's `x` is one of them. A native simulator takes sequences of integers.
        objective: The name or index of the output to optimise.
        constraints: Limits on the means of outputs, such as `"wait <= 2"`, and predicates
            `candidate -> bool`, which strike candidates from the list. A text that limits only
            the candidates' items strikes none, and is judged from replications.
        constants: Numbers and arrays that the objective and the constraints may use by name.
        scenarios: The futures in which the limits must hold. The model gets one as its third
            argument.
        coverage: The share of the scenarios in which they must hold. By default it is all.
        maximize: Whether a higher objective is better.
        method: `"sar"` spends `budget` by the paper's allocation rule. `"ak"` and `"ak+"` run
            until they can promise a correct selection. Each then tests its winner against the
            limits on fresh replications, within the budget.
        budget: The number of replications in all. SAR needs it. For AK and AK+ it is a cap, and
            reaching it before they have chosen withdraws their promise.
        delta: For AK and AK+, the smallest difference in the objective that matters, in its
            units.
        epsilon: For AK and AK+, how far from a limit a mean may be and still be judged either
            way. Give one number, a mapping from output to number, or a list with one number for
            each limit (`"1 <= wait <= 2"` is two limits).
        confidence: The level of the test and of the intervals, and for AK and AK+ the probability
            of a correct selection. By default it is 0.95.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        n0: The replications of each candidate in the first stage. By default AK and AK+ take
            20, and SAR spreads 40% of what the test leaves it evenly, with at least 2 each.
        increment: The replications in each later round. By default SAR takes 1/24 of the rest,
            and AK and AK+ one for each candidate still sampled. With more, AK and AK+
            waste a few replications, but decide the same.
        best_share: For SAR, the leader's share of each round. By default it is 0.2, or 1 / (1 +
            √(k - 1)) for k candidates if that is more.
        rng: A seed or a Generator.
        common_random_numbers: Whether replication r of every candidate gets the same stream.
            That shortens the comparisons of AK and AK+ where it makes objectives move together.
            SAR's allocation takes no account of it.
        workers: A number of workers, an executor or a Dask client.
        in_flight: How many replications may be under way while the next round is planned, which
            keeps many workers busy. By default there are none, as in the published procedures.
            AK and AK+ decide the same with any number, and may waste that many replications.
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
        >>> minutes = {"bus": 35, "bike": 25, "car": 30}
        >>> def commute(way, rng):
        ...     return rng.normal(minutes[way], 5)
        >>> sc.select_best(commute, list(minutes), method="ak+", delta=2, rng=1).x
        'bike'
    """
    stated = dict(locals())
    options = take_options(stated)
    task = selection_task(**{k: v for k, v in stated.items() if k != "simulate"})
    if options.checkpoint is not None:
        task = replace(task, identity=task.identity | {"candidates": digest(task.entrants)})
    return drive(simulate, task, options)


def selection_task(
    candidates: Any,
    *,
    objective: Any,
    constraints: Any,
    constants: Any,
    scenarios: Any,
    coverage: Any,
    maximize: Any,
    method: Any,
    delta: Any,
    epsilon: Any,
    ranges: Any,
    common_random_numbers: Any,
    max_failure_rate: Any,
    **sizes: Any,
) -> _Selection:
    check_flag("maximize", maximize)
    check_flag("common_random_numbers", common_random_numbers)
    entrants, constraints = _apply_predicates(_as_list(candidates), constraints)
    goal = parse_goal(objective, constraints, bool(maximize), constants, scenarios, coverage)
    guarantee = {"delta": delta, "epsilon": epsilon}
    procedure = parse_procedure(method, len(entrants), goal.limits, **guarantee, **sizes)
    procedure = replace(procedure, common_random_numbers=bool(common_random_numbers))
    unused = [name for name, value in guarantee.items() if value is not None]
    note = ""
    if unused and not procedure.is_sequential:
        note = f"SAR did not use {listed(unused)}; 'ak+' does."
        procedure = replace(procedure, delta=None, epsilons=())
    texts = tuple(limit.text for limit in goal.limits)
    stated = goal.describe()
    info = RunInfo(
        names=("candidate",),
        named=False,
        candidates=entrants,
        keys=(),
        goal=(),
        limit_texts=texts,
        method=procedure.method,
        budget=procedure.budget,
        confidence=procedure.confidence,
        seed=0,
        common_random_numbers=procedure.common_random_numbers,
        settings={**stated, "constraints": list(texts), "method_options": plain(procedure)},
        note=note,
        scenarios=goal.scenarios.names,
        marks=marks(goal.scenarios),
    )
    identity = {
        **stated,
        "constraints": sorted(limit.canonical() for limit in goal.limits),
    }
    return _Selection(
        statement=Statement(goal, read_terms(ranges, max_failure_rate), Candidates(entrants)),
        info=info,
        identity=identity,
        # A sequential procedure asks for the same replications whatever its cap is.
        takes_prior=not procedure.is_sequential,
        procedure=procedure,
        entrants=entrants,
    )


@dataclass(frozen=True, kw_only=True)
class _Selection(SolverTask):
    """The driver's task, with a result that says what became of the promise."""

    procedure: Procedure
    entrants: list[Any]

    def call(self) -> dict[str, Any]:
        options = {name: own for name, own in vars(self.procedure).items() if name != "candidates"}
        options["epsilon"] = options.pop("epsilons") or None
        rate = {"max_failure_rate": self.statement.terms.max_failure_rate}
        return listed_call(self.statement, "candidates", self.entrants) | options | rate

    @property
    def categories(self) -> list[int]:
        return [0]

    def solver(self, facts: Facts, leg: int, prior: Prior | None) -> _core.Solver:
        quantities = self.statement.matched(facts.keys).core
        return _core.make_selection(self.procedure, quantities, facts.seed, prior)

    def phase(self, purpose: int) -> str:
        return "selecting" if purpose == SEARCH else "confirming"

    def to_result(
        self, report: dict[str, Any], facts: Facts, status: str | None, elapsed: float
    ) -> Result:
        result, procedure = super().to_result(report, facts, status, elapsed), self.procedure
        if not procedure.is_sequential:
            return result
        found = report["grounds"] and report["grounds"]["survived"]
        if report["converged"] or found:
            compared = not (result.nfail and procedure.common_random_numbers)
            note = procedure.promise(
                self.statement.goal.limits, found=bool(found), compared=compared
            )
            run = replace(result.run, note=note, withdrawn=not compared)
            return replace(
                result, run=run, status="converged" if report["converged"] else result.status
            )
        note = f"{procedure.method.upper()} did not reach its end, so it promises nothing."
        if result.status == "budget" and result.nfail and result.nfev != procedure.budget:
            note = f"A candidate began to fail every time. {note}"
            result = replace(result, status="error")
        return replace(result, run=replace(result.run, note=note, withdrawn=True))


def _as_list(candidates: Any) -> list[Any]:
    if isinstance(candidates, str | os.PathLike):
        candidates = read_designs(candidates, "candidates")
    candidates = frame_as_rows(candidates)
    if isinstance(candidates, Mapping):
        raise TypeError("candidates: must be a list, not a mapping; pass its .keys() or .values()")
    if isinstance(candidates, set | frozenset):
        raise TypeError("candidates: a set has no order for a seed to repeat; pass sorted(...)")
    if isinstance(candidates, bytes) or not isinstance(candidates, Iterable):
        raise TypeError(f"candidates: must be a list, such as ['a', 'b']; got {candidates!r}")
    entrants = list(islice(candidates, _core.MAX_CANDIDATES + 1))
    if len(entrants) > _core.MAX_CANDIDATES:
        raise ValueError(f"candidates: must be at most {_core.MAX_CANDIDATES:,} in number")
    return entrants


def _apply_predicates(candidates: list[Any], constraints: Any) -> tuple[list[Any], Any]:
    """The candidates that pass every predicate, and the other constraints."""
    if callable(constraints):
        constraints = [constraints]
    if not isinstance(constraints, list | tuple) or not any(map(callable, constraints)):
        return candidates, constraints
    predicates = list(filter(callable, constraints))
    passed = [each for each in candidates if all(allows(each) for allows in predicates)]
    if candidates and not passed:
        raise ValueError("constraints: no candidate passes the predicates; at least one must")
    return passed, [each for each in constraints if not callable(each)]
