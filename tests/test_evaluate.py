"""What-if runs, and through them how outputs are read and streams are made."""

import collections
import dataclasses
import functools
import itertools
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simcompass as sc


def noisy(x, rng):
    return {"level": x[0] + rng.normal(), "spread": x[1] * rng.exponential()}


def test_intervals_are_quantiles_of_the_days_under_dirichlet_weights():
    got = sc.evaluate(noisy, [(1, 2), (5, 3)], 40, rng=1, confidence=0.9)
    assert got.samples.shape == (2, 40, 2) and got.outputs == ("level", "spread")
    np.testing.assert_allclose(got.mean, got.samples.mean(axis=1))
    np.testing.assert_allclose(got.std, got.samples.std(axis=1, ddof=1))
    draws, tail = 40_000, 0.04
    weights = stats.dirichlet(np.ones(41)).rvs(draws, random_state=0)
    for design, output, side in np.ndindex(2, 2, 2):
        sign = 2 * side - 1
        days = np.sort(sign * got.samples[design, :, output])
        means = weights @ np.append(days, 2 * days[-1] - days[-5])
        beyond = np.mean(means > sign * got.ci[design, output, side])
        assert abs(beyond - tail) < 4 * np.sqrt(tail / draws)
    assert "leaving aside the most extreme day in 9" in " ".join(str(got).split())
    assert "[5, 3]" in repr(pickle.loads(pickle.dumps(got)))


@pytest.mark.parametrize("simulate", [lambda x: 0, lambda early, late, rng: 0])
def test_a_function_of_other_arguments_is_refused_even_when_failures_are_skipped(simulate):
    with pytest.raises(TypeError, match=r"^simulate: must take \(x, rng\)"):
        sc.evaluate(simulate, [(1, 2)], 5, on_error="skip")


def test_a_decorator_may_supply_further_arguments():
    def scaled(x, rng, scale):
        return scale * x[0]

    simulate = functools.wraps(scaled)(lambda x, rng: scaled(x, rng, 3))
    assert sc.evaluate(simulate, [(2,)], 2).mean.tolist() == [[6]]


def test_streams_are_shared_or_not_as_asked():
    def draws(common):
        got = sc.evaluate(lambda x, rng: rng.random(), ["a", "b"], 50, common_random_numbers=common)
        return len(np.unique(got.samples))

    assert (draws(True), draws(False)) == (50, 100)


def test_more_replications_extend_the_same_sample():
    short, long = (sc.evaluate(noisy, [(1, 2), (5, 3)], n, rng=4) for n in (10, 3000))
    np.testing.assert_array_equal(short.samples, long.samples[:, :10])


def test_the_reported_seed_repeats_the_run():
    for rng in (None, np.random.default_rng(), np.random.SeedSequence(5)):
        first = sc.evaluate(noisy, [(1, 2)], 5, rng=rng)
        np.testing.assert_array_equal(
            first.samples, sc.evaluate(noisy, [(1, 2)], 5, rng=first.seed).samples
        )


def test_each_generator_is_numpys_own_for_its_seed_and_spawns_as_it_does():
    def simulate(x, rng):
        twin = np.random.default_rng(rng.bit_generator.seed_seq.entropy)
        ours, theirs = ([g.random() for g in (r, *r.spawn(2), *r.spawn(1))] for r in (rng, twin))
        assert ours == theirs and len(set(ours)) == 4
        assert pickle.loads(pickle.dumps(rng)).random() == twin.random()
        return ours

    assert sc.evaluate(simulate, [(0,)], 20, rng=2**64 - 1).n.tolist() == [20]


def test_designs_arrive_in_their_own_form_and_cannot_be_spoilt():
    seen = []

    def simulate(x, rng):
        seen.append(repr(x))
        if isinstance(x, dict | np.ndarray):
            x["a" if isinstance(x, dict) else 0] = -1
        return 0

    sc.evaluate(simulate, [[1, 2], {"a": 3}, "fifo", (0.5, 1)], 2)
    assert seen == 2 * ["array([1, 2])", "{'a': 3}", "'fifo'", "(0.5, 1)"]
    table = sc.evaluate(lambda x, rng: x["a"], pd.DataFrame({"a": [4, 6]}), 1)
    assert table.mean.tolist() == [[4], [6]]


Pair = collections.namedtuple("Pair", "a b")
Record = dataclasses.make_dataclass("Record", ["a", "b"])


