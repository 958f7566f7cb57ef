"""Checkpoints: resuming, extending and refusing."""

import errno
import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from simulators import (
    Recorded,
    essence,
    raising,
    repeats,
    resume,
    run_python,
    shop,
    solve,
    start_python,
    wait_until,
)

import simcompass as sc

FIXTURE = Path(__file__).parent / "data" / "checkpoint-v1.db"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my run?.db"


def stored(path):
    """Each (*design, seed) with its outputs, by the documented format."""
    rows = []
    with closing(sqlite3.connect(path)) as db:
        (legs,) = db.execute("SELECT COUNT(DISTINCT leg) FROM blocks").fetchone()
        for designs, seeds, outputs in db.execute("SELECT designs, seeds, outputs FROM blocks"):
            seeds = np.frombuffer(seeds, "<u8").tolist()
            designs = np.frombuffer(designs, "<i8").reshape(len(seeds), -1).tolist()
            outputs = np.frombuffer(outputs, "<f8").reshape(len(seeds), -1).tolist()
            rows += [((*x, s), y) for x, s, y in zip(designs, seeds, outputs, strict=True)]
    assert repeats([key for key, _ in rows]) <= 2 * legs
    return dict(rows)


def edit(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def assert_refused(path, words, **changes):
    before, simulate = path.read_bytes(), Recorded()
    with pytest.raises(ValueError, match=words):
        solve(simulate, checkpoint=path, **changes)
    assert path.read_bytes() == before and not simulate.calls


@pytest.mark.parametrize("method", ["guided", "compass"])
def test_a_run_that_breaks_again_and_again_ends_as_an_unbroken_one(path, method):
    unbroken, calls = Recorded(), []
    expected = solve(unbroken, method=method)
    for at in (1, 2, 137, 60, expected.nfev - 196):
        simulate = raising(OSError(), at)
        with pytest.raises(sc.SimulationError):
            resume(simulate, checkpoint=path, method=method)
        calls += simulate.calls[:-1]
    for _ in range(2):
        simulate = Recorded()
        assert essence(resume(simulate, checkpoint=path, method=method)) == essence(expected)
        calls += simulate.calls
    assert calls == unbroken.calls and list(dict.fromkeys(calls)) == list(stored(path))
    assert list(path.parent.iterdir()) == [path]


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_kill_9_loses_a_second_at_most_and_the_seed_is_remembered(path, workers):
    code = """
        import sys, time
        from simulators import resume, shop, solve

        def simulate(x, rng, log=sys.argv[1] + ".calls"):
            time.sleep(0.02)
            with open(log, "a") as file:
                print(time.time(), file=file)
            return shop(x, rng)

        solve(simulate, checkpoint=sys.argv[1], rng=None, workers=int(sys.argv[2]))
    """
    log, second = Path(f"{path}.calls"), 50 * workers
    with start_python(code, path, workers) as process:
        try:
            wait_until(lambda: log.exists() and len(log.read_text().split()) > 1.5 * second)
            with pytest.raises(ValueError, match="in use by another run"):
                solve(checkpoint=path, rng=None)
        finally:
            process.kill()
    finished, rest = len(log.read_text().split()), Recorded()
    result = resume(rest, checkpoint=path, rng=None)
    assert finished + len(rest.calls) - result.nfev <= second + workers
    assert essence(result) == essence(solve(rng=result.run.seed))


def test_a_larger_budget_uses_all_that_is_stored_and_confirms_on_new_streams(path):
    first, second = Recorded(), Recorded()
    small = solve(first, checkpoint=path)
    shutil.copy(path, twin := path.with_name("twin"))
    large = resume(second, checkpoint=path, budget=900)
    assert small.nfev < large.nfev == len(first.calls + second.calls) <= 900
    assert len(stored(path)) == large.nfev - 4 and repeats(first.calls + second.calls) == 4
    *_, last_seed = second.calls[-1]
    assert large.feasibility == "confirmed" and not large.optimistic
    fresh = {call[-1] for call in second.calls if call[:-1] == tuple(large.x.values())}
    fresh -= {call[-1] for call in first.calls}
    assert last_seed not in {call[-1] for call in first.calls}
    assert len(fresh) >= large.outputs["wait"].n

    with pytest.raises(sc.SimulationError):
        resume(raising(OSError(), 200), checkpoint=twin, budget=900)
    assert essence(solve(checkpoint=twin, budget=900)) == essence(large)
    assert essence(resume(raising(OSError(), 1), checkpoint=path)) == essence(small)
    assert_refused(path, f"^budget: .*holds {large.nfev} replications", budget=200)


def test_a_solver_that_now_asks_for_other_requests_keeps_all_that_is_stored(path):
    before, after = raising(OSError(), 150), Recorded()
    with pytest.raises(sc.SimulationError):
        solve(before, checkpoint=path, method=sc.Compass(m=3))
    result = resume(after, checkpoint=path, method=sc.Compass(m=7))
    calls = before.calls[:-1] + after.calls
    assert result.nfev == result.designs.n.sum() == len(calls) <= 300 and repeats(calls) <= 4
    again = resume(raising(OSError(), 1), checkpoint=path, method=sc.Compass(m=7))
    assert essence(again) == essence(result)


def test_a_file_of_format_1_is_carried_on(path):
    """The fixture is `solve`'s problem, stopped by an error at call 101. Never write it anew."""
    shutil.copy(FIXTURE, path)
    kept = stored(path)
    assert len(kept) == 100
    for (agents, lines, seed), outputs in kept.items():
        replayed = shop({"agents": agents, "lines": lines}, np.random.default_rng(seed))
        assert outputs == pytest.approx(list(replayed.values()))
    simulate = Recorded()
    result = resume(simulate, checkpoint=path, rng=None)
    assert result.run.seed == 1 and result.nfev == 100 + len(simulate.calls) <= 300
    assert result.x["agents"] >= 11 and kept.items() < stored(path).items()
    with closing(sqlite3.connect(path)) as db:
        (header,) = db.execute("SELECT header FROM run").fetchone()
    assert json.loads(header)["outputs"] == ["cost", "wait"]


def test_skipped_failures_are_stored_but_a_run_of_nothing_else_is_forgotten(path):
    def flaky(x, rng):
        return shop(x, rng) if x["lines"] > 8 else np.nan

    with pytest.raises(sc.SimulationError, match="in a row"):
        solve(lambda x, rng: np.nan, checkpoint=path, on_error="skip")
    expected = solve(flaky, on_error="skip", x0={"agents": 0, "lines": 0})
    for simulate in (flaky, raising(OSError(), 1)):
        result = resume(simulate, checkpoint=path, on_error="skip", x0={"agents": 0, "lines": 0})
        assert result.nfail > 0 and essence(result) == essence(expected)


def test_evaluate_adds_to_what_it_has(path):
    designs, simulate = [{"agents": n, "lines": 3} for n in (1, 2)], Recorded()
    for replications in (5, 12, 8):
        kept = {"checkpoint": path, "verify_checkpoint": False}
        got = sc.evaluate(simulate, designs, replications, rng=1, **kept)
        expected = sc.evaluate(shop, designs, replications, rng=1)
        np.testing.assert_array_equal(got.samples, expected.samples)
    assert len(simulate.calls) == 24
    with pytest.raises(ValueError, match="another problem: designs"):
        sc.evaluate(shop, designs[::-1], 5, rng=1, checkpoint=path)


@pytest.mark.parametrize(
    "changes",
    [
        {"bounds": {"agents": (0, 31), "lines": (0, 30)}},
        {"bounds": {"lines": (0, 30), "agents": (0, 30)}},
        {"constraints": ["wait <= 3"]},
        {"constraints": ["wait <= 2", "agents <= lines"]},
        {"objective": "wait"},
        {"rng": 2},
        {"method": "compass"},
        {"common_random_numbers": False},
    ],
    ids=str,
)
def test_a_file_from_another_problem_is_refused(path, changes):
    shutil.copy(FIXTURE, path)
    assert_refused(path, "^checkpoint: .*another problem", **changes)


def test_a_model_with_other_parameters_or_outputs_is_refused(path):
    def run(simulate):
        sc.evaluate(simulate, [(900, 90)], 2, rng=1, checkpoint=path)

    run(sc.models.Inventory(periods=100))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"the model has changed"):
        run(sc.models.Inventory(periods=200))
    with pytest.raises(ValueError, match="same outputs"):
        sc.evaluate(lambda x, rng: 1.0, [(900, 90)], 3, rng=1, checkpoint=path)
    assert path.read_bytes() == before


