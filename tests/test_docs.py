"""The examples in the README and under docs/ run, and print what the page shows.

A page's `python` blocks share one namespace and one scratch folder. A `text` block straight
after one is its output. A comment on the line before a block changes its treatment:

- `<!-- not run -->` is only compiled;
- `<!-- file: NAME -->` is also saved under that name;
- `<!-- run -->` runs a `sh` block, whose commands must all be `simcompass` ones.

`UPDATE_DOCS=1 pytest tests/test_docs.py` rewrites the outputs in place.
"""

import contextlib
import dataclasses
import doctest
import inspect
import io
import os
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest
from matplotlib import pyplot

import simcompass as sc

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BENCHES = sorted((ROOT / "benches").rglob("*.md"))
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sc, sc.models, sc.testing, sc.simopt)
    for name in module.__all__
    if callable(getattr(module, name))
}
BLOCK = re.compile(
    r"^(?:<!-- (?P<marker>[^\n]*) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$"
    r"(?:\n+```text\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_python(block, page, namespace):
    # Padded, so that a traceback gives the page's own line numbers.
    padding = "\n" * block.string.count("\n", 0, block.start("code"))
    code = compile(padding + block["code"], page, "exec")
    if block["marker"] == "not run":
        return None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def run_commands(block):
    printed = ""
    for line in block["code"].replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        assert words[0] == "simcompass"
        done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        printed += done.stdout
    return printed


def with_real_outputs(text, page, namespace):
    def refreshed(block):
        printed, marker = None, block["marker"] or ""
        if marker.startswith("file: "):
            Path(marker.removeprefix("file: ")).write_text(block["code"], encoding="utf-8")
        if block["language"] == "python":
            printed = run_python(block, page, namespace)
        elif block["marker"] == "run":
            printed = run_commands(block)
        if printed is None or block["output"] is None:
            return block[0]
        trimmed = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
        return f"{text[block.start() : block.start('output')]}{trimmed}```"

    return BLOCK.sub(refreshed, text)


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    """The globals of a script run in an empty folder."""
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.chdir(tmp_path)
    yield vars(script)
    pyplot.close("all")


@each_page
def test_examples_print_what_the_page_shows(page, namespace):
    shown = page.read_text(encoding="utf-8")
    real = with_real_outputs(shown, page, namespace)
    if os.environ.get("UPDATE_DOCS") == "1":
        page.write_text(real, encoding="utf-8")
    else:
        assert real == shown, "UPDATE_DOCS=1 rewrites the outputs"


def test_a_stale_output_is_noticed(namespace):
    page = "```python\na = 2\n```\n\ntext\n\n```python\nprint(a + 2)\n```\n\n```text\n{}\n```\n"
    assert with_real_outputs(page.format(5), "page", namespace) == page.format(4)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *BENCHES], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def undescribed(entry):
    """The parameters of a function, or of a class and its methods, that its docstrings omit."""
    is_record = dataclasses.is_dataclass(entry) and "Args:" not in entry.__doc__
    is_plain = inspect.isclass(entry) and issubclass(entry, Exception | tuple)
    names = [] if is_record or is_plain else inspect.signature(entry).parameters
    missing = [n for n in names if n != "self" and not re.search(rf"\b{n}: ", entry.__doc__)]
    for name, method in inspect.getmembers(entry, inspect.isfunction):
        missing += [] if name.startswith("_") else undescribed(method)
    return missing


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_has_every_parameter_and_a_working_example(name):
    pages = "".join(page.read_text("utf-8") for page in PAGES if page.parent.name == "reference")
    assert f"::: {name}\n" in pages and undescribed(PUBLIC[name]) == []
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"sc": sc}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
