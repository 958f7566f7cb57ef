"""Objectives and limits as expressions, and outputs as models return them."""

import dataclasses
import os
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, poisson
from simulators import never

import simcompass as sc
from benches import pooled_claims


def mean_of(text, outputs, x=None):
    table = sc.evaluate(lambda x, rng: outputs, [x or {"n": 3}], 2, expressions=[text])
    return table.mean[0, -1]


OUTPUTS = {
    "a": 2,
    "wait-time": 7,
    "late": [1, 2, 4],
    "grid": [[1, 2], [3, 5]],
    "w": sc.Samples([1, 2, 3, 10]),
}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2(a + n) - a/4", 9.5),
        ("`wait-time` + 1", 8),
        ("sum(late) + late[-1] + mean(late[:2])", 12.5),
        ("grid[1, 0] + sum(grid[1]) + grid[0][1]", 13),
        ("sum(late * 2 - n)", 5),
        ("100 * a / sum(late)", 200 / 7),
        ("1 - late[0] / n", 2 / 3),
        ("a + 10*w", 42),
        ("sum(w) + count(w)", 20),
        ("P(w > 2)", 0.5),
        ("P(2 <= w)", 0.75),
        ("P(-2*w < -6)", 0.25),
        ("P(a + n >= 5)", 1),
        ("sum(P(late > 1))", 2),
        ("p75(w)", 3),
        ("p75.1(w)", 10),
        ("median(a - n)", -1),
    ],
)
def test_what_an_expression_comes_to(text, value):
    assert mean_of(text, OUTPUTS) == pytest.approx(value)


def trees(leaves):
    numbers = st.integers(1, 9).map(str)
    return st.recursive(
        leaves | numbers,
        lambda inner: st.one_of(
            st.builds("({} {} {})".format, inner, st.sampled_from("+-"), inner),
            st.builds("{}{}{}".format, inner, st.sampled_from([" + ", "-", " - "]), inner),
            st.builds("{} * {}".format, numbers, inner),
            st.builds("{}/{}".format, inner, numbers),
            st.builds("-{}".format, inner),
        ),
    )


@settings(max_examples=150, deadline=None, derandomize=True)
@given(trees(st.sampled_from(["a", "n", "late[1]", "sum(late)"])))
def test_any_linear_expression_agrees_with_python(text):
    value = eval(text, {"a": 2, "n": 3, "late": [1, 2, 4]})
    assert mean_of(f"1000*w + {text}", OUTPUTS) - 4000 == pytest.approx(value, abs=1e-6)


WORDS = [
    *"()[]+-*/^,:`% ",
    "<=",
    ">",
    "==",
    "P(",
    "p95(",
    "sum(",
    "count(",
    "a",
    "w",
    "late",
    "n",
    "v",
    "x",
    "y",
    "0",
    "1",
    "2.5",
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map("".join), st.booleans())
def test_any_text_is_read_or_refused_by_name(text, is_objective):
    stated = (
        {"objective": text} if is_objective else {"objective": "a", "constraints": f"{text} <= 3"}
    )
    bounds = {"n": (1, 3), "v": sc.Real(0, 1, size=3)}
    try:
        sc.minimize(lambda x, rng: OUTPUTS, bounds, budget=10, method="compass", rng=1, **stated)
    except ValueError as error:
        assert str(error).startswith(("objective:", "constraints:")) or "denominator" in str(error)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"constraints": "a + lat[0] <= 4"}, "'lat' is neither.*Did you mean 'late'"),
        ({"constraints": "wait-tme <= 4"}, "Did you mean 'wait-time'"),
        ({"constraints": "a <= 2 minutes"}, "'minutes' is not an output"),
        ({"constraints": "a + * 2 <= 1"}, r"cannot be read at '\* 2'"),
        ({"constraints": "summ(late) + 1 <= 4"}, "Did you mean 'sum'"),
        ({"constraints": "late <= grid"}, "arrays of 3 and 2 x 2"),
        ({"constraints": "a * late[0] <= 1"}, "not linear"),
        ({"constraints": "P(w) <= 0.1"}, "needs a comparison"),
        ({"constraints": "P(w > n) <= 0.1"}, "Samples 'w' within a chance"),
        ({"constraints": "w / a <= 1"}, r"sum\(w\)"),
        ({"constraints": "p95(w) <= n"}, "plain number"),
        ({"constraints": "p100(w) + 1 <= 9"}, "percentiles from"),
        ({"constraints": "a / (n - 5) <= 1"}, "must not be negative"),
        ({"constraints": "(" * 101 + "a" + ")" * 101 + "<= 1"}, "limit is 100"),
        ({"constraints": "p95 w <= 4"}, r"Did you mean 'p95\(w\)'"),
        ({"constraints": "w.p95 <= 4"}, r"Did you mean 'p95\(w\)'"),
        ({"constraints": "late <= [1,2,3]"}, "cannot hold a list"),
        ({"constraints": "late[3] <= 1"}, "counted from 0$"),
        ({"objective": "late"}, r"sum\(late\)"),
        ({"objective": "180*m"}, "'m' is neither"),
        ({"objective": "9"}, r"no output y\[9\]"),
        ({"objective": lambda x: "cheap"}, "must return a finite number"),
        ({"constraints": "w <= 9", "ranges": {"w": (0, 99)}}, "would guarantee nothing"),
    ],
)
def test_a_mistake_is_pointed_at_after_one_replication_at_most(stated, words):
    calls = []
    with pytest.raises((TypeError, ValueError), match=words):
        sc.minimize(lambda x, rng: calls.append(x) or OUTPUTS, {"n": (1, 3)}, budget=99, **stated)
    assert len(calls) <= 1