def test_damage_anywhere_is_refused_or_harmless(path):
    whole, kept, refused = FIXTURE.read_bytes(), stored(FIXTURE), 0
    flipped = [
        whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :] for at in range(0, len(whole), 101)
    ]
    for damaged in flipped:
        path.write_bytes(damaged)
        try:
            resume(raising(OSError(), 1), checkpoint=path)
        except sc.SimulationError as error:
            assert error.result.nfev == 101 and stored(path) == kept
        except ValueError as error:
            refused += 1
            assert str(error).startswith("checkpoint: ") and path.read_bytes() == damaged
    assert refused >= 100 * 40 // 101  # Each replication takes 40 bytes.


@pytest.mark.parametrize("length", [1, 50, 4096, 5000, -1])
def test_a_file_that_is_cut_short_is_refused(path, length):
    path.write_bytes(FIXTURE.read_bytes()[:length])
    assert_refused(path, "damaged")


def test_other_files_and_newer_formats_are_refused(path):
    edit(path, "CREATE TABLE customers (name)")
    assert_refused(path, "not a simcompass checkpoint")
    path.write_text("agents,cost\n3,9.5\n")
    assert_refused(path, "not a simcompass checkpoint")
    shutil.copy(FIXTURE, path)
    edit(path, "PRAGMA user_version = 4")
    assert_refused(path, "newer simcompass")
    for nowhere in (path.parent, path.parent / "missing" / "run.db", ""):
        with pytest.raises(ValueError, match=r"^checkpoint: must name a file"):
            solve(checkpoint=nowhere)


