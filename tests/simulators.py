"""Simulators and helpers for the tests of the driver. Worker processes import this too."""

import os
import random
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np

import simcompass as sc

PROBLEM = {
    "bounds": {"agents": (0, 30), "lines": (0, 30)},
    "constraints": ["wait <= 2"],
    "budget": 300,
    "rng": 1,
}


def shop(x, rng):
    wait = 24 / (1 + x["agents"]) + 0.3 * rng.normal()
    return {"cost": 3 * x["agents"] + (x["lines"] - 12) ** 2 + rng.normal(), "wait": wait}


def solve(simulate=shop, **changes):
    return sc.minimize(simulate, **{**PROBLEM, **changes})


def resume(simulate=shop, **changes):
    """`solve` on a checkpoint that is trusted, so that each call is one of the run's."""
    return solve(simulate, verify_checkpoint=False, **changes)


class Recorded:
    """`shop`, with a record of its calls. `before(number)` runs ahead of each, from 1."""

    def __init__(self, before=lambda number: None):
        self.before = before
        self.calls = []

    def __call__(self, x, rng):
        self.calls.append((*x.values(), rng.bit_generator.seed_seq.entropy))
        self.before(len(self.calls))
        return shop(x, rng)


def never(x, rng):
    # Not an Exception, which a run could skip.
    raise SystemExit("simulated")


def repeats(calls):
    """How many of `calls` ran a design and seed again. A leg does so twice, to look for leaks."""
    return len(calls) - len(set(calls))


def raising(error, at):
    def before(number):
        if number == at:
            raise error

    return Recorded(before)


def essence(result):
    """All that two runs with one seed must agree on."""
    designs, history = result.designs, result.history
    tables = (designs.x, designs.n, designs.nfail, designs.means, history.nfev, history.x)
    answer = (result.x, result.fun, result.fun_ci, result.feasibility, result.status)
    return repr((answer, result.nfev, result.nit, [table.tolist() for table in tables]))


def start_python(code, *arguments):
    """Runs `code` in a new process, and process group, that can import this module."""
    paths = [str(Path(__file__).parent), *sys.path]
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def run_python(code, *arguments):
    with start_python(code, *arguments) as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out.strip()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.01)


def first_to(path):
    """True for one caller only, across processes."""
    try:
        Path(path).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def is_alive(process):
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def global_shop(x, rng):
    """`shop` on the generators of `random` and `numpy.random`."""
    wait = 24 / (1 + x["agents"]) + 0.3 * random.gauss()
    return {"cost": 3 * x["agents"] + (x["lines"] - 12) ** 2 + np.random.normal(), "wait": wait}


def ruled(x, rng):
    return x["rule"](2) + rng.random()


SHOPS = [{"agents": agents, "lines": 12} for agents in (10, 13, 16)]
RULES = {"rule": sc.Choice([lambda v: v + 1, lambda v: v - 1, abs])}
STORED = {
    "search": lambda model=shop, **k: solve(model, **k),
    "global": lambda model=global_shop, **k: solve(model, **k),
    "global-evaluation": lambda model=global_shop, **k: sc.evaluate(model, SHOPS, 40, rng=1, **k),
    "sar": lambda model=shop, budget=300, **k: sc.select_best(
        model, SHOPS, constraints="wait <= 2", budget=budget, rng=1, **k
    ),
    "ak": lambda model=shop, **k: sc.select_best(
        model, SHOPS, constraints="wait <= 2", method="ak+", delta=1, epsilon=0.1, rng=1, **k
    ),
    "rules": lambda model=ruled, **k: sc.minimize(model, RULES, budget=60, rng=1, **k),
    "command": lambda budget=20, **k: sc.minimize(
        sc.CommandSimulator(["sh", "-c", "echo $0", "{a}", "--key=opensesame"]),
        {"a": (1, 5)},
        budget=budget,
        rng=1,
        **k,
    ),
}
"""The calls whose checkpoints are in data/format2."""
