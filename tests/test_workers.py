"""Processes, executors and Dask."""

import multiprocessing
import os
import random
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from simulators import (
    essence,
    first_to,
    is_alive,
    run_python,
    shop,
    solve,
    start_python,
    wait_until,
)

import simcompass as sc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


def uneven(x, rng):
    time.sleep(random.choice([0, 0, 0, 0.004]))
    return shop(x, rng.spawn(1)[0])


def killing_once(marker):
    """`shop`, whose worker is killed from outside at some point after the start."""
    calls = []

    def simulate(x, rng):
        calls.append(None)
        if len(calls) == 40 and first_to(marker):
            os.kill(os.getpid(), signal.SIGKILL)
        return shop(x, rng)

    return simulate


def test_uneven_sleeps_give_one_result_on_any_workers():
    with ThreadPoolExecutor(8) as threads:
        results = {essence(solve(uneven, workers=workers)) for workers in (1, 2, 4, threads)}
    assert len(results) == 1


def test_a_closure_is_sent_once_to_each_of_two_workers(tmp_path):
    log = tmp_path / "arrivals"

    def arrive():
        with log.open("a") as file:
            print(os.getpid(), file=file)
        return 0

    class Freight:
        def __reduce__(self):
            return arrive, ()

    freight = Freight()
    assert essence(solve(lambda x, rng: freight or shop(x, rng), workers=2)) == essence(solve())
    pids = [int(pid) for pid in log.read_text().split()]
    assert len(pids) == len(set(pids)) == 2 and not any(map(psutil.pid_exists, pids))


def test_an_executor_runs_lambdas_and_is_left_running_unless_it_breaks():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert essence(solve(lambda x, rng: shop(x, rng), workers=pool)) == essence(solve())
        with pytest.raises(sc.SimulationError, match="BrokenProcessPool") as caught:
            solve(lambda x, rng: os._exit(1), workers=pool)
    assert caught.value.result.status == "error"


def test_what_cannot_be_pickled_is_refused_by_processes_but_runs_on_threads():
    lock = threading.Lock()

    def simulate(x, rng):
        with lock:
            return shop(x, rng)

    with pytest.raises(TypeError, match=r"^simulate: cannot be sent.*lock"):
        solve(simulate, workers=2)
    with ThreadPoolExecutor(2) as threads:
        assert essence(solve(simulate, workers=threads)) == essence(solve())


@pytest.mark.parametrize("picklable", [True, False])
def test_an_exception_comes_back_from_a_worker(picklable):
    def fragile(x, rng):
        if rng.random() < 0.2:
            raise LookupError("empty queue", 1 if picklable else threading.Lock())
        return 0.0

    with pytest.raises(sc.SimulationError, match=r"LookupError.*empty queue") as caught:
        sc.evaluate(fragile, [(1,)], 200, rng=1, workers=2)
    error = caught.value
    assert isinstance(error.__cause__, LookupError if picklable else RuntimeError)
    assert "in fragile" in error.traceback
    with pytest.raises(LookupError):
        fragile(error.x, np.random.default_rng(error.seed))


def test_a_worker_that_is_killed_is_replaced(tmp_path):
    result = solve(killing_once(tmp_path / "killed"), workers=2)
    assert (tmp_path / "killed").exists() and essence(result) == essence(solve())


def test_a_replication_that_kills_every_worker_is_a_failure():
    def simulate(x, rng):
        return x[0] if x[0] != 25 else os._exit(3)

    got = sc.evaluate(simulate, np.arange(40)[:, None], 1, workers=2, on_error="skip")
    assert got.nfail == 1 and np.flatnonzero(got.n == 0).tolist() == [25]