@pytest.mark.parametrize("name", ["a / b", "p95(a)", "P(a > 1)", "sum(a)", "a-b", "a[0]", "a + b"])
def test_an_output_whose_name_is_the_text_wins(name):
    outputs = {"a": 1, "b": 2, name: 77}
    result = sc.minimize(
        lambda x, rng: outputs, [(0, 1)], objective=name, constraints=f"{name} <= 99", budget=20
    )
    assert result.fun == 77 and result.limits[0].output == name and len(result.outputs) == 3


def calls(x, rng):
    offered = rng.poisson(300 if rng.random() < 0.3 else 80)
    return {"answered": min(offered, 10 * x["n"]), "calls": offered}


def share_of_calls(n):
    k = np.arange(500)
    return np.minimum(k, 10 * n) @ (0.3 * poisson.pmf(k, 300) + 0.7 * poisson.pmf(k, 80)) / 146


def test_ninety_percent_of_all_calls():
    problem = {"objective": "180 * n", "constraints": "answered / calls >= 90%", "budget": 3000}
    runs = [sc.minimize(calls, {"n": (1, 60)}, **problem, rng=seed) for seed in range(1, 13)]
    assert share_of_calls(25) < 0.9 < share_of_calls(26)
    assert {run.x["n"] for run in runs} <= {26, 27}
    low, high = np.transpose([run.outputs["answered/calls"].ci for run in runs])
    truth = np.array([share_of_calls(run.x["n"]) for run in runs])
    # Three standard errors above one run in twenty.
    assert np.sum((truth < low) | (high < truth)) <= 2 and sum(not run.success for run in runs) <= 2
    assert np.median(high - low) < 0.02
    result = runs[0]
    assert result.fun_ci == (180 * result.x["n"],) * 2
    assert list(result.to_frame())[1:5] == ["answered", "calls", "180 * n", "answered / calls"]


def waits(x, rng):
    return {"wait": sc.Samples(rng.exponential(30 / x["n"], rng.poisson(40)))}


@pytest.mark.parametrize(
    "limit", ["p90(wait) <= 2", "P(wait > 2) <= 10%", "wait <= 0.87", "p90(wait)/60 < 1/30"]
)
def test_limits_over_all_customers(limit):
    result = sc.minimize(
        waits, {"n": (1, 90)}, objective="n", constraints=limit, budget=1500, rng=1
    )
    assert result.success and 35 <= result.x["n"] <= 37


