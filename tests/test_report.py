"""The report, the notebook's view and the printed summary."""

import pickle
import re
import sys

import numpy as np
import pytest
from pages import Page
from reports import result as written

import simcompass as sc
from simcompass._results.arrays import grouped, split

HOURS = [f"{hour:02}:00" for hour in range(24)]
RATE = 20 + 90 * np.sin(np.pi * (np.arange(24) - 5) / 14).clip(0)
TODAY = np.ceil(RATE / 5 + 3).astype(int)
LIMIT = "answered / calls >= 80%"
AWKWARD = ("<u>x</u>", "$x_$", '"><script>', "人数", "_é & \\")


def centre(x, rng, demand=1.0):
    calls = rng.poisson(demand * RATE)
    answered = np.minimum(calls, rng.poisson(6 * x["agents"]))
    return {"answered": answered, "calls": calls, "abandoned": (calls - answered).sum()}


ROSTER = {
    "bounds": {"agents": sc.Integer(1, 40, size=24)},
    "objective": "22*sum(agents)",
    "baseline": {"agents": TODAY},
    "budget": 3000,
    "rng": 1,
}


@pytest.fixture(scope="module")
def roster():
    return sc.minimize(centre, **ROSTER, constraints=LIMIT)


def abandoned(own):
    return f"{own.outputs['abandoned'].mean:.3g}"


def test_the_first_screen_has_the_decision_the_saving_the_verdict_and_what_gets_worse(
    roster, tmp_path
):
    first = Page.of(roster, tmp_path).first
    assert " ".join(map(str, roster.x["agents"])) in first
    assert f"Saves {22 * TODAY.sum() - roster.fun:,.0f} " in first and "Confirmed" in first
    worse = first.partition("What gets worse")[2]
    assert "answered / calls down in all 24 entries" in worse and "calls up" not in worse
    assert f"abandoned up from {abandoned(roster.baseline)} to {abandoned(roster)}" in worse


def test_few_rows_are_open_and_the_rest_are_folded_away(roster, tmp_path):
    page = Page.of(roster, tmp_path)
    assert 0 < page.open_rows <= 20 and "no gain" not in page.text
    assert all(f"{name}[23]" in page.text for name in ("agents", "calls", "(answered / calls)"))


def test_the_bars_are_as_high_as_the_roster(roster, tmp_path):
    (bars,) = Page.of(roster, tmp_path).paths("bars answer")
    heights = 100 - np.array(re.findall(r"V([\d.]+)h", bars), float)
    assert heights / heights.max() == pytest.approx(
        roster.x["agents"] / roster.x["agents"].max(), abs=1e-3
    )


def test_the_summary_fits_a_screen_and_names_the_tightest_entry(roster):
    means = roster.outputs["answered / calls"].mean
    assert len(str(roster).splitlines()) <= 30
    assert f"{100 * means.min():.3g}% to {100 * means.max():.3g}%" in str(roster)
    assert f"tightest: [{means.argmin()}]" in str(roster)


def test_a_notebook_shows_the_first_screen(roster, tmp_path):
    assert Page.of(roster, tmp_path).first.endswith(Page(roster._repr_html_()).text)


def test_a_limit_keeps_the_form_in_which_it_was_typed(roster, tmp_path):
    for text in (str(roster), Page.of(roster, tmp_path).open):
        assert ">= 80%" in text and "0.8" not in text
    assert ">= 0.8" in str(written()) and "80%" not in str(written())


@pytest.mark.parametrize(
    "typed",
    ["answered / calls", "answered/calls", LIMIT, "`answered / calls`", "answered/calls>=0.8"],
)
def test_a_quantity_is_named_as_it_was_typed_and_entries_have_labels(roster, typed, tmp_path):
    names = {typed: "service", "22 * SUM(agents)": "wages"}
    page = Page.of(roster, tmp_path, names=names, labels=HOURS)
    tightest = HOURS[roster.outputs["answered / calls"].mean.argmin()]
    assert (
        "answered / calls" not in page.open
        and "service down in" in page.first
        and "Minimising wages" in page.first
    )
    assert f"tightest: {tightest}" in page.open and "agents at 09:00" in page.text


