"""The paper's five tables, computed afresh: `simcompass reproduce`."""

from importlib import import_module

from .sheet import Sheet
from .study import Study

TABLES = {1: "ranking", 2: "policies", 3: "searches", 4: "searches", 5: "accuracy"}
"""The module that computes each."""


def compute(number: int, study: Study) -> Sheet:
    """Table `number`. Its module is imported only now, so that other commands start quickly."""
    module = import_module(f".{TABLES[number]}", __package__)
    sheet: Sheet = getattr(module, f"table{number}")(study)
    return sheet
