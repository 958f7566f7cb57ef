"""Table 2: the rivals' inventory policies, simulated again (section 4.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.evaluate import evaluate
from ..models import Inventory
from . import published
from .sheet import Check, Column, Figure, Sheet
from .study import Study

MODEL = Inventory()
STOCKOUT_LIMIT = 0.1
REPLICATIONS = 300
_QUICK_REPLICATIONS = 30
_MISFIT = 4
"""Standard errors. Among 160 figures, one would often pass three by chance."""
_DECIMALS = {"cost": 2, "stockout_rate": 4}
DESIGN = (Column("s", "s"), Column("q", "Q"))


def replications(study: Study) -> int:
    return _QUICK_REPLICATIONS if study.quick else REPLICATIONS


def simulate(study: Study, table: int, rows: Sequence[dict[str, Any]]) -> NDArray[np.float64]:
    """Rows x replications x (cost, stockout rate), on independent streams as in the paper."""
    evaluation = evaluate(
        MODEL,
        [(row["s"], row["q"]) for row in rows],
        replications(study),
        rng=study.rng(table, 0),
        workers=study.workers,
        common_random_numbers=False,
        progress=study.progress,
    )
    if evaluation.status == "interrupted":
        raise KeyboardInterrupt
    return evaluation.samples


def exact(row: dict[str, Any]) -> dict[str, Any]:
    """The long-run means at a row's design, which only score it."""
    cost, rate = MODEL.exact(row["s"], row["q"])
    return {"exact_cost": cost, "exact_stockout_rate": rate, "feasible": rate <= STOCKOUT_LIMIT}


def table2(study: Study) -> Sheet:
    papers = published.load(2)
    samples = simulate(study, 2, papers)
    rows = [_row(paper, sample) for paper, sample in zip(papers, samples, strict=True)]
    distances = [
        abs(row[output].value - row[f"exact_{output}"]) / row[output].error
        for row in rows
        for output in MODEL.outputs
    ]
    return Sheet(
        number=2,
        title="the rivals' policies",
        caption=(
            f"{replications(study)} replications of each design that Kleijnen et al. (2010) "
            "report, with their figure and the exact long-run mean. The standard deviations are "
            "those of one replication."
        ),
        settings={"replications": replications(study)},
        rows=rows,
        layouts=[_layout("cost", "cost"), _layout("stockout_rate", "stockout rate")],
        checks=[
            Check(
                f"Every simulated mean is within {_MISFIT} standard errors of the exact one "
                f"(farthest: {max(distances):.2f}).",
                max(distances) <= _MISFIT,
            )
        ],
        notes=[
            f"Row {at}, (s, Q) = ({row['s']}, {row['q']}), does not fit its design: "
            f"{'; '.join(row['misfits'])}."
            for at, row in enumerate(rows, 1)
            if row["misfits"]
        ],
    )


def _layout(output: str, heading: str) -> list[Column]:
    decimals = _DECIMALS[output]
    return [
        Column("method", "method"),
        *DESIGN,
        Column(output, heading, decimals),
        Column(f"kleijnen_{output}", "Kleijnen", decimals),
        Column(f"exact_{output}", "exact", decimals),
        Column(f"{output}_std", "deviation", decimals),
    ]


def _row(paper: dict[str, Any], sample: NDArray[np.float64]) -> dict[str, Any]:
    row = {**paper, **exact(paper)}
    row["misfits"] = _misfits(row)
    for output, values in zip(MODEL.outputs, sample.T, strict=True):
        row[output] = Figure.mean(values, paper[output])
        row[f"{output}_std"] = Figure.std(values, paper[f"{output}_std"])
    return row


def _misfits(row: dict[str, Any]) -> list[str]:
    """The published means that are too far from the exact ones to be chance."""
    # Kleijnen's figures come with no error, so they are allowed that of a single replication.
    sources = [("", "the paper's", REPLICATIONS), ("kleijnen_", "Kleijnen's", 1)]
    found = []
    for prefix, whose, count in sources:
        for output, decimals in _DECIMALS.items():
            value, truth = row[prefix + output], row[f"exact_{output}"]
            error = row[f"{output}_std"] / math.sqrt(count)
            if value is not None and abs(value - truth) > _MISFIT * error:
                name = output.replace("_", " ")
                found.append(f"{whose} {name} is {value}, the exact one {truth:.{decimals}f}")
    return found