def test_a_file_in_use_in_this_process_is_refused(path):
    def intrude(number):
        if number == 1:
            with pytest.raises(ValueError, match="in use"):
                solve(checkpoint=path)

    assert essence(solve(Recorded(intrude), checkpoint=path)) == essence(solve())


def test_a_copy_made_during_the_run_resumes_and_leaves_the_file_locked(path):
    code = """
        import sqlite3, sys
        from simulators import resume, solve
        tries = [
            lambda: solve(checkpoint=sys.argv[1]),
            lambda: sqlite3.connect(sys.argv[1], timeout=0).execute("DELETE FROM blocks"),
        ]
        for attempt in tries:
            try:
                attempt()
            except Exception as error:
                print(error)
    """
    copy, heard = path.with_name("copy.db"), []

    def back_up(number):
        if number == 100:
            shutil.copy(path, copy)
            heard.extend(run_python(code, path).splitlines())

    result = solve(Recorded(back_up), checkpoint=path)
    assert "in use by another run" in heard[0] and "locked" in heard[1]
    assert stored(copy) and essence(solve(checkpoint=copy)) == essence(result)


@posix
def test_a_forked_child_does_not_keep_the_file_locked(path):
    code = """
        import multiprocessing, sys
        from concurrent.futures import ProcessPoolExecutor
        from simulators import resume, solve
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            print([solve(checkpoint=sys.argv[1], workers=pool).nfev for _ in range(2)])
    """
    assert run_python(code, path) == "[300, 300]"


@posix
@pytest.mark.parametrize("room_returns", [False, True])
def test_a_full_disk_costs_neither_the_run_nor_the_file(path, room_returns):
    """A limit on the size of files stands in for the disk."""
    code = """
        import resource, sys, warnings
        from simulators import resume, Recorded, essence, solve
        from simcompass._driver import checkpoint

        checkpoint._FLUSH_SECONDS = 0
        limits = {300: 30_000, 1500: resource.RLIM_INFINITY if sys.argv[2] == "True" else 30_000}

        def before(number):
            if number in limits:
                resource.setrlimit(resource.RLIMIT_FSIZE, (limits[number], resource.RLIM_INFINITY))

        with warnings.catch_warnings(record=True) as caught:
            result = solve(Recorded(before), checkpoint=sys.argv[1], budget=2000)
        print(essence(result), *(warning.message for warning in caught), sep="\\n")
    """
    result, *warnings = run_python(code, path, room_returns).splitlines()
    expected, rest = essence(solve(budget=2000)), Recorded()
    assert result == expected and "cannot write" in warnings[0]
    assert essence(resume(rest, checkpoint=path, budget=2000)) == expected
    if room_returns:
        assert len(warnings) == 1 and not rest.calls
    else:
        assert 0 < len(rest.calls) < 2000 and f"{len(rest.calls):,} replications" in warnings[1]


