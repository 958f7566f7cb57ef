"""Reals, choices and arrays, in every way of running."""

import csv
import ctypes
import enum
import html
import json
import math
import pickle
import re
import sys
from fractions import Fraction

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds
from simulators import never

import simcompass as sc
from simcompass import cli

RULES = {"fifo": (6, 3), '=HYPERLINK("x") <b>; $(id)': (2, 15), "edd": (0, 8)}
BOUNDS = {"rule": list(RULES), "n": (1, 20), "speed": sc.Real(0, 1), "w": sc.Integer(0, 9, size=2)}
Level = enum.IntEnum("Level", "A B C")
Way = enum.Enum("Way", "BUS CAR")


def truth(x):
    extra, best = RULES[x["rule"]]
    return (
        20
        + extra
        + 0.15 * (x["n"] - best) ** 2
        + 40 * (x["speed"] - 0.43) ** 2
        + abs(x["w"] - 4).sum()
    )


def shop(x, rng):
    return {"cost": truth(x) * rng.gamma(100, 0.01)}


def solve(simulate=shop, **changes):
    return sc.minimize(simulate, **{"bounds": BOUNDS, "budget": 300, "rng": 1} | changes)


def seen(bounds, **keywords):
    designs = []
    sc.minimize(
        lambda x, rng: designs.append(x) or rng.random(), bounds, budget=150, rng=1, **keywords
    )
    return designs


@pytest.fixture(scope="module")
def result():
    return solve(budget=1500)


def test_the_best_choice_is_found_with_its_own_best_numbers(result):
    assert truth(result.x) < 20.3 and result.x["rule"] == "edd"
    assert [type(value) for value in result.x.values()] == [str, int, float, np.ndarray]
    assert repr(result.designs[result.index].x) == repr(result.x) == repr(result.history[-1].x)
    sc.testing.check_conditions(result, BOUNDS)


def test_every_view_shows_the_values_and_keeps_text_as_text(result, tmp_path):
    assert "rule = edd, n = 8, speed = 0.4" in str(result) and "w = [4, 4]" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["x"]["w"] == [4, 4]
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    assert list(frame)[:5] == ["rule", "n", "speed", "w[0]", "w[1]"] and set(frame["rule"]) == set(
        RULES
    )
    assert [frame[name].dtype.kind for name in ("n", "speed")] == ["i", "f"]
    page = result.save_report(tmp_path / "r.html").read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;" in page
    with result.to_csv(tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["rule"] for row in csv.DictReader(file)} == {
            "fifo",
            "edd",
            "'" + list(RULES)[1],
        }


@pytest.mark.parametrize(
    "bounds",
    [
        {"rule": ["a", "b", "c"]},
        {"on": [True, False], "rate": sc.Real(1e-3, 10, log=True)},
        [sc.Real(0, 1), [None, len, "x"]],
    ],
)
def test_the_charts_take_any_kind(bounds, tmp_path):
    result = sc.minimize(lambda x, rng: rng.random(), bounds, budget=60)
    assert "<path" in result.save_report(tmp_path / "r.html").read_text("utf-8")
    assert len(result.plot().axes) == 2
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_workers_a_checkpoint_and_ask_and_tell_give_one_result(tmp_path):
    def essence(result):
        return repr(result.x), result.fun_ci, result.designs.x.tolist()

    optimizer = sc.Optimizer(BOUNDS, budget=300, rng=1)
    while not optimizer.done:
        optimizer = pickle.loads(pickle.dumps(optimizer))
        requests = optimizer.ask()
        optimizer.tell(requests, [shop(request.x, request.rng) for request in requests])
    stored = solve(workers=2, checkpoint=tmp_path / "run.db")
    replayed = solve(never, checkpoint=tmp_path / "run.db", verify_checkpoint=False)
    assert essence(stored) == essence(replayed) == essence(optimizer.result())
    with pytest.raises(ValueError, match=r"another problem: bounds\.rule"):
        solve(bounds=BOUNDS | {"rule": list(RULES)[::-1]}, checkpoint=tmp_path / "run.db")


