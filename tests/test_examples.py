"""Runs every example as a script, and checks its answer against what is known of its model."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


def bakery_ask_tell(script, output):
    def profit(bread, cakes):
        sold = [stats.poisson.sf(range(n), mean).sum() for n, mean in ((bread, 80), (cakes, 25))]
        return 3 * sold[0] - bread + 10 * sold[1] - 6 * cakes

    newsvendor = profit(int(stats.poisson.ppf(2 / 3, 80)), int(stats.poisson.ppf(0.4, 25)))
    assert profit(**script["result"].x) > 0.97 * newsvendor


def call_centre_simpy(script, output):
    result = script["result"]
    assert result.feasibility != "violated"
    days = [script["call_centre"](result.x, rng) for rng in np.random.default_rng(0).spawn(300)]
    assert sum(day["answered"] for day in days) >= 0.9 * sum(day["calls"] for day in days)
    assert np.percentile(np.concatenate([day["wait"].values for day in days]), 95) <= 2
    assert result.x["agents"] <= 8  # the offered load is 5


def clinic_ciw(script, output):
    # The offered loads are 0.5, 2.25 and 3.
    x = script["result"].x
    assert sum(x.values()) == 9
    assert x["reception"] <= 2 < min(x["nurses"], x["doctors"])


def machines_select_best(script, output):
    # The one cheaper machine is M/M/1, where 0.8 exp(-15 / 40) = 55% wait longer.
    assert script["result"].x.name == "steady"


def overbooking_dask(script, output):
    result, bumped = script["result"], 0
    for cabin, sold in result.x.items():
        excess = np.arange(script["SEATS"][cabin], sold)
        bumped += stats.binom.sf(excess, sold, script["SHOW_UP"][cabin]).sum()
    assert bumped <= (0.5 if result.success else 0.75)
    assert result.fun > 1.05 * (150 * 100 + 20 * 400)
    assert Path("overbooking.db").stat().st_size > 0


def production_line_numba(script, output):
    # A line of equal machines wants its buffers spread evenly, with any extra in the middle.
    assert all(3 <= slots <= 5 for slots in script["result"].x["slots"])


def property_tests(script, output):
    assert output == "Both properties hold.\n"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = runpy.run_path(str(path), run_name="__main__")
    globals()[path.stem](script, capsys.readouterr().out)
