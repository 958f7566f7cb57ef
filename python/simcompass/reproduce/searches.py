"""Tables 3 and 4: ten searches of the inventory problem, and all methods side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np

from .._api.optimize import minimize
from . import policies, published
from .policies import DESIGN, MODEL, STOCKOUT_LIMIT
from .sheet import Check, Column, Figure, Sheet
from .study import Study

BOUNDS = [(900, 1250), (1, 500)]
RUNS = 10
BUDGET = 10_000
"""The paper gives neither its budget nor its settings, so the methods run with their defaults."""
_QUICK_BUDGET = 500
_Method = Literal["compass", "guided"]
_CONFIDENCES: dict[_Method, float | None] = {"compass": None, "guided": 0.95}
_OWN = "paper's COMPASS"
_EXACT = (
    Column("exact_cost", "exact cost", 2),
    Column("exact_stockout_rate", "exact rate", 5),
    Column("feasible", "truly feasible"),
)

Row = dict[str, Any]


def table3(study: Study) -> Sheet:
    papers = [{"method": _OWN, **paper, **policies.exact(paper)} for paper in published.load(3)]
    answers = _answers(study)
    costs = [row["exact_cost"] for row in answers if row["method"] == "compass"]
    cost, target = Figure.mean(costs), published.load(4)[0]["cost_mean"]
    check = Check(
        f"The published method's answers cost {target} or less on average "
        f"(by exact means, {cost.value:.2f} ± {cost.error:.2f}).",
        cost.value <= target,
    )
    estimates = (
        Column("cost", "cost", 2),
        Column("cost_std", "deviation", 2),
        Column("stockout_rate", "stockout rate", 4),
        Column("stockout_rate_std", "deviation", 4),
    )
    return Sheet(
        number=3,
        title="ten searches",
        caption=(
            f"The paper's ten answers as it prints them, then {RUNS} runs of the published method "
            f"(compass, with no confirmation) and {RUNS} of the default (guided), at "
            f"{_budget(study):,} replications each. Cost and stockout rate are each run's own "
            "estimates."
        ),
        settings={"runs": RUNS, "budget": _budget(study)},
        rows=[*papers, *answers],
        layouts=[(Column("method", "method"), *DESIGN, *estimates, *_EXACT)],
        checks=[] if study.quick else [check],
        notes=["A quick run's searches are too short to match the paper's."] if study.quick else [],
    )


def table4(study: Study) -> Sheet:
    own, *rivals = published.load(4)
    searched = [*({"method": _OWN, **paper} for paper in published.load(3)), *_answers(study)]
    rivalled = published.load(2)
    designs = [*searched, *rivalled]
    samples = [*policies.simulate(study, 4, searched), *policies.simulate(study, 2, rivalled)]
    papers = {"guided": {}, "compass": own, _OWN: own} | {row["method"]: row for row in rivals}
    rows = []
    for method, paper in papers.items():
        chosen = [at for at, design in enumerate(designs) if design["method"] == method]
        scores = [policies.exact(designs[at]) for at in chosen]
        rows.append(_summary(method, paper, scores, np.array([samples[at] for at in chosen])))
    optimum = cheapest_feasible()
    return Sheet(
        number=4,
        title="summary",
        caption=(
            f"Each method's ten designs from Tables 2 and 3, at {policies.replications(study)} "
            "replications that had no part in choosing them. A mean's standard error is taken "
            "across the ten."
        ),
        settings={"replications": policies.replications(study), "budget": _budget(study)},
        rows=rows,
        layouts=[
            _layout("cost", "cost", 2),
            _layout("stockout_rate", "stockout rate", 4),
            (Column("method", "method"), *_EXACT[:2], Column("feasible", "truly feasible, of 10")),
        ],
        checks=[],
        notes=[
            "By exact means the best design is ({s}, {q}), with a cost of {exact_cost:.2f}. "
            "Whatever costs less breaks the limit.".format(**optimum)
        ],
    )


def cheapest_feasible() -> Row:
    """The true optimum. Cost rises with s and stockouts fall, so it lies on the limit's edge."""
    (least_s, s), (least_q, most_q) = BOUNDS
    edge = []
    for q in range(least_q, most_q + 1):
        while s > least_s and policies.exact({"s": s - 1, "q": q})["feasible"]:
            s -= 1
        edge.append({"s": s, "q": q, **policies.exact({"s": s, "q": q})})
    return min((row for row in edge if row["feasible"]), key=lambda row: row["exact_cost"])


def _budget(study: Study) -> int:
    return _QUICK_BUDGET if study.quick else BUDGET


@cache
def _answers(study: Study) -> Sequence[Row]:
    runs = list(enumerate(method for method in _CONFIDENCES for _ in range(RUNS)))
    return [_search(study, *run) for run in study.watch(runs, len(runs), "Searches")]


def _search(study: Study, run: int, method: _Method) -> Row:
    result = minimize(
        MODEL,
        BOUNDS,
        constraints=[f"stockout_rate <= {STOCKOUT_LIMIT}"],
        budget=_budget(study),
        method=method,
        confidence=_CONFIDENCES[method],
        rng=study.rng(3, run),
        workers=study.workers,
        progress=False,
    )
    if result.status == "interrupted":
        raise KeyboardInterrupt
    assert result.index is not None
    row: Row = {"method": method, "s": int(result.x[0]), "q": int(result.x[1])}
    visited = result.designs[result.index]
    for output, estimate in result.outputs.items():
        std = visited.stds[output]
        row[str(output)] = Figure(estimate.mean, std / estimate.n**0.5)
        row[f"{output}_std"] = std
    return {**row, **policies.exact(row), "seed": result.run.seed}


def _layout(output: str, heading: str, decimals: int) -> list[Column]:
    headings = {"mean": f"mean {heading}", "min": "least", "max": "greatest"}
    figures = [Column(f"{output}_{kind}", text, decimals) for kind, text in headings.items()]
    return [Column("method", "method"), *figures]


def _summary(method: str, paper: Row, scores: list[Row], samples: Any) -> Row:
    row: Row = {"method": method}
    for at, output in enumerate(MODEL.outputs):
        means = sorted((Figure.mean(each) for each in samples[:, :, at]), key=lambda m: m.value)
        figures = {"mean": Figure.mean([m.value for m in means]), "min": means[0], "max": means[-1]}
        for kind, figure in figures.items():
            row[f"{output}_{kind}"] = replace(figure, published=paper.get(f"{output}_{kind}"))
        row[f"exact_{output}"] = Figure.mean([score[f"exact_{output}"] for score in scores])
    return {**row, "feasible": sum(score["feasible"] for score in scores)}
