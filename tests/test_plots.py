import numpy as np
import pytest
from matplotlib import pyplot
from reports import COSTS, SERVICE, result

import simcompass as sc


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_plot_draws_the_progress_the_limit_and_the_designs():
    progress, trade_off, designs = result().plot().axes

    def dots(axes):
        return sorted(tuple(dot) for dots in axes.collections[:2] for dot in dots.get_offsets())

    assert progress.lines[0].get_xydata().tolist() == [[20, 120], [135, 100]]
    assert dots(trade_off) == list(zip(SERVICE, COSTS, strict=True))
    assert [0.8, 0.8] in [list(line.get_xdata()) for line in trade_off.lines]
    assert dots(designs) == [(10, 10), (11, 12), (12, 14), (13, 16)]


@pytest.mark.parametrize(
    ("answer", "last_label"),
    [
        (result(names=("$x_$",)), r"\$x_\$"),
        (result("violated", names=tuple(f"shift {at}" for at in range(20))), "shift 19"),
        (result(names=("candidate",), candidates=list("abcdefghijklmn")), "candidate"),
    ],
    ids=["one variable", "twenty, none feasible", "candidates"],
)
def test_every_shape_of_result_renders(answer, last_label):
    figure = answer.plot()
    figure.canvas.draw()
    axes = figure.axes[-1]
    assert last_label in (axes.get_xlabel(), axes.get_xticklabels()[-1].get_text())


def ward(x, rng):
    extras = {f"extra {k}": rng.random() for k in range(17)}
    wait = sum(4 / n for n in x["staff"]) * rng.gamma(25, 0.04)
    return extras | {"cost": 10 * x["staff"].sum() + rng.normal(), "wait": wait}


def test_a_frontier_s_chart_has_each_level():
    bounds, stated = {"staff": sc.Integer(1, 20, size=6)}, {"vary": "wait <= {}", "levels": [3, 4]}
    found = sc.frontier(ward, bounds, objective="cost", **stated, budget=900, rng=1)
    line = found.plot().axes[0].lines[0]
    assert line.get_xydata().tolist() == [[3, found.at(3).fun], [4, found.at(4).fun]]


def test_a_chart_of_a_limit_shows_the_region_near_it():
    def queue(x, rng):
        return {
            "cost": x["n"],
            "wait": rng.gamma(25, 0.04) * (5000 if x["n"] < 90 else 20 / (x["n"] - 85)),
        }

    axes = (
        sc.minimize(queue, {"n": (1, 100)}, constraints="wait <= 3", budget=300, rng=1)
        .plot()
        .axes[1]
    )
    assert axes.get_xlim()[1] < 10 and "out of view" in axes.get_xlabel()


def test_an_evaluation_s_chart_has_its_limited_output_first():
    designs = [{"staff": np.full(2, n)} for n in (2, 4)]
    table = sc.evaluate(ward, designs, 30, constraints="wait <= 3", rng=1)
    charts = table.plot().axes
    assert len(charts) == 12 and charts[0].get_title("left") == "wait"
    assert [line.get_xdata()[0] for line in charts[0].lines] == [*table.mean[:, -1], 3]
