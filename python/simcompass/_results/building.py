"""Results from the core's reports: its rows become designs, and its columns get their names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._problem.goal import Key
from .._problem.quantities import Bound, Quantities
from .._text.phrases import design_label
from .estimates import ByOutput, Estimate, Feasibility, Mean, Relaxation, Verdict, by_output
from .evaluation import Evaluation
from .pairing import Pairing
from .records import Designs, Grounds, History, IntermediateResult, Likely, RunInfo
from .result import Result
from .scenarios import Scenario
from .study import Baseline, CleanUp
from .surroundings import neighbours, slices
from .values import Labeller

Report = dict[str, Any]
"""The fields of the crate's `Report`."""


def build_result(
    report: Report, run: RunInfo, bounds: Sequence[Bound], *, status: str, elapsed: float
) -> Result:
    designs, history = _tables(report, run)
    outputs: ByOutput[Estimate] = ByOutput()
    limits: tuple[Verdict, ...] = ()
    grounds, likely, optimality = report["grounds"], report["likely"], report["optimality"]
    x, index, objective = None, None, Estimate(math.nan, (math.nan, math.nan), 0)
    if report["x"] is not None:
        x = run.design(report["x"])
        index = int(np.flatnonzero((report["designs"]["x"] == report["x"]).all(axis=1))[0])
        outputs = _outputs(report["outputs"], run)
        objective = outputs[run.keys[run.objective]]
        limits = _verdicts(report, run.keys, bounds)
    near = neighbours(report, run, bounds)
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
        grounds=grounds and Grounds(**{f.name: grounds[f.name] for f in fields(Grounds)}),
        baseline=report["baseline"] and _baseline(report, run, bounds),
        neighbours=near,
        slices=slices(report, run, bounds, limits, near),
        clean_up=optimality
        and CleanUp(
            run.settings["tolerance"],
            optimality["is_confirmed"],
            optimality["ruled_out"],
            tuple(optimality["margins"]),
        ),
        is_x0=report["is_x0"],
        scenarios=_scenarios(report, run.scenarios, run.keys, run.objective, bounds),
        likely=likely
        and Likely(run.design(likely["x"]), likely["objective"], likely["replications_needed"]),
    )


def _outputs(figures: Sequence[Any], run: RunInfo) -> ByOutput[Estimate]:
    """Over scenarios the counts differ anyway, so only each one's own say what is missing."""
    return by_output(run.keys, figures, 0 if run.scenarios else figures[run.objective]["count"])


def _scenarios(
    report: Report,
    names: Sequence[Any],
    keys: Sequence[Key],
    objective: int,
    bounds: Sequence[Bound],
) -> dict[Any, Scenario] | None:
    def scenario(own: dict[str, Any]) -> Scenario:
        figures, limits = own["report"]["outputs"], _verdicts(own["report"], keys, bounds)
        return Scenario(
            by_output(keys, figures, figures[objective]["count"]),
            own["report"]["feasibility"],
            limits,
            None if own["tightest"] is None else limits[own["tightest"]],
            own["binds"],
            own["is_given_up"],
        )

    return dict(zip(names, map(scenario, report.get("scenarios", ())), strict=False)) or None


def build_evaluation(
    sweep: _core.Solver,
    quantities: Quantities,
    randomness: str | None,
    confidence: float,
    *,
    has_limits: bool,
    names: Sequence[Any],
    **facts: Any,
) -> Evaluation:
    """`names` are the scenarios'. The core's arrays then have each design in each in turn."""
    found = _core.evaluation(sweep, quantities.core, randomness, confidence)
    keys, bounds, derived, reports = (
        quantities.keys,
        quantities.bounds,
        found["derived"],
        found["reports"],
    )
    samples = derived[..., : len(keys)] if found["samples"] is None else found["samples"]
    samples[np.isinf(samples)] = np.nan

    def evaluation(table: Any, verdicts: list[Report], **own: Any) -> Evaluation:
        # Where nothing has succeeded, the limits have no outputs to be about.
        feasibility = [report["feasibility"] for report in verdicts] or ["violated"] * len(table)
        return Evaluation(
            outputs=keys,
            mean=table[..., 0],
            std=table[..., 1],
            ci=table[..., 2:4],
            confidence=confidence,
            feasibility=tuple(feasibility) if has_limits else None,
            limits=tuple(_verdicts(report, keys, bounds) for report in verdicts),
            **facts | own,
        )

    def part(rows: slice, verdicts: list[Report], **own: Any) -> Evaluation:
        table, counts = found["table"][rows], found["counts"][rows]
        percentiles = {at: table[:, at, [0, 2, 3]] for at in quantities.core.percentiles}
        return evaluation(
            table,
            verdicts,
            samples=samples[rows],
            n=counts,
            missing=counts[:, np.newaxis] - table[..., 4].astype(np.int64),
            nfail=int(found["failures"][rows].sum()),
            pairing=Pairing(derived[rows], quantities.core.terms, randomness, percentiles),
            **own,
        )

    if not names:
        return part(slice(None), reports)
    each = {
        name: part(
            slice(at, None, len(names)),
            [own["scenarios"][at]["report"] if own["scenarios"] else own for own in reports],
            replications=None,
        )
        for at, name in enumerate(names)
    }
    cube = samples.reshape(-1, len(names), *samples.shape[1:])
    sources, overall = np.full((len(cube), len(keys)), -1), cube.mean(axis=1)
    for design, report in enumerate(reports):
        for at, source in enumerate(report["sources"]):
            if source is not None:
                sources[design, at], overall[design, :, at] = source, cube[design, source, :, at]
    return evaluation(
        found["overall"],
        reports,
        samples=overall,
        n=found["counts"].reshape(len(cube), -1).min(axis=1),
        nfail=int(found["failures"].sum()),
        scenarios=each,
        by_scenario=tuple(_scenarios(own, names, keys, 0, bounds) or {} for own in reports),
        sources=sources,
    )


def _verdicts(report: Report, keys: Sequence[Key], bounds: Sequence[Bound]) -> tuple[Verdict, ...]:
    """There are none where nothing has succeeded."""
    grounds = report["grounds"] or {"binding": (), "attainable": ()}
    each = zip_longest(report["verdicts"], bounds, grounds["binding"], grounds["attainable"])
    return tuple(
        Verdict(
            limit.text,
            keys[limit.quantity],
            limit.at_most,
            limit.bound,
            own["feasibility"],
            own["relaxation"] and Relaxation(**own["relaxation"]),
            *rest,
        )
        for own, limit, *rest in each
        if own
    )


def _baseline(report: Report, run: RunInfo, bounds: Sequence[Bound]) -> Baseline:
    own, changes = report["baseline"]["report"], report["baseline"]["differences"]
    broken = tuple(run.settings.get("baseline breaks", ()))
    outputs, differences = (
        _outputs(each, run) if own["outputs"] else ByOutput() for each in (own["outputs"], changes)
    )
    return Baseline(
        x=run.design(own["x"]),
        outputs=outputs,
        feasibility="violated" if broken else own["feasibility"],
        limits=_verdicts(own, run.keys, bounds),
        differences=differences,
        nfail=own["failures"],
        is_answer=own["x"] == report["x"],
        broken_rules=broken,
        scenarios=_scenarios(own, run.scenarios, run.keys, run.objective, bounds),
    )


def build_intermediate(
    incumbent: dict[str, Any], run: RunInfo, labeller: Labeller, *, nfev: int, nit: int, phase: str
) -> IntermediateResult:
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


def _tables(report: Report, run: RunInfo) -> tuple[Designs, History]:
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
