"""A table as people save it gives the clean file's values, or a message that names the cause."""

import datetime
import io
import os
import subprocess
import sys
import zipfile
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pytest

import simcompass as sc
from simcompass._driver import sources
from simcompass._results.export import _cell
from simcompass._tables import is_table, limits, read_table
from simcompass._tables.designs import read_designs

EXPECTED = ("servers", "größe")
CLEAN = "servers,größe,policy,cost\n3,0.5,fifo,1250.5\n4,0.75,lifo,-980\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
VALUES = {
    "servers": [3, 4],
    "größe": [0.5, 0.75],
    "policy": ["fifo", "lifo"],
    "cost": [1250.5, -980],
}
ROWS = [list(VALUES), *map(list, zip(*VALUES.values(), strict=True))]


@pytest.fixture
def read(tmp_path):
    def read(content, expected=()):
        path = tmp_path / "runs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, "data", expected)

    return read


def contents(table):
    return {name: table.cells(at) for at, name in enumerate(table.names) if name}


def refused(cause):
    return pytest.raises(ValueError, match=f"^data: .*{cause}")


def workbook(hidden=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def edited(content, *changes):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return zipped(parts)


SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\r\r\n"),
    "no last line ending": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "german": GERMAN.replace("1250", "1.250"),
    "french": GERMAN.replace("1250", "1\N{NARROW NO-BREAK SPACE}250"),
    "german title": "Results, March\nBy Ann, for Bob\n" + GERMAN,
    "money": CLEAN.replace("1250.5", '"$1,250.50"').replace("-980", "($980.00)"),
    "titles": "Results,,,\nSeed,42,,\nservers,3\n,,,\n" + CLEAN,
    "comments": "# made by a script\n" + HEADER + FIRST + "# 9,9,edd,9\n" + SECOND,
    "offset": "\n\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "trailing separators": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "index": f",{HEADER}0,{FIRST}1,{SECOND}",
    "joined": f"Study\n{HEADER}{FIRST}\ufeffStudy\n{HEADER.upper()}{SECOND}",
    "totals": CLEAN + "Total,,,270.5\nAverage,0.625,,135.25\nMax,0.75,,1250.5\n",
    "footnote": CLEAN + "\nSource: the model, version 2, run twice, by Ann, in March\n",
    "row count": CLEAN + "(2 rows)",
    "xlsx": workbook(Runs=ROWS),
    "xlsx of text": workbook(Runs=[line.split(";") for line in GERMAN.splitlines()]),
    "xlsx with title and total": workbook(
        Runs=[["Results"], [], *ROWS, ["Total", None, None, "=SUM(D4:D5)"]]
    ),
    "xlsx with other sheets": workbook(
        hidden=["Old"], About=[["Read me"], ["The runs are on the next sheet"]], Runs=ROWS, Old=ROWS
    ),
    "xlsx of wrong size": edited(workbook(Runs=ROWS), (b"A1:D3", b"A1:B2")),
}


@pytest.mark.parametrize("expected", [EXPECTED, ()])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_is_the_same_however_it_was_saved(read, form, expected):
    table = read(SAVED[form], expected)
    assert contents(table) == VALUES
    assert table.numbers(table.find("cost")).tolist() == VALUES["cost"]
    assert len(table) == 2


