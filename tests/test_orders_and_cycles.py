"""`Permutation` and `periodic=True`, from the search to the files that it writes."""

import collections
import ctypes
import itertools
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import simcompass as sc
from simcompass._problem import parse_problem
from simcompass.cli import _variables, main

JOBS = ("cut", "weld, twice", "paint (red)", "pack")
BOUNDS = {
    "jobs": sc.Permutation(JOBS),
    "hour": sc.Integer(0, 23, periodic=True),
    "angle": sc.Real(0, 360, step=45, periodic=True),
    "crew": (1, 6),
}
TODAY = {"jobs": JOBS[::-1], "hour": 12, "angle": 360, "crew": 6}


def shop(x, rng):
    assert type(x["jobs"]) is tuple and sorted(x["jobs"]) == sorted(JOBS)
    assert 0 <= x["hour"] <= 23 and 0 <= x["angle"] < 360
    late = np.cumsum([len(job) for job in x["jobs"]]).sum() / 4
    turns = 2 - math.cos(x["hour"] * math.tau / 24) - math.cos(math.radians(x["angle"]))
    cost = late + 9 * turns + x["crew"] + rng.normal(0, 0.01)
    return {"cost": cost, "wait": 5 / x["crew"] + rng.normal(0, 0.1)}


def solve(bounds=BOUNDS, **options):
    return sc.minimize(
        shop, bounds, **{"constraints": "wait <= 2", "budget": 60, "rng": 1} | options
    )


def visits(result):
    return [(design.x, design.n) for design in result.designs]


@pytest.fixture(scope="module")
def result():
    return solve(budget=500, baseline=TODAY)


def is_within(gaps, most):
    """Whether the mean gap is no more than two standard errors above `most`."""
    return np.mean(gaps) - 2 * np.std(gaps, ddof=1) / math.sqrt(len(gaps)) <= most


def test_jobs_come_near_smiths_rule():
    hours, weight = np.random.default_rng(3).uniform(1, 10, (2, 10))

    def cost(order, times=hours):
        return weight[list(order)] @ times[list(order)].cumsum()

    def day(x, rng):
        return cost(x["order"], rng.gamma(4, hours / 4))

    bounds, least = {"order": sc.Permutation(range(10))}, cost(np.argsort(hours / weight))
    orders = [sc.minimize(day, bounds, budget=4000, rng=seed).x["order"] for seed in range(3)]
    assert is_within([cost(order) / least - 1 for order in orders], 0.01)


def test_starts_are_found_on_both_sides_of_midnight():
    def cost(x):
        return (1 - np.cos(math.tau * (x["start"] - [23, 0, 1]) / 24)).sum()

    bounds = {"start": sc.Integer(0, 23, size=3, periodic=True)}
    runs = [
        sc.minimize(lambda x, rng: cost(x) + rng.normal(0, 0.05), bounds, budget=600, rng=seed)
        for seed in range(6)
    ]
    assert is_within([cost(run.x) for run in runs], 0.04)


@pytest.mark.parametrize("method", ["guided", "compass"])
def test_no_design_breaks_a_rule(method):
    rules = ["hour + crew <= 20", lambda x: x["jobs"].index("pack") < x["jobs"].index("cut")]
    for design in solve(constraints=rules, method=method, budget=200).designs:
        assert design.x["hour"] + design.x["crew"] <= 20 and rules[1](design.x)


