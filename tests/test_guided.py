"""The default method on problems whose optimum is known."""

import numpy as np
import pytest
from scipy.stats import poisson

import simcompass as sc

SEEDS = range(3)


def own_stream(x, rng):
    """A generator on which shared streams do nothing."""
    return np.random.default_rng([rng.integers(2**62), *(x % 2**32)])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shared", [True, False])
def test_it_follows_a_limit_that_no_unit_move_can(seed, shared):
    # Every point of a + b = 41 is a local optimum; the best is (28, 13).
    def simulate(x, rng):
        noise = (rng if shared else own_stream(x, rng)).standard_normal(2)
        return (x[0] - 10) ** 2 + 6 * (x[1] - 10) ** 2 + 2 * noise[0], x.sum() + noise[1]

    result = sc.minimize(simulate, [(0, 99)] * 2, constraints="y[1] >= 40.5", budget=1500, rng=seed)
    assert (list(result.x), result.feasibility) == ([28, 13], "confirmed")


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    def solve(scale):
        def simulate(x, rng):
            wait = 40 / x[0] + 30 / x[1]
            return (3 * x[0] + x[1] + 500) / scale, wait * rng.gamma(400, 1 / 400) * scale

        limit = f"y[1] <= {4.01 * scale}"
        return sc.minimize(simulate, [(1, 80)] * 2, constraints=limit, budget=1500, rng=1).x

    # The cheapest feasible designs cost 3 * 15 + 23 = 68.
    assert 68 <= solve(scale) @ [3, 1] <= 69
    assert list(solve(scale)) == list(solve(1))


@pytest.mark.parametrize("seed", SEEDS)
def test_it_finds_the_cheaper_of_two_feasible_regions(seed):
    def simulate(x, rng):
        outside = min(((x - 20) ** 2).sum() / 100, ((x - 75) ** 2).sum() / 400)
        return x.sum(), outside + 0.1 * rng.standard_normal()

    result = sc.minimize(simulate, [(0, 100)] * 2, constraints="y[1] <= 1", budget=2000, rng=seed)
    assert result.success
    assert result.x.sum() <= 27


@pytest.mark.parametrize("seed", SEEDS)
def test_it_leaves_a_flat_overloaded_plain(seed):
    loads = np.array([30, 12, 35, 40])

    def simulate(x, rng):
        wait = min(100, (20 / np.maximum(x - loads, 1e-3)).sum())
        return x.sum(), wait * rng.gamma(100, 0.01)

    result = sc.minimize(simulate, [(1, 50)] * 4, constraints="y[1] <= 17", budget=2000, rng=seed)
    assert result.success
    assert 19 <= (result.x - loads).sum() <= 20


def test_thirty_variables():
    centre = np.arange(30) * 7 % 31 + 5

    def simulate(x, rng):
        return ((x - centre) ** 2).sum() + 5 * own_stream(x, rng).standard_normal()

    # A step off costs a fifth of one replication's noise.
    assert ((sc.minimize(simulate, [(0, 40)] * 30, budget=1500, rng=1).x - centre) ** 2).sum() <= 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hundred_replications(seed):
    def simulate(x, rng):
        return -((x - [7, 22, 31]) ** 2).sum() + 3 * rng.standard_normal()

    assert list(sc.maximize(simulate, [(0, 40)] * 3, budget=100, rng=seed).x) == [7, 22, 31]


def test_a_noiseless_limit_may_be_met_exactly():
    result = sc.maximize(
        lambda x, rng: (x[0] * x[1], x.sum()),
        [(0, 200)] * 2,
        constraints="y[1] <= 90",
        budget=400,
        rng=1,
    )
    assert (list(result.x), result.feasibility) == ([45, 45], "confirmed")


def test_relaxing_a_tight_limit_is_priced_and_a_slack_one_is_not():
    def simulate(x, rng):
        return 10 * x[0], x[0] + rng.standard_normal(), rng.standard_normal()

    limits = ["y[1] >= 199.5", "y[2] <= 5"]
    tight, slack = sc.minimize(simulate, [(0, 400)], constraints=limits, budget=800, rng=1).limits
    assert tight.relaxation.bound == pytest.approx(179.55)
    assert tight.relaxation.gain == pytest.approx(200, abs=10.5)
    assert slack.relaxation is None


