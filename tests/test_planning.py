"""Ctrl-C, time limits and other threads while the solver plans or replays."""

import itertools
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from simulators import PROBLEM, essence, raising, solve, wait_until
from test_optimizer import answer, finish

import simcompass as sc
from simcompass._core import Solver

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def press():
    signal.raise_signal(signal.SIGINT)


def interrupt():
    """As a second Ctrl-C does, or a program's own handler."""
    raise KeyboardInterrupt


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("simcompass._driver.clock.monotonic", lambda: now[0])
    return now


@pytest.fixture
def stall(monkeypatch):
    """`stall(told, event)`: once a search has had so many replications, `event` happens while it
    plans, and it plans until it is halted."""
    prepare = Solver.prepare

    def install(told, event):
        events = [event]

        def stalling(solver, halt):
            if not events or solver.reports()[0]["replications"] < told:
                return prepare(solver, halt)
            events.pop()()
            wait_until(halt, seconds=5)
            return False

        monkeypatch.setattr(Solver, "prepare", stalling)

    return install


@posix
@pytest.mark.parametrize("replaying", [False, True])
def test_ctrl_c_stops_the_planning(stall, tmp_path, replaying):
    path, expected = tmp_path / "run.db", essence(solve())
    if replaying:
        with pytest.raises(sc.SimulationError):
            solve(raising(OSError(), 291), checkpoint=path)
    stall(100, press)
    with pytest.warns(RuntimeWarning, match="Interrupted"):
        result = solve(checkpoint=path)
    assert result.status == "interrupted" and 100 <= result.nfev < 300
    assert essence(solve(checkpoint=path)) == expected


@pytest.mark.parametrize("stored", [0, 290, 300])
def test_max_time_stops_the_planning(stall, clock, tmp_path, stored):
    path, expected = tmp_path / "run.db", essence(solve())
    if stored == 300:
        solve(checkpoint=path)
    elif stored:
        with pytest.raises(sc.SimulationError):
            solve(raising(OSError(), stored + 1), checkpoint=path)
    stall(100, lambda: clock.insert(0, 61.0))
    result = solve(checkpoint=path, max_time=60)
    if stored == 300:
        assert essence(result) == expected
    else:
        assert result.status == "time" and 100 <= result.nfev < 290


@pytest.mark.parametrize(("end", "status"), [(60.1, "budget"), (61.0, "time")])
def test_a_spent_budget_gets_its_last_step_just_after_the_limit(clock, end, status):
    def late(now):
        clock[0] = end * (now.nfev == 300)

    result = solve(max_time=60, callback=late)
    assert (result.status, result.nfev) == (status, 300)


def carry_on(optimizer):
    """The result, and how many interrupts came on the way."""
    interrupts = 0
    while not optimizer.done:
        try:
            answer(optimizer, optimizer.ask()[:9])
        except KeyboardInterrupt:
            interrupts += 1
            assert optimizer.result().nfev > 0
    return optimizer.result(), interrupts


@posix
@pytest.mark.parametrize("told", [100, 300])
def test_an_optimizer_goes_on_after_ctrl_c_while_it_plans(stall, told):
    expected = essence(solve())
    stall(told, press)
    result, interrupts = carry_on(sc.Optimizer(**PROBLEM))
    assert (essence(result), interrupts) == (expected, 1)


@pytest.mark.parametrize("event", [pytest.param(press, marks=posix), interrupt])
def test_an_optimizer_goes_on_after_an_interrupt_within_a_predicate(event):
    pending, seen, expected_seen = [], [], []

    def rule(x):
        if pending:
            pending.pop()()
        return x["lines"] != 11

    def arm(now):
        seen.append(now.nfev)
        if len(seen) in (1, 2):
            pending.append(event)

    rules = {"constraints": ["wait <= 2", rule]}
    expected = solve(**rules, callback=lambda now: expected_seen.append(now.nfev))
    result, interrupts = carry_on(sc.Optimizer(**PROBLEM | rules, callback=arm))
    assert (essence(result), interrupts, seen) == (essence(expected), 2, expected_seen)


def test_other_threads_run_while_the_solver_works(monkeypatch):
    """With so long a switch interval, the other thread runs only if the GIL is given up."""
    optimizer = sc.Optimizer([(0, 100)] * 12, budget=5000, rng=1)
    ticks, stop, interval = itertools.count(), threading.Event(), sys.getswitchinterval()
    during, prepare = [], Solver.prepare

    def tick():
        while not stop.wait(1e-4):
            next(ticks)

    def watched(solver, halt):
        before = next(ticks)
        ready = prepare(solver, lambda: False)
        during.append(next(ticks) - before - 1)
        return ready

    def bowl(request):
        return ((request.x - 30.0) ** 2).sum() + request.rng.normal()

    monkeypatch.setattr(Solver, "prepare", watched)
    thread = threading.Thread(target=tick)
    sys.setswitchinterval(1000)
    thread.start()
    try:
        while not any(during) and (requests := optimizer.ask()):
            optimizer.tell(requests, [bowl(request) for request in requests])
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert any(during)


def test_threads_may_share_an_optimizer():
    optimizer = sc.Optimizer(**PROBLEM)

    def watch():
        while not optimizer.done:
            optimizer.ask()

    with ThreadPoolExecutor(1) as pool:
        watching = pool.submit(watch)
        with optimizer:
            result = finish(optimizer)
        watching.result()
    assert essence(result) == essence(solve())
