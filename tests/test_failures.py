"""Runs that fail, are stopped, or run out of time."""

import itertools
import math
import os
import pickle
import signal
import sys
import time

import numpy as np
import psutil
import pytest
from simulators import (
    Recorded,
    essence,
    is_alive,
    raising,
    repeats,
    shop,
    solve,
    start_python,
    wait_until,
)

import simcompass as sc


def test_an_exception_on_call_137_carries_all_there_is_to_know():
    original = KeyError("queue")
    simulate = raising(original, at=137)
    with pytest.raises(sc.SimulationError, match="KeyError: 'queue'") as caught:
        solve(simulate)
    error = caught.value
    assert error.__cause__ is original and "in before" in error.traceback
    assert len(simulate.calls) == 137 and (*error.x.values(), error.seed) == simulate.calls[-1]
    assert (error.result.status, error.result.nfev, error.result.nfail) == ("error", 137, 1)
    assert error.result.x is not None
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.x, copy.seed, essence(copy.result)) == (error.x, error.seed, essence(error.result))


def test_an_exception_on_the_first_call_has_a_result_without_an_answer():
    with pytest.raises(sc.SimulationError, match="positional argument") as caught:
        solve(lambda x, rng: shop(x))
    assert caught.value.result.x is None and not caught.value.result.success


def test_a_time_out_on_every_20th_call_is_counted_and_kept_out(caplog):
    def before(number):
        if number % 20 == 0:
            raise TimeoutError

    simulate = Recorded(before)
    result = solve(simulate, on_error="skip", budget=1000)
    assert result.nfev == len(simulate.calls) and result.nfail == result.nfev // 20
    assert result.designs.n.sum() == result.nfev - result.nfail
    assert (
        result.success
        and result.x["agents"] >= 11
        and "failures out" in " ".join(repr(result).split())
    )
    assert len(caplog.records) == 1 and "TimeoutError" in caplog.text


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_no_servers_are_never_the_answer(bad):
    def queue(x, rng):
        return {"cost": x[0], "wait": rng.random() / x[0] if x[0] else bad}

    with pytest.raises(sc.SimulationError, match=f"{bad} for output 'wait'") as caught:
        sc.minimize(queue, [(0, 5)], constraints="wait <= 9", x0=[0], budget=200, rng=1)
    assert caught.value.x.tolist() == [0]
    result = sc.minimize(
        queue, [(0, 5)], constraints="wait <= 9", x0=[0], budget=200, rng=1, on_error="skip"
    )
    assert result.x.tolist() == [1] and result.nfail > 0 and np.isfinite(result.fun)


@pytest.mark.parametrize("method", ["guided", "compass"])
@pytest.mark.parametrize("working", [0, 100])
def test_a_simulator_that_always_fails_ends_the_run_early(method, working):
    def before(number):
        if number > working:
            raise OSError("no licence")

    simulate = Recorded(before)
    with pytest.raises(sc.SimulationError, match=r"in a row failed.*no licence") as caught:
        solve(simulate, on_error="skip", budget=20_000, method=method)
    assert caught.value.result.nfev == len(simulate.calls) < 4000


def test_outputs_are_found_after_a_start_of_failures():
    def before(number):
        if number <= 150:
            raise OSError

    result = solve(Recorded(before), on_error="skip", budget=2000)
    assert result.nfail == 150 and result.success and list(result.outputs) == ["cost", "wait"]


def test_an_unknown_output_costs_one_replication():
    simulate = Recorded()
    with pytest.raises(ValueError, match=r"objective.*cost"):
        solve(simulate, objective="cots")
    assert len(simulate.calls) == 1


def test_a_callback_sees_the_run_and_can_stop_it():
    seen, simulate = [], Recorded()

    def callback(intermediate):
        assert intermediate.nfev == len(simulate.calls)
        seen.append(intermediate)
        if intermediate.nfev >= 100:
            raise StopIteration

    result = solve(simulate, callback=callback)
    assert result.status == "callback" and len(seen) > 1
    assert (result.x, result.nfev) == (seen[-1].x, seen[-1].nfev)
    assert essence(solve(callback=lambda _: None, progress=True)) == essence(solve())


@pytest.fixture
def ticking(monkeypatch):
    """A simulator that alone moves the clock: 30 s to warm up, then a second a replication."""
    simulate = Recorded()
    monkeypatch.setattr(
        "simcompass._driver.clock.monotonic",
        lambda: len(simulate.calls) + 30 * bool(simulate.calls),
    )
    monkeypatch.setattr("simcompass._driver.local._JOB_SECONDS", 0)
    return simulate


