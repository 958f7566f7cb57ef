"""The crate's parts use only those below them. import-linter checks the Python package."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).parent.parent / "src"
LAYERS = [
    "python",
    "search selection threads models",
    "stage",
    "study guided",
    "strategy",
    "confirm",
    "compass surrogate",
    "engine",
    "data",
    "claim",
    "problem",
    "stats",
    "protocol",
    "error simd text",
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}


def homes():
    """The part behind each name at the crate's root."""
    found = {part: part for part in DEPTH}
    for part, names in re.findall(r"(?m)^pub use (\w+)::([^;]*);", (SOURCE / "lib.rs").read_text()):
        found |= dict.fromkeys(re.findall(r"(\w+)(?:,|}|$)", names), part)
    return found


def used(code):
    """The first name after each `crate::`, outside comments and tests."""
    code = re.sub(r"//.*", "", code).partition("#[cfg(test)]\nmod tests {")[0]
    groups = " ".join(re.findall(r"crate::\{([^;]*)\}", code))
    return {*re.findall(r"crate::(\w+)", code), *re.findall(r"(?<![:\w])\w+", groups)}


def upward(part, code, home):
    others = {home[name] for name in used(code)} - {part}
    return sorted(other for other in others if DEPTH[other] <= DEPTH[part])


def test_the_parts_of_the_crate_use_only_those_below_them():
    home, faults = homes(), {}
    for path in SOURCE.rglob("*.rs"):
        part = path.relative_to(SOURCE).parts[0].removesuffix(".rs")
        if path.name not in ("lib.rs", "tests.rs"):
            faults[str(path.relative_to(SOURCE))] = upward(part, path.read_text("utf-8"), home)
    assert {path: parts for path, parts in faults.items() if parts} == {}


def test_an_arrow_upwards_is_noticed():
    code = "use crate::{Error, Goal, search::Search};\nfn f() { crate::claim::g() }"
    assert upward("protocol", code, homes()) == ["claim", "problem", "search"]


def circles(folder):
    """Files of one folder that use each other. Its `mod.rs` may use them, and they it."""
    files = {
        path.stem: re.sub(r"//.*", "", path.read_text("utf-8")).partition("#[cfg(test)]\nmod")[0]
        for path in folder.glob("*.rs")
        if path.stem not in ("mod", "lib", "tests")
    }
    item = r"(?m)^pub(?:\(\w+\))? (?:struct|enum|trait|type|fn|const) (\w+)"
    home = {name: file for file, code in files.items() for name in re.findall(item, code)}
    home |= {file: file for file in files}
    uses = {}
    for file, code in files.items():
        paths = re.findall(r"super::(\{[^;]*\}|\w+)", code)
        names = re.findall(r"(?<![:\w])\w+", " ".join(paths))
        uses[file] = {home[name] for name in names if name in home} - {file}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_files_of_a_part_use_each_other_in_a_circle():
    found = {folder.name: circles(folder) for folder in SOURCE.rglob("*") if folder.is_dir()}
    assert {name: circle for name, circle in found.items() if circle} == {}


def test_a_circle_is_noticed(tmp_path):
    (tmp_path / "a.rs").write_text("use super::{B, other};\npub struct A;")
    (tmp_path / "b.rs").write_text("use super::a::A;\npub(super) struct B;")
    assert set(circles(tmp_path)) == {"a", "b"}
