"""What-if runs: the same number of replications at each of some designs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments, _core
from .._arguments import check_flag, frame_as_rows
from .._driver import Options, drive
from .._driver.batch import FAILED, Floats, Ints, Keys, Seeds
from .._driver.model import Model
from .._driver.options import OnError, Path
from .._driver.task import Facts
from .._problem import Ranges, Terms, read_terms
from .._problem.columns import Columns
from .._problem.goal import Key
from .._problem.outputs import Needs, succeeded
from .._problem.quantities import needs
from .._problem.scopes import Candidates
from .._results.grounds import SAME_DAY
from .._results.labels import mean_and_interval
from .._results.records import Estimate
from .._results.reporting import tabulate
from .._simulators.native import integer_row
from .._text.phrases import counted, design_label, percent, printable, shorten
from .._text.tables import aligned
from ..typing import SeedLike
from .digest import digest

MOST_REPLICATIONS = 100_000_000
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` returns. Print it for a table.

    Examples:
        >>> table = sc.evaluate(lambda x, rng: rng.normal(size=4), [[3], [8]], 50)
        >>> table.samples.shape, table.mean.shape, table.ci.shape
        ((2, 50, 4), (2, 4), (2, 4, 2))
    """

    designs: list[Any]
    """The designs, as the simulator took them."""
    outputs: tuple[Key, ...]
    """The outputs' names, or their indices."""
    samples: Floats
    """Designs x replications x outputs. NaN where a replication failed or was not run.

    For a ratio or a percentile, each entry is that replication's own value. Their mean is not the
    reported `mean`, which pools all replications, so paired differences do not compare that figure.
    """
    mean: Floats
    """Designs x outputs."""
    std: Floats
    """Designs x outputs: the standard deviation of one replication."""
    ci: Floats
    """Designs x outputs x 2: the low and high end of the mean's interval."""
    n: Ints
    """The replications that succeeded at each design."""
    nfail: int
    """Replications that failed."""
    confidence: float
    """The level of `ci`."""
    seed: int
    """Pass it as `rng` to repeat the run."""
    status: str
    """`"budget"` if every replication was run; else time, interrupted or error."""
    missing: Ints | None = None
    """Designs x outputs: the replications that succeeded, but gave NaN or infinity there."""

    def __repr__(self) -> str:
        names = [key if isinstance(key, str) else f"y[{key}]" for key in self.outputs]
        rows = [["design", "n", *map(printable, names)]]
        for at, label in enumerate(_labels(self.designs[:_ROWS_SHOWN])):
            count, cells = int(self.n[at]), []
            for mean, ends, std in zip(self.mean[at], self.ci[at], self.std[at], strict=True):
                estimate = Estimate(float(mean), tuple(ends.tolist()), count)
                cells.append("{} ({})".format(*mean_and_interval(estimate, std=std)))
            rows.append([label, f"{count:,}", *cells])
        lines = aligned(rows)
        if len(self.designs) > _ROWS_SHOWN:
            lines.append(f"... and {len(self.designs) - _ROWS_SHOWN:,} more")
        gaps = (
            " Values that were NaN or infinite are left out."
            if self.missing is not None and self.missing.any()
            else ""
        )
        failed = f" {counted(self.nfail, 'replication')} failed." if self.nfail else ""
        return "\n".join(
            [*lines, f"Means with {percent(self.confidence)} intervals.{failed}{gaps}"]
        )


def _labels(designs: list[Any]) -> list[str]:
    """Different designs that print alike, as lambdas do, start with their place, from 1."""
    labels = [shorten(design_label(x), 50) for x in designs]
    is_unclear = [labels.count(label) > 1 and ("<" in label or "..." in label) for label in labels]
    return [f"#{at + 1} {label}" if is_unclear[at] else label for at, label in enumerate(labels)]


