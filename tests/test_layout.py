"""The crate's parts use only those below them. import-linter checks the Python package."""

import re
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
