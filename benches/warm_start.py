"""The peak memory of a search that starts from a million rows of CSV.

    python benches/warm_start.py

Exits with 1 if it is over 600 MB.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from selection import peak_bytes
from suite.tables import table

import simcompass as sc

ROWS = 1_000_000


def desk(x, rng):
    a, b, c = x["a"], x["b"], x["c"]
    wait = rng.gamma(25, (19 / a + 6 / b + 3 / c) / 25)
    return {"cost": rng.normal(22 * a + 9 * b + c), "wait": wait, "idle": rng.beta(a, b)}


def write(path, high):
    """Gives the number of different designs."""
    rng = np.random.default_rng(0)
    x = rng.integers(1, high + 1, (3, ROWS))
    columns = dict(zip("abc", x, strict=True))
    columns |= desk(columns, rng)
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.17g", ",", header=",".join(columns), comments="")
    return np.unique(x, axis=1).shape[1]


def measure(path, high):
    bounds = dict.fromkeys("abc", (1, high))
    sc.minimize(
        desk, bounds, constraints="wait <= 2", budget=500, warm_start=path, rng=1, progress=False
    )
    return peak_bytes() / 1e6


def main():
    # A process for each task, as the peak never comes down.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
    ):
        path, found = Path(folder, "runs.csv"), []
        cold = pool.submit(measure, None, 20).result()
        for high in (20, 200):
            found.append([pool.submit(task, path, high).result() for task in (write, measure)])
    rows = [[f"{count:,}", f"{peak:.0f}", f"{peak / cold:.1f}"] for count, peak in found]
    print(table(["designs", "peak, MB", "times a run without them"], rows, right=range(3)))
    return int(max(peak for _, peak in found) > 600)


if __name__ == "__main__":
    sys.exit(main())