def test_a_replication_may_change_its_own_array():
    def vandal(x, rng):
        outputs = shop(x, rng)
        x["w"][:] = 99
        return outputs

    assert solve(vandal).fun == solve().fun


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (sc.Real(0.1, 0.45, step=0.1), {0.1, 0.2, 0.3, 0.4}),
        (sc.Real(2.5, 2.5), {2.5}),
        (sc.Integer(5, 29, step=10), {5, 15, 25}),
        ([8, 10], {8, 9, 10}),
        (sc.Integer(1.0, 3.0), {1, 2, 3}),
        ([16, 1, 0.5], {0.5, 1, 16}),
        (("fifo", "spt"), {"fifo", "spt"}),
        (["only"], {"only"}),
        ([None, len, (1, 2)], {None, len, (1, 2)}),
    ],
)
def test_the_values_that_each_kind_takes(kind, values):
    assert {x["v"] for x in seen({"v": kind})} == values


@pytest.mark.parametrize(
    "kind",
    [
        Level,
        Way,
        [Level.C, Level.A],
        tuple(Level),
        RULES.keys(),
        {0.5: "slow", 2: "fast"}.keys(),
        np.array([1, 2, 8]),
        np.array(["a", "b"]),
        pd.Series(["a", "b", "c"], [5, 3, 1]),
        [(1, 5), (2, 5)],
    ],
)
def test_a_collection_that_is_no_range_is_a_choice(kind):
    values = kind.tolist() if hasattr(kind, "tolist") else kind
    assert {repr(x["v"]) for x in seen({"v": kind})} == set(map(repr, values))


@pytest.mark.parametrize(
    "kind",
    [
        [Level.A, Level.C],
        enum.IntEnum("Two", {"A": 1, "B": 4}),
        [False, True],
        (False, True),
        {2: "a", 6: "b"}.keys(),
    ],
)
def test_two_members_flags_or_keys_are_a_choice_and_no_range(kind):
    assert {repr(x["v"]) for x in seen({"v": kind})} == set(map(repr, kind))


def test_a_list_of_bounds_gives_one_array():
    x = seen([sc.Real(0, 1, size=2), (3, 3)])[0]
    assert x.dtype == float and x.tolist() == [0.5, 0.5, 3]


@pytest.mark.parametrize("kind", [sc.Real(1e-6, 1e3, log=True), sc.Integer(1, 10**9, log=True)])
def test_a_logarithmic_variable_finds_an_optimum_at_any_size(kind):
    for best in np.geomspace(kind.low, kind.high, 5)[1:4]:
        found = sc.minimize(
            lambda x, rng, best=best: np.log(x[0] / best) ** 2 + 0.1 * rng.normal(),
            [kind],
            budget=300,
            rng=1,
        )
        assert abs(np.log(found.x[0] / best)) < 0.3


@pytest.mark.parametrize(
    ("rule", "gap"),
    [
        ("sum(w) == 1", lambda x: x["w"].sum() - 1),
        ("w[0] + w[-1] == 1/3", lambda x: x["w"][0] + x["w"][2] - 1 / 3),
        (
            "1.37*sum(w[1:]) + 0.291*n == 2.123456789",
            lambda x: 1.37 * x["w"][1:].sum() + 0.291 * x["n"] - 2.123456789,
        ),
        ("3*w == rate", lambda x: abs(3 * x["w"] - x["rate"]).max()),
        ("size + 4*w[0] == 5", lambda x: x["size"] + 4 * x["w"][0] - 5),
    ],
)
def test_an_equality_holds_in_every_call(rule, gap):
    bounds = {
        "w": sc.Real(0, 1, size=3),
        "n": (0, 9),
        "rate": sc.Real(0.01, 2, log=True),
        "size": sc.Choice([1, 2, 4]),
    }
    designs = seen(bounds, constraints=rule)
    assert (
        max(abs(gap(x)) for x in designs) < 1e-9 and len({x["w"].tobytes() for x in designs}) > 10
    )


def test_a_rule_on_uneven_choices_holds():
    designs = seen({"size": [1, 2, 4, 8], "n": (0, 9)}, constraints="size + n < 8")
    assert max(x["size"] + x["n"] for x in designs) == 7


