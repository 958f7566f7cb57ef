"""An objective that is known without simulating."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from .._text.names import show
from .._text.phrases import design_label
from .forms import Form
from .lattice import linear_terms
from .scopes import Inputs
from .variables import Variables

CoreCost = tuple[float, list[float]] | Callable[[Any], float]
"""A constant and a weight for each of the lattice's coordinates, or a function of a row."""


@dataclass(frozen=True)
class KnownCost:
    """A user's objective, called with a row."""

    function: Callable[[Any], Any]
    inputs: Inputs

    def __call__(self, row: Any) -> float:
        try:
            value = self.function(self.inputs.design(row))
        except Exception as error:
            error.add_note(f"objective: it raised this at {design_label(self.inputs.design(row))}")
            if isinstance(error, KeyError):
                error.add_note("It gets the variables only. With outputs, write '2*agents + lost'.")
            raise
        number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        if isinstance(number, numbers.Real | Decimal) and math.isfinite(number):
            return float(number)
        raise (ValueError if isinstance(number, float) else TypeError)(
            f"objective: it returned {show(value)} at {design_label(self.inputs.design(row))}, "
            "and must return a finite number"
        )


def written_cost(form: Form, variables: Variables) -> CoreCost:
    """A sum of variables. With an unevenly spaced choice, it is not linear on the lattice."""
    level, weights = form.get(None, 0), [0.0] * len(variables.each)
    terms = {entry: weight for entry, weight in form.items() if isinstance(entry, int)}

    def at_row(row: list[int]) -> float:
        values = variables.values(row)
        return float(form.get(None, 0) + sum(w * values[entry] for entry, w in terms.items()))

    for entry, weight in terms.items():
        if (linear := linear_terms(variables.entries[entry])) is None:
            return at_row
        level, first = level + weight * linear[0], variables.columns[entry]
        weights[first : first + len(linear[1])] = [float(weight * each) for each in linear[1]]
    return float(level), weights
