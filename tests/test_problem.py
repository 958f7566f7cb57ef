"""Bounds, starts, objectives and constraints, as people type them."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import simcompass as sc
from simcompass._problem import parse_goal, parse_problem

NAMES = ["a", "b", "late shift", "café", "day-rate", "<b>x</b>", "$x_$", "class"]
BOUNDS = dict.fromkeys(NAMES, (0, 20))


def read(constraints, bounds=BOUNDS):
    return parse_problem(bounds, constraints=constraints).describe()["constraints"]


def goal(keys, constraints=(), objective=None):
    def simulate(x, rng):
        return dict.fromkeys(keys, 1) if isinstance(keys[0], str) else [1] * len(keys)

    stated = {"constraints": constraints, "objective": objective, "method": "compass"}
    return sc.minimize(simulate, BOUNDS, budget=10, **stated).run.goal


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("wait ≤ 2", "wait <= 2"),
        ("  wait\N{NO-BREAK SPACE}<  =\t2\n", "wait <= 2"),
        ("wait=<2.", "wait <= 2"),
        ("2 ≥ wait", "wait <= 2"),
        ("-2*wait >= -4", "wait <= 2"),
        ("service>=80%", "service >= 0.8"),
        ("service => 80 %", "service >= 0.8"),
        ("service ⩾ 0,8", "service >= 0.8"),
        ("service >= 99,9%", "service >= 0.999"),
        ("service >= 0,125", "service >= 0.125"),
        ("wait/60 <= 2", "wait <= 120"),
        ("wait <= 20/60", f"wait <= {1 / 3}"),
        ("profit >= \N{MINUS SIGN}1e3", "profit >= -1000"),
        ("cost <= 1,250,000", "cost <= 1250000"),
        ("cost <= 1,250.5", "cost <= 1250.5"),
        ("cost <= 1.250,5", "cost <= 1250.5"),
        ("cost <= 1 250", "cost <= 1250"),
        ("cost <= 1_250", "cost <= 1250"),
        ("cost <= 2*10^3", "cost <= 2000"),
        ("y[ 1 ] >= .9", "y[1] >= 0.9"),
        ("mean  wait <= 2", "`mean wait` <= 2"),
        ("a wait <= 2", "`a wait` <= 2"),
        ("95th percentile <= 2", "`95th percentile` <= 2"),
        ("wait-time <= 2", "`wait-time` <= 2"),
        ("cost (€) <= 2", "`cost (€)` <= 2"),
        ("`P(wait > 5)` <= 0.1", "`P(wait > 5)` <= 0.1"),
        ("“délai” <= 2", "délai <= 2"),
        ("2a+3b≤17", "2*a + 3*b <= 17"),
        ("0,2 \N{MULTIPLICATION SIGN} a + b*0.3 <= 1.7", "2*a + 3*b <= 17"),
        ("17 >= 2(a + b) + b", "2*a + 3*b <= 17"),
        ("2*a + 3*b < 18", "2*a + 3*b <= 17"),
        ("a/3 + b/2 <= 17/6", "2*a + 3*b <= 17"),
        ("b > a", "a - b <= -1"),
        ("a + b = 18", "a + b == 18"),
        ("0.1*a + 0.1*b == 0.3", "a + b == 3"),
        ("x[0] + x[-1] >= 3", "a + class >= 3"),
        ("late  shift + cafe\N{COMBINING ACUTE ACCENT} <= 9", "`late shift` + café <= 9"),
        ("day-rate-a <= 9", "a - `day-rate` >= -9"),
        ("<b>x</b> + $x_$ <= 9", "`<b>x</b>` + `$x_$` <= 9"),
    ],
)
def test_a_constraint_means_the_same_however_it_is_typed(typed, meant):
    assert read([typed]) == read(typed) == read(meant) == [meant]


def test_a_chain_gives_a_limit_for_each_relation():
    limits = parse_goal(None, "1 <= wait ≤ 2", False).limits
    assert [(each.at_most, each.bound, each.text) for each in limits] == [
        (False, 1, "1 <= wait"),
        (True, 2, "wait <= 2"),
    ]


def test_a_strict_limit_leaves_out_its_bound():
    (limit,) = parse_goal(None, "late < 3", False).limits
    assert limit.bound == math.nextafter(3, 0)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("", "has no <="),
        ("wait", "has no <="),
        ("wait <=", "lacks one side"),
        ("wait << 2", "lacks one side"),
        ("a != b", "uses !="),
        ("wait == 2", "give a band"),
        ("3 <= 4", "compares two numbers"),
        ("a*b <= 4", "not linear"),
        ("a**2 <= 4", "not linear"),
        ("abs(a - b) <= 4", "not linear"),
        ("a/0 <= 4", "divides by zero"),
        ("a + <= 4", "cannot be read at 'a \\+'"),
        ("(a + b <= 4", "cannot be read"),
        ("a <= 3 and b <= 4", "more than one constraint"),
        ("a <= 3, b <= 4", "more than one constraint"),
        ("cost <= 1,500", "could be 1500 or 1.500"),
        ("cost <= 1.2.3", "not a number"),
        ("x[8] <= 4", r"x\[0\] to x\[7\]"),
        ("wait <= 1e399", "too large"),
        ("wait <= 1e999999999", "too many digits"),
        ("wait <= 9**9**9", "power that is too large"),
        pytest.param("(" * 500 + "a" + ")" * 500 + " <= 1", "cannot be read|nested", id="nested"),
        pytest.param("-" * 9000 + "a <= 1", "nested", id="signs"),
        pytest.param("a + " * 10**5 + "b <= 1", "longer than the limit", id="long"),
    ],
)
def test_a_constraint_that_cannot_be_read_is_refused_with_the_cause(typed, cause):
    with pytest.raises(ValueError, match=f"^constraints: .*(?:{cause})") as refusal:
        read(typed)
    assert len(str(refusal.value)) < 500


def test_a_variable_called_e_is_not_taken_for_an_exponent():
    bounds = {"e": (0, 9), "f": (0, 9)}
    assert read("2e + 3f <= 1e1", bounds) == ["2*e + 3*f <= 10"]
    with pytest.raises(ValueError, match="could be a number or use the variable e"):
        read("2e+3f <= 10", bounds)


def test_a_constraint_is_never_run(tmp_path):
    with pytest.raises(ValueError, match=r"^constraints: "):
        read(f"open({str(tmp_path / 'made')!r}, 'w') <= 1")
    assert not list(tmp_path.iterdir())


def test_the_longest_sum_is_read():
    typed = " + ".join(f"x[{i}]" for i in range(500)) + " <= 70"
    assert read(typed, [(0, 1)] * 500) == [typed]


def test_scipy_objects_mean_what_strings_do():
    rows = LinearConstraint([[0.1, 0.1 * 3], [1 / 3, -1 / 3]], [-np.inf, 1], [1.7, 1])
    box = Bounds([0, 0], [9.0, 9.0])
    assert read(rows, box) == read(["x[0] + 3*x[1] <= 17", "x[0] == x[1] + 3"], [(0, 9)] * 2)
    assert read(LinearConstraint(csr_array([[1, 1]]), 2, 5), box) == ["2 <= x[0] + x[1] <= 5"]
    described = parse_problem(Bounds(0, np.inf), x0=[1, 2, 3]).describe()
    assert described["bounds"] == [[0, None]] * 3


def test_weights_with_every_digit_in_use_are_kept_to_float_precision():
    weights = np.random.default_rng(1).random(4) * [1, 1e-3, 1e3, 1]
    space = parse_problem([(0, 99)] * 4, constraints=LinearConstraint(weights, ub=5e3)).space
    designs = np.random.default_rng(2).integers(0, 100, (500, 4))
    assert [space.contains(x) for x in designs.tolist()] == (designs @ weights <= 5e3).tolist()


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (3, "must be strings"),
        ({"type": "ineq", "fun": abs}, "must be strings"),
        (NonlinearConstraint(sum, 0, 1), "functions x -> bool"),
        (LinearConstraint([[1, 1]], 0, 1), "a column for each of the 8 variables"),
        (LinearConstraint([[np.nan] * 8], 0, 1), "finite coefficients"),
        (["wait <= 1", "cost <= 9", "wait >= 2"], "'wait >= 2' and 'wait <= 1' contradict"),
        (["a <= 3"] * 2001, "the limit is 2000"),
    ],
)
def test_other_bad_constraints_are_named(constraints, message):
    with pytest.raises((TypeError, ValueError), match=f"^constraints: .*{message}"):
        read(constraints)


def test_outputs_are_found_by_name_or_position():
    keys = ("cost", "de\N{COMBINING ACUTE ACCENT}lai  moyen")
    limits = [(1, True, 2.0), (0, False, 1.0)]
    assert goal(keys, ["délai moyen <= 2", "y[0] >= 1"], objective=1) == (2, 1, False, limits)
    assert goal((0, 1), objective="y[1]")[1] == 1
    assert goal((0,), "y <= 2")[3] == [(0, True, 2.0)]


@pytest.mark.parametrize(
    ("keys", "statement", "message"),
    [
        (("cost", "service"), {"constraints": "servce >= 1"}, "Did you mean 'service'"),
        (("cost",), {"constraints": "Late Shift <= 1"}, "Did you mean 'late shift'"),
        (("cost",), {"objective": "Cost"}, "^objective: .*Did you mean 'cost'"),
        ((0, 1), {"constraints": "wait <= 1"}, r"returns y\[0\] to y\[1\]; return a mapping"),
        ((0, 1), {"objective": 2}, r"^objective: there is no output y\[2\]"),
        (("cost",), {"constraints": ["cost <= 1", "y[0] >= 2"]}, "contradict"),
        (("cost", "a"), {"constraints": "a <= 5"}, "both a variable and an output"),
    ],
)
def test_an_unknown_output_is_refused_with_help(keys, statement, message):
    with pytest.raises(ValueError, match=message):
        goal(keys, **statement)


def test_a_name_that_is_both_can_be_told_apart():
    assert goal(("cost", "a"), ["x['a'] <= 5", "a + b <= 9", "y['a'] <= 3"])[3] == [(1, True, 3)]


def test_bounds_come_in_every_usual_form():
    sides = [(0, 5), [1, np.int32(4)], np.array([7, 7]), range(45, 4, -10), (None, math.inf)]
    problem = parse_problem(sides, x0=np.array([0.0, 1, 7, 15, -3]))
    assert json.loads(json.dumps(problem.describe()))["bounds"] == [
        [0, 5],
        [1, 4],
        [7, 7],
        [5, 45, 10],
        [None, None],
    ]
    assert problem.design(problem.space.start).dtype == np.int64
    named = parse_problem({"a": (0, 2)}, x0=1).design(np.array([2]))
    assert named == {"a": 2} and type(named["a"]) is int


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([], "is empty"),
        (None, "must be a list or a mapping"),
        (range(5), "must be a list or a mapping"),
        ((0, 10), r"One variable is written \[\(0, 10\)\]"),
        ({"a": (9, 2)}, r"a has low 9 above high 2; .* \(2, 9\)"),
        ({"a": range(5, 5)}, "a is range.* empty"),
        ({"a": (0, 2.5)}, "a takes whole numbers, not 2.5"),
        ({"a": (0, math.nan)}, "a takes whole numbers"),
        ({"a": ("0", "9")}, "a takes whole numbers, not '0'"),
        ({"a": (0, 10, 2)}, "For steps, give range"),
        ({"a": (0, 10**30)}, "between -1e15 and 1e15"),
        ({"a": range(10**30)}, "between -1e15 and 1e15"),
        ({1: (0, 1)}, "name must be a string"),
        ({"a": (0, 1), "a ": (0, 1)}, "two variables are called 'a'"),
        ([(0, 1)] * 501, "the limit is 500"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises((TypeError, ValueError), match=f"^bounds: .*{message}"):
        parse_problem(bounds)


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        (None, "is needed, as agents has an open side"),
        ([1], "each of the 2 variables"),
        ([0, 15], "agents = 0 is below its lower bound, 1"),
        ([1, 20], "lines = 20 is not one of its values, which are 10 apart, such as 15"),
        ([1.5, 15], "agents takes whole numbers"),
        ({"agents": 1}, "needs a value for 'lines'"),
        ({"agent": 1, "lines": 15}, "Did you mean 'agents'"),
        ("1, 15", "must give a value for each variable"),
    ],
)
def test_a_bad_start_is_named(x0, message):
    with pytest.raises((TypeError, ValueError), match=f"^x0: .*{message}"):
        parse_problem({"agents": (1, None), "lines": range(5, 49, 10)}, x0=x0)


@pytest.mark.parametrize("objective", [True, 1.5, ["cost"], ""])
def test_a_bad_objective_is_named(objective):
    with pytest.raises((TypeError, ValueError), match=r"^objective: must be an output's name"):
        parse_problem(BOUNDS, objective=objective)