def test_neighbours_are_swaps_insertions_and_steps_past_the_ends():
    def neighbours(kind, value):
        problem = parse_problem({"v": kind})
        rows = problem.space.neighbours(problem.variables.row({"v": value}, "x"))
        return sorted(problem.design(row)["v"] for row in rows)

    assert neighbours(sc.Integer(1, 12, periodic=True), 12) == [1, 11]
    assert neighbours(sc.Integer(0, 59, step=15, periodic=True), 0) == [15, 45]
    assert neighbours(sc.Real(-1, 1, step=0.25, periodic=True), 1) == [-0.75, 0.75]
    assert neighbours(sc.Real(0, math.tau, step=math.tau / 7, periodic=True), 0) == pytest.approx(
        [math.tau / 7, 6 * math.tau / 7]
    )
    found = {"".join(order) for order in neighbours(sc.Permutation(list("abcd")), list("abcd"))}
    swaps = {"bacd", "acbd", "abdc", "cbad", "adcb", "dbca"}
    assert found == swaps | {"bcad", "bcda", "acdb", "cabd", "dabc", "adbc"}


def test_the_draws_are_the_whole_area_and_no_more():
    bounds = [sc.Permutation(range(4)), sc.Integer(0, 5, periodic=True)]
    best, others = ((0, 1, 2, 3), 0), [((3, 2, 1, 0), 0), ((1, 0, 3, 2), 4), ((0, 1, 2, 3), 2)]

    def distance(a, b):
        hours = min((a[1] - b[1]) % 6, (b[1] - a[1]) % 6)
        return hours**2 + ((np.argsort(a[0]) - np.argsort(b[0])) ** 2).sum()

    designs = itertools.product(itertools.permutations(range(4)), range(6))
    area = {x for x in designs if all(distance(x, best) <= distance(x, v) for v in others)}
    draws = sc.sample_area(best, others, bounds, size=100 * len(area), rng=1)
    counts = collections.Counter(map(tuple, draws))
    assert set(counts) == area
    assert all(abs(count - 100) < 4.5 * 10 for count in counts.values())


def test_a_result_shows_them(result, tmp_path):
    best = ("cut", "pack", "weld, twice", "paint (red)"), ("cut", "pack", *JOBS[2:0:-1])
    assert result.x["jobs"] in best and result.x["hour"] in (23, 0, 1) and result.x["angle"] == 0
    assert result.baseline.x == TODAY | {"angle": 0}
    assert "('cut', 'pack'," in str(result) and "bound of" not in str(result)
    assert {"jobs: swap cut and pack", "angle = 315", "angle +45"} <= {
        own.label for own in result.neighbours
    }
    assert json.loads(json.dumps(result.to_dict()))["x"]["jobs"] == list(result.x["jobs"])
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert pickle.loads(pickle.dumps(BOUNDS)) == BOUNDS
    page = result.save_report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "sc.Permutation([" in page and "sc.Integer(0, 23, periodic=True)" in page


def test_a_checkpoint_resumes_and_knows_the_kinds(tmp_path):
    file, calls = tmp_path / "run.db", itertools.count()

    def stop(_):
        if next(calls) == 2:
            raise StopIteration

    assert solve(checkpoint=file, callback=stop).nfev < 60
    assert visits(solve(checkpoint=file)) == visits(solve())
    for other in [{"hour": sc.Integer(0, 23)}, {"jobs": sc.Choice(JOBS)}]:
        with pytest.raises(ValueError, match="bounds"):
            solve(BOUNDS | other, checkpoint=file)


def test_warm_starts_read_them(tmp_path):
    first = solve(checkpoint=tmp_path / "run.db")
    bounds = BOUNDS | {"jobs": sc.Permutation(JOBS[::-1])}
    for source in [first, tmp_path / "run.db", first.to_frame(), first.to_csv(tmp_path / "a.csv")]:
        warm = solve(bounds, warm_start=source, rng=2).warm_start
        assert warm.used >= first.nfev - 2  # Two only ran the first again.


def test_other_ways_to_run_agree():
    assert visits(solve(workers=2)) == visits(solve())
    with sc.Optimizer(BOUNDS, constraints="wait <= 2", budget=60, rng=1) as optimizer:
        while requests := optimizer.ask():
            for request in requests:
                optimizer.tell(request, shop(request.x, request.rng))
        assert optimizer.result().x == solve().x
    levels = sc.frontier(shop, BOUNDS, vary="wait <= {}", levels=[2, 3], budget=100, rng=1)
    assert all(type(order) is tuple for order in levels.to_frame()["jobs"])