@pytest.mark.parametrize(
    "method", [{"method": "sar", "budget": 200}, {"method": "ak+", "delta": 0.5, "epsilon": 0.1}]
)
def test_a_selection_resumes_too(path, method):
    def select(simulate, **keywords):
        candidates = [{"agents": agents, "lines": 12} for agents in (10, 12, 13)]
        return sc.select_best(
            simulate, candidates, constraints=["wait <= 2"], rng=1, **method, **keywords
        )

    with pytest.raises(sc.SimulationError):
        select(raising(OSError(), 21), checkpoint=path)
    rest = Recorded()
    result = select(rest, checkpoint=path, verify_checkpoint=False)
    assert essence(result) == essence(select(shop)) and result.nfev == 20 + len(rest.calls)


class Policy:
    def __init__(self, level):
        self.level = level

    def __call__(self):
        return self.level


@pytest.mark.parametrize(
    "values",
    [
        [Policy(1), Policy(5), Policy(9)],
        [lambda: 1, lambda: 5, lambda: 9],
        [lambda level=level: level for level in (1, 5, 9)],
    ],
)
def test_other_values_of_a_choice_with_the_same_labels_are_refused(values, tmp_path):
    def solve(values):
        options = {"budget": 60, "rng": 1, "checkpoint": tmp_path / "run.db"}
        return sc.minimize(lambda x, rng: x["rule"]() + rng.random(), {"rule": values}, **options)

    assert solve(values).fun == solve(list(values)).fun
    with pytest.raises(ValueError, match="the model has changed"):
        solve(values[::-1])


def test_a_cost_function_that_has_changed_does_not_get_the_old_answer(tmp_path):
    def solve(cost, budget):
        options = {"budget": budget, "rng": 1, "checkpoint": tmp_path / "run.db"}
        return sc.minimize(
            lambda x, rng: {"wait": rng.random()},
            {"n": (1, 20)},
            objective=lambda x: cost(x["n"]),
            constraints="wait <= 2",
            **options,
        )

    assert solve(float, 300).x == {"n": 1}
    for budget in (300, 600):
        result = solve(lambda n: 100 - n, budget)
        assert (result.x, result.fun) == ({"n": 20}, 80)


def test_several_runs_read_a_finished_file_at_once_and_none_adds_to_it(path):
    expected, others = essence(solve(checkpoint=path)), []

    def intrude(number):
        if number == 1:
            others.append(essence(solve(checkpoint=path)))
            assert solve(warm_start=path).warm_start.used
            assert_refused(path, "in use", budget=600)

    assert [essence(solve(Recorded(intrude), checkpoint=path))] == others == [expected]


@posix
@pytest.mark.parametrize("locked", ["file", "folder"])
def test_a_file_that_cannot_be_written_is_read_but_spends_nothing(locked):
    code = """
        import os, pathlib, sys, tempfile
        from simulators import Recorded, solve

        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "run.db")
            solve(checkpoint=path)
            solve(checkpoint=path), solve(warm_start=path)  # Imports all that is needed.
            path.chmod(0o444 if sys.argv[1] == "file" else 0o666)
            path.parent.chmod(0o777 if sys.argv[1] == "file" else 0o555)
            is_root = os.geteuid() == 0
            if is_root:
                os.seteuid(65534)
            print(solve(checkpoint=path).nfev, solve(warm_start=path).warm_start.used > 0)
            try:
                solve(simulate := Recorded(), checkpoint=path, budget=600)
            except ValueError as error:
                print(len(simulate.calls), str(error).partition(folder)[0])
            if is_root:
                os.seteuid(0)
            path.parent.chmod(0o700)
    """
    assert run_python(code, locked) == "300 True\n0 checkpoint: cannot write to"


@posix
def test_a_file_system_without_locks_is_named(path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    solve(checkpoint=path)
    monkeypatch.setattr("fcntl.fcntl", fail)
    monkeypatch.setattr("fcntl.flock", fail)
    assert_refused(path, "file system without locks")
