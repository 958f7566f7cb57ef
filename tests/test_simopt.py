"""The SimOpt adapter, on simoptlib's own problems."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.tableallocation import TableAllocationMaxRev
from simopt.problem import Solution

import simcompass as sc
from simcompass import simopt


def test_contam_1_with_its_five_stochastic_constraints():
    result = simopt.solve("CONTAM-1", budget=2000, rng=0)
    assert result.x.tolist() == [0, 1, 1, 1, 1]
    assert result.feasibility == "confirmed"
    assert len(result.limits) == 5


def test_example_2_at_its_own_budget():
    result = simopt.solve(" example-2", rng=0)
    assert result.x.tolist() == [1, 2, 3, 4]
    assert result.nfev <= 1000


def test_continuous_problems_with_closed_and_open_sides():
    # The least of |x|² plus noise, from (2, 2) on the whole plane.
    assert np.abs(simopt.solve("EXAMPLE-1", budget=300, rng=0).x).max() < 0.1
    # Waits and a price of 0.1 rate² balance near a rate of 2.8.
    assert 2.4 < simopt.solve("MM1-1", budget=200, rng=0).x[0] < 3.2


def test_sense_start_factors_and_deterministic_constraints_are_the_problems():
    start = (2, 1, 1, 1)
    problem = TableAllocationMaxRev(
        fixed_factors={"budget": 200, "initial_solution": start},
        model_fixed_factors={"capacity": 50, "n_hours": 1},
    )
    result = simopt.solve(problem, rng=0)
    assert result.nfev <= 200
    assert np.all(result.designs.x >= 0)
    assert np.all(result.designs.x @ problem.model.factors["table_cap"] <= 50)
    assert start in map(tuple, result.designs.x.tolist())
    before, after = sc.evaluate(simopt.Simulator(problem), [start, result.x], 30, rng=1).ci[:, 0]
    assert after[0] > before[1]


def test_bounds_and_constraints_can_be_narrowed():
    bounds = [(2, 4), (-4, 4), (-4, 4), (-4, 4)]
    result = simopt.solve("EXAMPLE-2", bounds=bounds, constraints="x[3] <= 2", rng=0)
    assert result.x.tolist() == [2, 2, 3, 2]


def test_the_adapter_has_the_law_of_simopts_own_replications():
    problem, x, count = simopt.load("CONTAM-1"), (0, 0, 1, 0, 1), 500
    solution = Solution(x, problem)
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, n, 0]) for n in range(2)])
    problem.simulate(solution, count)
    theirs = np.hstack([solution.objectives, solution.stoch_constraints])
    ours = sc.evaluate(simopt.Simulator(problem), [x], count, rng=0).samples[0]
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / count)
    assert np.all(abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error + 1e-12)


def test_designs_share_streams_and_replications_do_not():
    designs = [(1, 2, 3, 4), (1, 2, 3, 3)]
    best, other = sc.evaluate(simopt.Simulator("EXAMPLE-2"), designs, 20, rng=0).samples[..., 0]
    assert len(set(best)) == 20
    assert np.ptp(other - best) < 1e-9


def test_threads_and_copies_give_the_same_outputs():
    simulator, designs = simopt.Simulator("TABLEALLOCATION-1"), [(10, 5, 4, 2), (1, 1, 1, 1)]
    alone = sc.evaluate(simulator, designs, 30, rng=0).samples
    with ThreadPoolExecutor(4) as threads:
        copy = pickle.loads(pickle.dumps(simulator))
        assert np.array_equal(sc.evaluate(copy, designs, 30, rng=0, workers=threads).samples, alone)


def test_a_checkpoint_resumes_only_the_same_factors(tmp_path):
    def run(hours):
        problem = TableAllocationMaxRev(model_fixed_factors={"n_hours": hours})
        return simopt.solve(problem, budget=60, rng=0, checkpoint=tmp_path / "run.db")

    assert run(1).fun == run(1).fun
    with pytest.raises(ValueError, match="checkpoint"):
        run(2)


def test_problems_that_cannot_be_solved_are_refused_with_the_cause():
    with pytest.raises(ValueError, match="Did you mean 'RMITD-1'"):
        simopt.solve("RMITD")
    with pytest.raises(ValueError, match=r"IRONORE-1 has 1, and mixed ones.*HOTEL-1"):
        simopt.solve("IRONORE-1")
    with pytest.raises(TypeError, match="problem: must be"):
        simopt.solve(len)
    with pytest.raises(ValueError, match="x: EXAMPLE-2 has 4 variables"):
        simopt.Simulator("EXAMPLE-2")([1, 2], 0)