def test_a_start_may_be_between_the_steps_of_an_equality():
    bounds = {"w": sc.Real(0, 1, size=3), "rule": ["a", "b", "c"]}
    first = seen(bounds, constraints="sum(w) == 1", x0={"w": [1 / 3] * 3, "rule": "c"})[0]
    assert first["rule"] == "c" and first["w"] == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    "bounds",
    [
        {"v": (0.0, 2.0)},
        {"v": (0, 2.0)},
        {"v": [0.0, 2.0]},
        np.array([[0, 2]], np.float32),
        Bounds(0.0, 2.0),
    ],
    ids=repr,
)
def test_floats_as_bounds_are_refused_with_both_spellings(bounds):
    with pytest.raises(ValueError, match=r"^bounds: .*sc\.Real\(0, 2\).* sc\.Integer\(0, 2\)"):
        seen(bounds)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: seen({"a": (0.05, 0.3)}), r"sc\.Real"),
        (lambda: seen({"a": [0.05, 0.3]}), r"sc\.Real"),
        (lambda: seen({"a": [sc.Integer(1, 5)] * 3}), "size=3"),
        (lambda: seen({"a": [(1, 5)] * 3}), r"sc\.Integer\(1, 5, size=3\)"),
        (lambda: seen({"a": [[0, 0.5] for _ in "ab"]}), r"sc\.Real\(0, 0.5, size=2\)"),
        (lambda: seen({"a": [range(5)] * 3}), "size=3"),
        (lambda: seen({"a": [["x", "y"]] * 3}), "a name of its own"),
        (lambda: seen({"a": [None, 5]}), r"sc\.Choice\(\[None, 5\]\)"),
        (lambda: seen({"a": [None, 0.5]}), r"sc\.Choice"),
        (lambda: seen({"a": [12, 8]}), r"sc\.Choice"),
        (lambda: sc.Real(1, 0), "low must be at most high"),
        (lambda: sc.Real(0, None), "two finite ends"),
        (lambda: sc.Real(0, 1, log=True), "above 0"),
        (lambda: sc.Real(0, 1, step=0), "step: must be"),
        (lambda: sc.Integer(0, 1, size=0), "size: must be"),
        (lambda: sc.Choice("abc"), "needs a list"),
        (lambda: sc.Choice({"a", "b"}), "no order"),
        (lambda: sc.Choice([]), "1 to 10,000"),
        (lambda: seen({"a": sc.Real(1e-20, 1, log=True)}), "over 1e15 steps"),
        (lambda: seen({"a": sc.Choice(range(501))}), "too many variables"),
        (lambda: seen({"a": sc.Integer(0, 1, size=2), "a[0]": (0, 1)}), "two variables are called"),
        (lambda: seen(BOUNDS, constraints="rule <= 1"), "not numbers"),
        (lambda: seen(BOUNDS, constraints="w[2] <= 1"), "has 2 entries, counted from 0"),
        (lambda: seen({"rule": ["fifo", "spt"]}, x0={"rule": "fifi"}), "Did you mean 'fifo'"),
        (lambda: seen({"a": sc.Real(0, 1)}, x0={"a": 2}), "outside 0.0 to 1.0"),
        (lambda: seen({"a": sc.Real(0, 1, size=3)}, x0={"a": [0, 1]}), "needs 3 values"),
    ],
)
def test_a_mistake_is_named(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


def test_values_that_were_never_tried_are_counted():
    bounds = {"rule": [f"r{at}" for at in range(40)], "n": (1, 20)}
    found = solve(lambda x, rng: rng.normal(100 + abs(x["n"] - 5)), bounds=bounds, budget=40)
    left = 40 - len({design.x["rule"] for design in found.designs})
    assert f"{left} of the 40 values of rule were never tried" in found.message
    assert "settled" not in found.message and "Raise the budget" in found.message


@pytest.mark.parametrize("kind", [["a", "b", "c"], sc.Choice([0.5, 2, 1]), [len, None], (1, 3)])
def test_nothing_is_far_away_once_every_design_was_tried(kind):
    message = solve(lambda x, rng: rng.normal(100, 0.1), bounds={"v": kind}).message
    assert "every design" in message.lower() and "far away" not in message


def test_choices_have_no_bounds_to_widen():
    found = solve(lambda x, rng: {"y": rng.random()}, bounds=[list("abc")], constraints="y <= -1")
    assert "add choices" in found.message


@pytest.mark.parametrize(
    ("values", "label"),
    [
        ([lambda: 1, lambda: 2, lambda: 3], "#2 <lambda>"),
        ([shop, truth, seen], "truth"),
        (list(Level), "Level.B"),
        ([object(), object()], "#2 <object object>"),
    ],
)
def test_every_view_tells_which_value_won(values, label, tmp_path):
    def loss(value, rng):
        return rng.normal(value is not values[1], 0.1)

    named = solve(lambda x, rng: loss(x["v"], rng), bounds={"v": values})
    listed = solve(lambda x, rng: loss(x[0], rng), bounds=[values])
    chosen = sc.select_best(loss, values, budget=300, rng=1)
    for found, x in [(named, {"v": label}), (listed, [label]), (chosen, label)]:
        if found is chosen and isinstance(chosen.x, int):
            assert chosen.to_dict()["x"] == 2 and label in str(chosen)
            continue
        content = found.to_dict()
        assert content["x"] == content["designs"][found.index]["x"] == x and label in str(found)
        assert label in found.to_csv(tmp_path / "r.csv").read_text("utf-8")
    assert label in html.unescape(named.save_report(tmp_path / "r.html").read_text("utf-8"))


@pytest.mark.parametrize("values", [[None, "a", "b"], [None, 1, 2], list(Level)])
def test_a_table_holds_the_values_themselves(values):
    frame = solve(lambda x, rng: rng.random(), bounds={"v": values}).to_frame()
    assert set(map(repr, frame["v"])) == set(map(repr, values))


def test_the_report_states_the_problem_in_a_form_that_repeats_it(tmp_path):
    bounds = BOUNDS | {"k": range(5, 40, 10), "size": [1, 2, 8], "r": sc.Real(1, 2, step=0.25)}
    first = solve(bounds=bounds, constraints=["speed + r <= 2.2", "n + size < 15", "sum(w) == 8"])
    page = first.save_report(tmp_path / "r.html").read_text("utf-8")
    stated = {k: html.unescape(v) for k, v in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page)}
    rules = json.loads(stated["constraints"])
    assert rules == ["speed + r <= 2.2", "w[0] + w[1] == 8", "n + size < 15"]
    again = solve(bounds=eval(stated["bounds"]), constraints=rules)
    assert again.designs.x.tolist() == first.designs.x.tolist()


