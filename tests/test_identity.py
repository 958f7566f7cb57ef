"""A checkpoint refuses another simulator, and accepts its own wherever that has moved."""

import dataclasses
import functools
import shutil
import sys

import numpy as np
import pytest

import simcompass as sc

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")


@pytest.fixture
def run(tmp_path):
    def run(simulate, designs=((1,),)):
        return sc.evaluate(simulate, designs, 2, rng=1, checkpoint=tmp_path / "run.db").mean[0, 0]

    return run


def refused(words):
    return pytest.raises(ValueError, match=f"^checkpoint: .*another problem: .*{words}")


def script(path, printed):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\necho {printed}\n")
    path.chmod(0o755)
    return path


@posix
def test_another_program_is_refused_but_not_one_that_was_moved_or_mended(run, tmp_path):
    own = script(tmp_path / "a" / "model", 5)
    assert run(sc.CommandSimulator([own])) == 5
    with refused("program was model and is now other"):
        run(sc.CommandSimulator([script(tmp_path / "a" / "other", 30)]))
    with refused("in another place"):
        run(sc.CommandSimulator([script(tmp_path / "b" / "model", 30)]))
    with refused("was model and is now a lambda"):
        run(lambda x, rng: 30)
    assert run(sc.CommandSimulator([shutil.copy(own, tmp_path / "renamed")])) == 5
    assert run(sc.CommandSimulator([script(own, "5 # mended")])) == 5


@posix
def test_a_script_of_the_same_name_in_another_folder_is_refused(run, tmp_path):
    def command(folder, printed):
        return sc.CommandSimulator(["sh", "m"], cwd=script(tmp_path / folder / "m", printed).parent)

    assert run(command("a", 5)) == run(command("copy", 5)) == 5
    with refused("in another place"):
        run(command("b", 30))


@posix
def test_another_environment_is_refused_and_its_values_are_not_stored(run, tmp_path):
    def command(**env):
        return sc.CommandSimulator(["sh", "-c", "echo $RATE"], env=env)

    assert run(command(RATE="5", KEY="hunter2")) == run(command(KEY="hunter2", RATE="5")) == 5
    with refused("env differs in RATE"):
        run(command(RATE="6", KEY="hunter2"))
    assert b"hunter2" not in (tmp_path / "run.db").read_bytes()


def low(x, rng, rate=5):
    return rate


def high(x, rng):
    return 6 * low(x, rng)


class Low:
    def __call__(self, x, rng):
        return low(x, rng)


class High:
    def __call__(self, x, rng):
        return 30


def test_a_function_is_known_by_its_name(run):
    assert run(low) == run(functools.wraps(low)(lambda x, rng: low(x, rng))) == run(Low()) == 5
    for other, name in [(high, "high"), (High(), "High"), (lambda x, rng: 30, "a lambda")]:
        with refused(f"simulator was low and is now {name}"):
            run(other)


def test_the_numbers_given_to_a_partial_count(run):
    assert run(functools.partial(low, rate=7)) == run(functools.partial(low, rate=7.0)) == 7
    with refused("rate was 7 and is now 8"):
        run(functools.partial(low, rate=8))


def test_a_default_counts_as_given(run):
    assert run(low) == run(functools.partial(low, rate=np.int64(5))) == 5
    with refused("rate was 5 and is now 7") as caught:
        run(functools.partial(low, rate=7))
    assert "warm_start" not in str(caught.value)


@dataclasses.dataclass(frozen=True)
class Scenario:
    rates: object

    def __call__(self, x, rng):
        return 5


def hourly(x, rng, rates):
    return 5


@pytest.mark.parametrize(
    "bind",
    [
        lambda rates: functools.partial(hourly, rates=rates),
        lambda rates: lambda x, rng: hourly(x, rng, rates),
        lambda rates: lambda x, rng, rates=rates: 5,
        Scenario,
    ],
)
@pytest.mark.parametrize(
    ("own", "same", "other"),
    [
        (3, 3.0, 7),
        ([3, 4], np.array([3.0, 4.0]), (3, 5)),
        ({"am": 3, "pm": 4}, {"pm": 4, "am": 3}, {"am": 4, "pm": 3}),
    ],
)
def test_a_loop_over_scenarios_cannot_share_a_file(run, bind, own, same, other):
    assert run(bind(own)) == run(bind(same)) == 5
    with refused("the simulator's rates"):
        run(bind(other))


def test_a_model_that_counts_its_calls_stays_the_same(run):
    count, calls = [0], []

    def day(x, rng, count, calls):
        count[0] += 1
        calls.append(count[0])
        return 5

    for _ in range(3):
        assert run(functools.partial(day, count=count, calls=calls)) == 5
    assert count == [2]


@posix
def test_a_command_whose_outputs_have_changed_places_is_refused(run):
    assert run(sc.CommandSimulator(["echo", "5", "30"], outputs=["cost", "wait"])) == 5
    with refused("outputs were in the order cost, wait"):
        run(sc.CommandSimulator(["echo", "5", "30"], outputs=["wait", "cost"]))


def test_a_lambda_is_known_by_its_code(run):
    assert run(lambda x, rng: x[0] + 4) == 5
    assert run(lambda x, rng: x[0] + 4) == 5
    for other in (lambda x, rng: x[0] - 4, lambda x, rng: x[0] + 5):
        with refused("was a lambda and is now another"):
            run(other)


def scaled(factor):
    return lambda v: factor * v


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (lambda: lambda v: v + 1, lambda: lambda v: v + 2),
        (lambda: scaled(2), lambda: scaled(3)),
        (lambda: lambda v: sum(1 for _ in (v,)), lambda: lambda v: sum(2 for _ in (v,))),
    ],
)
def test_lambdas_among_designs_candidates_and_choices_are_told_apart(tmp_path, own, other):
    def day(x, rng):
        rule = x["rule"]
        return (rule[0] if isinstance(rule, tuple) else rule)(1) + rng.random()

    calls = [
        lambda rule, **k: sc.evaluate(day, [{"rule": rule}], 2, **k),
        lambda rule, **k: sc.select_best(day, [{"rule": rule}, {"rule": abs}], budget=40, **k),
        lambda rule, **k: sc.minimize(day, {"rule": sc.Choice([(rule,), abs])}, budget=20, **k),
    ]
    for number, call in enumerate(calls):
        for _ in range(2):
            call(own(), checkpoint=tmp_path / f"{number}.db")
        with refused("functions among its designs or choices"):
            call(other(), checkpoint=tmp_path / f"{number}.db")
