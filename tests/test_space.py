"""Starts, neighbours and contradictions, against brute force."""

import itertools
import pickle
import random

import numpy as np
import pytest

from simcompass._problem import parse_problem

ABC = dict.fromkeys("abc", (0, 10))


def space(bounds, constraints=(), **more):
    return parse_problem(bounds, constraints=constraints, **more).space


def neighbours(where, x):
    return set(map(tuple, where.neighbours(x).tolist()))


def total(weights):
    return " + ".join(f"{weight}*x[{i}]" for i, weight in enumerate(weights))


def test_membership_starts_and_refusals_agree_with_enumeration():
    draw, outcomes = random.Random(1), set()
    for _ in range(200):
        bounds = [
            range(low := draw.randint(-4, 4), low + draw.randint(1, 9), draw.choice([1, 1, 2]))
            for _ in range(draw.randint(1, 4))
        ]
        box = np.array(list(itertools.product(*bounds)))
        feasible, texts = np.ones(len(box), dtype=bool), []
        for _ in range(draw.randint(1, 3)):
            tenths = [draw.randint(1, 9), *(draw.randint(-9, 9) for _ in bounds[1:])]
            sums, relation = box @ tenths, draw.choice(["<=", ">", "=="])
            limit = draw.choice(sums) + draw.choice([0, 0, 1])
            feasible &= {"<=": sums <= limit, ">": sums > limit, "==": sums == limit}[relation]
            texts.append(f"{total(t / 10 for t in tenths)} {relation} {limit / 10}")
        outcomes.add(bool(feasible.any()))
        if not feasible.any():
            with pytest.raises(ValueError, match=r"cannot hold|contradict"):
                space(bounds, texts)
            continue
        where = space(bounds, texts)
        assert [where.contains(x) for x in box.tolist()] == feasible.tolist()
        assert where.start in box[feasible].tolist()
    assert outcomes == {True, False}


def test_the_start_is_the_middle_or_what_was_given():
    assert space({"a": (0, 10), "b": range(5, 49, 10), "c": (7, 7)}).start == [5, 25, 7]
    assert space([(0, 20)] * 4, "sum(x) == 16").start == [4, 4, 4, 4]
    assert space(ABC | {"c": (7, 7)}, x0={"b": 1, "a": 2.0}).start == [2, 1, 7]


def test_coefficients_of_fifteen_digits_are_met_exactly():
    weights = np.random.default_rng(1).integers(10**14, 10**15, 30)
    limit = weights @ (np.arange(30) + 5)
    assert weights @ space([(0, 40)] * 30, f"{total(weights)} == {limit}").start == limit


def test_a_total_is_kept_by_every_exchange():
    where, x = space([(0, 18)] * 4, "sum(x) == 18"), np.array([0, 5, 6, 7])
    units = np.eye(4, dtype=int)
    exchanges = {tuple(x + up - down) for up, down in itertools.permutations(units, 2)}
    assert neighbours(where, x.tolist()) == {y for y in exchanges if min(y) >= 0}


def test_neighbours_follow_steps_and_weights():
    where = space({"a": (0, 20), "b": (0, 20), "c": range(0, 50, 10)}, "2*a + 3*b == 30")
    assert neighbours(where, [6, 6, 0]) == {(9, 4, 0), (3, 8, 0), (6, 6, 10)}


@pytest.mark.parametrize(
    "constraints", [["a <= b", "b <= c", "c <= a"], ["a - b <= 0", "2*a >= 2*b", "b == c"]]
)
def test_inequalities_that_add_up_to_equalities_still_leave_moves(constraints):
    assert neighbours(space(ABC, constraints), [4, 4, 4]) == {(3, 3, 3), (5, 5, 5)}


@pytest.mark.parametrize("count", [10, 50, 120])
def test_a_start_is_found_among_many_constraints(count):
    rng = np.random.default_rng(count)
    hidden, weights = rng.integers(0, 41, count), rng.integers(0, 10, (23, count))
    relations = ["=="] * 3 + ["<=", ">="] * 10
    slacks = np.array([0] * 3 + [20, -20] * 10)
    rows = zip(weights, relations, weights @ hidden + slacks, strict=True)
    start = space([(0, 40)] * count, [f"{total(w)} {r} {limit}" for w, r, limit in rows]).start
    gaps = weights @ (start - hidden) - slacks
    assert (gaps[:3] == 0).all() and (gaps[3::2] <= 0).all() and (gaps[4::2] >= 0).all()