@pytest.mark.parametrize("method", ["guided", "compass"])
@pytest.mark.parametrize("budget", [2000, 1_000_000])
def test_max_time_leaves_room_to_confirm(ticking, method, budget):
    result = solve(ticking, max_time=1000, budget=budget, method=method)
    assert result.status == "time" and result.feasibility == "confirmed"
    assert 700 < result.elapsed <= 1000


def test_a_run_that_the_clock_shortened_carries_on_from_its_checkpoint(ticking, tmp_path):
    short = solve(ticking, max_time=330, budget=900, checkpoint=tmp_path / "run.db")
    whole = solve(ticking, budget=900, checkpoint=tmp_path / "run.db", verify_checkpoint=False)
    assert short.nfev <= 300 < whole.nfev == len(ticking.calls) <= 900
    assert repeats(ticking.calls) <= 4


def test_evaluate_shares_the_time_evenly(ticking):
    designs = [{"agents": agents, "lines": 0} for agents in range(4)]
    cut = sc.evaluate(ticking, designs, 1000, max_time=130)
    assert (cut.status, cut.n.tolist()) == ("time", [25, 25, 25, 25])
    assert sc.evaluate(ticking, designs, 25, max_time=103).status == "budget"


def test_ample_time_changes_nothing():
    assert essence(solve(max_time=3600)) == essence(solve())


def test_max_time_ends_a_run_that_has_no_time_to_plan():
    result = solve(Recorded(lambda _: time.sleep(0.1)), max_time=0.05)
    assert result.status == "time" and result.nfev <= 1


def test_an_interrupt_returns_the_run_so_far():
    with pytest.warns(RuntimeWarning, match="Interrupted"):
        result = solve(raising(KeyboardInterrupt(), at=100))
    assert (result.status, result.nfev, result.nfail) == ("interrupted", 99, 0)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_simulator_that_swallows_it():
    def simulate(x, rng):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            time.sleep(0.06)
        return shop(x, rng)

    with pytest.warns(RuntimeWarning, match="Interrupted"):
        assert solve(simulate).nfev == 1


CTRL_C = """
    import pathlib, sys, time
    import psutil
    import simcompass as sc
    from simulators import shop

    kind, started = sys.argv[1], pathlib.Path(sys.argv[2])
    gate = started.with_name("gate")

    def stalling(x, rng):
        if gate.exists():
            started.touch()
            time.sleep(600)
        return shop(x, rng)

    script = "[ -e gate ] && touch started && sleep 600; echo {agents}"
    simulate, workers = {
        "serial": (stalling, 1),
        "processes": (stalling, 2),
        "command": (sc.CommandSimulator(["sh", "-c", script], cwd=started.parent), 2),
        "native": (sc.models.Inventory(periods=100_000), 2),
    }[kind]
    result = sc.minimize(
        simulate,
        {"agents": (900, 1200), "lines": (1, 500)},
        budget=100_000 if kind == "native" else 500,
        workers=workers,
        callback=lambda _: (started if kind == "native" else gate).touch(),
    )
    # The trackers of semaphores belong to the interpreter, and end with it.
    children = psutil.Process().children(recursive=True)
    left = [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]
    print(result.status, result.x is not None, left)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("kind", ["serial", "processes", "command", "native"])
def test_ctrl_c_returns_the_run_and_leaves_no_process(tmp_path, kind):
    with start_python(CTRL_C, kind, tmp_path / "started") as process:
        try:
            wait_until(lambda: (tmp_path / "started").exists() or process.poll() is not None)
            children = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert out.strip() == "interrupted True []", err
    assert "Interrupted" in err and "Traceback" not in err
    wait_until(lambda: not any(map(is_alive, children)), 10)


def test_ctrl_c_twice_in_a_rule_returns_the_run_wherever_it_lands():
    def interrupted(moment):
        calls = itertools.count()

        def rule(x):
            if next(calls) == moment:
                signal.raise_signal(signal.SIGINT)
                signal.raise_signal(signal.SIGINT)
            return x[0] != 3

        stated = {"constraints": ["y[1] <= 2", rule], "budget": 200, "rng": 1}
        with pytest.warns(Warning, match="Interrupted"):
            return sc.minimize(lambda x, rng: rng.normal(x), [(0, 30)] * 2, **stated)

    assert {interrupted(moment).status for moment in range(4, 300, 8)} == {"interrupted"}
