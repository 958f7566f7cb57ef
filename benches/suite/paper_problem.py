"""The paper's inventory problem, over many seeds and scored with exact means."""

from __future__ import annotations

from functools import partial

import numpy as np

import simcompass as sc

from .runs import PASSED, parallel
from .tables import share, table

LIMIT = 0.1
BUDGETS = (500, 2000, 10_000)


def solve(method: str, budget: int, seed: int) -> tuple[float, float, bool]:
    model = sc.models.Inventory()
    result = sc.minimize(
        model,
        [(900, 1250), (1, 500)],
        constraints=[f"stockout_rate <= {LIMIT}"],
        budget=budget,
        method=method,
        rng=seed,
        progress=False,
    )
    return *model.exact(*result.x), result.feasibility in PASSED


def study(seeds: range, processes: int, method: str) -> str:
    rows = []
    for budget in BUDGETS:
        runs = list(parallel(partial(solve, method, budget), seeds, processes))
        cost, stockouts, confirmed = np.array(runs).T
        shares = map(share, ((stockouts <= LIMIT).mean(), confirmed.mean()), (1, 1))
        mean = f"{cost.mean():.2f} ± {cost.std() / len(runs) ** 0.5:.2f}"
        rows.append((f"{budget:,}", len(runs), *shares, mean, f"{cost.max():.2f}"))
    header = ["budget", "runs", "feasible", "passed", "mean cost", "worst cost"]
    return table(header, rows)
