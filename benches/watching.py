"""What `report=` costs: the share of a run's time that goes on looking and on writing pages.

python -m benches.watching
"""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import simcompass as sc
from simcompass._driver.watch import Watch

from .suite.tables import table


def timed(method, spent: list[float]):
    def call(*arguments):
        start = time.perf_counter()
        method(*arguments)
        spent.append(time.perf_counter() - start)

    return call


def run(hours: int, seconds: float, budget: int, report: Path) -> list[str]:
    rate = 60 + 40 * np.sin(np.arange(hours) / 4)

    def day(x, rng):
        end, calls = time.perf_counter() + seconds, rng.poisson(rate)
        while time.perf_counter() < end:
            pass
        return {"answered": np.minimum(calls, rng.poisson(6 * x["agents"])), "calls": calls}

    spent: list[float] = []
    methods = {name: timed(getattr(Watch, name), spent) for name in ("look", "tick", "finish")}
    with patch.multiple(Watch, **methods):
        start = time.perf_counter()
        sc.minimize(
            day,
            {"agents": sc.Integer(1, 40, size=hours)},
            objective="sum(agents)",
            constraints="answered / calls >= 90%",
            budget=budget,
            rng=1,
            report=report,
        )
        whole = time.perf_counter() - start
    return [
        str(hours),
        f"{budget:,}",
        f"{whole:.0f}",
        f"{sum(spent) / whole:.2%}",
        f"{spent[-1]:.2f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cases = ((2, 0.01, 3000), (24, 0.006, 5000), (168, 0.006, 5000), (24, 0.0002, 100_000))
        rows = [run(*case, Path(folder, "run.html")) for case in cases]
    header = ["variables", "budget", "run, s", "share for the report", "its last page, s"]
    print(table(header, rows, right=range(5)))


if __name__ == "__main__":
    main()