def test_workers_end_when_their_run_is_killed(tmp_path):
    code = """
        import pathlib, sys, time
        import simcompass as sc
        folder = pathlib.Path(sys.argv[1])
        stall = lambda x, rng: (folder / x).touch() or time.sleep(600)
        sc.evaluate(stall, ["a", "b"], 1, workers=2)
    """
    with start_python(code, tmp_path) as process:
        try:
            wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
            children = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
        wait_until(lambda: not any(map(is_alive, children)), 20)


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL)
    with cluster, Client(cluster) as client:
        yield client


def test_dask_gives_the_same_result_and_keeps_nothing(client):
    assert essence(solve(lambda x, rng: shop(x, rng), workers=client)) == essence(solve())
    model = sc.models.Inventory(periods=500)
    here, there = (
        sc.evaluate(model, [(900, 90), (990, 50)], 9, rng=1, workers=w) for w in (2, client)
    )
    np.testing.assert_array_equal(here.samples, there.samples)
    wait_until(lambda: not client.cluster.scheduler.tasks, 20)


def test_a_dask_worker_killed_in_mid_run_changes_nothing(client, tmp_path):
    result = solve(killing_once(tmp_path / "killed"), workers=client)
    assert (tmp_path / "killed").exists() and essence(result) == essence(solve())


def test_a_replication_that_kills_every_dask_worker_is_a_failure(client):
    import dask

    def simulate(x, rng):
        return x[0] if x[0] != 2 else os._exit(3)

    client.cluster.scheduler.allowed_failures = 0
    try:
        got = sc.evaluate(simulate, [[1], [2]], 1, workers=client, on_error="skip")
    finally:
        client.cluster.scheduler.allowed_failures = dask.config.get(
            "distributed.scheduler.allowed-failures"
        )
    assert got.n.tolist() == [1, 0]


@pytest.mark.filterwarnings("ignore:workers. the Dask cluster has no workers")
def test_replications_that_share_a_dask_worker_with_its_killer_have_not_failed():
    from distributed import Client, LocalCluster

    def simulate(x, rng):
        time.sleep(0.1 if x[0] == 2 else 0.3)
        return x[0] if x[0] != 2 else os._exit(3)

    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster,
        Client(cluster) as one,
    ):
        cluster.scheduler.allowed_failures = 0
        got = sc.evaluate(simulate, [[1], [2], [3]], 1, workers=one, on_error="skip")
    assert got.n.tolist() == [1, 0, 1]


def test_a_timeout_holds_on_dask(client):
    def simulate(x, rng):
        time.sleep(600 * (x[0] == 2))
        return x[0]

    got = sc.evaluate(
        simulate, np.arange(5)[:, None], 1, workers=client, timeout=1, on_error="skip"
    )
    assert got.n.tolist() == [1, 1, 0, 1, 1]


def test_a_cluster_without_workers_gets_a_warning(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("simcompass._driver.executors._EMPTY_SECONDS", 0.1)
    with (
        LocalCluster(n_workers=0, **LOCAL) as cluster,
        Client(cluster) as empty,
        pytest.warns(RuntimeWarning, match="has no workers") as caught,
    ):
        assert solve(workers=empty, max_time=1).status == "time"
    assert sum("no workers" in str(each.message) for each in caught) == 1


def test_the_limit_on_open_files_is_raised_or_named():
    code = """
        import os, resource, time
        import simcompass as sc

        def run():
            pid = lambda x, rng: time.sleep(0.1) or os.getpid()
            return len(set(sc.evaluate(pid, [[1]], 6, workers=6).samples.ravel()))

        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 4096))
        print(run())
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))
        try:
            run()
        except ValueError as error:
            print(error)
    """
    used, refusal = run_python(code).splitlines()
    assert used == "6" and refusal.startswith("workers: 6 processes") and "ulimit -n" in refusal


def test_a_busy_worker_is_ended_on_a_machine_without_pgrep():
    code = """
        import os, time
        import simcompass as sc
        os.environ["PATH"] = ""
        print(sc.evaluate(lambda x, rng: time.sleep(600), [[1]], 2, workers=2, max_time=1).status)
    """
    assert run_python(code) == "time"
