"""What a checkpoint of `evaluate` or `select_best` keeps of its call, for `simcompass report`."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._problem.quantities import Statement
from .._results.values import distinct_labels
from .._text.phrases import shorten, value_label

MOST_LISTED = 10_000
_LONGEST = 100


def listed_call(statement: Statement, argument: str, designs: Sequence[Any]) -> dict[str, Any]:
    goal = statement.goal
    stated = goal.describe()
    call = {name: stated.get(name) for name in ("constants", "scenarios", "coverage")}
    call["constraints"] = [limit.text for limit in goal.limits]
    call["ranges"] = statement.terms.describe()["ranges"]
    if len(designs) > MOST_LISTED:
        return call
    shown = [_shown(x) for x in designs]
    if all(isinstance(x, str) for x in shown):
        shown = distinct_labels(designs, shown)
    return call | {argument: shown}


def _shown(x: Any) -> Any:
    """Numbers stay, as expressions may use them. Anything else is kept only as it prints."""
    if isinstance(x, Mapping):
        return {str(name): _shown(own) for name, own in x.items()}
    if isinstance(x, np.ndarray | np.generic) and x.dtype.kind in "biuf":
        return x.tolist()
    if isinstance(x, list | tuple) and all(isinstance(own, int | float) for own in x):
        return list(x)
    if isinstance(x, numbers.Real):
        return x if isinstance(x, int) else float(x)
    return shorten(value_label(x), _LONGEST)


def restored(x: Any) -> Any:
    if isinstance(x, dict):
        return {name: restored(own) for name, own in x.items()}
    return np.array(x) if isinstance(x, list) else x
