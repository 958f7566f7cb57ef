"""How busy the workers are kept when run times are uneven: `python -m benches.busy`.

A replication's time is lognormal. It follows from the stream, as a long day is long for every
design, or with `--independent` it differs between designs too. By default the clock is simulated.
`--sleep` and `--dask` have real workers sleep, and so count the solver's time too. With `--select`
they choose among 40 designs by SAR.
"""

from __future__ import annotations

import argparse
import heapq
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import simcompass as sc

from .suite.__main__ import positive
from .suite.tables import table


@dataclass(frozen=True)
class Case:
    workers: int
    budget: int
    sigma: float
    in_flight: int | None = None
    target: float | None = None

    def problem(self, seed: int) -> dict[str, Any]:
        stated = {"bounds": [(0, 40)] * 2, "constraints": "y[1] <= 2", "progress": False}
        return stated | {"budget": self.budget, "in_flight": self.in_flight, "rng": seed}


CASES = [
    Case(8, 300, 1.0, target=0.85),
    Case(8, 300, 1.0, in_flight=0),
    Case(32, 2000, 1.0, target=0.75),
    Case(32, 2000, 1.0, in_flight=0),
    Case(64, 1000, 0.1, in_flight=128, target=0.8),
    Case(64, 1000, 0.1, in_flight=0),
]
SELECTIONS = [Case(32, 2000, 1.0, in_flight=256), Case(32, 2000, 1.0, in_flight=0)]
CANDIDATES = [np.array([a, b]) for a in range(10, 18) for b in range(13, 18)]


def day(x: Any, rng: np.random.Generator, sigma: float, independent: bool) -> list[float]:
    """The outputs of a bowl under a limit, and a run time whose mean is 1."""
    own = np.random.default_rng([rng.integers(2**62), *x]) if independent else rng
    took = own.lognormal(-(sigma**2) / 2, sigma)
    cost = ((x - 13) ** 2).sum() + rng.normal(0, 5)
    return [cost, 30 / (1 + x.mean()) + rng.normal(0, 0.5), took]


def on_a_simulated_clock(case: Case, seed: int, independent: bool) -> float:
    optimizer, order = sc.Optimizer(**case.problem(seed)), count()
    now = work = 0.0
    running: list[tuple[float, int, sc.Request, list[float]]] = []
    waiting: list[sc.Request] = []
    while not optimizer.done:
        if len(waiting) < case.workers - len(running):
            started = {each[2] for each in running}
            waiting = [request for request in optimizer.ask() if request not in started]
        while waiting and len(running) < case.workers:
            request = waiting.pop(0)
            *outputs, took = day(request.x, request.rng, case.sigma, independent)
            heapq.heappush(running, (now + took, next(order), request, outputs))
            work += took
        now, _, request, outputs = heapq.heappop(running)
        optimizer.tell(request, outputs)
    return work / case.workers / now


def sleeping_day(x: Any, rng: np.random.Generator, seconds: float, **law: Any) -> list[float]:
    outputs = day(x, rng, **law)
    time.sleep(seconds * outputs[2])
    return outputs


def on_real_workers(case: Case, seed: int, args: argparse.Namespace) -> float:
    simulate = partial(
        sleeping_day, seconds=args.sleep, sigma=case.sigma, independent=args.independent
    )
    with workers_of(case, args.dask) as workers:
        started = time.perf_counter()
        if args.select:
            problem = {k: v for k, v in case.problem(seed).items() if k != "bounds"}
            result = sc.select_best(simulate, CANDIDATES, **problem, workers=workers)
        else:
            result = sc.minimize(simulate, **case.problem(seed), workers=workers)
        elapsed = time.perf_counter() - started
    slept = args.sleep * np.nansum(result.designs.n * result.designs.means[:, 2])
    return float(slept) / case.workers / elapsed


def workers_of(case: Case, dask: bool) -> AbstractContextManager[Any]:
    if not dask:
        return ThreadPoolExecutor(case.workers)
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None}
    return Client(n_workers=2, threads_per_worker=case.workers // 2, **local)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.busy", description=__doc__)
    parser.add_argument("-n", type=positive(int), default=40, help="runs of each (default: 40)")
    parser.add_argument("--independent", action="store_true")
    parser.add_argument("--sleep", type=positive(float), metavar="SECONDS", help="their mean")
    parser.add_argument("--dask", action="store_true", help="on a local cluster; needs --sleep")
    parser.add_argument("--select", action="store_true", help="a selection; needs --sleep")
    args = parser.parse_args()
    if (args.dask or args.select) and not args.sleep:
        parser.error("--dask and --select need --sleep")
    searches = [case for case in CASES if case.target or not args.sleep]
    rows = []
    for case in SELECTIONS if args.select else searches:
        shares = [
            on_real_workers(case, seed, args)
            if args.sleep
            else on_a_simulated_clock(case, seed, args.independent)
            for seed in range(1, args.n + 1)
        ]
        error = f" ± {100 * statistics.stdev(shares) / args.n**0.5:.1f}" if args.n > 1 else ""
        in_flight = "default" if case.in_flight is None else case.in_flight
        busy, target = (
            f"{statistics.fmean(shares):.1%}{error}",
            f"{case.target:.0%}" if case.target else "",
        )
        rows.append([case.workers, f"{case.budget:,}", case.sigma, in_flight, busy, target])
    print(table(["workers", "budget", "sigma", "in_flight", "busy", "target"], rows))


if __name__ == "__main__":
    main()
