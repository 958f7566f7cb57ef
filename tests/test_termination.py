"""SIGTERM, SIGHUP and a parent that is killed."""

import os
import signal
import sqlite3
import sys
from contextlib import closing

import psutil
import pytest
from simulators import (
    Recorded,
    essence,
    is_alive,
    resume,
    run_python,
    solve,
    start_python,
    wait_until,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PROGRAMS = """
    import sys
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
    import simcompass as sc

    script = "if [ {x[0]} -ge 3 ]; then echo $$ >> $0/pids; exec sleep 600; fi; echo 1"
    model = sc.CommandSimulator(["sh", "-c", script, sys.argv[1]])
    designs = [[each] for each in range(5)]
    sc.evaluate(model, designs, 1, workers=eval(sys.argv[2]), checkpoint=sys.argv[1] + "/run.db")
"""


def programs(folder, count):
    pids = folder / "pids"
    wait_until(lambda: pids.exists() and len(pids.read_text().split()) == count)
    return [psutil.Process(int(pid)) for pid in pids.read_text().split()]


@pytest.mark.parametrize(
    ("workers", "number", "send"),
    [
        ("1", "SIGTERM", "kill"),
        ("1", "SIGHUP", "killpg"),
        ("2", "SIGTERM", "kill"),
        ("2", "SIGHUP", "killpg"),
        ("ThreadPoolExecutor(2)", "SIGTERM", "kill"),
        ("ProcessPoolExecutor(2)", "SIGTERM", "killpg"),
    ],
)
def test_a_signal_ends_the_programs_saves_the_run_and_is_its_status(
    tmp_path, workers, number, send
):
    with start_python(PROGRAMS, tmp_path, workers) as process:
        try:
            running = programs(tmp_path, 1 if workers == "1" else 2)
            getattr(os, send)(process.pid, getattr(signal, number))
            assert process.wait(60) == -getattr(signal, number)
            wait_until(lambda: not any(map(is_alive, running)), 10)
        finally:
            process.kill()
    with closing(sqlite3.connect(tmp_path / "run.db")) as db:
        assert db.execute("SELECT SUM(LENGTH(seeds)) / 8 FROM blocks").fetchone() == (3,)


def test_the_programs_of_workers_end_when_the_run_is_killed(tmp_path):
    with start_python(PROGRAMS, tmp_path, 2) as process:
        try:
            running = programs(tmp_path, 2)
        finally:
            process.kill()
        wait_until(lambda: not any(map(is_alive, running)), 20)


def test_a_python_simulator_loses_nothing(tmp_path):
    code = """
        import os, signal, sys
        from simulators import Recorded, solve
        end = lambda number: number == 100 and os.kill(os.getpid(), signal.SIGTERM)
        solve(Recorded(end), checkpoint=sys.argv[1])
    """
    with start_python(code, tmp_path / "run.db") as process:
        assert process.wait(60) == -signal.SIGTERM and process.stderr.read() == ""
    rest = Recorded()
    result = resume(rest, checkpoint=tmp_path / "run.db")
    assert essence(result) == essence(solve()) and len(rest.calls) == result.nfev - 99


STUCK = """
    import ctypes, os, pathlib, sys
    import simcompass as sc

    def stuck(x, rng, marker=sys.argv[1]):
        pathlib.Path(marker).write_text(str(os.getpid()))
        # This holds the interpreter, and no signal ends the call.
        libc, lock = ctypes.PyDLL(None), ctypes.create_string_buffer(64)
        libc.pthread_mutex_init(lock, None)
        while True:
            libc.pthread_mutex_lock(lock)

    sc.evaluate(stuck, [[1]], 1, workers=int(sys.argv[2]))
"""


@pytest.mark.parametrize(("workers", "number"), [(1, "SIGTERM"), (2, "SIGKILL")])
def test_compiled_code_that_never_returns_does_not_keep_its_process(tmp_path, workers, number):
    marker = tmp_path / "pid"
    with start_python(STUCK, marker, workers) as process:
        wait_until(lambda: marker.exists() and marker.read_text())
        stuck = psutil.Process(int(marker.read_text()))
        try:
            wait_until(lambda: stuck.status() == psutil.STATUS_SLEEPING)
            process.send_signal(getattr(signal, number))
            wait_until(lambda: not is_alive(stuck), 30)
            assert process.wait(10) == -getattr(signal, number)
        finally:
            if is_alive(stuck):
                stuck.kill()


def test_handlers_are_left_as_they_were_and_a_forked_child_has_none_of_ours():
    code = """
        import os, signal
        from simulators import Recorded, solve

        def look(number):
            if number == 1:
                os.kill(os.getpid(), signal.SIGHUP)
                if (child := os.fork()) == 0:
                    os.kill(os.getpid(), signal.SIGTERM)
                    os._exit(0)
                print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

        signal.signal(signal.SIGHUP, lambda *_: print("mine"))
        print(solve(Recorded(look)).status, signal.getsignal(signal.SIGTERM) is signal.SIG_DFL)
    """
    assert run_python(code).split() == ["mine", "-15", "budget", "True"]
