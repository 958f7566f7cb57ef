"""The inventory kernel through `evaluate`, beside a plain Numba loop: python benches/kernel.py

Needs numba and a release build. The cases take turns, and each keeps its best time. The gain from a
second thread is the median over pairs of calls, as a shared machine seldom has two quiet cores.
"""

import subprocess
import sys
from functools import partial
from time import perf_counter

import numba
import numpy as np
from suite.tables import table

import simcompass as sc

MODEL = sc.models.Inventory()
ROUNDS = 100
ONE = [(1046, 55)]
SIXTEEN = [(1046 - 2 * step, 55 + 4 * step) for step in range(16)]
THIRTY = [(1046 - step, 55 + 2 * step) for step in range(30)]


@numba.njit
def numba_replication(s, q, rng):
    """The paper's model as one would first write it: a ring buffer, and a lead time per order."""
    periods, ring = 30_000, 64
    arrivals = np.zeros(ring)
    level = position = s + q
    cost = short = total = 0.0
    for period in range(periods):
        level += arrivals[period % ring]
        arrivals[period % ring] = 0.0
        demand = rng.exponential(100.0)
        total += demand
        short += demand - min(demand, max(level, 0.0))
        level -= demand
        position -= demand
        cost += max(level, 0.0)
        if position <= s:
            order = s + q - position
            cost += 36.0 + 2.0 * order
            arrivals[(period + rng.poisson(6.0) + 1) % ring] += order
            position = s + q
    return cost / periods, short / total


def baseline(replications):
    rng = np.random.default_rng(0)
    return np.array([numba_replication(1046.0, 55.0, rng) for _ in range(replications)])


def on_each_instruction_set():
    for name, core in MODEL._model.on_each_instruction_set():
        model = sc.models.Inventory()
        vars(model).update(_model=core, _native=core.native())
        yield name, model


def cases(model):
    def draws_alone():
        for seed in range(1500):
            model._model.sample_mean_demand(seed)

    def evaluation(designs, replications, **options):
        run = partial(sc.evaluate, model, designs, replications, rng=0, progress=False, **options)
        return run, len(designs) * replications

    return {
        "random numbers alone": (draws_alone, 1500),
        "1 design": evaluation(ONE, 500),
        "1 design, 2 threads": evaluation(ONE, 500, workers=2),
        "16 designs, shared streams": evaluation(SIXTEEN, 200),
        "16 designs, shared streams, 2 threads": evaluation(SIXTEEN, 200, workers=2),
        "30 designs, 4 shared streams": evaluation(THIRTY, 4),
        "16 designs, independent streams": evaluation(SIXTEEN, 32, common_random_numbers=False),
    }


def check_that_the_baseline_is_the_same_model():
    samples = baseline(100)
    errors = abs(samples.mean(axis=0) - MODEL.exact(1046, 55)) / (samples.std(axis=0) / 10)
    if errors.max() > 4:
        sys.exit(f"The baseline is {errors} standard errors from the exact means.")


def peak_megabytes(periods):
    """Of a fresh process, as Linux reports it. `getrusage` would include this one's peak."""
    program = (
        "import simcompass as sc;"
        f"sc.evaluate(sc.models.Inventory(periods={periods}), [(1046, 55)], 2);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024


def main():
    check_that_the_baseline_is_the_same_model()
    sets = {name: cases(model) for name, model in on_each_instruction_set() if name != "portable"}
    runs = {(kind, name): case for kind, own in sets.items() for name, case in own.items()}
    runs["Numba"] = (partial(baseline, 40), 40)
    times = {key: np.empty(ROUNDS) for key in runs}
    for turn in range(ROUNDS):
        for key, (run, replications) in runs.items():
            started = perf_counter()
            run()
            times[key][turn] = (perf_counter() - started) / replications
    best = {key: own.min() for key, own in times.items()}

    print(f"Numba takes {best['Numba'] * 1e6:,.0f} µs. The targets are 22 and 110 times.")
    for kind, own in sets.items():
        rows = (
            [name, f"{best[kind, name] * 1e6:,.1f}", f"{best['Numba'] / best[kind, name]:.1f}"]
            for name in own
        )
        print(
            f"\n{table([kind, 'µs a replication', 'times as fast as Numba'], rows, right=(1, 2))}"
        )
        one, shared = (
            np.median(times[kind, name] / times[kind, f"{name}, 2 threads"])
            for name in ("1 design", "16 designs, shared streams")
        )
        print(f"\nTwo threads: {one:.2f} times one thread for 1 design, {shared:.2f} for 16.")
    if sys.platform == "linux":
        short, long = map(peak_megabytes, (30_000, 100_000_000))
        print(f"Peak memory: {short:.0f} MB at 30,000 periods, {long:.0f} MB at 100,000,000.")


if __name__ == "__main__":
    main()