def test_a_percentile_is_reported_in_its_own_units_everywhere(tmp_path):
    seen, problem = (
        [],
        {"objective": "n", "constraints": "1 <= p90(wait) <= 2", "budget": 800, "rng": 1},
    )
    problem |= {"bounds": {"n": (1, 90)}, "checkpoint": tmp_path / "run.db"}
    result = sc.minimize(waits, **problem, callback=seen.append, workers=2)
    estimate, truth = result.outputs["p90(wait)"], 30 * np.log(10) / result.designs.x[:, 0]
    assert estimate.ci[0] < truth[result.index] < estimate.ci[1] < 2.1 and estimate.mean <= 2
    assert [(limit.bound, limit.feasibility) for limit in result.limits] == [
        (1, "confirmed"),
        (2, "confirmed"),
    ]
    assert np.median(abs(result.to_frame()["p90(wait)"] / truth - 1)) < 0.1
    assert seen[-1].outputs["p90(wait)"].mean == pytest.approx(estimate.mean, rel=0.1)
    assert sc.minimize(never, **problem, verify_checkpoint=False).outputs == result.outputs
    assert sc.minimize(waits, **problem | {"budget": 1600}).success
    assert "p90(wait)" in result.save_report(tmp_path / "r.html").read_text("utf-8")


def test_a_percentile_of_a_number_is_over_replications():
    def day(x, rng):
        return {"peak": rng.exponential(30 / x["n"])}

    result = sc.minimize(
        day, {"n": (1, 90)}, objective="n", constraints="p80(peak) <= 2", budget=3000, rng=1
    )
    low, high = result.outputs["p80(peak)"].ci
    assert (
        result.success and 25 <= result.x["n"] <= 30 and low < 30 * np.log(5) / result.x["n"] < high
    )


def test_intervals_cover_where_the_customers_of_a_day_are_alike():
    def day(x, rng):
        is_busy = rng.random() < 0.2
        return {"wait": sc.Samples(rng.exponential(1 + 4 * is_busy, 20 + 180 * is_busy))}

    busy, stated = 40 / 56, ["P(wait > 5)", "p90(wait)"]
    table = sc.evaluate(day, range(150), 60, expressions=stated, common_random_numbers=False, rng=1)
    truths = [5 * busy + 1 - busy, busy / np.e + (1 - busy) / np.e**5, 5 * np.log(busy / 0.1)]
    covered = ((table.ci[..., 0] <= truths) & (truths <= table.ci[..., 1])).sum(axis=0)
    assert (covered >= binom.ppf(0.005, 150, 0.95)).all()


def test_many_customers_do_not_fill_the_checkpoint(tmp_path):
    def day(x, rng):
        return {"wait": sc.Samples(rng.exponential(30 / x["n"], 10_000))}

    sc.minimize(
        day,
        {"n": (1, 90)},
        objective="n",
        constraints="p90(wait) <= 2",
        budget=200,
        checkpoint=tmp_path / "r.db",
    )
    assert (tmp_path / "r.db").stat().st_size < 200 * 1000


@pytest.mark.parametrize("limit", ["wait <= 5", "p90(wait) <= 9"])
def test_a_design_without_customers_meets_no_limit_on_them(limit):
    def day(x, rng):
        return {"wait": sc.Samples(rng.exponential(1, rng.poisson(0.7 * (x["n"] > 2))))}

    problem = {"objective": "n", "constraints": limit, "budget": 800}
    runs = [sc.minimize(day, {"n": (0, 9)}, rng=seed, **problem) for seed in range(7)]
    answers = [run.x["n"] for run in runs]
    assert all(run.success for run in runs) and min(answers) == np.median(answers) == 3


def test_a_cost_beside_the_mean_over_customers():
    result = sc.minimize(waits, {"n": (1, 90)}, objective="n + 30*wait", budget=800, rng=1)
    assert abs(result.x["n"] - 30) <= 1 and result.fun == pytest.approx(60, rel=0.03)


def test_a_limit_on_an_array_holds_for_each_entry():
    rates = np.array([10, 30, 20])

    def day(x, rng):
        offered = rng.poisson(rates)
        return {"lost": np.maximum(offered - x["staff"], 0), "calls": offered}

    k, staff = np.arange(99)[:, None, None], np.arange(50)[:, None]
    needed = ((np.maximum(k - staff, 0) * poisson.pmf(k, rates)).sum(axis=0) <= 0.1 * rates).argmax(
        axis=0
    )
    problem = {
        "objective": "sum(staff)",
        "constraints": "lost / calls <= 10%",
        "budget": 2000,
        "rng": 1,
    }
    result = sc.minimize(day, {"staff": sc.Integer(1, 50, size=3)}, **problem)
    assert result.success and set(result.x["staff"] - needed) <= {0, 1}
    assert result.limits[2].text == "(lost / calls)[2] <= 10%"
    assert result.outputs["calls"].mean == pytest.approx(rates, rel=0.1) and result.outputs[
        "lost"
    ].ci[1].shape == (3,)


