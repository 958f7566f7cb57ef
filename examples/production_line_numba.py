"""Place twelve buffer slots in a production line. The model is compiled by Numba, so it runs on
threads with no Python in the loop."""

import numba
import numpy as np
from numba import types

import simcompass as sc

JOBS = 500
MEAN_TIMES = (1.0, 1.0, 1.0, 1.0)


@numba.njit("uint64(uint64)")
def scramble(z):
    """SplitMix64's output function."""
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> 31)


@numba.njit("float64(uint64, uint64, uint64)")
def exponential(seed, source, draw):
    """Draw number `draw` of the stream that belongs to `source`. No state, so no races."""
    step = np.uint64(0x9E3779B97F4A7C15)
    bits = scramble(scramble(seed + source * step) + draw * step)
    return -np.log(((bits >> 11) + 0.5) / 2.0**53)


@numba.cfunc(
    types.int32(
        types.CPointer(types.int64), types.uint64, types.CPointer(types.float64), types.voidptr
    )
)
def line(x, seed, y, data):
    machines = len(MEAN_TIMES)
    leaves = np.zeros((JOBS + 1, machines))
    for job in range(1, JOBS + 1):
        time = 0.0
        for machine in range(machines):
            time = max(time, leaves[job - 1, machine])
            time += MEAN_TIMES[machine] * exponential(seed, machine, job)
            if machine + 1 < machines and job > x[machine]:  # blocked until there is room ahead
                time = max(time, leaves[job - x[machine] - 1, machine + 1])
            leaves[job, machine] = time
    y[0] = JOBS / leaves[JOBS, machines - 1]
    return 0


if __name__ == "__main__":
    result = sc.maximize(
        sc.NativeSimulator(line, outputs=["throughput"]),
        bounds={"slots": sc.Integer(0, 12, size=3)},
        constraints=["sum(slots) == 12"],
        budget=5000,
        rng=1,
        workers=2,
    )
    print(result)
