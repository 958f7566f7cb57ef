"""The objective, and the limits on the outputs' means."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._text.names import normalised, quoted, show
from .forms import Key

__all__ = ["CoreGoal", "Goal", "Key", "Limit", "read_objective", "refuse_contradictions"]

CoreGoal = tuple[int, int, bool, list[tuple[int, bool, float]]]


@dataclass(frozen=True)
class Limit:
    """A bound on an output's mean, or on an expression whose text stands as `output`."""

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

    objective: Key | Callable[[Any], Any] | None
    maximize: bool
    limits: tuple[Limit, ...]
    variables: tuple[str, ...] = ()
    bare_names: tuple[tuple[str, str], ...] = ()
    """Variables that a constraint names alone, as it would an output; each with that constraint."""
    has_objective: bool = True
    """Without one, designs are only judged against the limits, of which there must be some."""

    def __post_init__(self) -> None:
        refuse_contradictions(self.limits, [limit.output for limit in self.limits])

    @property
    def objective_name(self) -> Key | None:
        """In a plain JSON type."""
        if callable(self.objective):
            return f"function {getattr(self.objective, '__name__', type(self.objective).__name__)}"
        return self.objective


def read_objective(objective: Any) -> Key | Callable[[Any], Any] | None:
    valid = (
        "objective: must be an output's name or index, an expression such as '22*agents + lost', "
        "or a function of x"
    )
    if callable(objective):
        return objective  # type: ignore[no-any-return]
    if isinstance(objective, numbers.Integral) and not isinstance(objective, bool):
        return int(objective)
    if objective is not None and not isinstance(objective, str):
        raise TypeError(f"{valid}; got {show(objective)}")
    if objective is not None and not normalised(objective):
        raise ValueError(f"{valid}; got {show(objective)}")
    return objective


def refuse_contradictions(limits: Sequence[Limit], outputs: Sequence[Key]) -> None:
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