def test_a_limit_may_join_outputs_and_variables():
    def ward(x, rng):
        return {"used": rng.poisson(31), "a-b": rng.normal(31)}

    for limit in ("used <= 0.8*beds", "0.8*beds >= a-b"):
        assert sc.minimize(
            ward, {"beds": (1, 99)}, objective="beds", constraints=limit, budget=3000, rng=1
        ).x["beds"] in (39, 40)


@pytest.mark.parametrize("objective", ["3*a + size", lambda x: 3 * x["a"] ** 1.1 + x["size"]])
def test_a_known_cost_is_never_fitted(objective):
    def day(x, rng):
        return {"wait": 40 / (x["a"] * x["size"]) * rng.gamma(25, 0.04)}

    problem = {"objective": objective, "constraints": "wait <= 1.05", "budget": 800, "rng": 1}
    result = sc.minimize(day, {"a": (1, 30), "size": [1, 2, 5, 10, 40]}, **problem)
    rounds = [each for iteration in result.trace["iterations"] for each in iteration["guidance"]]
    assert result.x == {"a": 4, "size": 10} and {each["fits"][0]["link"] for each in rounds} == {
        "known"
    }


def test_a_cost_function_sees_only_designs_that_are_allowed():
    def cost(x):
        assert 1 <= x["low"] < x["high"] <= 12 and x["low"] != 7
        return x["high"] + 9 / (x["high"] - x["low"]) + {"a": 2, "b": 0, "c": 1}[x["rule"]]

    result = sc.minimize(
        lambda x, rng: {"short": rng.normal(10 - x["low"], 0.5)},
        {"low": (1, 12), "high": (1, 12), "rule": ["a", "b", "c"]},
        objective=cost,
        constraints=["low < high", lambda x: x["low"] != 7, "short <= 3.5"],
        budget=600,
        rng=1,
    )
    assert result.x == {"low": 8, "high": 11, "rule": "b"}


def test_an_error_in_the_cost_function_is_raised_with_its_design():
    def cost(x):
        return 1 / (x["n"] - 1) if x["n"] < 3 else x["n"]

    with pytest.raises(ZeroDivisionError) as caught:
        sc.minimize(calls, {"n": (1, 60)}, objective=cost, budget=300, rng=1)
    assert "n = 1" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    "method", [{"budget": 900}, {"method": "ak+", "delta": 1, "epsilon": 0.005}]
)
def test_a_selection_takes_ratios_and_the_candidates_own_items(method):
    plans = [{"n": n} for n in (20, 23, 27, 30)]
    result = sc.select_best(
        calls, plans, objective="180*n", constraints="answered / calls >= 0.9", rng=1, **method
    )
    assert result.x == {"n": 27} and result.success and result.fun == 4860


def test_a_sequential_selection_compares_means_over_customers():
    options = {
        "constraints": "p90(wait) <= 9",
        "method": "ak",
        "delta": 0.1,
        "epsilon": 0.02,
        "rng": 1,
    }
    result = sc.select_best(waits, [{"n": n} for n in (5, 10, 12)], maximize=True, **options)
    assert result.x == {"n": 10} and result.success


def test_nan_fails_a_replication_only_where_it_is_needed():
    def day(x, rng):
        rare = rng.exponential(9) if rng.random() < 0.5 else np.nan
        return {"rare": rare, "late": [np.inf, rng.exponential(20 / x["n"])]}

    problem = {"bounds": {"n": (1, 40)}, "objective": "n", "budget": 1000, "rng": 1}
    result = sc.minimize(day, **problem, constraints="late[1] <= 2")
    rare, count = result.outputs["rare"], result.outputs["n"].n
    assert result.success and result.nfail == 0 and rare.ci[0] < 9 < rare.ci[1]
    assert rare.n + rare.missing == count and rare.missing == pytest.approx(count / 2, rel=0.25)
    assert "leave out values that were NaN" in " ".join(str(result).split())
    with pytest.raises(sc.SimulationError, match=r"inf for output 'late\[0\]'"):
        sc.minimize(day, **problem, constraints="late <= 2")
    table = sc.evaluate(day, [{"n": 1}], 100, rng=1)
    assert (table.n[0], table.missing[0, 1], table.missing[0, 2]) == (100, 100, 0)


