"""What-if runs: the same number of replications at each of some designs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .. import _arguments, _core
from .._arguments import check_flag, frame_as_rows
from .._driver import drive
from .._driver.batch import Ints
from .._driver.digest import digest, marks, scenarios_mark
from .._driver.model import Model
from .._driver.options import OnError, Path
from .._driver.task import Facts
from .._problem import Goal, Ranges, Terms, parse_goal, read_terms
from .._problem.outputs import Needs
from .._problem.quantities import Candidates, Statement
from .._problem.scenarios import Scenarios
from .._results.building import build_evaluation
from .._results.evaluation import Evaluation
from .._results.grounds import SAME_DAY
from .._simulators.native import integer_row
from .._tables.designs import read_designs
from ..typing import ConstantsLike, ScenariosLike, SeedLike, Simulate
from .listed import listed_call
from .optimize import take_options

MOST_REPLICATIONS = 100_000_000


def evaluate(
    simulate: Simulate,
    designs: Iterable[Any] | Path,
    replications: int,
    *,
    constraints: str | Iterable[str] | None = (),
    expressions: Iterable[str] = (),
    constants: ConstantsLike = None,
    scenarios: ScenariosLike = None,
    coverage: float | None = None,
    rng: SeedLike = None,
    workers: Any = 1,
    common_random_numbers: bool = True,
    confidence: float = 0.95,
    ranges: Ranges | None = None,
    checkpoint: Path | None = None,
    verify_checkpoint: bool = True,
    on_error: OnError = "raise",
    timeout: float | None = None,
    max_time: float | None = None,
    progress: bool | None = None,
    report: Path | None = None,
) -> Evaluation:
    """Run the same number of replications at each of some designs.

    The streams are not those of a search with the same `rng`, so this can check a search's
    answer. The arguments that `minimize` also takes are described in full there.

    Args:
        simulate: The model, `simulate(x, rng)`.
        designs: The designs, or the rows of a pandas table, a CSV file or an xlsx file. A sequence
            of integers reaches `simulate` as an int64 array. There may be up to 1,000,000. The
            others are compared with the first, so put today's design there.
        replications: The number for each design, in each scenario if there are any. One call runs
            at most 100,000,000 in all.
        constraints: Limits on outputs, against which each design gets a verdict. One that is no
            pass says only on which side of the limits the means fell.
        expressions: Further quantities to report, written as in a limit: `"answered / calls"`,
            `"P(wait > 5)"` or `"p95(wait)"`. They may use the items of designs that are mappings.
        constants: Numbers and arrays that the limits and the expressions may use by name.
        scenarios: The futures in which the limits must hold. The model gets one as its third
            argument.
        coverage: The share of the scenarios in which they must hold. By default it is all.
        rng: A seed or a Generator.
        workers: A number of workers, an executor or a Dask client.
        common_random_numbers: Whether replication r of every design gets the same stream, so
            that their differences are paired.
        confidence: The level of the intervals and of the verdicts.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        checkpoint: A file that keeps every replication.
        verify_checkpoint: Whether a few of a checkpoint's replications are run again, to see that
            the model has not changed.
        on_error: Whether a failed replication ends the run or is skipped.
        timeout: The seconds that one replication may take, after which it has failed.
        max_time: A limit in seconds on the whole run.
        progress: Whether to show a progress bar.
        report: An HTML file that shows the run every few seconds, and ends as its report.

    Examples:
        >>> table = sc.evaluate(lambda x, rng: rng.poisson(x[0]), [[3], [8]], 1000, rng=1)
        >>> table.mean.round().tolist()
        [[3.0], [8.0]]
    """
    stated = dict(locals())
    options = take_options(stated)
    return drive(stated.pop("simulate"), evaluation_task(**stated), options)


def evaluation_task(
    designs: Any,
    replications: Any,
    *,
    constraints: Any,
    expressions: Any,
    constants: Any,
    scenarios: Any,
    coverage: Any,
    common_random_numbers: Any,
    confidence: Any,
    ranges: Any,
) -> _WhatIf:
    check_flag("common_random_numbers", common_random_numbers)
    level = _arguments.share("confidence", confidence)
    count, listed = _arguments.count("replications", replications), _listed(designs)
    texts = (expressions,) if isinstance(expressions, str) else tuple(expressions or ())
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"expressions: must be strings, such as ['p95(wait)']; got {texts!r}")
    goal = parse_goal(None, constraints, False, constants, scenarios, coverage)
    statement = Statement(goal, read_terms(ranges), Candidates(listed), texts, has_objective=False)
    task = _WhatIf(listed, count, common_random_numbers in (None, True), level, statement)
    if task.budget > MOST_REPLICATIONS:
        raise ValueError(
            f"replications: must be at most {MOST_REPLICATIONS:,} over all designs; "
            f"got {task.budget:,}"
        )
    if task.budget > count * _core.MAX_CANDIDATES:
        raise ValueError(
            f"scenarios: times the designs, they must be at most {_core.MAX_CANDIDATES:,} in number"
        )
    return task


def _listed(designs: Any) -> list[Any]:
    if isinstance(designs, Mapping):
        return [designs]
    if isinstance(designs, str | os.PathLike):
        return read_designs(designs, "designs")
    if isinstance(designs, bytes) or not isinstance(designs, Iterable):
        raise TypeError(f"designs: must be a list of designs, such as [(3, 4)]; got {designs!r}")

    def as_taken(x: Any) -> Any:
        row = integer_row(x) if type(x) in (list, tuple, np.ndarray) else None
        return x if row is None else np.array(row, dtype=np.int64)

    listed = list(islice(frame_as_rows(designs), _core.MAX_CANDIDATES + 1))
    if not listed:
        raise ValueError("designs: must hold at least one design")
    if len(listed) > _core.MAX_CANDIDATES:
        raise ValueError(f"designs: must be at most {_core.MAX_CANDIDATES:,} in number")
    return list(map(as_taken, listed))


@dataclass(frozen=True)
class _WhatIf:
    """The driver's task. A row is one index into `designs`."""

    designs: list[Any]
    replications: int
    common: bool
    confidence: float
    statement: Statement
    takes_prior = budget_is_cap = False

    @property
    def needs(self) -> Needs:
        return self.statement.needs

    @property
    def budget(self) -> int:
        return len(self.designs) * self.replications * max(1, len(self.scenarios.names))

    @property
    def scenarios(self) -> Scenarios:
        return self.statement.goal.scenarios

    @property
    def categories(self) -> list[int]:
        return [0]

    def signature(self) -> dict[str, Any]:
        designs = digest(self.designs)
        kept = {"kept of Samples": repr(self.needs)} if self.needs != Needs() else {}
        return {
            "method": "evaluate",
            "designs": designs,
            "common_random_numbers": self.common,
            **kept,
            **scenarios_mark(self.scenarios._replace(spare=0)),
        }

    def call(self) -> dict[str, Any]:
        return listed_call(self.statement, "designs", self.designs) | {
            "replications": self.replications,
            "expressions": self.statement.expressions,
            "common_random_numbers": self.common,
            "confidence": self.confidence,
        }

    def design(self, row: Ints) -> Any:
        return self.statement.inputs.design(row)

    def model(self, simulate: Any) -> Model:
        design = self.statement.inputs.design
        return Model(simulate, design, self.statement, listed=self.designs, needs=self.needs)

    def solver(self, facts: Facts, leg: int, prior: object) -> _core.Solver:
        sizes = len(self.designs), self.replications, len(facts.keys or (0,))
        return _core.make_sweep(*sizes, len(self.scenarios.names), facts.seed, self.common)

    def observer(self, facts: Facts) -> Callable[..., None]:
        self.statement.matched(facts.keys)
        return lambda *_: None

    def phase(self, purpose: int) -> str:
        return ""

    def mistakes(self, answer: Evaluation, facts: Facts) -> list[str]:
        is_still = (answer.std == 0).any() and not (answer.std > 0).any()
        return [SAME_DAY] if is_still and facts.randomness == "self-seeded" else []

    def result(self, solver: Any, facts: Facts, status: str | None, elapsed: float) -> Evaluation:
        statement, has_limits = self.statement, bool(self.statement.goal.limits)
        if facts.keys is None:
            goal = Goal(None, False, (), scenarios=self.scenarios._replace(spare=0))
            statement = Statement(goal, Terms(), statement.inputs)
        # With no limit to go by every output is judged, and one may be a clock's reading.
        is_unsure = facts.randomness == "leaking" and not has_limits
        return build_evaluation(
            solver,
            statement.matched(facts.keys),
            "unrepeatable" if is_unsure else facts.randomness,
            self.confidence,
            has_limits=has_limits,
            names=self.scenarios.names,
            marks=marks(self.scenarios),
            designs=self.designs,
            seed=facts.seed,
            status=status or "budget",
            replications=facts.replications(),
        )
