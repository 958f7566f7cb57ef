"""How SAR's time per round and memory grow with the number of candidates.

    python benches/selection.py

Exits with 1 if either, per candidate, more than doubles from 10,000 to 100,000 candidates.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from suite.tables import table

import simcompass as sc
from simcompass import _core
from simcompass._simulators.native import NativeModel

SIZES = (10_000, 100_000, 1_000_000)
REPLICATIONS_EACH = 20


class NormalSystems(NativeModel):
    outputs = ("cost", "wait")

    def __init__(self, count):
        means = np.random.default_rng(0).uniform(-5, 5, (count, 2))
        self._native = _core.NormalSystems(means).native()


def select(model, candidates):
    budget = REPLICATIONS_EACH * len(candidates)
    return sc.select_best(
        model, candidates, constraints=["wait <= 0"], budget=budget, rng=1, progress=False
    )


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(count):
    """CPU seconds, rounds, and the growth of peak memory."""
    model, candidates = NormalSystems(count), [(at,) for at in range(count)]
    select(model, candidates[:10])
    before, started = peak_bytes(), time.process_time()
    result = select(model, candidates)
    return time.process_time() - started, result.nit, peak_bytes() - before


def main():
    each, rows = [], []
    # A process for each size, as the peak never comes down.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for count, (seconds, rounds, memory) in zip(SIZES, pool.map(measure, SIZES), strict=True):
            each.append(np.array([1e9 * seconds / rounds, memory]) / count)
            times = f"{seconds:.2f}", f"{1e3 * seconds / rounds:.1f}", f"{each[-1][0]:.0f}"
            rows.append([f"{count:,}", *times, f"{memory / 1e6:.0f}", f"{each[-1][1]:.0f}"])
    header = ["candidates", "run, s", "round, ms", "per candidate, ns"]
    print(table([*header, "memory, MB", "per candidate, B"], rows, right=range(6)))
    growth = each[1] / each[0]
    print("\nPer candidate, 100,000 against 10,000: time x{:.2f}, memory x{:.2f}.".format(*growth))
    return int(growth.max() > 2)


if __name__ == "__main__":
    sys.exit(main())
