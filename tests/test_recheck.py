"""A checkpoint belongs to the model that made it, which is shown by running some of it again."""

import functools
import pickle
import sys
import time

import numpy as np
import pytest
from scipy.stats import binom
from simulators import PROBLEM, SHOPS, Recorded, essence, global_shop, raising, shop, solve
from test_checkpoint import stored
from test_optimizer import answer, finish

import simcompass as sc

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def refused(words=""):
    return pytest.raises(ValueError, match=f"^checkpoint: the model has changed.*{words}")


def by_hand(model, **keywords):
    with sc.Optimizer(**PROBLEM, **keywords) as optimizer:
        while requests := optimizer.ask():
            optimizer.tell(requests, [model(each.x, each.rng) for each in requests])
        return optimizer.result()


CALLS = {
    "minimize": solve,
    "frontier": lambda model, **k: sc.frontier(
        model, PROBLEM["bounds"], vary="wait <= {}", levels=[2, 3], budget=400, rng=1, **k
    ),
    "select_best": lambda model, **k: sc.select_best(
        model, SHOPS, constraints="wait <= 2", budget=300, rng=1, **k
    ),
    "evaluate": lambda model, **k: sc.evaluate(model, SHOPS, 10, rng=1, **k),
    "Optimizer": by_hand,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_change_in_a_data_file_is_refused_by_every_entry_point(call, path):
    data, calls = path.with_name("demand.txt"), []

    def day(x, rng):
        calls.append(x)
        outputs = shop(x, rng)
        return outputs | {"wait": outputs["wait"] * float(data.read_text())}

    data.write_text("1")
    first, before = str(call(day, checkpoint=path)), path.read_bytes()
    calls.clear()
    assert str(call(day, checkpoint=path)) == first and 3 <= len(calls) <= 6
    data.write_text("1.001")
    with refused("for 'wait' and now gives.*start afresh") as caught:
        call(day, checkpoint=path)
    assert ("warm_start" in str(caught.value)) == (call in map(CALLS.get, SEARCHES))
    assert str(call(day, checkpoint=path, verify_checkpoint=False)) == first
    assert path.read_bytes() == before


SEARCHES = ("minimize", "frontier", "Optimizer")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("model", [shop, global_shop])
def test_an_unfinished_run_is_checked_before_it_is_added_to(model, workers, path):
    def stop(now):
        raise StopIteration

    solve(model, checkpoint=path, callback=stop)
    before = path.read_bytes()
    with refused("for 'cost'"):
        solve(lambda x, rng: model(x, rng) | {"cost": 1}, checkpoint=path, workers=workers)
    assert path.read_bytes() == before
    renamed = functools.partial(lambda x, rng, inner: inner(x, rng), inner=model)
    assert essence(solve(renamed, checkpoint=path, workers=workers)) == essence(solve(model))


def test_a_change_at_one_listed_design_or_choice_is_found(tmp_path):
    rates = dict.fromkeys("abcdefghijklmnopqrst", 1)
    calls = [
        lambda **k: sc.evaluate(day, [{"site": site} for site in rates], 3, **k),
        lambda **k: sc.select_best(day, [{"site": site} for site in rates], budget=200, **k),
        lambda **k: sc.minimize(day, {"site": list(rates)}, budget=200, **k),
    ]

    def day(x, rng):
        return rates[x["site"]] + rng.random()

    for number, call in enumerate(calls):
        call(checkpoint=tmp_path / f"{number}.db", rng=1)
        for site in rates:
            rates[site] = 0
            with refused(f"at site = '?{site}"):
                call(checkpoint=tmp_path / f"{number}.db")
            rates[site] = 1


@pytest.mark.filterwarnings("ignore:simulate gives varying outputs")
@pytest.mark.parametrize("law", ["gamma", "coin"])
def test_a_model_with_its_own_generator_resumes_unless_its_law_has_changed(law, tmp_path):
    own, refusals = np.random.default_rng(1), {1: 0, 4: 0}

    def day(x, rng, load):
        return own.gamma(9, load) if law == "gamma" else own.random() < 0.2 * load

    for seed in range(30):
        for load in (1, 1, 4):
            model = functools.partial(day, load=load)
            try:
                sc.evaluate(model, [0], 600, rng=seed, checkpoint=tmp_path / f"{seed}.db")
            except ValueError:
                refusals[load] += 1
    assert refusals[1] <= binom.ppf(0.999, 30, 0.002) and refusals[4] == 30


@pytest.mark.parametrize("short", [lambda gap: gap > 0, lambda gap: max(0, gap)])
def test_a_change_that_few_days_show_is_found(short, tmp_path):
    def run(demand, seed):
        def day(x, rng):
            return short(rng.poisson(demand) - x[0])

        stated = {"objective": "x[0]", "constraints": "y[0] <= 0.05", "budget": 1000, "rng": seed}
        sc.minimize(day, [(10, 60)], **stated, checkpoint=tmp_path / f"{seed}.db")

    for seed in range(5):
        run(20, seed), run(20, seed)
        with refused():
            run(23, seed)


def test_an_optimizer_that_refuses_a_file_leaves_it_to_its_own_model(path):
    with pytest.raises(sc.SimulationError):
        solve(raising(OSError(), 60), checkpoint=path)
    kept = stored(path)
    with refused():
        by_hand(lambda x, rng: shop(x, rng) | {"wait": 0}, checkpoint=path)
    assert stored(path) == kept
    assert essence(by_hand(shop, checkpoint=path)) == essence(solve())


def test_an_optimizer_that_is_opened_for_each_batch_gets_to_the_end(path):
    for _ in range(50):
        with sc.Optimizer(**PROBLEM, checkpoint=path) as optimizer:
            answer(optimizer, optimizer.ask())
            if optimizer.done:
                break
    assert optimizer.done and essence(optimizer.result()) == essence(solve())


def test_a_clock_among_the_outputs_neither_hides_a_change_nor_is_one(path):
    def timed(x, rng, extra=0):
        return shop(x | {"lines": x["lines"] + extra}, rng) | {"clock": time.perf_counter()}

    assert (
        essence(solve(timed, checkpoint=path))[:99] == essence(solve(timed, checkpoint=path))[:99]
    )
    with refused("for 'cost'"):
        solve(functools.partial(timed, extra=1), checkpoint=path)


def test_a_check_that_fails_or_is_interrupted_gives_no_success(path):
    solve(checkpoint=path)
    with pytest.raises(sc.SimulationError, match="OSError") as caught:
        solve(raising(OSError(), 2), checkpoint=path)
    assert not caught.value.result.success and caught.value.result.nfev == 300
    with refused("and now fails"):
        solve(lambda x, rng: np.nan, checkpoint=path, on_error="skip")
    with pytest.warns(RuntimeWarning, match="Interrupted"):
        assert not solve(raising(KeyboardInterrupt(), 2), checkpoint=path).success
    assert solve(raising(OSError(), 2), checkpoint=path, on_error="skip").success


def test_an_optimizer_takes_its_checks_in_parts_and_through_a_pickle(path):
    expected = essence(solve(checkpoint=path))
    optimizer = sc.Optimizer(**PROBLEM, checkpoint=path)
    first, *others = optimizer.ask()
    answer(optimizer, [first])
    twin = pickle.loads(pickle.dumps(optimizer))
    assert not twin.done and twin.ask() == others
    assert essence(finish(twin)) == expected
    with refused():
        while requests := optimizer.ask():
            optimizer.tell(requests, [{"cost": 0, "wait": 0}] * len(requests))
    assert optimizer.done and not optimizer.result().success


@posix
def test_a_command_is_known_by_what_it_prints(path):
    def run(*words, **keywords):
        model = sc.CommandSimulator(["sh", "-c", *words], **keywords)
        return sc.evaluate(model, [[1]], 2, rng=1, checkpoint=path).mean[0, 0]

    assert run("echo $RATE", env={"RATE": "5"}) == run("echo 5 # mended") == 5
    with refused("gave 5 for y.0. and now gives 6"):
        run("echo $RATE", env={"RATE": "6"})


def test_the_check_is_no_part_of_the_budget_or_the_file(path):
    with pytest.raises(sc.SimulationError):
        solve(raising(OSError(), 101), checkpoint=path)
    rest = Recorded()
    assert essence(solve(rest, checkpoint=path)) == essence(solve())
    assert 200 < len(rest.calls) <= 206
