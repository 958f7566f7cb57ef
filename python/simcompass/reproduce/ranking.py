"""Table 1: SAR against AK and AK+ on 25 normal systems (section 4.1)."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .. import _core
from .._api.procedure import Procedure
from . import published
from .sheet import Check, Column, Figure, Sheet
from .study import Study

SYSTEMS = 25
GAP = 1 / math.sqrt(20)
"""The distance between the means, and also epsilon and delta."""
BUDGET = 3500
MACRO_REPLICATIONS = 20_000
_QUICK_MACRO_REPLICATIONS = 200
_CHUNK = 50
"""Macro-replications between two chances to press Ctrl-C."""
_LIMITS = [0.0]
_COLUMNS = (
    Column("procedure", "procedure"),
    Column("b", "b"),
    Column("a", "a"),
    Column("replications", "replications", 0),
    Column("pcs", "PCS", 3),
)


def difficult_means(b: int, a: int) -> list[tuple[float, float]]:
    """Each system's mean objective (equation 6) and constraint (equation 5). System b is best."""
    inferior, best, on_the_limit = (0.0, -GAP), (-GAP, -GAP), (0.0, 0.0)
    infeasible = [(-(x - 1) * GAP, GAP) for x in range(b + a + 1, SYSTEMS + 1)]
    return [*[inferior] * (b - 1), best, *[on_the_limit] * a, *infeasible]


def table1(study: Study) -> Sheet:
    runs = _QUICK_MACRO_REPLICATIONS if study.quick else MACRO_REPLICATIONS
    papers = published.load(1)

    def run_chunk(task: tuple[int, int]) -> Any:
        paper, seeds = papers[task[0]], study.rng(1, *task).integers(2**63, size=_CHUNK)
        systems = _core.NormalSystems(difficult_means(paper["b"], paper["a"]))
        return systems.trials(_procedure(paper["procedure"].lower()), _LIMITS, seeds.tolist())

    # All rows advance together, so that the time left is estimated well.
    tasks = [(row, chunk) for chunk in range(runs // _CHUNK) for row in range(len(papers))]
    pool = ThreadPoolExecutor(study.workers)
    try:
        chunks = list(study.watch(pool.map(run_chunk, tasks), len(tasks), "Table 1"))
    finally:
        pool.shutdown(cancel_futures=True)
    rows = [_row(paper, chunks[at :: len(papers)]) for at, paper in enumerate(papers)]
    return Sheet(
        number=1,
        title="ranking and selection",
        caption=(
            f"{runs:,} macro-replications of each row. Of {SYSTEMS} systems, b are feasible, a are "
            "on the limit and the rest are infeasible. PCS is the share of runs that select the "
            "best feasible one."
        ),
        settings={"macro_replications": runs},
        rows=rows,
        layouts=[_COLUMNS],
        checks=_checks(rows),
    )


def _procedure(method: str) -> Procedure:
    """The defaults of `select_best`."""
    if method == "sar":
        return Procedure(method=method, candidates=SYSTEMS, budget=BUDGET)
    return Procedure(method=method, candidates=SYSTEMS, delta=GAP, epsilons=(GAP,))


def _row(paper: dict[str, Any], chunks: list[Any]) -> dict[str, Any]:
    selected, replications = map(np.concatenate, zip(*chunks, strict=True))
    return {
        **paper,
        "replications": Figure.mean(replications, paper["replications"]),
        "pcs": Figure.mean(selected == paper["b"] - 1, paper["pcs"]),
    }


def _checks(rows: list[dict[str, Any]]) -> list[Check]:
    counts = [row["replications"] for row in rows if row["procedure"] != "SAR"]
    farthest = max(abs(count.value / count.published - 1) for count in counts)

    def is_close(count: Any) -> bool:
        # Sampling error passes 2% only in a quick run.
        allowed = max(0.02 * count.published, 3 * count.error)
        return bool(abs(count.value - count.published) <= allowed)

    def is_no_lower(pcs: Any) -> bool:
        papers_error = math.sqrt(pcs.published * (1 - pcs.published) / MACRO_REPLICATIONS)
        return bool(pcs.value >= pcs.published - 3 * math.hypot(pcs.error, papers_error))

    return [
        Check(
            "AK's and AK+'s replications are within 2% of the paper's, or within sampling error "
            f"(farthest: {farthest:.1%}).",
            all(map(is_close, counts)),
        ),
        Check(
            "SAR's PCS is no lower than the paper's, within three standard errors.",
            all(is_no_lower(row["pcs"]) for row in rows if row["procedure"] == "SAR"),
        ),
    ]
