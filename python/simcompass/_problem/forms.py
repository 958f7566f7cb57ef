"""What an expression comes to: a weighted sum of variables, outputs and statistics of outputs."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from .tokens import MOST_DIGITS, Unreadable

Key = str | int
"""An output's name, or its position."""


@dataclass(frozen=True)
class Unknown:
    """Stands for an output, or a sum of one, until a replication has shown which outputs exist."""

    key: Key
    is_name: bool = True


@dataclass(frozen=True)
class Column:
    """One number of a replication."""

    at: int


@dataclass(frozen=True)
class Customers:
    """The values of a `Samples` output. As a term, it is their mean."""

    name: str


@dataclass(frozen=True)
class Quotient:
    """The mean of one sum over that of another."""

    above: Frozen
    below: Frozen


@dataclass(frozen=True)
class Chance:
    """How often `of relation threshold` holds."""

    of: Frozen
    relation: str
    threshold: float


@dataclass(frozen=True)
class Percentile:
    of: Frozen
    level: Fraction
    text: str = field(compare=False)


Atom: TypeAlias = int | Unknown | Column | Customers | Quotient | Chance | Percentile | None
"""An int is the variable with that number, and `None` is the constant 1."""
Form: TypeAlias = dict[Atom, Fraction]
Frozen: TypeAlias = tuple[tuple[Atom, Fraction], ...]


def alone(atom: Atom) -> Form:
    return {atom: Fraction(1)}


def frozen(form: Form) -> Frozen:
    return tuple((atom, weight) for atom, weight in form.items() if weight)


def added(total: Form, other: Form, times: Fraction | int = 1) -> Form:
    total = dict(total)
    for atom, weight in other.items():
        total[atom] = value = total.get(atom, 0) + times * weight
        if max(abs(value.numerator), value.denominator).bit_length() > 8 * MOST_DIGITS:
            raise Unreadable("has a number with too many digits")
    return total


def constant(form: Form) -> Fraction | None:
    return None if set(form) - {None} else form.get(None, Fraction(0))


def atoms(form: Form | Frozen) -> list[Atom]:
    """Those of `form`, and all within them."""
    found: list[Atom] = []
    for atom in dict(form):
        found.append(atom)
        if isinstance(atom, Quotient):
            found += atoms(atom.above) + atoms(atom.below)
        elif isinstance(atom, Chance | Percentile):
            found += atoms(atom.of)
    return found


def is_known(form: Form | Frozen) -> bool:
    """Whether it depends on the variables alone."""
    return not any(isinstance(atom, Unknown | Column | Customers) for atom in atoms(form))