def test_other_programs_get_the_items_in_turn():
    command = sc.CommandSimulator(["echo", "{jobs[1]},{jobs}"])
    assert list(command({"jobs": (7, 9, 8)})) == [9, 7, 9, 8]
    ints, doubles = ctypes.POINTER(ctypes.c_int64), ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int32, ints, ctypes.c_uint64, doubles, ctypes.c_void_p)
    def digits(x, seed, y, data):
        y[0] = int("".join(map(str, x[:6])))
        return 0

    bounds = {"a": sc.Permutation([5, 7, 6]), "b": sc.Permutation(["p", "q"]), "c": (1, 2)}
    today = {"a": [6, 5, 7], "b": ["q", "p"], "c": 3}
    found = sc.maximize(
        sc.NativeSimulator(digits, ["y"]), bounds, baseline=today, budget=100, rng=1
    )
    assert (found.fun, found.baseline.outputs["y"].mean) == (765102, 657103)


def test_the_command_line(tmp_path, monkeypatch, capfd):
    assert _variables.variable("jobs=1:3:order")[1] == sc.Permutation([1, 2, 3])
    assert _variables.variable("a=0:360:real:periodic x2")[1] == sc.Real(
        0, 360, size=2, periodic=True
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("turns.py").write_text("def simulate(x, rng): return x['jobs'].index('c') + x['hour']")
    line = "run turns.py --var jobs=a,b,c:order --var hour=0:3:periodic --minimize --budget 60"
    assert main([*line.split(), "--baseline", "jobs=b,a,c,hour=2", "--seed", "1", "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert found["fun"] == 0 and found["baseline"]["x"] == {"jobs": ["b", "a", "c"], "hour": 2}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sc.Permutation([1, 2, 1.0]), "has 1.0 twice"),
        (lambda: sc.Permutation(itertools.count()), "1 to 128 items"),
        (lambda: sc.Permutation([]), "1 to 128 items"),
        (lambda: sc.Permutation(5), "needs a list"),
        (lambda: sc.Permutation({1, 2}), "a set has no order"),
        (lambda: sc.Integer(0, None, periodic=True), "needs both ends"),
        (lambda: sc.Real(1, 9, log=True, periodic=True), "no logarithmic scale"),
        (lambda: sc.Integer(0, 23, step=5, periodic=True), "does not divide the period of 24"),
        (lambda: sc.Real(0, 1, step=0.3, periodic=True), "does not divide the period"),
        (lambda: sc.Real(0, 1, periodic=24), "periodic"),
        (lambda: solve(constraints="jobs <= 2"), "'jobs', which is an order"),
        (lambda: solve(constraints="jobs[0] <= 2"), "'jobs', which is an order"),
        (lambda: solve(x0=TODAY | {"jobs": JOBS[:3]}), "x0: jobs leaves out 'pack'"),
        (lambda: solve(x0=TODAY | {"jobs": JOBS + JOBS}), "x0: jobs has 'cut' twice"),
        (lambda: solve(baseline=TODAY | {"jobs": ["cot"]}), "baseline: jobs has no item 'cot'"),
        (lambda: solve(x0=TODAY | {"jobs": "cut"}), "takes a list of all its items"),
        (lambda: solve({k: sc.Permutation(range(128)) for k in "abcd"}), "each item of an order"),
    ],
)
def test_bad_input_is_refused_by_its_cause(make, cause, monkeypatch):
    monkeypatch.setitem(globals(), "shop", lambda x, rng: pytest.fail("a replication was spent"))
    with pytest.raises((TypeError, ValueError), match=cause):
        make()


def test_an_objective_is_read_once_the_outputs_have_names():
    with pytest.raises(ValueError, match="'jobs', which is an order"):
        solve(objective="cost + jobs")
