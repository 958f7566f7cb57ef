"""What-if runs: the same number of replications at each of some designs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments, _core
from .._arguments import check_flag, frame_as_rows
from .._driver import Options, drive
from .._driver.batch import COMPARE, FAILED, NOT_RUN, Floats, Ints, Keys, Seeds
from .._driver.model import Model
from .._driver.options import OnError, Path
from .._driver.task import Facts
from .._problem import Goal, Ranges, Terms, parse_goal, read_terms
from .._problem.columns import Columns
from .._problem.outputs import Needs, succeeded
from .._problem.quantities import needs
from .._problem.scopes import Candidates
from .._results.estimates import verdicts
from .._results.evaluation import Evaluation
from .._results.grounds import SAME_DAY
from .._results.pairing import standings, tabulate
from .._simulators.native import integer_row
from .._tables.designs import read_designs
from ..typing import SeedLike
from .digest import digest

MOST_REPLICATIONS = 100_000_000


def evaluate(
    simulate: Callable[[Any, np.random.Generator], Any],
    designs: Iterable[Any] | Path,
    replications: int,
    *,
    constraints: str | Iterable[str] | None = (),
    expressions: Iterable[str] = (),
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
) -> Evaluation:
    """Run the same number of replications at each of some designs.

    The streams are not those of a search with the same `rng`, so this can check a search's
    answer. The arguments that `minimize` also takes are described in full there.

    Args:
        simulate: The model, `simulate(x, rng)`.
        designs: The designs, or the rows of a pandas table, a CSV file or an xlsx file. A sequence
            of integers reaches `simulate` as an int64 array. There may be up to 1,000,000. The
            others are compared with the first, so put today's design there.
        replications: The number for each design. One call runs at most 100,000,000 in all.
        constraints: Limits on outputs, against which each design gets a verdict.
        expressions: Further quantities to report, written as in a limit: `"answered / calls"`,
            `"P(wait > 5)"` or `"p95(wait)"`. They may use the items of designs that are mappings.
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

    Examples:
        >>> table = sc.evaluate(lambda x, rng: rng.poisson(x[0]), [[3], [8]], 1000, rng=1)
        >>> table.mean.round().tolist()
        [[3.0], [8.0]]
    """
    options = Options(
        rng=rng,
        workers=workers,
        checkpoint=checkpoint,
        verify_checkpoint=verify_checkpoint,
        on_error=on_error,
        timeout=timeout,
        max_time=max_time,
        progress=progress,
    )
    check_flag("common_random_numbers", common_random_numbers)
    level = _arguments.share("confidence", confidence)
    count, listed = _arguments.count("replications", replications), _listed(designs)
    if count * len(listed) > MOST_REPLICATIONS:
        raise ValueError(
            f"replications: must be at most {MOST_REPLICATIONS:,} over all designs; "
            f"got {count * len(listed):,}"
        )
    texts = (expressions,) if isinstance(expressions, str) else tuple(expressions or ())
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"expressions: must be strings, such as ['p95(wait)']; got {texts!r}")
    goal = replace(parse_goal(None, constraints, maximize=False), has_objective=False)
    task = _WhatIf(
        listed,
        count,
        common_random_numbers in (None, True),
        level,
        read_terms(ranges),
        texts,
        goal if goal.limits else None,
    )
    return drive(simulate, task, options)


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


def _pick(designs: list[Any], row: Ints) -> Any:
    return designs[int(row[0])]


@dataclass(frozen=True)
class _WhatIf:
    """The driver's task. A row is one index into `designs`."""

    designs: list[Any]
    replications: int
    common: bool
    confidence: float
    terms: Terms
    expressions: tuple[str, ...]
    goal: Goal | None
    warm_starts = keeps_rows = budget_is_cap = False
    _columns: dict[Keys, Columns] = field(default_factory=dict)

    @cached_property
    def needs(self) -> Needs:
        return needs(self.goal, Candidates(self.designs), self.expressions)

    def columns(self, keys: Keys) -> Columns:
        if keys not in self._columns:
            inputs = Candidates(self.designs)
            self._columns[keys] = Columns(self.goal, self.terms, inputs, keys, self.expressions)
        return self._columns[keys]

    @property
    def budget(self) -> int:
        return len(self.designs) * self.replications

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
        }

    def design(self, row: Ints) -> Any:
        return _pick(self.designs, row)

    def model(self, simulate: Any) -> Model:
        pick = partial(_pick, self.designs)
        return Model(
            simulate,
            pick,
            listed=self.designs,
            needs=self.needs,
            inputs=Candidates(self.designs),
            optional=lambda keys: self.columns(keys).optional,
        )

    def solver(self, facts: Facts, leg: int, prior: object) -> _Samples:
        return _Samples(self, facts)

    def observer(self, facts: Facts) -> Callable[..., None]:
        if facts.keys:
            self.columns(facts.keys)
        return lambda *_: None

    def phase(self, purpose: int) -> str:
        return ""

    def mistakes(self, answer: Evaluation, facts: Facts) -> list[str]:
        is_still = (answer.std == 0).any() and not (answer.std > 0).any()
        return [SAME_DAY] if is_still and facts.randomness == "self-seeded" else []

    def result(
        self, solver: _Samples, facts: Facts, status: str | None, elapsed: float
    ) -> Evaluation:
        bare = replace(self, terms=Terms(), expressions=(), goal=None, _columns={})
        columns = self.columns(facts.keys) if facts.keys else bare.columns((0,))
        # With no limit to go by every output is judged, and one may be a clock's reading.
        is_unsure = facts.randomness == "leaking" and self.goal is None
        randomness = "unrepeatable" if is_unsure else facts.randomness
        samples, table, pairing = tabulate(solver.samples, columns, self.confidence, randomness)
        texts, feasibility, limits = [each.text for each in columns.quantities.bounds], None, []
        if texts:
            reports = standings(solver.samples, solver.statuses, columns, pairing, self.confidence)
            feasibility = tuple(report["feasibility"] for report in reports)
            stated = (columns.keys, texts, columns.shown_goal[3])
            limits = [verdicts(own, *stated) if own["outputs"] else () for own in reports]
        elif self.goal:
            feasibility = ("violated",) * len(self.designs)
        n = np.count_nonzero(succeeded(solver.samples), axis=1)
        return Evaluation(
            designs=self.designs,
            outputs=columns.keys,
            samples=samples,
            mean=table[..., 0],
            std=table[..., 1],
            ci=table[..., 2:4],
            n=n,
            missing=n[:, np.newaxis] - table[..., 4].astype(np.int64),
            nfail=int(np.count_nonzero(solver.statuses == FAILED)),
            confidence=self.confidence,
            seed=facts.seed,
            status=status or "budget",
            feasibility=feasibility,
            limits=tuple(limits),
            replications=facts.replications(),
            pairing=pairing,
        )


class _Samples:
    """Stands in for a solver, and keeps every output."""

    def __init__(self, task: _WhatIf, facts: Facts) -> None:
        self.outputs = len(facts.keys or (0,))
        self.samples = np.full((len(task.designs), task.replications, self.outputs), np.nan)
        self.statuses = np.full(self.samples.shape[:2], NOT_RUN, np.uint8)
        self._sweep = _core.Sweep(len(task.designs), task.replications, facts.seed, task.common)
        self._due = 0

    def ask(self) -> tuple[Ints, Ints, Seeds] | None:
        asked = self._sweep.ask()
        self._due = len(asked[1]) if asked else 0
        return asked

    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None:
        places, self._due = self._sweep.tell(status), 0
        self.samples[places], self.statuses[places] = values, status

    def due(self) -> int:
        return self._due

    def purpose(self) -> int:
        return COMPARE

    def tests(self) -> list[Any]:
        """The call itself fixes each design's size and confidence."""
        return []

    def cap_budget(self, replications: int) -> None:
        """There is nothing to plan: the clock alone stops the run."""

    def note_randomness(self, randomness: object) -> None:
        """The task reads it from the facts."""