def test_a_long_objective_leaves_room_for_the_limit_in_a_title():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    cost, wait = "the_cost_of_staff_and_lines", "minutes_that_a_caller_waits"
    found = solve(lambda x, rng: {cost: 1, wait: rng.random()}, constraints=f"{wait} <= 2")
    figure = found.plot()
    assert f"{cost}\nagainst {wait}" in [axes.get_title("left") for axes in figure.axes]
    pyplot.close(figure)


def test_a_native_simulator_takes_doubles():
    @numba.cfunc("int32(CPointer(float64), uint64, CPointer(float64), voidptr)")
    def bowl(x, seed, y, data):
        y[0], y[1] = (x[0] - 0.25) ** 2 + (x[1] + 3) ** 2 + abs(x[2] - 2), np.nan
        return 0

    native, bounds = (
        sc.NativeSimulator(bowl, ["cost", "unused"]),
        {"a": sc.Real(0, 1), "n": (-5, 5), "rule": list("xyz")},
    )
    x = sc.minimize(native, bounds, budget=300, rng=1, workers=2).x
    assert x == {"a": pytest.approx(0.25, abs=0.02), "n": -3, "rule": "z"}
    assert (
        sc.evaluate(native, [(0.75, -3, 2)], 2).mean[0, 0] == native([0.75, -3, 2])["cost"] == 0.25
    )
    whole = ctypes.CFUNCTYPE(
        ctypes.c_int32, *[ctypes.c_void_p, ctypes.c_uint64, ctypes.c_void_p, ctypes.c_void_p]
    )
    with pytest.raises(TypeError, match=r"a is not a whole number.*const double \*x"):
        sc.minimize(sc.NativeSimulator(whole(print), ["cost"]), bounds, budget=50)


