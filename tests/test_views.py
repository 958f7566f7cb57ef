import base64
import datetime
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from reports import COSTS, SERVICE, result

import simcompass as sc

PRICED = {"feasibility": "confirmed", "relaxation": {"bound": 0.78, "gain": 4.0}}
AWKWARD = ("<b>x</b>", "$x_$", '"><script>', "人数", "_é & \\")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.pictures, self.pieces = set(), [], []
        self.feed(source)
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pictures += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture
def report(tmp_path):
    return lambda answer: Page(answer.save_report(tmp_path / "report.html").read_text("utf-8"))


@pytest.fixture
def report_without_charts(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)

    def saved(answer):
        with pytest.warns(UserWarning, match=r"no charts.*\.\[plot\]"):
            return report(answer)

    return saved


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


def test_the_report_is_self_contained_and_names_stay_text(report):
    page = report(result(names=AWKWARD, keys=("<i>$", "$s_$"), limit_texts=("<u> >= 0.8",)))
    assert page.tags.isdisjoint({"b", "i", "u", "script", "link"})
    assert all(name in page.pieces for name in (*AWKWARD, "<i>$", "<u> >= 0.8"))
    assert len(page.pictures) == 3
    drawn = set()
    for picture in page.pictures:
        source = re.fullmatch(r"data:image/svg\+xml;base64,(.*)", picture)[1]
        drawn.update(ElementTree.fromstring(base64.b64decode(source)).itertext())
    assert drawn >= {*AWKWARD, "$s_$"}


def test_the_notebook_view_keeps_names_as_text():
    page = Page(result(names=AWKWARD)._repr_html_())
    assert page.tags.isdisjoint({"b", "script"})
    assert all(name in page.pieces for name in (*AWKWARD, "0.810 to 0.830", "confirmed"))


def test_the_report_names_the_runners_up_and_says_how_to_repeat(report_without_charts):
    answer = result()
    # The design with 13 is plainly dearer, and that with 10 plainly breaks the limit.
    answer.designs.stds[2, 0] = 12
    text = report_without_charts(answer).text
    assert re.findall(r"early = (\d+)", text.partition("cannot be told from")[2]) == ["12"]
    assert "rng 987654321" in text
    assert "'early': (1, 40)" in text


@pytest.mark.parametrize(
    ("answer", "row"),
    [
        (result(report={"verdicts": [PRICED]}), "0.78 about 4 (4%) a fit"),
        (result(), "no gain from a small step is known"),
        (result("violated"), "not confirmed as it stands"),
    ],
)
def test_the_report_prices_a_limit(answer, row, report_without_charts):
    assert f"service >= 0.8 {row}" in " ".join(report_without_charts(answer).text.split())


def ward(x, rng):
    extras = {f"extra {k}": rng.random() for k in range(17)}
    wait = sum(4 / n for n in x["staff"]) * rng.gamma(25, 0.04)
    return extras | {"cost": 10 * x["staff"].sum() + rng.normal(), "wait": wait}


def test_a_frontier_s_report_opens_with_the_decision_and_ends_with_the_method(tmp_path):
    found = sc.frontier(
        ward,
        {"staff": sc.Integer(1, 20, size=6)},
        objective="cost",
        vary="wait <= {}",
        levels=[3, 4],
        baseline={"staff": 25},
        budget=900,
        rng=1,
    )
    path, units = tmp_path / "report.html", {"wait": "<min>", "staff": "people"}
    page = Page(found.save_report(path, level=4, title="<b>Plan", units=units).read_text("utf-8"))
    order = [
        *(
            "<b>Plan",
            str(datetime.date.today().year),
            "test_views.ward",
            'decision for "wait <= 4"',
        ),
        *(
            "Against today",
            "staff[0] (people)",
            "today 25",
            "wait (<min>)",
            "What each level costs",
        ),
        *(
            "One step more or less",
            "cannot be told from the best",
            "extra 0",
            "The method",
            "[3, 4]",
        ),
    ]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places) and "b" not in page.tags
    with pytest.warns(RuntimeWarning, match="units: 'wiat' is no variable or output. Did you mean"):
        found.save_report(path, units={"wiat": "min"})
    assert found.plot().axes[0].lines[0].get_xydata().tolist() == [
        [3, found.at(3).fun],
        [4, found.at(4).fun],
    ]
    assert "wait <= level" in Page(found._repr_html_()).text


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
