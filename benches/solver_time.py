"""The processor time that the default method takes for itself, and how soon it can stop.

Run from the repository's root: python -m benches.solver_time
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import simcompass as sc

from .suite.tables import table

Simulate = Callable[[Any, np.random.Generator], Sequence[float]]
#: Variables, whether each has a limit of its own, and replications.
CASES = [(5, False, 2000), (5, False, 20_000), (24, True, 8000), (50, False, 20_000)]


def staffing(periods: int, hourly: bool) -> tuple[Simulate, list[str]]:
    """Calls missed in each period, or in all, by staff who answer four each."""
    rates = 30 + 20 * np.sin(2 * np.pi * np.arange(periods) / periods)

    def day(x: Any, rng: np.random.Generator) -> Sequence[float]:
        missed = np.maximum(rng.poisson(rates) - 4 * x, 0)
        return (x.sum(), *missed) if hourly else (x.sum(), missed.mean())

    return day, [f"y[{limit + 1}] <= 1" for limit in range(periods if hourly else 1)]


def measure(variables: int, hourly: bool, budget: int) -> list[object]:
    day, limits = staffing(variables, hourly)
    simulating = 0.0

    def timed(x: Any, rng: np.random.Generator) -> Sequence[float]:
        nonlocal simulating
        start = time.process_time()
        outputs = day(x, rng)
        simulating += time.process_time() - start
        return outputs

    bounds, start = [(1, 30)] * variables, time.process_time()
    sc.minimize(timed, bounds, constraints=limits, budget=budget, rng=1)
    own = time.process_time() - start - simulating
    # A limit that runs out while the solver plans shows how soon it can stop.
    allowed = own / 3
    stopped = sc.minimize(day, bounds, constraints=limits, budget=budget, rng=1, max_time=allowed)
    late = max(0.0, stopped.elapsed - allowed)
    ratio = f"{own / simulating:.0f} x"
    return [variables, len(limits), f"{budget:,}", f"{own:.1f}", ratio, f"{late:.2f}"]


def main() -> None:
    header = ["variables", "limits", "budget", "seconds", "beside the simulator", "s past max_time"]
    print(table(header, [measure(*case) for case in CASES], right=range(6)))


if __name__ == "__main__":
    main()
