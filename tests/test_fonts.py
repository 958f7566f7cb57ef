"""Names in charts whose letters matplotlib's own font lacks."""

import io

import pytest

import simcompass as sc
from simcompass._text.tables import aligned

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")

NAMES = ("人数", "待ち")


@pytest.fixture
def installed(monkeypatch):
    """The files of the machine's fonts, beside which matplotlib knows only its own."""
    from matplotlib import font_manager, pyplot

    files, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    yield files
    pyplot.close("all")


def font_of(letters, path):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    pen, names = TTGlyphPen(None), [".notdef", "mark"]
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "mark"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def answers():
    def day(x, rng):
        return {"cost": x[NAMES[0]], NAMES[1]: 20 / x[NAMES[0]] + rng.normal(0, 0.1)}

    problem = {"bounds": {NAMES[0]: (1, 20)}, "budget": 200, "rng": 1}
    yield sc.minimize(day, **problem, constraints=f"{NAMES[1]} <= 3")
    yield sc.frontier(day, **problem, vary=NAMES[1] + " <= {}", levels=[3, 4])
    yield sc.evaluate(day, [{NAMES[0]: 5}, {NAMES[0]: 6}], 5, rng=1)


def test_the_machines_fonts_fill_in_the_letters(installed, tmp_path):
    installed += [font_of(name, tmp_path / f"Part{at}.ttf") for at, name in enumerate(NAMES)]
    for answer in answers():
        # matplotlib warns of each letter that it draws as a box, and a warning fails the test.
        answer.plot().savefig(picture := io.BytesIO())
        assert picture.getvalue().startswith(b"\x89PNG")


def test_without_such_a_font_the_warning_names_one(installed):
    with pytest.warns(RuntimeWarning, match="has the letters .*人.*Noto Sans CJK"):
        next(answers()).plot()


def test_a_printed_table_allows_for_wide_characters():
    assert aligned([["待ち時間", "1"], ["cost", "2"], ["cafe\u0301", "3"]]) == [
        "待ち時間  1",
        "cost      2",
        "cafe\u0301      3",
    ]
