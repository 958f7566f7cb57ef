"""What-if runs: the same number of replications at each of some designs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _numbers
from ._digest import digest
from ._driver import Options, drive
from ._driver.batch import DONE, FAILED, NOT_RUN, Floats, Ints, Seeds
from ._driver.model import Model
from ._driver.options import OnError, Path, check_flag
from ._driver.task import Facts
from ._extras import frame_as_rows
from ._format import aligned, counted, design_label, mean_and_interval, percent, printable, shorten
from ._grounds import SAME_DAY
from ._native import integer_row
from ._problem import Ranges, Terms, read_terms
from ._records import Estimate, Key

MOST_REPLICATIONS = 100_000_000
_LARGEST_BATCH = 65_536
_FIRST_BATCH = 4096
"""Until a replication has succeeded, so that a broken simulator ends the run early."""
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` returns. Print it for a table."""

    designs: list[Any]
    """The designs, as the simulator took them."""
    outputs: tuple[Key, ...]
    """The outputs' names, or their indices."""
    samples: Floats
    """Designs x replications x outputs. NaN where a replication failed or was not run."""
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

    def __repr__(self) -> str:
        names = [key if isinstance(key, str) else f"y[{key}]" for key in self.outputs]
        rows = [["design", "n", *map(printable, names)]]
        for at, x in enumerate(self.designs[:_ROWS_SHOWN]):
            pairs = zip(self.mean[at].tolist(), self.ci[at].tolist(), strict=True)
            estimates = [Estimate(mean, (low, high), 0) for mean, (low, high) in pairs]
            cells = ["{} ({})".format(*mean_and_interval(each)) for each in estimates]
            rows.append([shorten(design_label(x), 50), f"{self.n[at]:,}", *cells])
        lines = aligned(rows)
        if len(self.designs) > _ROWS_SHOWN:
            lines.append(f"... and {len(self.designs) - _ROWS_SHOWN:,} more")
        failed = f" {counted(self.nfail, 'replication')} failed." if self.nfail else ""
        return "\n".join([*lines, f"Means with {percent(self.confidence)} intervals.{failed}"])


def evaluate(
    simulate: Callable[[Any, np.random.Generator], Any],
    designs: Iterable[Any],
    replications: int,
    *,
    rng: Any = None,
    workers: Any = 1,
    common_random_numbers: bool = True,
    confidence: float = 0.95,
    ranges: Ranges | None = None,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    max_time: float | None = None,
    progress: bool | None = None,
) -> Evaluation:
    """Run `replications` replications of each of `designs`.

    A design that is a sequence of integers reaches `simulate` as an int64 array, as it does in
    `minimize`; a mapping or any other object is passed as it is. The streams are not those of a
    search with the same `rng`, so this can check a search's answer. The other keywords are
    those of `minimize`.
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
    level, listed = _numbers.share("confidence", confidence), _listed(designs)
    count = _numbers.count("replications", replications)
    if count * len(listed) > MOST_REPLICATIONS:
        raise ValueError(
            f"replications: must be at most {MOST_REPLICATIONS:,} over all designs; "
            f"got {count * len(listed):,}"
        )
    task = _WhatIf(listed, count, common_random_numbers in (None, True), level, read_terms(ranges))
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
    warm_starts = False

    @property
    def budget(self) -> int:
        return len(self.designs) * self.replications

    def signature(self) -> dict[str, Any]:
        designs = digest(self.designs)
        return {"method": "evaluate", "designs": designs, "common_random_numbers": self.common}

    def design(self, row: Ints) -> Any:
        return _pick(self.designs, row)

    def model(self, simulate: Any) -> Model:
        pick = partial(_pick, self.designs)
        return Model(simulate, pick, variables=1, listed=self.designs, copies=True)

    def solver(self, facts: Facts, leg: int, prior: object) -> _Sheet:
        return _Sheet(self, facts)

    def observer(self, facts: Facts) -> Callable[..., None]:
        self.terms.for_core(facts.keys)
        return lambda *_: None

    def mistakes(self, answer: Evaluation, facts: Facts) -> list[str]:
        is_still = (answer.std == 0).any() and not (answer.std > 0).any()
        return [SAME_DAY] if is_still and facts.randomness == "self-seeded" else []

    def result(
        self, solver: _Sheet, facts: Facts, status: str | None, elapsed: float
    ) -> Evaluation:
        terms = self.terms.for_core(facts.keys)
        table = _core.estimates(solver.samples, self.confidence, terms, facts.randomness)
        return Evaluation(
            designs=self.designs,
            outputs=facts.keys or (0,),
            samples=solver.samples,
            mean=table[..., 0],
            std=table[..., 1],
            ci=table[..., 2:],
            n=np.count_nonzero(~np.isnan(solver.samples[..., 0]), axis=1),
            nfail=solver.failures,
            confidence=self.confidence,
            seed=facts.seed,
            status=status or "budget",
        )


class _Sheet:
    """Asks for every design's replication 0, then 1, and so on, so that a cut leaves them even."""

    def __init__(self, task: _WhatIf, facts: Facts) -> None:
        self.outputs = len(facts.keys or (0,))
        self.samples = np.full((len(task.designs), task.replications, self.outputs), np.nan)
        self.failures = 0
        self._seeds = partial(_core.evaluation_seeds, facts.seed, task.common, len(task.designs))

        self._open = np.empty(0, np.int64)
        self._block = np.empty(0, np.uint64)
        self._start = self._next = 0
        self._working = False

    def ask(self) -> tuple[Ints, Ints, Seeds] | None:
        designs, replications, _ = self.samples.shape
        if not len(self._open):
            if self._next == replications:
                return None
            size = _LARGEST_BATCH if self._working else _FIRST_BATCH
            self._start = self._next
            self._next = min(replications, self._start + max(1, size // designs))
            self._block = self._seeds(self._start, self._next).T.ravel()
            self._open = np.arange(len(self._block))
        return np.arange(designs)[:, np.newaxis], self._open % designs, self._block[self._open]

    def tell(self, values: Floats, status: NDArray[np.uint8]) -> None:
        replication, design = np.divmod(self._open, len(self.samples))
        self.samples[design, self._start + replication] = values
        self.failures += int(np.count_nonzero(status == FAILED))
        self._working |= DONE in status
        self._open = self._open[status == NOT_RUN]

    def cap_budget(self, replications: int) -> None:
        """There is nothing to plan: the clock alone stops the run."""

    def note_randomness(self, randomness: object) -> None:
        """The task reads it from the facts."""
