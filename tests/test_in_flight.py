"""Planning while replications run."""

import ctypes
import pickle
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from simulators import (
    PROBLEM,
    Recorded,
    essence,
    never,
    raising,
    resume,
    shop,
    solve,
    start_python,
    wait_until,
)

import simcompass as sc
from simcompass.testing import check_conditions

KINDS = {
    "plain": {},
    "compass": {"method": "compass"},
    "equal": {"method": sc.Compass(allocation="equal")},
    "no test": {"confidence": None},
    "ranged": {"ranges": {"wait": (-5, 30)}, "budget": 1200},
    "study": {"baseline": {"agents": 20, "lines": 40}, "tolerance": 5, "budget": 1500},
}


def uneven(x, rng):
    time.sleep(random.choice([0] * 12 + [0.005]))
    return shop(x, rng)


def by_hand(order, **changes):
    """Tells a few of the open requests at a time, in any order, and asks in between."""
    optimizer = sc.Optimizer(**PROBLEM | changes)
    while requests := optimizer.ask():
        some = order.sample(requests, order.randint(1, 1 + len(requests) // 2))
        optimizer.tell(some, [shop(each.x, each.rng) for each in some])
    return optimizer.result()


@pytest.mark.parametrize("in_flight", [None, 1, 40, 10**9])
@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_finishing_changes_nothing(kind, in_flight):
    changes, simulate = {**KINDS[kind], "in_flight": in_flight}, Recorded()
    expected = solve(simulate, **changes)
    assert len(simulate.calls) == expected.nfev <= expected.run.budget
    assert not expected.success or 24 / (1 + expected.x["agents"]) <= 2
    # With all its replications under way at once, a test is a single try.
    assert expected.success or kind == "no test" or in_flight == 10**9
    with ThreadPoolExecutor(16) as threads:
        assert essence(solve(uneven, workers=threads, **changes)) == essence(expected)
    assert essence(by_hand(random.Random(1), **changes)) == essence(expected)
    if kind != "study":
        check_conditions(expected, PROBLEM["bounds"], PROBLEM["constraints"])


def test_a_frontier_is_the_same_on_any_workers():
    def run(simulate, **running):
        stated = {"vary": "wait <= {}", "levels": [2, 3, 4], "budget": 1500, "rng": 1}
        costs = sc.frontier(simulate, PROBLEM["bounds"], **stated, in_flight=60, **running)
        assert all(result.success for result in costs.results)
        return [essence(result) for result in costs.results]

    with ThreadPoolExecutor(16) as threads:
        assert run(uneven, workers=threads) == run(shop)


SELECTIONS = {
    "sar": {"budget": 600},
    "ak": {"method": "ak", "delta": 0.5, "epsilon": 0.05},
    "ak+": {"method": "ak+", "delta": 0.5, "epsilon": 0.05, "increment": 7},
}


def select(simulate, **keywords):
    candidates = [{"agents": agents, "lines": lines} for agents in (10, 12) for lines in (12, 13)]
    return sc.select_best(simulate, candidates, constraints="wait <= 2", **{"rng": 1} | keywords)


@pytest.mark.parametrize("in_flight", [1, 40, 10**9])
@pytest.mark.parametrize("kind", SELECTIONS)
def test_a_selection_is_the_same_on_any_workers_and_resumes(kind, in_flight, tmp_path):
    changes, simulate = {**SELECTIONS[kind], "in_flight": in_flight}, Recorded()
    expected = select(simulate, **changes)
    assert expected.x == {"agents": 12, "lines": 12}
    assert len(set(simulate.calls)) + 2 == len(simulate.calls) == expected.nfev
    assert expected.nfev == 600 if kind == "sar" else expected.feasibility == "confirmed"
    with ThreadPoolExecutor(16) as threads:
        assert essence(select(uneven, workers=threads, **changes)) == essence(expected)
    changes["checkpoint"], rest = tmp_path / "run.db", Recorded()
    with pytest.raises(sc.SimulationError):
        select(raising(OSError(), at=100), **changes)
    assert essence(select(rest, **changes, verify_checkpoint=False)) == essence(expected)
    assert len(rest.calls) == expected.nfev - 99


@pytest.mark.parametrize("method", ["ak", "ak+"])
def test_planning_ahead_changes_no_decision_of_a_sequential_selection(method):
    def run(seed, in_flight):
        # The gaps are far under delta, so the winner is a matter of luck.
        options = {"method": method, "delta": 0.5, "rng": seed, "in_flight": in_flight}
        return sc.select_best(lambda x, rng: rng.normal(x / 100), range(6), **options)

    pairs = [(run(seed, 0), run(seed, 30)) for seed in range(40)]
    assert len({waiting.x for waiting, _ in pairs}) > 3
    assert all(ahead.x == waiting.x and ahead.status == "converged" for waiting, ahead in pairs)
    assert all(ahead.nfev - waiting.nfev <= 6 * 30 for waiting, ahead in pairs)


@pytest.mark.parametrize("method", [{"budget": 1000}, {"method": "ak+", "delta": 0.05}])
def test_a_selection_goes_on_past_a_straggler(method):
    others, calls = threading.Semaphore(0), iter(range(10**6))

    def simulate(x, rng):
        call = next(calls)
        time.sleep(0.03 * (400 < call < 500))  # Slow replications travel in small jobs.
        if call == 500:
            assert all(others.acquire(timeout=30) for _ in range(100))
        elif call > 500:
            others.release()
        return rng.normal()

    with ThreadPoolExecutor(4) as threads:
        options = {"workers": threads, "in_flight": 200, "rng": 1}
        assert sc.select_best(simulate, range(4), **method, **options).nfev > 600


def asked_past_a_straggler(held, **changes):
    """How many later requests come while request number `held` has no outcome."""
    optimizer, numbers = sc.Optimizer(**PROBLEM | changes), {}
    while True:
        requests = optimizer.ask()
        others = [r for r in requests if numbers.setdefault(r, len(numbers)) != held]
        if not others:
            return len(numbers) - held - 1
        optimizer.tell(others, [shop(each.x, each.rng) for each in others])


@pytest.mark.parametrize("held", [300, 700, 1050])
def test_a_straggler_holds_the_run_up_only_once_so_many_have_passed_it(held):
    # No round but a restart has more than 100 replications, and no look at a test more than 400.
    assert 200 <= asked_past_a_straggler(held, budget=2000, in_flight=200) <= 600
    assert asked_past_a_straggler(held, budget=2000, in_flight=0, method=sc.Guided(basins=1)) < 100


def test_the_default_plans_ahead_unless_the_budget_is_small_for_its_variables():
    # A restart waits for each of its rounds, and one basin has none.
    assert asked_past_a_straggler(700, budget=2000, method=sc.Guided(basins=1)) > 150
    assert asked_past_a_straggler(40, budget=120) == asked_past_a_straggler(
        40, budget=120, in_flight=0
    )


def test_workers_go_on_past_a_straggler():
    others, calls = threading.Semaphore(0), iter(range(10**6))

    def simulate(x, rng):
        call = next(calls)
        time.sleep(0.03 * (600 < call < 700))  # Slow replications travel in small jobs.
        if call == 700:
            assert all(others.acquire(timeout=30) for _ in range(150))
        elif call > 700:
            others.release()
        return shop(x, rng)

    with ThreadPoolExecutor(4) as threads:
        assert solve(simulate, workers=threads, budget=3000, in_flight=400).success


def test_native_threads_go_on_past_a_straggler():
    others, calls, served = threading.Semaphore(0), iter(range(10**6)), []
    pointers = [ctypes.POINTER(kind) for kind in (ctypes.c_int64, ctypes.c_double)]

    @ctypes.CFUNCTYPE(ctypes.c_int32, pointers[0], ctypes.c_uint64, pointers[1], ctypes.c_void_p)
    def function(x, seed, y, data):
        call = next(calls)
        # Slow replications are handed out one at a time, so the straggler holds no other.
        time.sleep(0.017 if 280 < call < 300 else 0)
        if call == 300:
            served.append(all(others.acquire(timeout=30) for _ in range(100)))
        elif call > 300:
            others.release()
        y[0], y[1] = shop({"agents": x[0], "lines": x[1]}, np.random.default_rng(seed)).values()
        return 0

    changes = {"budget": 1000, "in_flight": 200}
    result = solve(sc.NativeSimulator(function, ["cost", "wait"]), workers=4, **changes)
    assert served == [True] and result.x == solve(**changes).x


def test_a_callback_stops_at_what_it_saw_on_any_workers():
    def waits(x, rng):
        return {"cost": uneven(x, rng)["cost"], "wait": rng.exponential(9 / (1 + x["agents"]))}

    def run(**running):
        seen = []

        def stop(now):
            seen.append((now.nfev, now.x, dict(now.outputs)))
            if now.nfev >= 200:
                raise StopIteration

        changes = {"constraints": "p90(wait) <= 2", "budget": 1000, "in_flight": 100}
        result = solve(waits, callback=stop, **changes, **running)
        assert (result.nfev, result.x) == seen[-1][:2]
        assert len(result.replications.seeds) == result.nfev
        return seen, essence(result), result.outputs

    with ThreadPoolExecutor(16) as threads:
        assert repr(run(workers=threads)) == repr(run())


def test_requests_that_are_out_when_a_callback_ends_the_run_may_still_be_told():
    def stop(now):
        raise StopIteration

    optimizer = sc.Optimizer(**PROBLEM, in_flight=5, callback=stop)
    *first, last = optimizer.ask()
    optimizer.tell(first, [shop(each.x, each.rng) for each in first])
    assert optimizer.done and optimizer.ask() == []
    optimizer.tell(last, shop(last.x, last.rng))
    assert optimizer.result().status == "callback"


def test_a_run_by_hand_that_only_fails_raises_however_it_is_told():
    optimizer = sc.Optimizer(**PROBLEM, in_flight=30, on_error="skip")
    with pytest.raises(sc.SimulationError, match="in a row failed"):
        while not optimizer.done:
            optimizer.tell(optimizer.ask()[0], RuntimeError())


def test_a_run_that_never_works_leaves_nothing_that_was_in_flight(tmp_path):
    def broken(number):
        time.sleep(0.02 * (number % 50 == 0))
        raise OSError

    changes = {"budget": 1000, "on_error": "skip", "checkpoint": tmp_path / "run.db"}
    with ThreadPoolExecutor(4) as threads, pytest.raises(sc.SimulationError):
        solve(Recorded(broken), workers=threads, **changes)
    assert essence(solve(**changes)) == essence(solve(budget=1000))


def test_a_result_in_mid_run_replays_nothing_and_changes_nothing():
    checked = []

    def allowed(x):
        checked.append(None)
        return True

    changes = {"constraints": ["wait <= 2", allowed], "in_flight": 30}
    optimizer, told = sc.Optimizer(**PROBLEM | changes), 0
    while requests := optimizer.ask():
        some = requests[::-2]
        optimizer.tell(some, [shop(each.x, each.rng) for each in some])
        told += len(some)
        before = len(checked)
        assert optimizer.result().nfev == told and len(checked) - before < 50
    assert essence(optimizer.result()) == essence(solve(**changes))


def test_a_pickled_copy_takes_the_requests_in_flight():
    optimizer = sc.Optimizer(**PROBLEM, in_flight=30)
    while requests := optimizer.ask():
        optimizer = pickle.loads(pickle.dumps(optimizer))
        some = requests[: 1 + 2 * len(requests) // 3][::-1]
        optimizer.tell(some, [shop(each.x, each.rng) for each in some])
    assert essence(optimizer.result()) == essence(solve(in_flight=30))


def test_a_head_start_adds_no_false_claims():
    # Every design is a hair past the limit, and each has its own noise, so some look lucky.
    def day(x, rng):
        own = np.random.default_rng([int(rng.integers(2**62)), int(x[0])])
        return x[0], 1.001 + own.normal()

    runs, changes = 300, {"constraints": "y[1] <= 1", "budget": 400, "method": "compass"}
    results = (sc.minimize(day, [(0, 20)], **changes, in_flight=80, rng=s) for s in range(runs))
    false = sum(result.feasibility == "confirmed" for result in results)
    assert false <= runs * 0.05 + 3 * (runs * 0.05 * 0.95) ** 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")
def test_kill_9_at_random_moments_changes_no_answer(tmp_path):
    code = """
        import random, sys, time
        from concurrent.futures import ThreadPoolExecutor
        from simulators import shop, solve

        def model(x, rng):
            time.sleep(random.lognormvariate(-3.2, 1))
            return shop(x, rng)

        model.__name__ = "shop"
        solve(model, checkpoint=sys.argv[1], budget=600, workers=ThreadPoolExecutor(8))
    """
    path, moments = tmp_path / "run.db", random.Random(1)
    for _ in range(4):
        changed = path.stat().st_mtime_ns if path.exists() else 0
        with start_python(code, path) as process:
            wait_until(lambda at=changed: path.exists() and path.stat().st_mtime_ns > at)
            time.sleep(moments.uniform(0.5, 0.9))
            process.kill()
    rest = Recorded()
    assert essence(solve(rest, checkpoint=path, budget=600)) == essence(solve(budget=600))
    assert len(rest.calls) < 600


def test_another_in_flight_carries_a_checkpoint_on_within_its_budget(tmp_path):
    def stop(now):
        if now.nfev > 80:
            raise StopIteration

    first, second = Recorded(), Recorded()
    solve(first, checkpoint=tmp_path / "run.db", in_flight=40, callback=stop)
    result = resume(second, checkpoint=tmp_path / "run.db", in_flight=0)
    assert result.success and result.nfev == len(first.calls + second.calls) <= 300


@pytest.mark.parametrize("steering", [{"in_flight": 0}, {"x0": {"agents": 20, "lines": 20}}])
def test_a_finished_run_keeps_its_answer_when_it_is_too_late_to_steer(steering, tmp_path):
    first = solve(checkpoint=tmp_path / "run.db", in_flight=16)
    again = resume(never, checkpoint=tmp_path / "run.db", **{"in_flight": 16} | steering)
    assert first.success and essence(again) == essence(first)


@pytest.mark.parametrize("value", [-1, 2.5, "8", True])
def test_a_bad_in_flight_is_refused(value):
    with pytest.raises((TypeError, ValueError), match=r"^in_flight: must be a whole number"):
        solve(in_flight=value)
    with pytest.raises((TypeError, ValueError), match=r"^in_flight: must be a whole number"):
        select(shop, budget=100, in_flight=value)