@dataclasses.dataclass
class Day:
    cost: float
    late: list


@pytest.mark.parametrize(
    "returned",
    [
        Day(1, [2, 3]),
        pd.Series({"cost": 1, "late": (2, 3)}),
        {"cost": pd.Series([1]), "late": pd.Series([2, 3])},
        pd.DataFrame([{"cost": 1, "late[0]": 2, "late[1]": 3}], index=pd.Index([7], name="rep")),
        (1, np.array([2, 3])),
    ],
)
def test_outputs_as_models_return_them(returned):
    second = "y[1][1]" if isinstance(returned, tuple) else "late[1]"
    table = sc.evaluate(lambda x, rng: returned, [0], 3, expressions=f"2*{second}")
    assert table.mean.tolist() == [[1, 2, 3, 6]]


def test_a_list_whose_length_varies_is_pointed_to_samples():
    with pytest.raises(ValueError, match=r"sc\.Samples"):
        sc.evaluate(lambda x, rng: {"wait": [1.0] * rng.integers(2, 9)}, [0], 20, rng=1)


def test_another_program_prints_arrays_and_samples():
    line = '{"late": [1, "NA"], "wait": {"samples": [1, 2, 9]}, "none": {"samples": []}}'
    command = sc.CommandSimulator([sys.executable, "-c", f"print({line!r})"])
    table = sc.evaluate(command, [0], 1, expressions="median(wait)")
    np.testing.assert_equal(table.mean[0], [1, np.nan, 4, np.nan, 2])


@pytest.mark.parametrize("name", pooled_claims.LAWS)
def test_intervals_cover_the_closed_forms_of_the_benchmark(name):
    law = pooled_claims.LAWS[name]
    table = sc.evaluate(
        lambda _, rng: law.day(1.3, rng),
        [0],
        3000,
        expressions=[law.name],
        confidence=0.9999,
        rng=0,
    )
    low, high = table.ci[0, -1]
    assert 0.5 * law.truth(1.3) < low < law.truth(1.3) < high < 2 * law.truth(1.3)


def two_classes(x, rng):
    return {"a": sc.Samples(rng.random(9)), "b": sc.Samples([1]), "n": rng.random(), "m": 2}


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("P(n / m < 0.9) <= 5%", "ratio within a chance"),
        ("p5(n / m) >= 0.9", "ratio within a percentile"),
        ("sum(a + b) <= 100", "Take each alone"),
        ("sum(5 - a) <= 100", "Take each alone"),
        ("P(mean(a) > 0.5) <= 0.1", "must name it alone"),
        ("P(a > 0.5) <= 5", "Did you mean 5%"),
        ("p0.95(a) <= 1", "Did you mean p95"),
        ("P(0.1 < n < 0.3) <= 0.5", "one comparison"),
    ],
)
def test_what_could_be_misread_is_refused(limit, words):
    with pytest.raises(ValueError, match=words):
        sc.minimize(two_classes, {"k": (1, 5)}, objective="k", constraints=limit, budget=50)


def test_a_tie_between_counts_is_not_rounded_away():
    stated = ["P(late >= 0.07*calls)"]
    table = sc.evaluate(lambda x, rng: {"late": 7, "calls": 100}, [0], 3, expressions=stated)
    assert table.mean[0, -1] == 1


@pytest.mark.parametrize("limit", ["P(wait > 5) <= 0.1", "p90(wait) <= 5"])
def test_days_without_a_customer_confirm_nothing(limit):
    def day(x, rng):
        return {"wait": sc.Samples(rng.exponential(-5 / np.log(0.15), int(rng.random() < 0.03)))}

    problem = {"objective": "n", "constraints": limit, "budget": 500}
    results = [sc.minimize(day, {"n": (1, 5)}, **problem, rng=seed) for seed in range(30)]
    assert sum(result.success for result in results) <= binom.ppf(0.995, 30, 0.05)