def test_the_inventory_model_takes_a_real_policy():
    model, bounds = (
        sc.models.Inventory(periods=200),
        {"s": sc.Real(900, 1200), "Q": sc.Real(1, 200)},
    )
    assert 900 <= sc.minimize(model, bounds, budget=50, rng=1).x["s"] <= 1200


def test_a_command_gets_each_value_as_one_word():
    program = (
        "import sys, json; print(json.dumps({'got': [ord(c) for c in '|'.join(sys.argv[1:])]}))"
    )
    command = sc.CommandSimulator(
        [sys.executable, "-c", program, "{rule}", "{w}", "{w[1]}", "{seed}", "{seed31}"]
    )
    got = command({"rule": "a b; {w} $(id)", "w": np.array([0.5, 2]), "seed": 7}, 11)["got"]
    assert "".join(map(chr, got)) == "a b; {w} $(id)|0.5,2.0|2.0|7|12"


def test_a_variable_may_be_named_seed():
    def sowing(x, rng):
        return (x["seed"] - 7) ** 2 + rng.normal()

    assert sc.minimize(sowing, {"seed": (0, 20)}, budget=200, rng=1).x == {"seed": 7}


def test_the_command_line_takes_them(capfd, tmp_path):
    variables = ["rule=fifo,edd", "n=1:20", "speed=0:1:real", "w=0:9x2"]
    start = ["rule=fifo", "n=2", "speed=0.5", "w=1,2"]
    words = [*(f"--var={each}" for each in variables), *(f"--start={each}" for each in start)]
    options = ["--seed", "1", "--budget", "1000", "--json", "--csv", str(tmp_path / "designs.csv")]
    assert (
        cli.main(["run", f"{__file__}:shop", *words, "--minimize", "cost + 0.01*n", *options]) == 0
    )
    answer = json.loads(capfd.readouterr().out)
    assert answer["designs"][0]["x"] == {"rule": "fifo", "n": 2, "speed": 0.5, "w": [1, 2]}
    assert answer["x"]["rule"] == "edd" and len(pd.read_csv(tmp_path / "designs.csv")) == len(
        answer["designs"]
    )


@settings(max_examples=30, deadline=None, derandomize=True)
@given(sc.testing.designs(BOUNDS, "sum(w) <= 5"))
def test_generated_designs_are_of_each_kind(x):
    assert x["rule"] in RULES and 0 <= x["speed"] <= 1 and x["w"].sum() <= 5


def test_an_infinite_value_meets_the_rules_that_it_is_on_the_right_side_of():
    def solve(values, rule, **changes):
        return sc.minimize(
            lambda x, rng: 1 / x["c"], {"c": values}, constraints=rule, budget=120, rng=1, **changes
        )

    assert solve([1, 2, 5, math.inf], "c >= 2").x == {"c": math.inf}
    assert solve([1, 2, 5, math.inf], "c <= 9").x == {"c": 5}
    assert solve([1, 2, 5], "c >= 2", baseline={"c": math.inf}).baseline.broken_rules == ()
    assert solve([1, 2, 5], "c >= 2", baseline={"c": Fraction(3, 2)}).baseline.broken_rules


def test_an_answer_meets_its_own_equality_as_a_baseline():
    def solve(**changes):
        bounds, rule = {"a": sc.Real(0, 1), "b": sc.Real(0, 1)}, "7*a + 3*b == 1"
        return sc.minimize(
            lambda x, rng: (x["b"] - 0.1234) ** 2, bounds, constraints=rule, rng=1, **changes
        )

    answer = solve(budget=120).x
    again = solve(budget=120, baseline=answer)
    assert again.baseline.broken_rules == ()
    assert again.run.settings["x0"] == list(answer.values())


def test_a_fixed_variable_beside_a_choice_needs_no_value_in_a_baseline():
    bounds = {"rule": [False, True], "doors": (7, 7)}
    result = sc.minimize(lambda x, rng: rng.random(), bounds, baseline={"rule": True}, budget=200)
    assert result.baseline.x == {"rule": True, "doors": 7}
