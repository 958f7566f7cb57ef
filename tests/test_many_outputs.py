"""Simulators with thousands of outputs."""

import tracemalloc

import numpy as np
import pytest
from simulators import essence

import simcompass as sc


def hours(x, rng):
    return {"cost": abs(x[0] - 5) + rng.normal(), "load": np.full(2000, rng.normal())}


def peak_bytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_neither_a_run_nor_its_resumption_holds_every_output(tmp_path):
    problem = {"bounds": [(0, 9)], "budget": 8000, "rng": 1, "checkpoint": tmp_path / "run.db"}
    first, peak = peak_bytes(lambda: sc.minimize(hours, **problem))
    again, resumed_peak = peak_bytes(lambda: sc.minimize(hours, **problem))
    assert essence(again) == essence(first) and first.nfev == 8000
    assert max(peak, resumed_peak) < 0.75 * 8000 * 2001 * 8


def test_arrays_are_read_alike_in_any_order_type_and_layout():
    grid = np.arange(6).reshape(2, 3)
    forms = [
        {"cost": 9, "load": grid},
        {"load": grid.astype(np.float32), "cost": 9.0},
        {"cost": np.array([9]), "load": np.asfortranarray(grid)},
        {"cost": 9, "load": grid.tolist()},
    ]
    table = sc.evaluate(lambda x, rng: forms[x[0]], [[0], [1], [2], [3]], 3)
    assert (table.samples == [9, 0, 1, 2, 3, 4, 5]).all()
    forms[1] = {"cost": 9, "load": grid.T}
    with pytest.raises(sc.SimulationError, match="must return the same outputs"):
        sc.evaluate(lambda x, rng: forms[x[0]], [[0], [1]], 3)


def test_a_print_shows_the_limited_outputs_and_the_range_of_the_rest():
    limit = "load[1999] <= 1"
    result = sc.minimize(hours, [(0, 9)], constraints=limit, budget=100, rng=1, baseline=[0])
    table = sc.evaluate(hours, [[1], [2]], 5, constraints=limit, rng=1)
    for text in map(str, (result, table)):
        assert "load[1999] " in text and "load, 1,999 entries" in text
        assert len(text.splitlines()) <= 30
    apart = sc.evaluate(lambda x, rng: {f"{at} a": 1 for at in range(60)}, [[1]], 5)
    assert "10 more outputs" in " ".join(str(apart).split())
    assert table.to_frame().shape[1] > 2001