def evaluate(
    simulate: Callable[[Any, np.random.Generator], Any],
    designs: Iterable[Any],
    replications: int,
    *,
    expressions: Iterable[str] = (),
    rng: SeedLike = None,
    workers: Any = 1,
    common_random_numbers: bool = True,
    confidence: float = 0.95,
    ranges: Ranges | None = None,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_time: float | None = None,
    progress: bool | None = None,
) -> Evaluation:
    """Run the same number of replications at each of some designs.

    The streams are not those of a search with the same `rng`, so this can check a search's
    answer. The arguments that `minimize` also takes are described in full there.

    Args:
        simulate: The model, `simulate(x, rng)`.
        designs: The designs, or the rows of a pandas table. A sequence of integers reaches
            `simulate` as an int64 array. Any other object is passed as it is.
        replications: The number for each design. One call runs at most 100,000,000 in all.
        expressions: Further quantities to report, written as in a limit: `"answered / calls"`,
            `"P(wait > 5)"` or `"p95(wait)"`. They may use the items of designs that are mappings.
        rng: A seed or a Generator.
        workers: A number of workers, an executor or a Dask client.
        common_random_numbers: Whether replication r of every design gets the same stream, so
            that their differences are paired.
        confidence: The level of the intervals.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        checkpoint: A file that keeps every replication.
        on_error: Whether a failed replication ends the run or is skipped.
        max_time: A limit in seconds.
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
        on_error=on_error,
        max_time=max_time,
        progress=progress,
    )
    check_flag("common_random_numbers", common_random_numbers)
    level, listed = _arguments.share("confidence", confidence), _listed(designs)
    count = _arguments.count("replications", replications)
    if count * len(listed) > MOST_REPLICATIONS:
        raise ValueError(
            f"replications: must be at most {MOST_REPLICATIONS:,} over all designs; "
            f"got {count * len(listed):,}"
        )
    texts = (expressions,) if isinstance(expressions, str) else tuple(expressions or ())
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"expressions: must be strings, such as ['p95(wait)']; got {texts!r}")
    task = _WhatIf(
        listed, count, common_random_numbers in (None, True), level, read_terms(ranges), texts
    )
    return drive(simulate, task, options)


def _listed(designs: Any) -> list[Any]:
    if isinstance(designs, Mapping):
        return [designs]
    if isinstance(designs, str | bytes) or not isinstance(designs, Iterable):
        raise TypeError(f"designs: must be a list of designs, such as [(3, 4)]; got {designs!r}")

    def as_taken(x: Any) -> Any:
        row = integer_row(x) if type(x) in (list, tuple, np.ndarray) else None
        return x if row is None else np.array(row, dtype=np.int64)

    listed = [as_taken(x) for x in frame_as_rows(designs)]
    if not listed:
        raise ValueError("designs: must hold at least one design")
    return listed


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
    warm_starts = keeps_rows = False
    _columns: dict[Keys, Columns] = field(default_factory=dict)

    @cached_property
    def needs(self) -> Needs:
        return needs(None, Candidates(self.designs), self.expressions)

    def columns(self, keys: Keys) -> Columns:
        if keys not in self._columns:
            inputs = Candidates(self.designs)
            self._columns[keys] = Columns(None, self.terms, inputs, keys, self.expressions)
        return self._columns[keys]

    @property
    def budget(self) -> int:
        return len(self.designs) * self.replications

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
            copies=True,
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

    def mistakes(self, answer: Evaluation, facts: Facts) -> list[str]:
        is_still = (answer.std == 0).any() and not (answer.std > 0).any()
        return [SAME_DAY] if is_still and facts.randomness == "self-seeded" else []

    def result(
        self, solver: _Samples, facts: Facts, status: str | None, elapsed: float
    ) -> Evaluation:
        bare = replace(self, terms=Terms(), expressions=(), _columns={})
        columns = self.columns(facts.keys) if facts.keys else bare.columns((0,))
        samples, table = tabulate(solver.samples, columns, self.confidence, facts.randomness)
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
            nfail=solver.failures,
            confidence=self.confidence,
            seed=facts.seed,
            status=status or "budget",
        )


class _Samples:
    """Stands in for a solver, and keeps every output."""

    def __init__(self, task: _WhatIf, facts: Facts) -> None:
        self.outputs = len(facts.keys or (0,))
        self.samples = np.full((len(task.designs), task.replications, self.outputs), np.nan)
        self.failures = 0
        self._sweep = _core.Sweep(len(task.designs), task.replications, facts.seed, task.common)

    def ask(self) -> tuple[Ints, Ints, Seeds] | None:
        return self._sweep.ask()

    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None:
        self.samples[self._sweep.tell(status)] = values
        self.failures += int(np.count_nonzero(status == FAILED))

    def cap_budget(self, replications: int) -> None:
        """There is nothing to plan: the clock alone stops the run."""

    def note_randomness(self, randomness: object) -> None:
        """The task reads it from the facts."""
