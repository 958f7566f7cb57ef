"""Outputs that come in pandas' containers."""

import numpy as np
import pandas as pd
import pytest

import simcompass as sc


def means(*returned, **keywords):
    each = iter(returned)
    table = sc.evaluate(
        lambda x, rng: (rng.random(), next(each))[1], [0], len(returned), **keywords
    )
    return dict(zip(table.outputs, table.mean[0].tolist(), strict=True))


def counts(values):
    return pd.Series(list(values)).value_counts()


@pytest.mark.parametrize("labels", ["ab", (0, 1), (8, 12), (False, True)])
def test_a_series_is_read_by_label(labels):
    a, b = labels
    found = means({"n": counts([b, b, a])}, {"n": counts([a] * 5 + [b] * 2)})
    assert found == {f"n[{a}]": 3, f"n[{b}]": 2}


def test_tables_and_lists_of_series_are_read_by_label():
    table = pd.DataFrame({"u": [1, 2], "v": [3, 4]}, index=["a", "b"])
    both = table, table.iloc[::-1, ::-1]
    assert means(*both) == {"u[a]": 1, "u[b]": 2, "v[a]": 3, "v[b]": 4}
    assert means(*({"t": t} for t in both))["t[b,u]"] == 2
    assert means(*({"t": [t["u"], t["v"]]} for t in both))["t[1,a]"] == 3


def test_a_labelled_entry_can_be_limited():
    def day(x, rng):
        return {"n": pd.Series({"urgent": x[0], "mild": 1}), "late": pd.Series({8: 1, 9: -x[0]})}

    result = sc.minimize(
        day, [(1, 9)], objective="late[9]", constraints="n[urgent] <= 4", budget=99
    )
    assert result.x == [4]
    with pytest.raises(KeyError, match=r"late\[8\]"):
        result.outputs["late"]


@pytest.mark.parametrize(
    "pair", [("aab", "aac"), ("a", "b"), ([1], [2]), ([0, 1], [0, 2]), ("a", "")]
)
def test_labels_that_change_are_refused(pair):
    with pytest.raises(ValueError, match="reindex"):
        means(*({"n": counts(each)} for each in pair))


def test_a_cell_picked_from_a_table_is_a_number():
    assert means({"n": pd.Series([1], [7])}, {"n": pd.Series([3], [9])}) == {"n": 2}


@pytest.mark.parametrize("cell", [[2, 3], np.array([2, 3]), sc.Samples([2, 3])])
def test_a_row_holds_what_a_series_does(cell):
    row = {"cost": 1, "late": cell}
    frame = pd.DataFrame([row])
    assert means(frame) == means(dict(frame.items())) == means(pd.Series(row)) == means(row)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([sc.Samples([1]), sc.Samples([2])], "give each its own name"),
        (pd.Series([sc.Samples([1]), sc.Samples([2])]), "give each its own name"),
        (pd.Series([1, 2], ["a", "a"]), r"2 values for output 'n\[a\]'"),
    ],
)
def test_what_cannot_be_one_output_is_named(value, words):
    with pytest.raises(ValueError, match=words):
        means({"n": value})


def test_a_labelled_series_can_be_summed_but_has_no_positions():
    def total(text):
        day = {"n": pd.Series({"urgent": 3, "mild": 1}), "late": pd.Series({8: 1, 9: 4})}
        return sc.evaluate(lambda x, rng: day, [1], 2, expressions=[text]).mean[0, -1]

    assert total("sum(n) + 10*mean(late)") == 29
    with pytest.raises(ValueError, match="not an output"):
        total("late[0]")


HIDDEN = np.ma.masked_equal([2.0, 4.0, -999.0], -999.0)
MARKED = [
    HIDDEN,
    HIDDEN.astype(int),
    list(HIDDEN),
    [2, 4, pd.NA],
    np.array([2, 4, pd.NA]),
    pd.array([2, 4, None], dtype="Int64"),
    pd.Series([2, 4, None], dtype="Float64"),
]


@pytest.mark.parametrize(
    "values", [*MARKED, [HIDDEN, HIDDEN], pd.DataFrame({"a": [2, 4, None]}, dtype="Int64")]
)
def test_samples_leave_out_what_is_marked_as_missing(values):
    assert means({"wait": sc.Samples(values)}) == {"wait": 3}


@pytest.mark.parametrize("values", MARKED)
def test_an_entry_that_is_marked_as_missing_is_left_out_of_its_mean(values):
    found = means({"wait": values}, {"wait": [2, 4, 9]}, {"wait": values})
    assert found == {"wait[0]": 2, "wait[1]": 4, "wait[2]": 9}


@pytest.mark.parametrize("value", [pd.NA, np.ma.masked, HIDDEN[2:], pd.Series([pd.NA])])
def test_an_output_that_is_missing_fails_its_replication_if_a_limit_needs_it(value):
    returned = [{"cost": 1, "wait": value}, {"cost": 3, "wait": 5}]
    assert means(*returned) == {"cost": 2, "wait": 5}
    with pytest.raises(sc.SimulationError, match="nan for output 'wait'"):
        means(*returned, constraints="wait <= 9")
