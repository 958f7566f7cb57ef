"""What programs can rely on, as a list of facts, and objects that users may have pickled.

At a release, `python tests/surface.py tests/data/released/COMMIT` records both. A folder that is
there is never written anew.
"""

import contextlib
import dataclasses
import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

from simulators import PROBLEM, raising, shop, solve

import simcompass as sc

MODULES = (sc, sc.models, sc.testing, sc.simopt)
CANDIDATES = [{"agents": agents, "lines": 12} for agents in (9, 14, 20)]


def objects():
    """One of each kind that a user is handed, or builds."""
    seen = []
    try:
        solve(raising(OSError(), 90), callback=seen.append)
    except sc.SimulationError as raised:
        error = raised
    error.traceback = "without the paths of this checkout"
    return {
        "search": solve(),
        "selection": sc.select_best(shop, CANDIDATES, constraints="wait <= 2", budget=90, rng=1),
        "evaluation": sc.evaluate(shop, CANDIDATES, 5, rng=1),
        "incumbent": seen[-1],
        "error": error,
        "request": sc.Optimizer(**PROBLEM).ask()[0],
        "optimizer": sc.Optimizer(
            {"a": (0, 9), "b": (0, 9)},
            constraints=["a + b <= 12", "wait <= 2", bool],
            method=sc.Compass(m=3),
            budget=50,
        ),
        "guided": sc.Guided(n0=3),
        "command": sc.CommandSimulator(["echo", "{seed}"], 9, outputs=["cost"]),
        "inventory": sc.models.Inventory(periods=50),
        "performance": sc.models.Inventory().exact(1000, 50),
    }


def facts():
    found = set()
    for module in MODULES:
        for name in module.__all__:
            found.update(_api(f"{module.__name__}.{name}", getattr(module, name)))
    made = objects()
    for name, value in made.items():
        found.update(_attributes(name, value))
    for name in ("search", "selection"):
        found.update(_keys(f"{name}.to_dict()", made[name].to_dict()))
        found.update(f"{name}.to_frame()[{column!r}]" for column in made[name].to_frame())
    found.update(_keys("search.trace", made["search"].trace))
    for command in ("", "run", "inventory", "reproduce"):
        options = re.findall(r"^  (-.*?)(?:  |$)", _printed(f"{command} --help"), re.MULTILINE)
        flags = re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(options))
        found.update(" ".join(["simcompass", *command.split(), flag]) for flag in flags)
    for line in ("inventory --budget 60 --periods 200 --seed 1", "reproduce 5 --quick"):
        found.update(_keys(f"{line.split()[0]} --json", json.loads(_printed(f"{line} --json"))))
    return found


def _api(path, value):
    yield path
    if inspect.isclass(value):
        yield from (f"{path} is a {base.__name__}" for base in value.__mro__ if _is_builtin(base))
        if issubclass(value, BaseException):
            return
        for name, member in inspect.getmembers(value, inspect.isfunction):
            if not name.startswith("_") or name in ("__call__", "__enter__"):
                yield from _api(f"{path}.{name}", member)
    if callable(value):
        required = []
        for position, each in enumerate(inspect.signature(value).parameters.values()):
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{path}({each.name}{default}) is a keyword"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"{path}({each.name}) is argument {position}"
            if not default:
                required.append(each.name)
        yield f"{path} requires {required}"


def _is_builtin(kind):
    return kind.__module__ == "builtins" and kind is not object


def _attributes(path, value):
    for name in dir(value):
        if not name.startswith("_") and not _is_inherited(value, name):
            yield f"{path}.{name}"
            yield from _within(f"{path}.{name}", getattr(value, name))


def _is_inherited(value, name):
    return any(hasattr(base, name) for base in type(value).__mro__ if _is_builtin(base))


def _within(path, value):
    if dataclasses.is_dataclass(value):
        yield from _attributes(path, value)
    if isinstance(value, tuple) or type(value).__module__.startswith("simcompass"):
        with contextlib.suppress(TypeError, LookupError):
            yield from _within(f"{path}[0]", value[0])


def _keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}[{key!r}]"
            yield from _keys(f"{path}[{key!r}]", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)


def _printed(line):
    command = [sys.executable, "-m", "simcompass", *line.split()]
    return subprocess.run(command, capture_output=True, text=True).stdout


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    (folder / "surface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts())))
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))