def test_words_that_fit_nothing_are_named_and_the_report_is_still_written(roster, tmp_path):
    with pytest.warns(
        RuntimeWarning, match="units: 'abandonned' is no .* Did you mean 'abandoned'"
    ):
        Page.of(roster, tmp_path, units={"abandonned": "a day"})
    with pytest.warns(RuntimeWarning, match="there are 23, but agents has 24 entries"):
        assert "00:00" not in Page.of(roster, tmp_path, labels={"agents": HOURS[:23]}).text
    with pytest.raises(TypeError, match="labels: must be a list"):
        Page.of(roster, tmp_path, labels="hours")


def test_it_needs_no_network_and_no_library_and_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    answer = written(names=AWKWARD, keys=("<em>$", "$s_$"), limit_texts=("<s> >= 0.8",))
    words = {"title": "<u>", "model": "<u>", "units": {"$s_$": "</svg><u>"}}
    for page in (Page.of(answer, tmp_path, **words), Page(answer._repr_html_())):
        assert page.tags.isdisjoint({"u", "em", "s", "script", "link", "img", "a"})
        assert all(name in page.text for name in (*AWKWARD, "<em>$")) and "url(" not in page.source


def test_labels_stay_text(roster, tmp_path):
    page = Page.of(roster, tmp_path, labels=['"><u>' + hour for hour in HOURS])
    assert "u" not in page.tags and '"><u>09:00' in page.text


def test_the_slices_follow_the_true_curve_and_tell_what_matters(tmp_path):
    def cost(a, b):
        return (a - 50) ** 2 / 10 + 0.01 * b

    def day(x, rng):
        return cost(x["a"], x["b"]) + 8 * (x["rule"] != "spt") + rng.normal()

    bounds = {"a": (0, 100), "b": (0, 100), "rule": ["fifo", "spt", "edd"]}
    result = pickle.loads(pickle.dumps(sc.minimize(day, bounds, budget=1500, rng=1)))
    a, _, rule = result.slices
    assert result.x["a"] in a.values and np.ptp(a.values) == 20
    means, lows, highs = np.transpose(a.objective)
    truth = cost(np.array(a.values), result.x["b"])
    assert ((lows <= truth) & (truth <= highs)).all() and np.ptp(means) > 0.7 * np.ptp(truth)
    assert rule.values[0] == "spt"
    assert all(low <= rule.objective[0][0] + 8 <= high for _, low, high in rule.objective[1:])
    text = Page.of(result, tmp_path).open
    # The search may have left the other rules too early to know them.
    assert re.search("(a and rule|rule and a) matter most|cannot tell how much rule may", text)
    assert "y as a changes" in text and "as b changes" not in text


def test_each_hour_s_slice_is_of_its_own_limit(roster):
    moved = [own.limit.output for own in roster.slices]
    assert moved == [f"(answered / calls)[{hour}]" for hour in range(24)]


def test_a_slice_keeps_a_fixed_total(tmp_path):
    bounds = {"a": (0, 50), "b": (0, 50), "c": sc.Real(1, 100, log=True)}
    result = sc.minimize(
        lambda x, rng: (x["a"] - 20) ** 2 + rng.normal(),
        bounds,
        constraints="a + b == 50",
        budget=400,
        rng=1,
    )
    assert [own.partners for own in result.slices] == [("b",), ("a",), ()]
    assert "b must move with it" in Page.of(result, tmp_path).open


