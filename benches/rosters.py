"""Hourly rosters with a limit for each hour: the answer's price, the processor time and the memory.

Run from the repository's root: python -m benches.rosters
"""

from __future__ import annotations

import argparse
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.stats import poisson

BUDGET = 5000
SERVICE = 0.95
#: The calls that one agent answers in an hour.
PACE = 5


def need(rate: float) -> int:
    """The fewest agents who answer enough. E min(calls, c) is the sum of P(calls > k) for k < c."""
    return next(
        n for n in range(40) if poisson.sf(np.arange(PACE * n), rate).sum() >= SERVICE * rate
    )


def run(hours: int, seed: int, package: str | None) -> tuple[float, bool, float, float]:
    """The excess cost, whether it is confirmed and feasible, the seconds and the megabytes."""
    sys.path[:0] = [package] if package else []
    import simcompass as sc

    hour = np.arange(hours)
    rates = 20 + 45 * np.sin(np.pi * hour / 24) ** 2 * np.where(hour < 120, 1, 0.7)

    def week(x: Any, rng: np.random.Generator) -> dict[str, Any]:
        calls = rng.poisson(rates)
        return {"answered": np.minimum(calls, PACE * x["staff"]), "calls": calls}

    start = time.process_time()
    result = sc.minimize(
        week,
        {"staff": sc.Integer(1, 30, size=hours)},
        objective="sum(staff)",
        constraints=f"answered / calls >= {SERVICE}",
        budget=BUDGET,
        rng=seed,
        progress=False,
    )
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    needs = np.array([need(rate) for rate in rates])
    holds = result.success and (result.x["staff"] >= needs).all()
    return result.fun / needs.sum() - 1, bool(holds), seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=6, help="runs of each roster (default: 6)")
    parser.add_argument("--against", metavar="FOLDER", help="another version, to run on 24 hours")
    options = parser.parse_args()
    cases = [(24, options.against)] * bool(options.against) + [(24, None), (168, None)]
    rows, times = [], []
    # Each run has a new process, so that its peak of memory is its own.
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        for hours, package in cases:
            runs = [pool.submit(run, hours, seed, package) for seed in range(options.n)]
            gaps, holds, seconds, megabytes = zip(*(own.result() for own in runs), strict=True)
            error = statistics.stdev(gaps) / options.n**0.5
            times.append(statistics.fmean(seconds))
            rows.append(
                [
                    "other" if package else "this",
                    hours,
                    f"{statistics.fmean(gaps):.1%} ± {100 * error:.1f}",
                    f"{sum(holds)} of {options.n}",
                    f"{times[-1]:.1f}",
                    f"{times[-1] / times[0]:.2f}",
                    f"{max(megabytes):.0f}",
                ]
            )
    header = ["version", "hours", "too dear", "confirmed", "CPU s", "beside the first", "MB"]
    # Not above, since that would import this version in a worker that is to run another.
    from .suite.tables import table

    print(table(header, rows, right=range(1, 7)))


if __name__ == "__main__":
    main()
