"""`simcompass reproduce`, and the published data that it is measured against."""

import contextlib
import io
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from simcompass.cli import main
from simcompass.reproduce import published, ranking
from simcompass.reproduce.sheet import Check, Column, Figure, Sheet


def reproduce(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["reproduce", *words]) == 0
    return printed.getvalue()


@pytest.fixture(scope="module")
def tables():
    return json.loads(reproduce("--quick", "--json"))["tables"]


def errors_apart(figure, papers_error):
    error = math.hypot(figure["standard_error"], papers_error)
    return abs(figure["value"] - figure["published"]) / error


def test_the_published_summary_follows_from_the_published_rows():
    own = [{**row, "method": published.load(4)[0]["method"]} for row in published.load(3)]
    for summary in published.load(4):
        rows = [row for row in [*own, *published.load(2)] if row["method"] == summary["method"]]
        assert len(rows) == 10
        for output, digit in [("cost", 0.01), ("stockout_rate", 0.0001)]:
            for kind in ["mean", "min", "max"]:
                found = getattr(np, kind)([row[output] for row in rows])
                assert found == pytest.approx(summary[f"{output}_{kind}"], abs=digit)


def test_system_b_is_the_best_feasible_one():
    objective, constraint = np.transpose(ranking.difficult_means(10, 3)) * math.sqrt(20)
    assert constraint == pytest.approx([-1] * 10 + [0] * 3 + [1] * 12)
    assert objective == pytest.approx([0] * 9 + [-1] + [0] * 3 + list(range(-13, -25, -1)))


def test_table_1_agrees_with_the_paper(tables):
    rows, runs = tables["1"]["rows"], tables["1"]["settings"]["macro_replications"]
    assert len(rows) == 18
    for procedure in ["AK", "AK+", "SAR"]:
        own = [row for row in rows if row["procedure"] == procedure]
        ours, papers = (
            {key: np.mean([row[key][side] for row in own]) for key in ["replications", "pcs"]}
            for side in ["value", "published"]
        )
        assert ours["replications"] == pytest.approx(papers["replications"], rel=0.02)
        error = math.sqrt(papers["pcs"] * (1 - papers["pcs"]) / (runs * len(own)))
        assert ours["pcs"] >= papers["pcs"] - 3 * error


def test_table_2_agrees_with_the_paper_and_finds_the_misfit(tables):
    rows = tables["2"]["rows"]
    assert len(rows) == 40
    for row in rows:
        for output in ["cost", "stockout_rate"]:
            papers_error = row[f"{output}_std"]["published"] / math.sqrt(300)
            assert errors_apart(row[output], papers_error) < 4.5
    assert [(row["s"], row["q"]) for row in rows if row["misfits"]] == [(1061, 69)]


def test_tables_3_and_4_score_every_method_by_exact_means(tables):
    summary = {row["method"]: row for row in tables["4"]["rows"]}
    assert len(summary) == 7
    assert summary["paper's COMPASS"]["feasible"] == 5
    assert summary["paper's COMPASS"]["exact_cost"]["value"] == pytest.approx(637.17, abs=0.005)
    assert "(1046, 55), with a cost of 634.06" in tables["4"]["notes"][0]
    for method in ["compass", "guided"]:
        runs = [row for row in tables["3"]["rows"] if row["method"] == method]
        assert len({row["seed"] for row in runs}) == 10
        assert summary[method]["feasible"] == sum(r["exact_stockout_rate"] <= 0.1 for r in runs)
    for row in summary.values():
        assert row["cost_mean"]["value"] == pytest.approx(row["exact_cost"]["value"], abs=1)


def test_table_5_matches_the_closed_forms(tables):
    rows = tables["5"]["rows"]
    assert len(rows) == 8
    for row in rows:
        for key in ["s", "q", "analytical_cost"]:
            assert row[key]["value"] == pytest.approx(row[key]["published"], abs=0.005)
        assert errors_apart(row["cost"], row["standard_error"]["published"]) < 4


def test_the_seed_alone_fixes_a_table(tables):
    def table_5(*words):
        return json.loads(reproduce("5", "--quick", "--json", *words))["tables"]

    assert table_5("--workers", "1") == {"5": tables["5"]} != table_5("--seed", "2")


def test_a_figure_is_printed_with_its_error_beside_the_papers():
    rows = [{"name": "a", "y": Figure.mean([1, 3], published=2.5)}]
    columns = [Column("name", "name"), Column("y", "y", 1)]
    text = Sheet(1, "t", "c", {}, rows, [columns], [Check("It is so.", False)]).to_markdown()
    assert "| a    | 2.0 ± 1.0 |   2.5 |" in text and "DOES NOT HOLD: It is so." in text


def test_the_docs_show_the_tables_as_they_are_printed():
    def shape(text):
        return re.sub(r"[-\d. ]+", "", text)

    page = (Path(__file__).parent.parent / "benches" / "paper-tables.md").read_text(
        encoding="utf-8"
    )
    printed = reproduce("table5")
    assert shape(printed[printed.index("###") :]) in shape(page)
    assert re.findall(r"^### Table (\d)", page, re.MULTILINE) == list("12345")


@pytest.mark.parametrize(
    ("words", "message"),
    [(["6"], "tables 1 to 5"), (["--seed", "-1"], "--seed"), (["--workers", "0"], "--workers")],
)
def test_bad_input_gets_one_line(words, message, capsys):
    assert main(["reproduce", *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out
