"""The objective, and the limits on the outputs' means."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._text.names import normalised, quoted, show, show_all, suggestion

Key = str | int
"""An output's name, or its position."""
CoreGoal = tuple[int, int, bool, list[tuple[int, bool, float]]]


@dataclass(frozen=True)
class Limit:
    """A bound on one output's mean."""

    output: Key
    at_most: bool
    bound: float
    text: str

    def canonical(self) -> str:
        """The same text for every way to type this limit."""
        name = f"y[{self.output}]" if isinstance(self.output, int) else quoted(self.output)
        return f"{name} {'<=' if self.at_most else '>='} {self.bound!r}".removesuffix(".0")


@dataclass(frozen=True)
class Goal:
    """What to optimise. Its names are matched to outputs once a replication has shown them."""

    objective: Key | None
    maximize: bool
    limits: tuple[Limit, ...]
    variables: tuple[str, ...] = ()
    bare_names: tuple[tuple[str, str], ...] = ()
    """Variables that a constraint names alone, as it would an output; each with that constraint."""

    def __post_init__(self) -> None:
        _refuse_contradictions(self.limits, [limit.output for limit in self.limits])

    def for_core(self, keys: Sequence[Key]) -> CoreGoal:
        """The goal as `_core` takes it, for a simulator whose outputs are `keys`."""
        for name, text in self.bare_names:
            if name in keys:
                raise ValueError(
                    f"constraints: in {show(text)}, {show(name)} is both a variable and an output; "
                    f"write x[{name!r}] for the variable, or y[{name!r}] for the output's mean"
                )
        objective = column(self.objective or 0, keys, "objective:", ())
        columns = [
            column(limit.output, keys, f"constraints: in {show(limit.text)},", self.variables)
            for limit in self.limits
        ]
        _refuse_contradictions(self.limits, columns)
        limits = [
            (c, each.at_most, each.bound) for c, each in zip(columns, self.limits, strict=True)
        ]
        return len(keys), objective, self.maximize, limits


def read_objective(objective: Any) -> Key | None:
    valid = "objective: must be an output's name or index, such as 'cost' or 0"
    if isinstance(objective, numbers.Integral) and not isinstance(objective, bool):
        return int(objective)
    if objective is not None and not isinstance(objective, str):
        raise TypeError(f"{valid}; got {show(objective)}")
    if objective is not None and not normalised(objective):
        raise ValueError(f"{valid}; got {show(objective)}")
    return objective


def _refuse_contradictions(limits: Sequence[Limit], outputs: Sequence[Key]) -> None:
    tightest: dict[tuple[Key, bool], Limit] = {}
    for limit, output in zip(limits, outputs, strict=True):
        rival = tightest.get((output, limit.at_most), limit)
        tightest[output, limit.at_most] = (min if limit.at_most else max)(
            limit, rival, key=lambda each: each.bound
        )
        lower, upper = tightest.get((output, False)), tightest.get((output, True))
        if lower and upper and lower.bound > upper.bound:
            raise ValueError(
                f"constraints: {show(lower.text)} and {show(upper.text)} contradict each other; "
                "relax or remove one"
            )


def column(output: Key, keys: Sequence[Key], subject: str, variables: Sequence[str]) -> int:
    names = [key for key in keys if isinstance(key, str)]
    if isinstance(output, str):
        if output in names:
            return names.index(output)
        if normalised(output) in (spelt := [normalised(name) for name in names]):
            return spelt.index(normalised(output))
        if output == "y" and list(keys) == [0]:
            return 0
        if indexed := re.fullmatch(r"y\[(-?[0-9]{1,9})\]|([0-9]{1,9})", output.replace(" ", "")):
            output = int(indexed[1] or indexed[2])
    if isinstance(output, int) and -len(keys) <= output < len(keys):
        return output % len(keys)
    if names:
        known = f"The simulator returns {show_all(names)}"
    elif len(keys) == 1:
        known = "The simulator returns one number, y[0]; return a mapping to name outputs"
    else:
        known = f"The simulator returns y[0] to y[{len(keys) - 1}]; return a mapping to name them"
    if isinstance(output, int):
        raise ValueError(f"{subject} there is no output y[{output}]. {known}")
    kind = "neither an output nor a variable" if variables else "not an output"
    hint = suggestion(output, [*names, *variables])
    raise ValueError(f"{subject} {show(output)} is {kind}.{hint} {known}")