@pytest.mark.parametrize(
    ("draw", "stated", "truth"),
    [
        (lambda rng: rng.poisson(4.65, 1000), "p95(wait)", 8),
        (lambda rng: rng.exponential(1, 1000) * (rng.random(1000) < 0.047), "p95(wait)", 0),
        (lambda rng: rng.exponential(1, 1000), "p99(wait)", np.log(100)),
        (lambda rng: rng.exponential(1, 10_000), "median(wait)", np.log(2)),
        (lambda rng: rng.exponential(10, 50) * (rng.random() < 0.06), "p95(wait)", np.log(1.2**10)),
    ],
)
def test_a_percentile_is_covered_with_ties_and_with_crowds(draw, stated, truth):
    options = {"expressions": [stated], "common_random_numbers": False, "rng": 0}
    table = sc.evaluate(lambda x, rng: {"wait": sc.Samples(draw(rng))}, range(60), 30, **options)
    low, high = table.ci[:, -1].T
    assert ((low <= truth) & (truth <= high)).sum() >= binom.ppf(0.005, 60, 0.95)


def test_replications_left_out_of_a_percentile_are_counted():
    def day(x, rng):
        return {"wait": sc.Samples([1, np.inf if rng.random() < 0.3 else 2]), "cost": 1}

    missing = sc.evaluate(day, [0], 40, expressions=["p95(wait)"], rng=0).missing[0]
    assert missing[-1] == missing[0] > 0


def test_an_empty_ratio_meets_neither_side_of_a_band():
    def day(x, rng):
        return {"cost": rng.random(), "served": 0}

    band = ["cost / served >= 1", "cost / served <= 5"]
    result = sc.minimize(day, {"n": (1, 5)}, constraints=band, budget=200, rng=0)
    assert [limit.feasibility for limit in result.limits] == ["violated"] * 2


@pytest.mark.parametrize("method", ["ak", "ak+"])
@pytest.mark.parametrize("sizes", [(0, 20, 3), (20, 3, 0)])
def test_a_candidate_that_serves_nobody_does_not_spoil_a_selection(method, sizes):
    def day(n, rng):
        return {"cost": 10 + n**2 + rng.normal(), "served": rng.poisson(10 * n)}

    options = {"method": method, "delta": 0.1, "budget": 2000, "rng": 1}
    result = sc.select_best(day, sizes, objective="cost / served", **options)
    assert (result.x, result.status) == (3, "converged")


def test_days_without_customers_still_count_as_replications():
    calls = []

    def day(x, rng):
        calls.append(x)
        return {"wait": sc.Samples(rng.exponential(x["n"], int(rng.random() < 0.5)))}

    search = sc.minimize(day, {"n": (1, 5)}, budget=200, rng=1)
    assert search.nfev == search.designs.n.sum() == len(calls)
    for options in ({}, {"method": "ak+", "delta": 0.5}):
        calls.clear()
        chosen = sc.select_best(day, [{"n": 1}, {"n": 3}], budget=200, rng=1, **options)
        assert chosen.nfev == chosen.designs.n.sum() == len(calls)


def shop(x, rng):
    return {"wait": rng.exponential(9 / x["n"]), "quick": rng.binomial(50, 0.8), "all": 50, "z": 0}


def open_shop(**problem):
    return sc.minimize(shop, {"n": (1, 9)}, **{"objective": "n", **problem}, budget=200, rng=1)


def test_a_checkpoint_takes_the_same_expressions_typed_otherwise(tmp_path):
    path = tmp_path / "run.db"
    first = open_shop(objective="2*n + wait", constraints="p80(wait) <= 5", checkpoint=path)
    again = open_shop(objective="2 * n+wait", constraints="P80( wait )<=5", checkpoint=path)
    assert (again.x, again.fun, again.nfev) == (first.x, first.fun, 200)
    with pytest.raises(ValueError, match="another problem"):
        open_shop(objective="2*n + wait", constraints="p85(wait) <= 5", checkpoint=path)


def test_an_objective_with_nothing_to_divide_is_no_success():
    result = open_shop(objective="wait / z", constraints="wait <= 50")
    assert not result.success and "nothing to divide by" in result.message