@pytest.mark.parametrize(
    ("output", "keys"),
    [
        (1, (0,)),
        (True, (0,)),
        (np.float32(1), (0,)),
        (np.array(1.0), (0,)),
        ([1, 2.0], (0, 1)),
        (np.array([1, 2]), (0, 1)),
        (pd.Series([1, 2]), (0, 1)),
        ({"a": np.True_, "b": np.array([2])}, ("a", "b")),
        (Pair(1, 2), ("a", "b")),
        (Record(1, 2), ("a", "b")),
        (pd.Series({"a": 1, "b": 2}), ("a", "b")),
    ],
)
def test_forms_of_output(output, keys):
    got = sc.evaluate(lambda x, rng: output, [(0,)], 3)
    assert got.outputs == keys and got.samples[0].tolist() == 3 * [[1, 2][: len(keys)]]


def test_a_mapping_may_change_its_order():
    outputs = iter([{"a": 1, "b": 2}, {"b": 2, "a": 1}, collections.OrderedDict(b=2, a=1)])
    assert sc.evaluate(lambda x, rng: next(outputs), [(0,)], 3).mean.tolist() == [[1, 2]]


def test_a_list_that_the_simulator_reuses_is_copied():
    shared = [0.0]

    def simulate(x, rng):
        shared[0] = rng.random()
        return shared

    assert len(np.unique(sc.evaluate(simulate, [(0,)], 9).samples)) == 9


@pytest.mark.parametrize(
    ("first", "then", "words"),
    [
        (1.0, (1, 2), "2 numbers, but one number before"),
        ((1, 2), 1.0, "one number, but 2 numbers before"),
        ({"a": 1}, {"b": 1}, "'b', but the outputs 'a' before"),
        ({"a": 1}, {"a": 1, "b": 1}, "same outputs"),
        ({"a": 1}, [1], "same outputs"),
        (1.0, None, "returned None; it must return a number"),
        (1.0, "3", "returned '3'"),
        (1.0, 1j, "returned 1j"),
        (1.0, [], "1 to 10,000 numbers"),
        (1.0, np.zeros(10**6), "1 to 10,000 numbers"),
        ((1, 2), np.ones((2, 2)), "2 entries, but 2 numbers before"),
        ({"a": 1}, {"a": [1, "b"]}, "for output 'a'"),
        ({"a": 1}, {(1, 2): 1}, "names must be strings"),
    ],
)
def test_outputs_that_cannot_be_read_are_refused_even_when_skipping(first, then, words):
    outputs = iter([first, first, then])
    with pytest.raises(ValueError, match=f"simulate .*{words}") as caught:
        sc.evaluate(lambda x, rng: next(outputs), [(0,)], 5, on_error="skip")
    assert isinstance(caught.value, sc.SimulationError)
    assert caught.value.result.n.tolist() == [2]


def test_skipped_failures_are_left_out():
    def simulate(x, rng):
        return np.nan if x[0] == 0 or rng.random() < 0.3 else {"y": 1.0}

    got = sc.evaluate(simulate, [(0,), (1,)], 100, rng=1, on_error="skip")
    assert got.n[0] == 0 and 50 < got.n[1] < 90 and got.nfail == 200 - got.n[1]
    assert np.isnan(got.mean[0, 0]) and got.mean[1, 0] == 1
    assert "failed" in repr(got)


def test_a_simulator_with_randomness_of_its_own_is_warned_of_once():
    own = random.Random(0)
    with pytest.warns(RuntimeWarning, match="ignores its `rng`") as caught:
        sc.evaluate(lambda x, rng: own.random(), [(0,), (1,)], 600)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x, rng: x[0],
        lambda x, rng: rng.spawn(1)[0].random(),
        lambda x, rng: random.Random(int(rng.integers(2**31))).random(),
        lambda x, rng: x[0] and rng.random(),
    ],
)
def test_a_simulator_that_a_seed_repeats_is_not_warned_of(simulate, recwarn):
    sc.evaluate(simulate, [(0,), (1,)], 20)
    assert not recwarn


@pytest.mark.parametrize(
    ("argument", "value", "error"),
    [
        ("simulate", "model.py", TypeError),
        ("designs", [], ValueError),
        ("designs", 3, TypeError),
        ("replications", 0, ValueError),
        ("replications", 2.5, ValueError),
        ("replications", "9", TypeError),
        ("replications", 10**400, ValueError),
        ("confidence", 95, ValueError),
        ("rng", -1, ValueError),
        ("rng", "one", TypeError),
        ("workers", 0, ValueError),
        ("workers", 10**6, ValueError),
        ("workers", "2", TypeError),
        ("on_error", "ignore", ValueError),
        ("max_time", 0, ValueError),
        ("max_time", "1h", TypeError),
        ("checkpoint", 3, TypeError),
        ("progress", "yes", TypeError),
        ("common_random_numbers", "no", TypeError),
    ],
)
def test_bad_arguments_are_named(argument, value, error):
    arguments = {"simulate": noisy, "designs": [(1, 2)], "replications": 3, argument: value}
    with pytest.raises(error, match=f"^{argument}: "):
        sc.evaluate(**arguments)


