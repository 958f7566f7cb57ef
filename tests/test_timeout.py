"""Replications that hang."""

import ctypes
import multiprocessing
import re
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import psutil
import pytest
from simulators import essence, is_alive, solve, wait_until

import simcompass as sc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX tools")

WORKERS = {
    "one": lambda: nullcontext(1),
    "two": lambda: nullcontext(2),
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
}


@pytest.mark.parametrize("kind", WORKERS)
def test_only_the_replication_that_hangs_has_failed(kind, tmp_path, monkeypatch):
    def day(x, rng):
        time.sleep(600 * (x[0] == 17))
        return x[0]

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with WORKERS[kind]() as workers:
        running = {"workers": workers, "timeout": 1, "on_error": "skip"}
        got = sc.evaluate(day, np.arange(40)[:, None], 1, **running)
    assert np.flatnonzero(got.n == 0).tolist() == [17] and got.nfail == 1
    assert np.nansum(got.mean) == 780 - 17 and not list(tmp_path.glob("simcompass-*"))


def test_a_search_avoids_the_designs_that_hang():
    def day(x, rng):
        time.sleep(600 if x[0] <= 3 else 0)
        return x[0], rng.exponential(20 / x[0])

    def failing(x, rng):
        return day(x, rng) if x[0] > 3 else (np.nan, np.nan)

    problem = {"constraints": "y[1] <= 4.5", "budget": 300, "rng": 1, "on_error": "skip"}
    result = sc.minimize(day, [(1, 20)], **problem, timeout=0.5, workers=2)
    assert result.success and result.x[0] >= 5 and result.nfail > 0
    assert essence(result) == essence(sc.minimize(failing, [(1, 20)], **problem))


def test_the_error_shows_where_it_hung_even_if_that_holds_the_interpreter():
    def stuck(x, rng):
        return re.fullmatch(r"(a+)+b", "a" * 80)

    with pytest.raises(sc.SimulationError, match=r"x = \[4\].*timed out after 0.5 s") as caught:
        sc.evaluate(stuck, [[4]], 3, timeout=0.5)
    assert isinstance(caught.value.__cause__, TimeoutError)
    assert "".join(traceback.format_exception(caught.value)).count("in stuck") == 1
    assert "in stuck" in caught.value.traceback and "_driver" not in caught.value.traceback


def test_what_the_replication_started_ends_with_it(tmp_path):
    def day(x, rng):
        with subprocess.Popen(["sleep", "600"]) as child:
            (tmp_path / "pid").write_text(str(child.pid))

    with pytest.raises(sc.SimulationError, match="timed out"):
        sc.evaluate(day, [[1]], 1, timeout=1)
    pid = int((tmp_path / "pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_alive(psutil.Process(pid)), 10)


def test_a_replication_that_ends_just_late_has_failed_too():
    def day(x, rng):
        time.sleep(0.051 * x[0])
        return 1.0

    assert sc.evaluate(day, [[0], [1]], 3, timeout=0.05, on_error="skip").n.tolist() == [3, 0]


def test_a_limit_that_is_never_reached_changes_nothing():
    assert essence(solve(timeout=60)) == essence(solve()) == essence(solve(timeout=1e30))
    model, designs = sc.models.Inventory(periods=100), [(900, 90), (950, 60)]
    tables = [sc.evaluate(model, designs, 5, rng=1, timeout=limit) for limit in (None, 60)]
    np.testing.assert_array_equal(tables[0].samples, tables[1].samples)


def test_a_native_model_is_ended_too():
    model = sc.models.Inventory(periods=10**8)
    with pytest.raises(sc.SimulationError, match="timed out"):
        sc.evaluate(model, [(900, 90)], 1, timeout=0.02)


def test_a_program_is_timed_where_it_runs():
    program = sc.CommandSimulator(["sh", "-c", "sleep {x[0]}; echo $PPID"])
    got = sc.evaluate(program, [[0], [600]], 1, timeout=1, on_error="skip")
    assert got.mean[0, 0] == psutil.Process().pid and got.nfail == 1 and program.timeout is None


def test_what_cannot_go_to_a_process_is_refused_with_the_cause():
    lock = threading.Lock()
    arguments = (ctypes.c_void_p, ctypes.c_uint64, ctypes.c_void_p, ctypes.c_void_p)
    compiled = sc.NativeSimulator(ctypes.CFUNCTYPE(ctypes.c_int32, *arguments)(lambda *_: 0), ["y"])
    with ThreadPoolExecutor(1) as threads:
        for simulate, workers in [(lambda x, rng: lock.locked(), threads), (compiled, 1)]:
            with pytest.raises(TypeError, match=r"^simulate: cannot be sent.*leave out `timeout`"):
                sc.evaluate(simulate, [[1]], 1, timeout=1, workers=workers)


@pytest.mark.parametrize("value", [0, -1, "5", float("nan")])
def test_a_bad_timeout_is_refused(value):
    with pytest.raises((TypeError, ValueError), match=r"^timeout: must be a positive number"):
        solve(timeout=value)
