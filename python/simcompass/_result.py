"""The answer of a run, built from a solver's report."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, fields
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _export, _summary
from ._records import (
    ByOutput,
    Designs,
    Estimate,
    Feasibility,
    Grounds,
    History,
    IntermediateResult,
    Mean,
    Relaxation,
    RunInfo,
    Verdict,
)

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run's answer and the evidence for it. Print it for a summary."""

    x: Any
    """The answer, as the simulator takes it; `None` if no replication succeeded."""
    fun: float
    """The objective's mean at `x`."""
    fun_ci: tuple[float, float]
    """The two-sided interval of `fun`."""
    feasibility: Feasibility
    """`"confirmed"` at the run's confidence, `"estimated"` by sample means, or `"violated"`."""
    status: str
    """Why the run ended: budget, converged, time, callback, interrupted or error."""
    outputs: ByOutput[Estimate]
    """Each output's `mean`, `ci` and `n` at `x`, by name or index."""
    optimistic: bool
    """Whether the estimates come from the replications that chose `x`, and so flatter it."""
    limits: tuple[Verdict, ...]
    """How `x` stands against each limit on an output."""
    replications_needed: int | None
    """About how many more would confirm an estimated answer; `None` if no practical number will."""
    nfev: int
    """Replications spent, failed ones included."""
    nit: int
    """Iterations finished."""
    nfail: int
    """Replications that failed."""
    designs: Designs
    """Every design visited, with counts and means."""
    index: int | None
    """The row of `designs` that holds the answer."""
    history: History
    """The incumbent by replications spent."""
    elapsed: float
    """Seconds of wall time."""
    run: RunInfo
    """The problem, the method and the seed."""
    trace: dict[str, Any] | None
    """The search's iterations, which `simcompass.testing` checks."""
    grounds: Grounds | None = None
    """What the verdict rests on. `None` without an answer, or in one from an older release."""

    @property
    def failure_rate(self) -> float:
        """The share of the answer's own replications that failed."""
        if self.grounds is not None:
            return self.grounds.failure_rate
        if self.index is None:
            return math.nan
        own = self.designs[self.index]
        return own.nfail / (own.n + own.nfail)

    @property
    def success(self) -> bool:
        """Whether the answer is confirmed, or estimated where no confirmation was asked for.

        It is false after an error or an interrupt, and if the answer's replications fail too often.
        """
        fails = self.grounds is not None and self.grounds.doubt == "failures"
        if self.status in ("error", "interrupted") or self.run.withdrawn or fails:
            return False
        unasked = self.feasibility == "estimated" and self.run.confidence is None
        return self.feasibility == "confirmed" or unasked

    @property
    def message(self) -> str:
        """The verdict in plain words, and what to do next."""
        return " ".join([_summary.verdict(self), *_summary.advice(self)])

    def __repr__(self) -> str:
        return _summary.as_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types. A number that is not finite becomes `None`."""
        return _export.to_dict(self)

    def to_frame(self) -> DataFrame:
        """The visited designs as a pandas table, one row each. Needs the `pandas` extra."""
        return _export.to_frame(self)

    def plot(self) -> Figure:
        """Chart the progress, the objective against each limit, and the designs visited.

        Returns a pyplot figure. Needs the `plot` extra.
        """
        from ._views import charts

        return charts.plot(self)

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML file. Its charts need the `plot` extra."""
        from ._views import report

        return report.save(self, path)

    def _repr_html_(self) -> str:
        from ._views import markup

        return str(markup.for_notebook(self))


def build_result(report: dict[str, Any], run: RunInfo, *, status: str, elapsed: float) -> Result:
    """Name and shape what `_core.Solver.report()` returns."""
    designs, history = _tables(report, run)
    outputs: ByOutput[Estimate] = ByOutput()
    limits: tuple[Verdict, ...] = ()
    grounds = report.get("grounds") or {}
    standings = (report["verdicts"], grounds.get("binding", []), grounds.get("attainable", []))
    x, index, objective = None, None, Estimate(math.nan, (math.nan, math.nan), 0)
    if report["x"] is not None:
        x = run.design(report["x"])
        index = int(np.flatnonzero((designs.x == report["x"]).all(axis=1))[0])
        for key, (mean, low, high, count) in zip(run.keys, report["outputs"], strict=True):
            outputs[key] = Estimate(mean, (low, high), count)
        objective = outputs[run.keys[run.objective]]
        limits = _verdicts(run, *standings)
    return Result(
        x=x,
        fun=objective.mean,
        fun_ci=objective.ci,
        feasibility="violated" if index is None else report["feasibility"],
        status=status,
        outputs=outputs,
        optimistic=index is not None and not report["fresh"],
        limits=limits,
        replications_needed=report["replications_needed"],
        nfev=report["replications"],
        nit=report["iterations"],
        nfail=report["failures"],
        designs=designs,
        index=index,
        history=history,
        elapsed=elapsed,
        run=run,
        trace=report.get("trace"),
        grounds=Grounds(*(grounds[f.name] for f in fields(Grounds))) if grounds else None,
    )


def build_intermediate(
    incumbent: dict[str, Any], run: RunInfo, *, nfev: int, nit: int
) -> IntermediateResult:
    """Name and shape what `_core.Solver.incumbent()` returns, for a callback."""
    means = incumbent["means"]
    when_met: Feasibility = "estimated" if run.limits else "confirmed"
    return IntermediateResult(
        x=run.design(incumbent["x"]),
        fun=means[run.objective],
        feasibility=when_met if incumbent["feasible"] else "violated",
        outputs=ByOutput(zip(run.keys, map(Mean, means), strict=True)),
        nfev=nfev,
        nit=nit,
    )


def _verdicts(
    run: RunInfo, standings: list[Any], binding: list[Any], attainable: list[Any]
) -> tuple[Verdict, ...]:
    each = zip_longest(run.limit_texts, run.limits, standings, binding, attainable)
    return tuple(
        Verdict(text, run.keys[output], at_most, bound, word, price and Relaxation(*price), *more)
        for text, (output, at_most, bound), (word, price), *more in each
    )


def _tables(report: dict[str, Any], run: RunInfo) -> tuple[Designs, History]:
    def shaped(matrix: NDArray[Any], columns: int) -> NDArray[Any]:
        # A matrix without rows arrives without columns too.
        return matrix if len(matrix) else matrix.reshape(0, columns)

    def shared(table: dict[str, Any]) -> dict[str, Any]:
        return {
            "run": run,
            "x": shaped(table["x"], len(run.names)),
            "means": shaped(table["means"], max(len(run.keys), run.objective + 1)),
            "feasible": table["feasible"],
        }

    visited, led = report["designs"], report["history"]
    stds = shaped(visited["stds"], len(run.keys))
    return (
        Designs(**shared(visited), n=visited["count"], nfail=visited["failures"], stds=stds),
        History(**shared(led), nfev=led["replications"]),
    )