def test_a_unit_and_a_missing_percent_sign_are_pointed_out():
    with pytest.raises(ValueError, match=r"'min' .* If it is a unit"):
        open_shop(constraints="p95(wait) <= 30 min")
    with pytest.raises(ValueError, match="Did you mean 'wait'"):
        open_shop(constraints="waitt <= 2n")
    assert "Did you mean 90%?" in open_shop(constraints="quick / all >= 90").message
    assert "Did you mean" not in open_shop(constraints="quick >= 90").message


def test_a_percentile_that_is_sure_is_not_said_to_be_constant():
    def day(x, rng):
        return {"wait": sc.Samples(rng.exponential(1, 500) * (rng.random(500) < 0.1))}

    table = sc.evaluate(day, [{"n": 1}], 100, expressions=["p50(wait)"], rng=1)
    result = sc.minimize(day, {"n": (1, 2)}, objective="n", constraints="p50(wait)<=1", budget=300)
    assert "0 (0 to 0)" in str(table) and "0 to 0" in str(result)


@pytest.mark.parametrize("power", [1, 1.5])
def test_a_ratios_interval_covers_it_where_a_few_days_are_far_busier(power):
    def day(x, rng):
        load = rng.lognormal(0, 1)
        return {"lost": load**power * rng.lognormal(-0.045, 0.3), "calls": load}

    options = {"expressions": ["lost / calls"], "common_random_numbers": False, "rng": 1}
    low, high = sc.evaluate(day, range(200), 400, **options).ci[:, -1].T
    truth = np.exp((power**2 - 1) / 2)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.95 - 3 * (0.05 * 0.95 / 200) ** 0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_ratio_is_not_optimised_by_having_nothing_to_divide_by(seed):
    def day(x, rng):
        return {"k": rng.random() * x["a"], "n": rng.poisson(x["a"] / 3)}

    stated = {"objective": "k / n", "constraints": "P(k > 1) <= 0.6", "budget": 400}
    assert sc.minimize(day, {"a": (0, 8), "b": (0, 5)}, **stated, rng=seed).x["a"] in (1, 2)


def test_a_percentile_under_a_larger_budget_does_not_depend_on_the_order_of_finishing(tmp_path):
    def run(order, seed):
        stated = {"constraints": "p90(y[1]) <= 3", "baseline": [2], "rng": seed}
        path = tmp_path / f"{order}{seed}.db"
        for budget in (200, 203):
            with sc.Optimizer([(0, 9)], budget=budget, checkpoint=path, **stated) as optimizer:
                while requests := optimizer.ask()[::order]:
                    days = [(r.x[0], r.rng.exponential(5 / (1 + r.x[0]))) for r in requests]
                    optimizer.tell(requests, days)
                result = optimizer.result()
        return [own["p90(y[1])"].mean for own in (result.outputs, result.baseline.differences)]

    assert all(run(1, seed) == run(-1, seed) for seed in range(3))


def test_outputs_whose_names_differ_in_undecodable_bytes_stay_apart():
    def day(x, rng):
        return {os.fsdecode(b"c\xff"): x[0], os.fsdecode(b"c\xfe"): -x[0]}

    result = sc.minimize(day, [(0, 5)], budget=50, rng=1)
    assert result.x[0] == 0 and len(result.outputs) == 2


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"constraints": "s" + "<=9<=s" * 16_000}, "over 100 comparisons"),
        ({"objective": "sum(s)" + "+sum(s)" * 14_000}, "too long for arrays"),
    ],
)
def test_a_long_text_on_large_arrays_is_refused(stated, message):
    with pytest.raises(ValueError, match=message):
        sc.minimize(lambda x, rng: 0.0, {"s": sc.Integer(0, 5, size=500)}, budget=20, **stated)


def test_an_objective_that_never_has_a_denominator_shows_no_figure_for_it(tmp_path):
    def day(x, rng):
        return {"k": 0.0, "n": 0.0, "wait": rng.exponential()}

    stated = {"objective": "k / n", "constraints": "wait <= 2", "baseline": [9], "budget": 400}
    result = sc.minimize(day, [(0, 5)], **stated, rng=1)
    assert not result.success and result.grounds.headroom is result.replications_needed is None
    assert "e+" not in str(result) and "nan" not in str(result)
    result.save_report(tmp_path / "report.html")
