"""Replications are independent, wherever a model gets its numbers and whatever it changes."""

import copy
import itertools
import pickle
import random
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulators import SHOPS, essence, global_shop, run_python, shop, solve

import simcompass as sc

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")


def global_state():
    return pickle.dumps((random.getstate(), np.random.get_state()))


def test_the_global_generators_are_seeded_as_documented_and_given_back():
    def day(x, rng):
        return random.gauss(), np.random.normal(), stats.expon.rvs()

    random.gauss(), np.random.normal()  # Each now keeps a value in hand.
    before, table = global_state(), sc.evaluate(day, ["a", "b"], 600, rng=1)
    assert global_state() == before
    np.testing.assert_array_equal(*table.samples)
    assert len(np.unique(table.samples[0])) == 1800
    for seed, values in zip(table.replications.seeds, table.replications.values, strict=True):
        random.seed(int(seed))
        np.random.seed(int(seed) % 2**32)
        assert day(None, None) == tuple(values)


def test_the_state_comes_back_after_an_error_and_a_callback_draws_from_it():
    def broken(x, rng):
        return global_shop(x, rng) if random.random() < 0.99 else 1 / 0

    random.seed(5)
    drawn, own = [], random.Random(5)
    with pytest.raises(sc.SimulationError):
        solve(broken, budget=3000, callback=lambda _: drawn.append(random.random()))
    assert [*drawn, random.random()] == [own.random() for _ in range(len(drawn) + 1)]


def test_a_model_on_the_global_generators_gives_one_result_on_any_workers():
    expected = solve(global_shop)
    assert expected.success and not expected.grounds.unrepeatable
    with ThreadPoolExecutor(1) as thread:
        for workers in (1, 2, thread):
            assert essence(solve(global_shop, workers=workers)) == essence(expected)


def test_so_does_one_that_uses_them_only_on_rare_days():
    def day(x, rng):
        return random.random() if rng.random() < 0.003 else -1

    one, two = (sc.evaluate(day, [0], 3000, rng=1, workers=n).samples for n in (1, 2))
    assert (one[0, :16] < 0).all() and (one > 0).sum() > 3
    np.testing.assert_array_equal(one, two)


def test_a_run_within_a_model_leaves_its_stream_alone():
    def day(x, rng, nested):
        first = random.random()
        if nested:
            sc.evaluate(global_shop, SHOPS, 2)
        return first + random.random()

    a, b = (sc.evaluate(lambda x, rng, n=n: day(x, rng, n), [0], 5, rng=1) for n in (False, True))
    np.testing.assert_array_equal(a.samples, b.samples)


def test_a_fixed_seed_that_the_code_does_not_show_is_seen():
    library = {"start": lambda: None, "draw": random.expovariate}
    exec("def start(): random.seed(7)", {"random": random}, library)

    def day(x, rng):
        library["start"]()
        return {"cost": x["agents"], "wait": library["draw"](1 + x["agents"])}

    with pytest.warns(RuntimeWarning, match="same day"):
        assert not solve(day, budget=1000).success


HELPER = """
import random
import numpy as np

random.seed(42)
np.random.seed(42)
own, legacy, plain = np.random.default_rng(42), np.random.RandomState(42), random.Random(42)
legacy.normal()
root = np.random.SeedSequence(42)


def day(x, rng):
    spawned = np.random.default_rng(root.spawn(1)[0]), own.spawn(1)[0]
    each = (random, np.random, own, plain, *spawned)
    return [*(source.random() for source in each), legacy.normal()]
"""
WORKERS = """
    import multiprocessing, sys, time, warnings
    from concurrent.futures import ProcessPoolExecutor
    import numpy as np
    import simcompass as sc

    sys.path.insert(0, sys.argv[1])
    warnings.simplefilter("ignore")
    if sys.argv[2] == "by value":
        exec(open(sys.argv[1] + "/helper.py").read())
    elif sys.argv[2] == "imported":
        from helper import day
    else:
        def day(x, rng):
            import helper
            return [helper.own.random(), helper.plain.random()]

    workers = 3
    if sys.argv[3] == "fork":
        workers = ProcessPoolExecutor(3, multiprocessing.get_context("fork"))
    elif sys.argv[3] == "dask":
        from distributed import Client
        workers = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
    model = lambda x, rng: time.sleep(0.02) or day(x, rng)
    samples = sc.evaluate(model, [0], 150, workers=workers).samples[0]
    print(min(len(set(column)) for column in samples.T))
    getattr(workers, "shutdown", int)()
"""