@pytest.mark.parametrize(
    ("sites", "encoding"),
    [
        (["Zürich", "Genève"], "mac_roman"),
        (["Łódź", "Kraków"], "cp1250"),
        (["Москва", "Казань"], "cp1251"),
        (["東京", "窓口の数"], "cp932"),
        (["+ABC-", "~{ab~}"], "ascii"),
        ([*["Bern"] * 50_000, "Zürich"], "utf-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_accents_stay_whole(read, sites, encoding):
    text = "site;agents\r" + "".join(f"{site};8\r" for site in sites)
    assert read(text.encode(encoding)).texts(0) == sites


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("rate\n0,5\n1,250\n", {"rate": [0.5, 1.25]}),
        ("Designs, March\n\nrate\n1\n2\n", {"rate": [1, 2]}),
        ("rate\nNA\n2\n", {"rate": [None, 2]}),
        ("cap\n5\nauto\n10\nno limit\n", {"cap": [5, "auto", 10, "no limit"]}),
        ("a;b\nfifo;near", {"a": ["fifo"], "b": ["near"]}),
        ("rule,n\nmin,1\nmax,2\n", {"rule": ["min", "max"], "n": [1, 2]}),
        ("rule,cap\nfifo,auto\nlifo,3\n", {"rule": ["fifo", "lifo"], "cap": ["auto", 3]}),
        ("colour,n\n#f00,1\n#N/A,2\n", {"colour": ["#f00", None], "n": [1, 2]}),
        ("n,note\n1\n2,slow, but fine\n", {"n": [1, 2], "note": [None, "slow, but fine"]}),
        ('n,note\n1,"two\nlines"\n', {"n": [1], "note": ["two\nlines"]}),
        ("cap,n\nlow,1\nno limit,\n", {"cap": ["low", "no limit"], "n": [1, None]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_a_short_list_needs_no_expected_names(read, text, values):
    assert contents(read(text)) == values


def test_a_summary_word_is_a_choice_only_in_an_expected_column(read):
    text = "rule,n\nlast,1\nmean,2\n"
    assert len(read(text, ["rule", "n"])) == 2
    assert len(read(text, ["n"])) == 1
    with refused("ends with 'mean' in row 3"):
        read(text)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("a;b\n1,250;0,5\n", 1.25),
        ("a;b\n1,250;0.5\n", 1250),
        ("a;b\n1.250;0,5\n", 1250),
        ("a;b\n1,250;1,000,000\n", 1250),
        ("a;b\n1,250;0.5\n2,5;0.5\n", 1.25),
        ("a;b\n1,250E+03;1\n", 1250),
        ("a,b\n1.250,1\n", 1.25),
        ('a,note\n1.250,"1,2"\n2,fine\n', 1.25),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(read, text, number):
    table = read(text)
    assert table.numbers(0)[0] == table.cells(0)[0] == number


@pytest.mark.parametrize(
    "text", ["a;b\n1,250;1\n", "a;b\n1.250;1\n", 'a,b\n"1,250",1\n', "a;b;c\n1,250;0,5;0.5\n"]
)
@pytest.mark.parametrize("method", ["numbers", "cells"])
def test_a_number_that_could_be_two_is_refused(read, text, method):
    table = read(text)
    with refused(r"runs.csv, row 2, column 'a': .* could be 1250 or 1\.250"):
        getattr(table, method)(0)


def test_cells_numbers_and_texts(read):
    written = ["007", "2.0", "85%", "TRUE", "falsch", "None", "#DIV/0!", "", "1e3", "-inf"]
    values = [7, 2.0, 0.85, True, False, None, None, None, 1000.0, -np.inf]
    table = read("n,a\n" + "".join(f"1, {text} \n" for text in written))
    assert table.texts(1) == written
    assert list(map(repr, table.cells(1))) == list(map(repr, values))
    np.testing.assert_array_equal(table.numbers(1), np.array(values, dtype=float))


@pytest.mark.parametrize("cell", ["about 3", "2024_01", "-", "01.02.2024", "1.2.3"])
def test_a_cell_that_is_no_number_is_named_by_its_own_row(read, cell):
    table = read(f'Title\n\nn,a\n1,2\n\n"2\n",{cell}\n3,4\n')
    assert table.place(2) == "runs.csv, row 8"
    assert table.numbers(0).tolist() == [1, 2, 3]
    with refused(f"runs.csv, row 6, column 'a': '{cell}' is not a number"):
        table.numbers(1)


def test_the_apostrophe_of_to_csv_is_taken_off(read):
    table = read(f"{_cell('-a')},n\n{_cell('=b')},1\n'tis,2\n")
    assert contents(table) == {"-a": ["=b", "'tis"], "n": [1, 2]}


def test_names_are_found_as_people_spell_them(read):
    table = read("# Mean Wait,cafe\u0301,n,N,x_y,x-y\n1,2,3,4,5,6\n")
    assert list(map(table.find, ["mean_wait", "CAFÉ", "n", "N", "cost"])) == [0, 1, 2, 3, None]
    with refused("2 columns that could be 'xy': 'x_y', 'x-y'"):
        table.find("xy")


REFUSED = {
    "is empty": "\n,,\n",
    "has no header": "1,2\n3,4\n",
    "a row of column names must come first": "fifo,1\nlifo,2\n",
    "could have its header in row 1": "# a,b\nfifo,x\nlifo,y\n",
    "with one row of column names": "a,b,rule\n-,min,\n1,2,fifo\n",
    "more cells in row 4": "a,b\n1,2\n3,4\n,,x\n",
    "header in row 1 or in row 2": "servers,wait\n(n),(min)\n1,2\n",
    "header in row 1 or in row 4": "a,b\n1,2\n\nc,d\n3,4\n",
    "again in row 3, in another order": "a,b\n1,2\nb,a\n3,4\n",
    "more cells in row 3": "a,b\n1,2\n3,4,5\n",
    "more cells in row 2": "a,b,note\n1,2,5,\n3,4,\n",
    "fewer cells in row 2": "a,b,c\n1,3\n4,5,6\n",
    "ends in the middle of row 3": "a,b,note\n1,250,x\n2,25",
    "quote in row 2 that is not closed": 'a,b\n1,"x\n',
    "quote in row 3 that is not closed": 'a,b\n0,x\n1,"\n2,"\n',
    "cell of more than": "a,b\n1," + "x" * 200_000,
    "broken character at byte": CLEAN.encode("utf-16")[:-1],
    r"not a text file \(application/pdf": b"%PDF-1.7\n",
    r"old \.xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "OpenDocument": zipped({"content.xml": ""}),
    "a zip file": zipped({"runs.csv": CLEAN}),
    "not a text file": bytes(range(256)) * 4,
    "JSON": '[{"a": 1}]',
    "damaged or cut-off workbook": workbook(Runs=ROWS)[:-100],
    "several sheets .*'A', 'B'": workbook(A=ROWS, B=ROWS),
    r"\(sheet 'A'\) has no header": workbook(A=ROWS[1:]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(read, cause):
    with refused(cause):
        read(REFUSED[cause])


def test_rows_are_not_lost_above_a_header_that_fits_better(read):
    with refused("row 1 or in row 3"):
        read("a,cost\n1,2\na,b,cost\n1,2,3\n", ["a", "b"])


def test_a_short_row_is_not_taken_for_an_empty_cell(read):
    with refused("row 3, column 'b': the row ends before"):
        read("a,b,note\n1,2,x\n3\n").numbers(1)


def test_the_expected_names_choose_the_sheet(read):
    table = read(workbook(Prices=[["item", "price"], ["bolt", 2]], Runs=ROWS), EXPECTED)
    assert table.place(1) == "runs.csv (sheet 'Runs'), row 3"


def test_a_formula_needs_its_value_and_a_date_is_no_number(read):
    content = workbook(Runs=[["a", "b", "c"], [1.125, "=A2*2", datetime.date(2024, 5, 1)]])
    # openpyxl writes an empty value in another way when lxml is installed.
    empty = b"<v></v>" if openpyxl.LXML else b"<v />"
    assert read(content).numbers(0).tolist() == [1.125]
    assert read(edited(content, (empty, b"<v>2.25</v>"))).numbers(1).tolist() == [2.25]
    computed_zero = edited(content, (empty, b"<v>0</v>"), (b'fullCalcOnLoad="1"', b""))
    assert read(computed_zero).cells(1) == [0]
    for uncomputed in (content, edited(content, (empty, b"<v>0</v>"))):
        for method in ("numbers", "cells", "texts"):
            with refused("row 2, column 'b': .*never computed"):
                getattr(read(uncomputed), method)(1)
    with refused("column 'c': .* is a date"):
        read(content).numbers(2)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#SPILL!"])
def test_an_error_is_not_an_empty_cell(read, error):
    content = edited(workbook(Runs=[["a", "b"], [1, 2], [3, "#REF!"]]), (b"#REF!", error.encode()))
    assert read(content).texts(1) == ["2", error]


def test_a_last_row_of_formulas_without_values_is_not_lost(read):
    with refused("row 3, column 'a': .*never computed"):
        read(workbook(Runs=[["a", "b"], [1, 2], ["=A2+1", "=B2+1"]])).numbers(0)


@pytest.mark.parametrize(
    ("rows", "merged", "values"),
    [
        ([["fifo", "N"], [None, "S"]], ["A3:A4"], {"a": ["fifo", "fifo"], "b": ["N", "S"]}),
        ([[1, 8], [2], [3]], ["B3:B1048576"], {"a": [1, 2, 3], "b": [8, 8, 8]}),
        ([["shut"], [1, 2]], ["A3:B3"], {"a": ["shut", 1], "b": ["shut", 2]}),
        ([[1, 2], [], [3, 4]], ["A3:A4", "B3:B4"], {"a": [1, 3], "b": [2, 4]}),
        ([[1, 2]], ["F1:G2", "A8:A9"], {"a": [1], "b": [2]}),
    ],
)
def test_a_merged_cell_fills_its_range_and_a_title_stays_a_title(read, rows, merged, values):
    ranges = "".join(f'<mergeCell ref="{each}"/>' for each in ["A1:B1", *merged])
    added = f"</sheetData><mergeCells>{ranges}</mergeCells>".encode()
    content = edited(workbook(Runs=[["Plans"], ["a", "b"], *rows]), (b"</sheetData>", added))
    assert contents(read(content)) == values


@pytest.mark.parametrize("last", [b"XFD1048576", b"CA1000000"])
def test_a_small_workbook_that_spans_too_much_is_not_loaded(read, monkeypatch, last):
    monkeypatch.delattr("python_calamine.CalamineWorkbook.get_sheet_by_name")
    with refused("more than 50,000,000 cells, counting the empty ones"):
        read(edited(workbook(Runs=ROWS), (b'r="D3"', b'r="%s"' % last)))


def test_a_panic_is_a_damaged_workbook(read, monkeypatch):
    class PanicException(BaseException):
        pass

    monkeypatch.setattr("python_calamine.load_workbook", Mock(side_effect=PanicException("index")))
    with refused(r"damaged or cut-off workbook \(index\)"):
        read(workbook(Runs=ROWS))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        *((limit, CLEAN + FIRST * 3) for limit in ("BYTES", "ROWS", "COLUMNS", "CELLS")),
        ("UNPACKED_BYTES", workbook(Runs=ROWS)),
        ("ROWS", workbook(Runs=ROWS * 2)),
        ("SHEETS", workbook(A=ROWS, B=[], C=[], D=[])),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 3)
    with refused(f"more than 3 {limit.split('_')[-1].lower()}"):
        read(content)


def test_a_file_that_cannot_be_opened(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"^data: cannot open .*none\.csv"):
        read_table(tmp_path / "none.csv", "data")
    with pytest.raises(IsADirectoryError, match=r"^data: .*folder"):
        read_table(tmp_path, "data")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(OSError, match=r"^data: .*not an ordinary file"):
            read_table(tmp_path / "pipe", "data")


def test_a_dataframe_keeps_its_objects_and_its_named_index():
    choice = object()
    frame = pd.DataFrame(
        {
            "servers": [3, 4],
            "rule": [choice, "007"],
            "cost": pd.array([1, None], dtype="Int64"),
            "share": ["85%", "1.250"],
        }
    )
    table = read_table(frame.set_index("servers"), "data")
    assert table.names == tuple(frame.columns) == read_table(frame, "data").names
    assert [table.cells(at) for at in range(3)] == [[3, 4], [choice, "007"], [1, None]]
    assert table.texts(2) == ["1", ""]
    np.testing.assert_array_equal([table.numbers(2), table.numbers(3)], [[1, np.nan], [0.85, 1.25]])
    with refused("the DataFrame, row 3, column 'rule'"):
        table.numbers(1)


def test_what_counts_as_a_table(tmp_path):
    assert all(map(is_table, ["runs.csv", tmp_path, pd.DataFrame()]))
    assert not any(map(is_table, [[{"a": 1}], {"a": [1]}, np.ones((2, 2)), None]))


def test_a_csv_file_loads_neither_pandas_nor_calamine(tmp_path):
    (tmp_path / "runs.csv").write_text(CLEAN, encoding="utf-8")
    code = (
        "import sys; from simcompass._tables import read_table; read_table(sys.argv[1], 'data');"
        "assert not {'pandas', 'python_calamine'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "runs.csv"], check=True)


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "t.csv"

    return saved


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["01234", "02100"], ["01234", "02100"]),
        (["10115", "01234", "A1", "2"], ["10115", "01234", "A1", "2"]),
        (["'007", "01.10", "01E5"], ["007", "01.10", "01E5"]),
        (["0", "10"], [0, 10]),
        (["0", "0.5", "-0.25", "0e0"], [0.0, 0.5, -0.25, 0.0]),
        (["0,5", "0"], [0.5, 0.0]),
    ],
)
def test_a_column_with_a_leading_zero_holds_codes(saved, cells, values):
    text = "depot;agents\n" + "".join(f"{cell};8\n" for cell in cells)
    book = workbook(Plans=[line.split(";") for line in text.splitlines()])
    for content in (text, book):
        designs = read_designs(saved(content), "data")
        assert repr(designs) == repr([{"depot": value, "agents": 8} for value in values])


def test_a_number_that_a_workbook_shows_with_leading_zeros_is_a_code(tmp_path):
    book = openpyxl.Workbook()
    for row in (["depot", "agents"], [1234, 8], [10115, 9]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "00000"
    book.save(tmp_path / "plans.xlsx")
    designs = read_designs(tmp_path / "plans.xlsx", "data")
    assert designs == [{"depot": "01234", "agents": 8}, {"depot": "10115", "agents": 9}]


def test_the_merged_index_of_a_saved_frame_reaches_the_model(tmp_path):
    frame = pd.DataFrame({"rule": ["fifo", "fifo"], "site": ["N", "S"], "agents": [8, 10]})
    frame.set_index(["rule", "site"]).to_excel(tmp_path / "plans.xlsx")
    assert read_designs(tmp_path / "plans.xlsx", "data") == frame.to_dict("records")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(Plans=[["rule", "n"], ["fifo", 1], ["#REF!", 2]]), "the error #REF!"),
        ("rule,n\nfifo,1\n#N/A,2\n", "the error #N/A"),
        ("depot,n\n01234,1\n,2\n", "no value"),
    ],
    ids=["xlsx", "csv", "code"],
)
def test_a_design_with_an_error_or_a_gap_is_refused(saved, content, cause):
    with refused(f"row 3 has {cause}"):
        read_designs(saved(content), "data")


@pytest.fixture
def earlier(monkeypatch):
    """Runs from a warm start, and gives the variables and the outputs that were read from it."""

    def earlier(table, bounds, model=lambda x, rng: rng.random()):
        read, from_table = [], sources.from_table
        with monkeypatch.context() as patch:
            patch.setattr(sources, "from_table", lambda *a: read.append(from_table(*a)) or read[0])
            sc.minimize(model, bounds, warm_start=table, budget=40, rng=1)
        return read[0].x.tolist(), read[0].columns

    return earlier


@pytest.mark.parametrize(
    ("choices", "cells", "places"),
    [
        (["1234", "01234"], ["01234", "1234"], [1, 0]),
        ([1234, 2100], ["02100", "01234"], [1, 0]),
        (["auto", 8], ["08", "AUTO"], [1, 0]),
        (["plan_1", None], ["", "Plan 1"], [1, 0]),
        (["1-12", "11-2"], ["11 - 2", "1-12"], [1, 0]),
    ],
)
def test_a_cell_finds_its_choice(earlier, saved, choices, cells, places):
    table = saved("depot,y\n" + "".join(f"{cell},0.5\n" for cell in cells))
    assert earlier(table, {"depot": sc.Choice(choices)})[0] == [[place] for place in places]


@pytest.mark.parametrize(
    ("choices", "cell"),
    [(["a", "1234"], "01234"), (["a", 5], "-5"), (["a", "12"], "1-2"), ([1, 2], "2l")],
)
def test_a_cell_is_not_taken_for_another_choice(earlier, saved, choices, cell):
    table = saved(f"depot,y\n{choices[0]},0.5\n{cell},0.5\n")
    with pytest.warns(RuntimeWarning, match=f"depot has no choice '{cell}'"):
        assert earlier(table, {"depot": sc.Choice(choices)})[0] == [[0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rule,y\nfifo,1\n,2\n", "row 3 has no value of rule"),
        ("rule,y\nfifo,1\n#REF!,2\n", "row 3 has no value of rule"),
        ("rule,rule,y\nfifo,spt,1\n", "2 columns that could be 'rule'"),
        ("rule,y,y\nfifo,1,2\n", "2 columns that could be 'y'"),
    ],
)
def test_a_warm_start_that_leaves_a_value_open_is_refused(earlier, saved, text, cause):
    with pytest.raises(ValueError, match=f"^warm_start: .*{cause}"):
        earlier(saved(text), {"rule": ["fifo", "spt"]})


def trials(**metrics):
    """As Optuna's `trials_dataframe()` gives them."""
    start = pd.Timestamp("2025-03-01 10:00:00.5")
    return pd.DataFrame(
        {
            "number": range(5),
            **{name: [own[0], np.nan, 0.01, own[1], np.nan] for name, own in metrics.items()},
            "datetime_start": start,
            "datetime_complete": start,
            "duration": pd.Timedelta(1, "ms"),
            "params_staff": [3, np.nan, 5, 6, np.nan],
            "params_state": ["01", np.nan, "01", "02", np.nan],
            "user_attrs_late": [0.25, np.nan, 0.5, 0.75, np.nan],
            "system_attrs_fixed_params": [np.nan] * 4 + [{"staff": 3}],
            "state": ["COMPLETE", "FAIL", "PRUNED", "COMPLETE", "WAITING"],
        }
    )


STUDY = {"staff": (1, 9), "state": ["01", "02"]}


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("headings", "names"),
    [
        (["value"], ["y[0]"]),
        (["value"], ["value"]),
        (["value_cost"], ["cost"]),
        (["cost"], ["cost"]),
        (["values_0", "values_1"], ["y[0]", "y[1]"]),
        (["values_wait", "values_cost"], ["wait", "cost"]),
    ],
)
def test_the_complete_trials_of_optuna_are_a_warm_start(earlier, tmp_path, form, headings, names):
    values = [[0.2, 0.4], [0.6, 0.8]][: len(names)]
    table, path = trials(**dict(zip(headings, values, strict=True))), tmp_path / f"t.{form}"
    if form != "frame":
        (table.to_csv if form == "csv" else table.to_excel)(path)

    def model(x, rng):
        outputs = rng.random(len(names)).tolist()
        return outputs if "y[0]" in names else dict(zip(names, outputs, strict=True))

    x, columns = earlier(table if form == "frame" else path, STUDY, model)
    assert x == [[3, 0], [6, 1]]
    assert [columns[name].tolist() for name in [*names, "late"]] == [*values, [0.25, 0.75]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (trials(value=[1, 2]).assign(params_lines=2), "parameters that are not variables: 'lines'"),
        (trials(value=[1, 2]).assign(state="DONE"), "row 0 has the unknown state 'DONE'"),
        (trials(value=[1, 2])[1:3], "no trial whose state is COMPLETE"),
        (trials(values_a=[1, 2], values_b=[3, 4]).drop(columns="user_attrs_late"), "names its"),
    ],
)
def test_trials_that_do_not_fit_are_refused(earlier, table, cause):
    with pytest.raises(ValueError, match=f"^warm_start: .*{cause}"):
        earlier(table, STUDY, lambda x, rng: rng.random(2).tolist())