def test_options_are_obeyed():
    method = sc.Guided(n0=5, basins=1, confirm_share=0.5)
    result = sc.minimize(
        lambda x, rng: x[0] + rng.random(), [(0, 999)], budget=600, method=method, rng=1
    )
    assert result.designs.n.min() >= 5
    assert 300 <= result.outputs[0].n <= 320


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sc.Guided(n0=0), ValueError, "n0: "),
        (lambda: sc.Guided(basins=1000), ValueError, "basins: must be from 1 to 64"),
        (lambda: sc.Guided(confirm_share=1), ValueError, "confirm_share: "),
        (lambda: sc.Compass(m=2.5), ValueError, "m: "),
        (lambda: sc.Compass(increment="50"), TypeError, "increment: "),
        (lambda: sc.Compass(allocation="ocba"), ValueError, "allocation: "),
    ],
)
def test_bad_options_are_refused_by_name(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"budget": 3}, "budget: 3 is too small to start; give at least 10"),
        ({"budget": 10**12}, "budget: must be from 1 to"),
        ({"budget": 100.5}, "budget: must be a whole number"),
        ({"budget": 100, "confidence": 95}, r"confidence: .* write 0\.95"),
        ({"budget": 100, "method": "gided"}, "method: must be 'guided'"),
    ],
)
def test_bad_arguments_are_refused_by_name(keywords, message):
    with pytest.raises(ValueError, match=message):
        sc.minimize(lambda x, rng: 0, [(0, 9)], **keywords)


def mean_gap(simulate, bounds, gap, **keywords):
    """The mean of `gap` over ten runs, less two of its standard errors."""
    gaps = [gap(sc.minimize(simulate, bounds, rng=seed, **keywords).x) for seed in range(10)]
    return np.mean(gaps) - 2 * np.std(gaps, ddof=1) / np.sqrt(len(gaps))


def test_it_follows_a_valley_in_which_only_running_totals_matter():
    needs = np.cumsum([31, 12, 44, 20, 37])

    def simulate(x, rng):
        return np.abs(x.cumsum() - needs - rng.normal(0, 6, 5)).sum()

    def furthest(x):
        return np.abs(x.cumsum() - needs).max()

    assert mean_gap(simulate, [(0, 90)] * 5, furthest, budget=2000) <= 1.5


def test_an_objective_with_a_wall_beside_its_optimum():
    loads = np.array([4, 11, 7])

    def cost(x):
        return (20 * x + 60 * np.exp(np.minimum(loads - x, 9))).sum()

    def simulate(x, rng):
        return cost(x) * rng.gamma(2500, 1 / 2500)

    # Each part is least at one more than its load.
    best = cost(loads + 1)
    assert mean_gap(simulate, [(1, 25)] * 3, lambda x: cost(x) / best - 1, budget=150) <= 0.02


def test_failures_that_strike_everywhere_do_not_stall_it():
    def simulate(x, rng):
        own = own_stream(x, rng)
        return np.nan if own.random() < 0.3 else ((x - [3, 37]) ** 2).sum() + 0.1 * own.normal()

    options = {"budget": 150, "on_error": "skip"}
    answers = [sc.minimize(simulate, [(0, 40)] * 2, **options, rng=seed).x for seed in range(40)]
    # About one run in ten ends far off.
    misses = sum(np.abs(x - [3, 37]).max() > 4 for x in answers)
    assert misses <= 0.1 * 40 + 3 * np.sqrt(40 * 0.1 * 0.9)


def parcels_late(x):
    return np.array([4, 7, 5]) / x["staff"] ** 1.5 * (1 + (x["speed"] - 1.4) ** 2)


@pytest.mark.parametrize("is_flag", [False, True])
def test_one_calm_day_does_not_vouch_for_a_design(is_flag):
    # In so short a search, no design may have had both a good day and a bad one.
    def day(x, rng):
        late = rng.poisson(parcels_late(x))
        return {"late": late > 3 if is_flag else late}

    bounds = {"staff": sc.Integer(1, 6, size=3), "speed": sc.Real(0.5, 2)}
    problem = {"constraints": "late <= 5%" if is_flag else "p95(late) <= 3", "budget": 200}
    runs = [sc.minimize(day, bounds, objective="sum(staff)", **problem, rng=s) for s in range(60)]
    # A run that is infeasible one time in 40 fails this about one time in 300.
    assert sum((poisson.sf(3, parcels_late(run.x)) > 0.05).any() for run in runs) <= 5


def test_it_finds_a_narrow_band_between_two_percentiles():
    # Six weights in 3,000 are feasible, so the days at the others must point the way.
    def batch(x, rng):
        return {"weight": rng.normal(x["a"] + 2 * x["b"], 1)}

    limits = ["p10(weight) >= 1230", "p90(weight) <= 1239"]
    problem = {"objective": "a + 3*b", "constraints": limits, "budget": 300}
    runs = [sc.minimize(batch, {"a": (0, 999), "b": (0, 999)}, **problem, rng=s) for s in range(20)]
    assert sum(1232 <= run.x["a"] + 2 * run.x["b"] <= 1237 for run in runs) >= 15