def test_designs_that_print_alike_are_numbered():
    rules = [{"rule": lambda wait: wait}, {"rule": lambda wait: -wait}]
    lines = str(sc.evaluate(lambda x, rng: x["rule"](1), rules, 2)).splitlines()
    assert lines[1].startswith("#1 rule = <lambda>") and lines[2].startswith("#2 rule")


def queue(x, rng):
    calls = rng.gamma(4, 25)
    wait = 20 / x["agents"] + rng.normal()
    return {"wait": wait, "answered": min(calls, 12 * x["agents"]), "calls": calls}


def test_constraints_give_each_design_a_verdict():
    designs = [{"agents": n} for n in (5, 10, 20)]
    table = sc.evaluate(
        queue, designs, 400, constraints=["wait <= 2.05", "p90(wait) <= 3.9"], rng=3
    )
    assert (
        table.feasibility[::2] == ("violated", "confirmed") and table.feasibility[1] != "confirmed"
    )
    assert [limit.feasibility for limit in table.limits[1]][1] == "confirmed"
    assert sc.evaluate(queue, designs, 5).feasibility is None


def test_a_design_a_hair_past_its_limit_is_seldom_confirmed():
    designs = [{"agents": 10}] * 1000
    table = sc.evaluate(
        queue, designs, 160, constraints="wait <= 1.999", common_random_numbers=False, rng=1
    )
    assert 0 < table.feasibility.count("confirmed") / 1000 < 0.05 + 3 * (0.05 * 0.95 / 1000) ** 0.5


def test_differences_are_paired_and_pool_a_ratio():
    designs = [{"agents": n} for n in (5, 10, 20)]
    table = sc.evaluate(queue, designs, 100, expressions="answered / calls", rng=1)
    assert table.differences[1]["wait"].ci == pytest.approx((-2, -2), abs=0.2)
    assert table.difference(1, -1)["wait"].mean == pytest.approx(1)
    assert table.differences[0]["calls"].ci == (0, 0)
    share = table.difference(2)["answered / calls"]
    assert share.ci[0] < share.mean == pytest.approx(table.mean[2, 3] - table.mean[0, 3])
    assert table.to_frame()["wait_change"].tolist() == pytest.approx([0, -2, -3])
    with pytest.raises(IndexError, match="design: must be a position"):
        table.difference(3)


def test_a_wide_table_prints_within_100_columns_with_its_limits_first():
    def wide(x, rng):
        return {f"a rather long output's name, number {k}": rng.normal(10.0**k) for k in range(20)}

    designs = [{f"variable {k}": k + (k == 7) * n for k in range(24)} for n in range(3)]
    limit = "`a rather long output's name, number 3` <= 2000"
    lines = str(sc.evaluate(wide, designs, 20, constraints=limit, rng=1)).splitlines()
    assert max(map(len, lines)) <= 100 and lines[0].endswith("number 3")
    assert [line.split("  ")[0] for line in lines[1:3]] == ["variable 7 = 7", "variable 7 = 8"]


def test_designs_come_from_a_file_as_people_save_it(tmp_path):
    path = tmp_path / "plans.csv"
    path.write_text(
        "Plans\n\nAGENTS;Speed;staff[0];staff[1];Rule\n5,0;0,5;1;2;fifo\n\n10;1;3;4;spt\n", "cp1252"
    )
    seen = []

    def model(x, rng):
        seen.append((x["agents"], x["speed"], x["staff"].tolist(), x.get("rule")))
        return rng.random()

    table = sc.evaluate(model, path, 1, expressions="2 * agents")
    assert seen == [(5, 0.5, [1, 2], "fifo"), (10, 1.0, [3, 4], "spt")] and type(seen[0][0]) is int
    assert table.mean[:, 1].tolist() == [10, 20]
    assert sc.select_best(queue, str(path), budget=100, rng=1).x["agents"] == 10
    path.write_text("agents,lines\n16,2\n1l,3\n")
    with pytest.raises(ValueError, match=r"row 3 has '1l', which is no number"):
        sc.evaluate(model, path, 1)
    path.write_text("agents,lines\n5,\n6,2\n")
    with pytest.raises(ValueError, match=r"designs: plans.csv, row 2 has no value of 'lines'"):
        sc.evaluate(model, path, 1)


def test_an_endless_list_of_designs_is_refused():
    with pytest.raises(ValueError, match=r"^designs: must be at most 1,000,000"):
        sc.evaluate(lambda x, rng: x, itertools.count(), 2)


def test_a_model_that_runs_out_of_days_at_the_rerun_keeps_its_result():
    days = iter(np.random.default_rng(1).permutation(60))
    assert sc.evaluate(lambda x, rng: next(days), [0], 60).mean[0, 0] == pytest.approx(29.5)
