"""How often "confirmed" is false, and how often `fun_ci` holds the truth."""

from __future__ import annotations

import math
from functools import cache, partial

import numpy as np
from numba import carray, cfunc, njit, types

import simcompass as sc

from .runs import parallel
from .tables import share, table

NORMAL, LOGNORMAL, BINARY = range(3)
NAMES = {NORMAL: "normal", LOGNORMAL: "lognormal", BINARY: "0/1"}
LIMITS = {NORMAL: 1.0, LOGNORMAL: 1.0, BINARY: 0.01}
BUDGETS = (400, 4000)
DESIGNS = 21
HAIR = 1.001


def true_means(family: int, first_feasible: int) -> np.ndarray:
    """Each design's cost and risk. The risk is a hair too high, then falls by a fifth a step."""
    x = np.arange(DESIGNS)
    cost = (0.1 if family == BINARY else 1.0) * (1 + x / 10)
    risk = LIMITS[family] * HAIR * 0.8 ** np.maximum(x - first_feasible + 1, 0)
    return np.column_stack([cost, risk])


@njit
def _mix(z):
    """The SplitMix64 step. Seeding Numba's own generator would cost more than the solver."""
    z += np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


_doubles = types.CPointer(types.float64)


@cfunc(types.int32(types.CPointer(types.int64), types.uint64, _doubles, types.voidptr))
def _replicate(x, seed, y, data):
    """`data` is the family, then the means. Designs get unrelated noise, so some look lucky."""
    values = carray(data, 1 + 2 * DESIGNS, np.float64)
    family, state = values[0], seed ^ _mix(np.uint64(x[0]))
    for output in range(2):
        mean = values[1 + 2 * x[0] + output]
        first = _mix(state)
        state = _mix(first)
        u, v = (first + 0.5) / 2.0**64, state / 2.0**64
        if family == BINARY:
            y[output] = u < mean
        else:
            z = math.sqrt(-2 * math.log(u)) * math.cos(2 * math.pi * v)
            y[output] = mean + z if family == NORMAL else mean * math.exp(z - 0.5)
    return 0


@cache
def simulator(family: int, first_feasible: int) -> sc.NativeSimulator:
    data = np.append(family, true_means(family, first_feasible))
    return sc.NativeSimulator(_replicate, ["cost", "risk"], data)


def solve(method: str, family: int, first_feasible: int, budget: int, seed: int) -> list[bool]:
    result = sc.minimize(
        simulator(family, first_feasible),
        [(0, DESIGNS - 1)],
        constraints=[f"risk <= {LIMITS[family]}"],
        budget=budget,
        method=method,
        rng=seed,
        progress=False,
    )
    cost, risk = true_means(family, first_feasible)[result.x[0]]
    confirmed, (low, high) = result.feasibility == "confirmed", result.fun_ci
    return [confirmed, confirmed and risk > LIMITS[family], low <= cost <= high]


def study(seeds: range, processes: int, method: str) -> str:
    rows = []
    for feasible, first_feasible in [("none", DESIGNS), ("half", DESIGNS // 2)]:
        for family, name in NAMES.items():
            for budget in BUDGETS:
                run = partial(solve, method, family, first_feasible, budget)
                rates = np.mean(list(parallel(run, seeds, processes)), axis=0)
                shares = (share(rate, 1) for rate in rates)
                rows.append((feasible, name, f"{budget:,}", f"{len(seeds):,}", *shares))
    header = ["feasible designs", "outputs", "budget", "runs", "confirmed", "falsely confirmed"]
    return table([*header, "`fun_ci` covers"], rows)
