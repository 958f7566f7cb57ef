"""The answer of a run, built from a solver's report."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._text.phrases import design_label
from ..pickles import stored
from . import export, summary
from .estimates import ByOutput, Estimate, Feasibility, Mean, Verdict, by_output, verdicts
from .heading import Heading
from .neighbours import Neighbour, Neighbours
from .records import Designs, Grounds, History, IntermediateResult, Likely, ResultRecord, RunInfo
from .study import Baseline, CleanUp
from .values import Labeller

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultRecord):
    """A run's answer and the evidence for it.

    It prints as a summary, shows as HTML in a notebook, and pickles.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> result = sc.minimize(day, bounds, constraints="wait <= 2", budget=1000, rng=1)
        >>> result.success, result.fun, round(result.outputs["wait"].mean, 1)
        (True, 10.0, 1.9)
        >>> result.limits[0].binding
        True
    """

    @property
    def message(self) -> str:
        """The verdict in plain words, and what to do next."""
        return summary.message(self)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in the types of strict JSON, without `trace`, `index` and `replications`.

        NaN and infinity become `None`, and keys become strings. A function, a class or a choice's
        enum member becomes its name, and another object that has no JSON form its `repr`. Those
        that print alike, as lambdas do, are numbered: `#2 <lambda>`.
        """
        return export.to_dict(self)

    def to_frame(self) -> DataFrame:
        """The visited designs as a pandas table, one row each. Needs the `pandas` extra.

        The columns are the variables, each output's mean and its `_std`, and then `n`, `nfail`,
        `feasible` and `answer`. Where two names clash, the later column gains an underscore.
        """
        return export.to_frame(self)

    def to_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write the table of `to_frame` as a CSV file in UTF-8, and return its path.

        Text that a spreadsheet would take for a formula gets an apostrophe before it.

        Args:
            path: The file to write.
        """
        return export.to_csv(self, path)

    def plot(self) -> Figure:
        """A pyplot figure of the run. Needs the `plot` extra.

        One chart follows the leading design's objective. Others set the objective against each
        limited output, or against the doubtful and tight ones if there are over eight. The last
        shows the designs visited. The answer is the diamond, with its intervals. A chart of a limit
        shows the region near it, and says how many designs that hides.
        """
        from . import charts

        return charts.plot(self)

    def save_report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        names: Mapping[Any, str] | None = None,
        units: Mapping[Any, str] | None = None,
        model: str | None = None,
    ) -> Path:
        """Write one HTML file with no script and no link, and return its path.

        It opens with the decision, the change from the baseline and whether each limit holds.
        Without the `plot` extra it has no charts, and a warning says so.

        Args:
            path: The file to write.
            title: The heading. By default it names the objective.
            names: What to call some variables and outputs, such as `{"n_reg": "clerks"}`. The key
                `"objective"` stands for the objective.
            units: The unit of each of some of them, such as `{"wait": "minutes"}`.
                They label the figures, and convert none.
            model: The model's name. By default it is that of the simulator.
        """
        from . import html

        return html.save(self, path, Heading(title, names, units, model))

    def _repr_html_(self) -> str:
        from . import html

        return html.for_notebook(self)


def build_result(report: dict[str, Any], run: RunInfo, *, status: str, elapsed: float) -> Result:
    """Name and shape what `_core.Solver.report()` returns."""
    designs, history = _tables(report, run)
    outputs: ByOutput[Estimate] = ByOutput()
    limits: tuple[Verdict, ...] = ()
    grounds = report.get("grounds") or {}
    x, index, objective = None, None, Estimate(math.nan, (math.nan, math.nan), 0)
    if report["x"] is not None:
        x = run.design(report["x"])
        index = int(np.flatnonzero((report["designs"]["x"] == report["x"]).all(axis=1))[0])
        outputs = by_output(run.keys, report["outputs"], report["outputs"][run.objective][3])
        objective = outputs[run.keys[run.objective]]
        limits = verdicts(report, run.keys, run.limit_texts, run.limits)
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
        grounds=_grounds(grounds) if grounds else None,
        baseline=_baseline(report, run),
        neighbours=Neighbours(
            tuple(_neighbour(report, run, *n) for n in report.get("neighbours", ()))
        ),
        clean_up=_clean_up(report, run),
        is_x0=report.get("is_x0", False),
        likely=Likely(run.design(own[0]), *own[1:]) if (own := report.get("likely")) else None,
    )


def _baseline(report: dict[str, Any], run: RunInfo) -> Baseline | None:
    if (own := report.get("baseline")) is None:
        return None
    x, is_answer = run.design(own["x"]), own["x"] == report["x"]
    broken = tuple(run.settings.get("baseline breaks", ()))
    if not own["outputs"]:
        return Baseline(
            x, ByOutput(), "violated", (), ByOutput(), own["failures"], is_answer, broken
        )
    return Baseline(
        x=x,
        outputs=by_output(run.keys, own["outputs"], own["count"]),
        feasibility="violated" if broken else own["feasibility"],
        limits=verdicts(own, run.keys, run.limit_texts, run.limits),
        differences=by_output(run.keys, own["differences"], own["differences"][run.objective][3]),
        nfail=own["failures"],
        is_answer=is_answer,
        broken_rules=broken,
    )


def _neighbour(
    report: dict[str, Any], run: RunInfo, row: list[int], n: int, effects: Any
) -> Neighbour:
    values = [run.variables.values(each) if run.variables else each for each in (report["x"], row)]
    pairs = zip(run.names, *values, strict=True)
    steps = {name: (a, b) for name, a, b in pairs if a is not b and (a == b) is not True}
    return Neighbour(run.design(row), steps, effects, n)


def _clean_up(report: dict[str, Any], run: RunInfo) -> CleanUp | None:
    if "optimality" not in report:
        return None
    is_complete, ruled_out, margins = report["optimality"]
    return CleanUp(run.settings["tolerance"], is_complete, ruled_out, tuple(margins))


def build_intermediate(
    incumbent: dict[str, Any], run: RunInfo, labeller: Labeller, *, nfev: int, nit: int, phase: str
) -> IntermediateResult:
    """Name and shape what `_core.Solver.incumbent()` returns, for a callback."""
    means = incumbent["means"]
    when_met: Feasibility = "estimated" if run.limits else "confirmed"
    return IntermediateResult(
        x=(x := run.design(incumbent["x"])),
        label=design_label(labeller.design(x)),
        fun=means[run.objective],
        feasibility=when_met if incumbent["feasible"] else "violated",
        outputs=ByOutput(zip(run.keys, map(Mean, means), strict=True)),
        nfev=nfev,
        nit=nit,
        phase=phase,
    )


def _tables(report: dict[str, Any], run: RunInfo) -> tuple[Designs, History]:
    def shaped(matrix: NDArray[Any], columns: int) -> NDArray[Any]:
        # A matrix without rows arrives without columns too.
        return matrix if len(matrix) else matrix.reshape(0, columns)

    def shared(table: dict[str, Any]) -> dict[str, Any]:
        return {
            "run": run,
            "x": shaped(
                run.variables.table(table["x"]) if run.variables else table["x"], len(run.names)
            ),
            "means": shaped(table["means"], max(len(run.keys), run.objective + 1)),
            "feasible": table["feasible"],
        }

    visited, led = report["designs"], report["history"]
    stds = shaped(visited["stds"], len(run.keys))
    return (
        Designs(**shared(visited), n=visited["count"], nfail=visited["failures"], stds=stds),
        History(**shared(led), nfev=led["replications"]),
    )


def _grounds(raw: dict[str, Any]) -> Grounds:
    return Grounds(**{f.name: raw[f.name] for f in fields(Grounds) if f.name in raw})