def test_a_start_is_found_among_as_many_equalities_as_free_variables():
    rng = np.random.default_rng(1)
    hidden, weights = rng.integers(5, 36, 50), rng.integers(0, 10, (25, 50))
    start = space([(0, 40)] * 50, [f"{total(w)} == {w @ hidden}" for w in weights]).start
    assert (weights @ (start - hidden) == 0).all()


def test_an_equality_with_large_coefficients_is_solved_exactly():
    weights, hidden = [12223, 12224, 36674, 61119, 85569], [3000, 1, 700, 20, 300]
    limit = np.dot(weights, hidden)
    assert np.dot(weights, space([(0, 10**4)] * 5, f"{total(weights)} == {limit}").start) == limit


@pytest.mark.parametrize(
    ("constraints", "named"),
    [
        (["a <= 8", "a + b >= 25"], ["a + b >= 25"]),
        (["c >= 1", "2*a + 4*b == 7"], ["2*a + 4*b == 7"]),
        (["a + b <= 4", "c <= 9", "a + b >= 6"], ["a + b <= 4", "a + b >= 6"]),
        (["a < b", "a + c <= 19", "b < c", "c < a"], ["a < b", "b < c", "c < a"]),
        (["a + b == 7", "c >= 2", "a - b == 2"], ["a + b == 7", "a - b == 2"]),
        (["0.2 <= a - b <= 0.8", "c >= 2"], ["0.2 <= a - b", "a - b <= 0.8"]),
    ],
)
def test_a_contradiction_names_only_the_constraints_at_fault(constraints, named):
    with pytest.raises(ValueError, match=r"^constraints: ") as refusal:
        space(ABC, constraints)
    quoted = str(refusal.value).split("'")[1::2]
    assert quoted and set(quoted) <= set(named)
    assert len(named) == 2 or quoted == named


def test_a_contradiction_in_a_huge_box_is_found():
    with pytest.raises(ValueError, match="contradict"):
        space(dict.fromkeys("abc", (0, 10**8)), ["a < b", "b < c", "c < a"])


def test_a_hard_system_ends_with_advice():
    # A market split (Cornuéjols and Dawande, 1999) defeats branch and bound.
    weights = np.random.default_rng(0).integers(0, 100, (9, 80))
    with pytest.raises(ValueError, match="if there is one, give it as x0"):
        space([(0, 1)] * 80, [f"{total(row)} == {row.sum() // 2}" for row in weights])


@pytest.mark.parametrize(
    ("bounds", "rule"),
    [
        ([(0, 40)] * 3, lambda x: x.tolist() == [31, 2, 17]),
        ([(1, 1000)] * 12, lambda x: bool(x @ x <= 100)),
        ([(0, 99)] * 6, lambda x: bool(x.sum() % 97 == 0)),
    ],
    ids=["one design", "a corner", "scattered"],
)
def test_a_start_is_found_for_a_predicate(bounds, rule):
    assert rule(np.array(space(bounds, rule).start))


def test_a_predicate_that_nothing_meets_is_named():
    def never(x):
        return False

    with pytest.raises(ValueError, match=r"no design .* meets the function never at index 1"):
        space(ABC, [lambda x: True, never])
    with pytest.raises(ValueError, match=r"found no design .* never .* give one as x0"):
        space([(0, 999)] * 3, never)


def test_a_predicate_only_sees_designs_that_meet_the_rest():
    seen = []
    space(ABC, ["a + b + c == 12", lambda x: seen.append(x) or x["a"] == 10])
    assert len(seen) > 1 and all(sum(x.values()) == 12 for x in seen)


def test_a_fault_in_a_predicate_comes_back_with_its_design():
    with pytest.raises(KeyError) as raised:
        space(ABC, lambda x: x["d"] > 1)
    assert "{'a': 5, 'b': 5, 'c': 5}" in raised.value.__notes__[0]
    with pytest.raises(TypeError, match=r"returned -2 .* must return True or False"):
        space(ABC, lambda x: x["a"] - 7)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["a <= 9", "a + b <= 5"], r"x0: breaks 'a \+ b <= 5';"),
        ([lambda x: x["a"] > 4], "x0: breaks the function <lambda> at index 0"),
        (["a + b <= 5", "a + b >= 9"], "constraints: .* contradict"),
    ],
)
def test_a_start_that_breaks_a_constraint_is_refused(constraints, message):
    with pytest.raises(ValueError, match=message):
        space(ABC, constraints, x0=[4, 4, 4])


def test_a_problem_is_stated_again_from_its_pickle():
    problem = parse_problem(ABC, constraints=["a + b == 3", "wait <= 2"], objective="cost")
    copy = problem.of(pickle.loads(pickle.dumps(problem.statement())))
    assert (copy.describe(), copy.space.start) == (problem.describe(), problem.space.start)