@pytest.mark.parametrize("count", [3, 15])
def test_one_chart_has_the_room_in_each_scenario(count, tmp_path):
    def ward(x, rng, rate):
        return {"lost": max(rng.poisson(rate) - x["beds"], 0)}

    scenarios = {f"future {at}": 12 + at for at in range(count)}
    stated = {"constraints": "lost <= 1", "scenarios": scenarios, "rng": 1}
    result = sc.minimize(ward, {"beds": (1, 60)}, objective="beds", budget=4000, **stated)
    chart = Page.of(result, tmp_path).open.partition("The room left in each scenario")[2]
    for name, own in result.scenarios.items():
        assert re.search(rf"{name}( \(binds\))?:? {own.room:.2g} ", chart)


def test_a_frontier_opens_with_one_level_s_decision(tmp_path):
    found = sc.frontier(centre, **ROSTER, vary="answered / calls >= {}", levels=["70%", "80%"])
    page = Page.of(found, tmp_path, level=0.8)
    assert 'The decision for "answered / calls >= 80%"' in page.first and page.open_rows <= 20
    assert " ".join(map(str, found.at(0.8).x["agents"])) in page.first
    assert f"70% {found.at(0.7).fun:,.0f}" in page.open
    assert f"70% {found.at(0.7).fun:,.0f}" in Page(found._repr_html_()).text
    assert len(str(found).splitlines()) <= 30