@pytest.mark.parametrize(
    ("model", "workers"),
    [
        ("by value", "own"),
        ("imported", "own"),
        ("imported late", "own"),
        pytest.param("imported", "fork", marks=posix),
        ("by value", "dask"),
    ],
)
def test_no_generator_is_in_one_state_in_two_workers(model, workers, tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    assert run_python(WORKERS, tmp_path, model, workers) == "150"


def test_a_function_of_the_global_generator_reaches_the_workers_own():
    expovariate, normal, expon = random.expovariate, np.random.normal, stats.expon(scale=2)

    def day(x, rng):
        return expovariate(1), normal(), expon.rvs()

    one, two = (sc.evaluate(day, [0], 20, rng=1, workers=n).samples for n in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.filterwarnings("ignore:simulate gives varying outputs")
def test_workers_that_count_their_seeds_alike_confirm_nothing(tmp_path):
    count = [0]

    def day(x, rng):
        count[0] += 1
        time.sleep(0.01)
        return np.random.default_rng(count[0]).random()

    def run(workers):
        return sc.evaluate(day, [0], 200, constraints="y[0] <= 2", workers=workers).feasibility

    with pytest.warns(RuntimeWarning, match="keeps state"):
        assert run(2) == ("estimated",)
    assert run(1) == ("confirmed",)


@pytest.mark.parametrize("running", [{"workers": 2}, {"timeout": 60}])
def test_fixed_data_that_a_model_draws_on_its_first_call_is_the_same_in_every_worker(running):
    own, layout = np.random.default_rng(7), []

    def day(x, rng):
        layout.extend(own.random(1 - len(layout)))
        return layout[0] + rng.random()

    there, here = (sc.evaluate(day, [0], 60, rng=1, **k).samples for k in (running, {}))
    np.testing.assert_array_equal(there, here)


def test_a_model_that_caches_its_results_confirms_nothing():
    cache = {}

    def day(x, rng):
        if x["agents"] not in cache:
            cache[x["agents"]] = shop(x, rng)
        return cache[x["agents"]]

    with pytest.warns(RuntimeWarning, match="caches its results"):
        assert not solve(day, budget=1000).success


@pytest.mark.filterwarnings("ignore:The same design and seed gave other outputs")
@pytest.mark.parametrize("is_kept", [True, False])
def test_a_second_generator_beside_rng_is_no_leak(is_kept):
    kept = np.random.default_rng(1)

    def keeps(x, rng):
        return rng.poisson(10) > kept.binomial(14, 0.8)

    def makes(x, rng):
        return rng.poisson(10) > np.random.default_rng().binomial(14, 0.8)

    day = keeps if is_kept else makes
    tables = [sc.evaluate(day, [0], 200, constraints="y[0] <= 0.9", rng=seed) for seed in range(30)]
    assert all(table.feasibility == ("confirmed",) for table in tables)


def test_a_backlog_that_is_carried_over_is_found_though_it_comes_and_goes():
    def run(seed):
        backlog = [0.0]

        def day(x, rng):
            backlog[0] = 0.3 * backlog[0] + rng.exponential()
            return backlog[0]

        return sc.evaluate(day, [0], 160, constraints="y[0] <= 9", rng=seed).feasibility

    for seed in range(5):
        with pytest.warns(RuntimeWarning, match="keeps state"):
            assert run(seed) == ("estimated",)


def reseeding(seed, draw):
    def day(x, rng):
        seed(int(rng.integers(2**31)))
        time.sleep(0.002)
        return draw()

    return day


@pytest.mark.parametrize(
    "day",
    [
        reseeding(random.seed, random.random),
        reseeding(np.random.seed, np.random.random),
        reseeding(int, random.random),
        reseeding(int, stats.expon.rvs),
        reseeding(int, lambda: random.random() < 0.2),
    ],
)
def test_a_global_generator_on_threads_is_refused(day):
    before = global_state()
    with (
        ThreadPoolExecutor(4) as threads,
        pytest.raises(ValueError, match=r"threads.*use processes"),
    ):
        sc.evaluate(day, [0], 100, workers=threads, on_error="skip")
    assert global_state() == before


def leaks():
    """Each makes a model whose true wait is 2.5."""

    def growing():
        calls = itertools.count()
        return lambda x, rng: rng.normal(2.5, 0.3) / (1 + next(calls) / 10)

    def used_up():
        backlog = [2]
        return lambda x, rng: rng.normal(0.5, 0.1) + (backlog.pop() if backlog else 0)

    return [growing, used_up]


def by_hand(model, **problem):
    optimizer = sc.Optimizer({"a": (1, 3)}, budget=600, **problem)
    while requests := optimizer.ask():
        optimizer.tell(requests, [model(each.x, each.rng) for each in requests])
    return optimizer.result()


FEW = [{"a": 1}, {"a": 2}]
CALLS = {
    "one design": lambda model, **k: sc.minimize(model, {"a": (1, 1)}, budget=600, **k),
    "three": lambda model, **k: sc.minimize(model, {"a": (1, 3)}, budget=600, **k),
    "many": lambda model, **k: sc.minimize(model, {"a": (1, 300)}, budget=600, **k),
    "compass": lambda model, **k: sc.minimize(
        model, {"a": (1, 3)}, budget=600, method="compass", **k
    ),
    "frontier": lambda model, constraints, **k: sc.frontier(
        model, {"a": (1, 3)}, vary="wait <= {}", levels=[2, 2.2], budget=900, **k
    ).results[1],
    "by hand": by_hand,
    "sar": lambda model, **k: sc.select_best(model, FEW, budget=600, **k),
    "ak+": lambda model, **k: sc.select_best(model, FEW, method="ak+", delta=1, epsilon=0.3, **k),
    "evaluate": lambda model, **k: sc.evaluate(model, FEW[:1], 300, **k),
}


@pytest.mark.parametrize("leak", leaks())
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_entry_point_finds_state_that_outlives_a_replication(call, leak):
    def run(wait):
        found = call(
            lambda x, rng: {"cost": x["a"], "wait": wait(x, rng)}, constraints="wait <= 2", rng=1
        )
        return "confirmed" in found.feasibility

    with pytest.warns(RuntimeWarning, match="keeps state"):
        assert not run(leak())
    assert run(lambda x, rng: rng.normal(0.5, 0.1))


def test_a_leak_leaves_no_success_and_no_interval_without_limits_too(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = sc.minimize(leaks()[0](), {"a": (1, 3)}, budget=200, rng=1)
        table = sc.evaluate(leaks()[0](), FEW, 100, constraints="y[0] <= 9", rng=1)
    assert not result.success and "keeps state" in str(result)
    assert "keeps state" in result.save_report(tmp_path / "report.html").read_text("utf-8")
    assert np.isinf(result.fun_ci).all() and np.isinf(table.ci).all() and str(table)


@dataclass
class Plan:
    queues: dict = field(default_factory=lambda: {"orders": [20], "stock": np.zeros(2)})

    def __eq__(self, other):
        return repr(self) == repr(other)


def vandal(x, rng):
    queues = x["plan"].queues
    queues["stock"] += 5
    return queues["orders"].pop() + queues["stock"][0] + 0 * rng.random()


def test_the_model_changes_only_its_own_copy_of_a_design():
    plans = [Plan(), Plan({"orders": [30], "stock": np.zeros(2)})]
    before, designs = copy.deepcopy(plans), [{"plan": plan} for plan in plans]
    assert sc.evaluate(vandal, designs, 3).mean.tolist() == [[25], [35]]
    chosen = sc.select_best(vandal, designs, budget=20)
    assert chosen.fun == 25 and chosen.x is designs[0]
    assert sc.minimize(vandal, {"plan": plans}, budget=20).fun == 25
    optimizer = sc.Optimizer({"plan": plans}, budget=20)
    assert {vandal(each.x, each.rng) for each in optimizer.ask()} == {25, 35}
    assert plans == before


class Settings:
    def __init__(self, **values):
        self._values = values

    def __getattr__(self, name):
        return self._values[name]


class Road:
    def __deepcopy__(self, memo):
        return self


def test_tables_chains_and_objects_with_their_own_ways_are_copied():
    chain, road = [0], Road()
    for _ in range(1000):
        chain = Plan({"next": chain})
    jobs = pd.DataFrame({"route": [[1, 2], [3]]})

    def day(x, rng):
        link = x["chain"]
        while isinstance(link, Plan):
            link = link.queues["next"]
        link[0] += 1
        return link[0], x["jobs"].route[0].pop(), x["settings"].staff.pop(), x["road"] is road

    design = {"chain": chain, "jobs": jobs, "settings": Settings(staff=[4]), "road": road}
    assert sc.evaluate(day, [design], 3).mean.tolist() == [[1, 2, 4, 1]]


def test_a_copy_shares_what_has_no_copy():
    design = {"rule": shop, "kind": Plan, "module": np, "mark": object(), "lock": threading.Lock()}

    def day(x, rng):
        return all(x["parts"][0][name] is own for name, own in design.items())

    assert sc.evaluate(day, [{"parts": [design]}], 2).mean[0, 0] == 1


def test_a_generator_in_a_design_gives_each_replication_another_day():
    legacy = np.random.RandomState(1)
    legacy.normal()
    draws = [np.random.default_rng(1).random, legacy.normal, random.Random(1).gauss]
    draws += [random.gauss, stats.expon().rvs]
    before = pickle.dumps(draws)

    def run():
        return sc.evaluate(lambda x, rng: [draw() for draw in x], [draws], 60, rng=1).samples[0]

    assert len(np.unique(run())) == 300 and pickle.dumps(draws) == before
    np.testing.assert_array_equal(run(), run())


@posix
def test_a_program_that_reads_what_an_earlier_one_left_confirms_nothing(tmp_path):
    def run(script):
        model = sc.CommandSimulator(["sh", "-c", script, "{seed}"], cwd=tmp_path)
        return sc.evaluate(model, [0], 160, constraints="y[0] <= 99", rng=1).feasibility

    with pytest.warns(RuntimeWarning, match="keeps state"):
        assert run("[ -e left ] && n=0 || n=100; : > left; echo $((n + $0 % 9))") == ("estimated",)
    assert run("echo $(($0 % 9))") == ("confirmed",)
