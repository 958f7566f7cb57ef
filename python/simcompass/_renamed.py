"""Names that stored pickles use, and what they stand for now."""

import sys
from importlib import import_module
from types import ModuleType

_MODULES = {
    "_allocate": "_api.allocate",
    "_area": "_api.area",
    "_command": "_simulators.command",
    "_evaluate": "_api.evaluate",
    "_methods": "_api.methods",
    "_native": "_simulators.native",
    "_optimize": "_api.optimize",
    "_optimizer": "_api.optimizer",
    "_problem.aim": "_problem.goal",
    "_records": "_results.records",
    "_result": "_results.result",
    "_select": "_api.select",
}
_CLASSES = {"Aim": "Goal"}


def register() -> None:
    for old, new in _MODULES.items():
        alias = ModuleType(f"{__package__}.{old}")
        names = vars(import_module(f".{new}", __package__))
        vars(alias).update({name: names[name] for name in names if not name.startswith("__")})
        vars(alias).update({was: names[now] for was, now in _CLASSES.items() if now in names})
        sys.modules[alias.__name__] = alias