def test_an_evaluation_says_what_each_design_breaks_and_gives_up(tmp_path):
    designs = [{"agents": TODAY}, {"agents": np.maximum(TODAY // 2, 1)}]
    table = sc.evaluate(centre, designs, 200, constraints=LIMIT, scenarios=[1.0, 1.1], rng=1)
    page = Page.of(table, tmp_path, labels=HOURS, title="Halving")
    today, halved = page.first.split("Design 2")
    assert "Confirmed" in today and "Not met" in halved and "abandoned up from" in halved
    assert "The room left in each scenario" in page.open and page.open_rows <= 20
    assert "Not met" in Page(table._repr_html_()).text and len(str(table).splitlines()) <= 30


def test_a_what_if_gives_each_scenario_s_own_figures_and_its_least_room(roster, tmp_path):
    stated = {"constraints": LIMIT, "scenarios": {"usual": 1.0, "busy": 1.15}, "rng": 1}
    designs = [{"agents": TODAY.tolist()}, roster.x]
    table = sc.evaluate(
        lambda x, *rest: centre({"agents": np.array(x["agents"])}, *rest), designs, 200, **stated
    )
    page = Page.of(table, tmp_path, designs=["today", "plan"], units={"abandoned": "£"})
    assert f"(today: {TODAY.sum()})" in page.open
    assert "mean over all" in page.first and re.search(
        r"abandoned up from £[\d.]+ to £", page.first
    )
    for name, part in table.scenarios.items():
        row = page.open.partition(f"plan, {name}")[2][:150]
        assert f"{part.mean[1, part.outputs.index('abandoned')]:.1f} (" in row
        least = part.mean[1, -24:].min()
        assert table.by_scenario[1][name].room == pytest.approx(least - 0.8)
    with pytest.raises(ValueError, match="designs: must be a list of 2 texts"):
        Page.of(table, tmp_path, designs=["today"])


def test_a_step_in_one_hour_casts_no_doubt_on_the_hours_that_it_does_not_move(roster):
    effects = [each for own in roster.neighbours for each in own.effects.values()]
    assert {own.standing for own in effects if own.change == 0} == {"met"}


def test_a_percentile_takes_after_its_output(tmp_path):
    def desk(x, rng):
        return {"n": x["m"], "wait": sc.Samples(rng.exponential(9 / x["m"], 20))}

    stated = {"constraints": "p90(wait) <= 2", "baseline": {"m": 20}, "budget": 1000, "rng": 1}
    result = sc.minimize(desk, {"m": (1, 30)}, **stated)
    page = Page.of(result, tmp_path, names={"wait": "delay"}, units={"wait": "minutes"})
    assert re.search(r"p90\(delay\) up from \S+ to \S+ minutes", page.first)
    assert "wait" not in page.open and "p90 is the value" in page.open


def test_luck_among_many_entries_is_no_change(tmp_path):
    def same(x, rng):
        return {"load": rng.normal(1, 5, 168)}

    runs = [
        sc.evaluate(same, [[0], [1]], 40, common_random_numbers=False, rng=seed)
        for seed in range(20)
    ]
    assert sum("No output plainly gets worse" in own._repr_html_() for own in runs) >= 16


def test_what_gets_better_is_not_called_worse(tmp_path):
    def desk(x, rng):
        return {"cost": x["n"], "wait": rng.gamma(25, 0.76 / x["n"])}

    result = sc.minimize(
        desk, {"n": (1, 30)}, constraints="wait <= 2", baseline={"n": 5}, budget=1000, rng=1
    )
    first = Page.of(result, tmp_path).first
    assert (
        "Costs 5 more (100%)" in first
        and "cost up from 5 to 10" in first
        and "wait down" not in first
    )


def test_the_report_names_the_runners_up_and_says_how_to_repeat(tmp_path):
    answer = written()
    # The design with 13 is plainly dearer, and that with 10 plainly breaks the limit.
    answer.designs.stds[2, 0] = 12
    text = Page.of(answer, tmp_path).text
    assert re.findall(r"early = (\d+)", text.partition("cannot be told from")[2]) == ["12"]
    assert "rng 987654321" in text and "'early': (1, 40)" in text


def test_only_a_limit_with_a_price_has_a_row(tmp_path):
    verdict = {"feasibility": "confirmed", "relaxation": {"bound": 0.78, "gain": 4.0}}
    priced = written(report={"verdicts": [verdict]})
    assert "service >= 0.8 0.78 about 4 (4%)" in Page.of(priced, tmp_path).text
    assert "relaxing" not in Page.of(written(), tmp_path).text


@pytest.mark.parametrize("feasibility", ["estimated", "violated"])
def test_an_answer_that_has_not_passed_is_not_called_confirmed(feasibility, tmp_path):
    page = Page.of(written(feasibility), tmp_path)
    assert "Confirmed" not in page.text and "good" not in {
        own.get("class") for _, own, _ in page.elements
    }


@pytest.mark.parametrize("value", [0.0, 1e-300, -1e150, 1e15, np.nan])
def test_extreme_outputs_are_drawn(value, tmp_path):
    def day(x, rng):
        return {
            "cost": x["n"].sum(),
            "odd": np.full(6, value) * rng.random(6),
            "wait": rng.random(6),
        }

    stated = {"constraints": "wait <= 2" if np.isnan(value) else "odd <= 0", "rng": 1}
    result = sc.minimize(
        day, {"n": sc.Integer(-3, 3, size=6)}, baseline={"n": 0}, budget=200, **stated
    )
    table = sc.evaluate(day, [result.x, result.baseline.x], 10, **stated)
    for answer in (result, table):
        drawn = [own["d"] for tag, own, _ in Page.of(answer, tmp_path).elements if tag == "path"]
        assert drawn and not re.search("nan|inf", "".join(drawn))


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("late[3]", ("late", "3")),
        ("(a / b)[1,2]", ("a / b", "1,2")),
        ("a[3] / b[3]", ("a / b", "3")),
        ("hour_17", ("hour", "17")),
        ("p95(wait2)", ("p95(wait)", "2")),
        ("ward2[5]", ("ward2", "5")),
        ("p95(wait)", ("p95(wait)", "")),
        ("a[0] + a[1]", ("a[0] + a[1]", "")),
        ("22*n + 5", ("22*n + 5", "")),
    ],
)
def test_an_entry_is_known_by_its_name(name, parts):
    assert split(name) == parts


def test_a_few_entries_stay_apart():
    names = [*(f"a[{at}]" for at in range(4)), *(f"b{at}" for at in range(5))]
    assert [own.name for own in grouped(names, str, bool)] == [*names[:4], "b"]
