"""Carrying rules on the variables over to the lattice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .._core import MAX_MAGNITUDE
from .._text.names import show
from .entries import Affine, ChoiceEntry, Entry, RealEntry
from .linear import Linear, Rule, meant, scaled
from .variables import Variables


def refined(variables: Variables, rules: Sequence[Rule]) -> Variables:
    """With one real variable of each equality on steps so fine that it can always meet it."""
    if variables.layout is None:
        return variables
    entries, taken = list(variables.entries), set()
    for rule in rules:
        terms = [(at, Fraction(weight)) for at, weight in enumerate(rule.weights) if weight]
        if (
            rule.low is None
            or rule.low != rule.high
            or not all(entries[at].affine for at, _ in terms)
        ):
            continue
        sizes = [rule.low, *(w * part for at, w in terms for part in entries[at].affine or ())]
        for at, weight in sorted(terms, key=lambda term: term[0] in taken):
            entry = entries[at]
            if isinstance(entry, RealEntry) and not entry.is_stepped and entry.low < entry.high:
                finer = replace(entry, affine=Affine(Fraction(0), _divisor(sizes) / abs(weight)))
                if max(map(abs, finer.ends)) <= MAX_MAGNITUDE:
                    entries[at] = finer
                    taken.add(at)
                    break
    return Variables.of(entries, variables.fields, variables.named)


def _divisor(sizes: Sequence[Fraction]) -> Fraction:
    below = math.lcm(*(size.denominator for size in sizes))
    return Fraction(math.gcd(*(int(size * below) for size in sizes)), below)


def one_of_each(variables: Variables) -> Iterator[Linear]:
    """What makes each unordered choice take one value."""
    for entry, at in zip(variables.entries, variables.columns, strict=False):
        if isinstance(entry, ChoiceEntry) and entry.is_one_hot:
            weights = [int(0 <= k - at < len(entry.values)) for k in range(len(variables.each))]
            yield Linear(f"the choice {show(entry.name)}", weights, 1, 1)


def on_lattice(rule: Rule, variables: Variables) -> Linear | None:
    """`None` where it takes in an ordered choice whose values are not evenly spaced."""
    weights, offset = list(rule.weights), Fraction(0)
    if variables.layout is not None:
        weights = []
        for entry, weight in zip(variables.entries, rule.weights, strict=True):
            if not weight:
                weights += [0] * len(entry.lattice())
            elif (terms := linear_terms(entry)) is None:
                return None
            else:
                offset += weight * terms[0]
                weights += [weight * slope for slope in terms[1]]
    low, high = (None if end is None else end - offset for end in (rule.low, rule.high))
    return scaled(rule.label, weights, low, high, strict=rule.strict)


def linear_terms(entry: Entry) -> tuple[Fraction, list[Fraction]] | None:
    """The entry's value as a constant and a weight for each of its coordinates, if it is that."""
    if not isinstance(entry, ChoiceEntry):
        return entry.affine.origin, [entry.affine.step]
    values = [meant(float(value)) for value in entry.values]
    if entry.is_one_hot:
        return Fraction(0), values
    step = values[min(1, len(values) - 1)] - values[0]
    is_even = all(value == values[0] + at * step for at, value in enumerate(values))
    return (values[0], [step]) if is_even else None


@dataclass(frozen=True)
class RuleCheck:
    """A rule that is not linear on the lattice, called as `_core` calls a predicate."""

    rule: Rule
    variables: Variables

    @property
    def label(self) -> str:
        return self.rule.label

    name = label

    def __call__(self, row: list[int]) -> bool:
        _, weights, low, high, strict = self.rule
        each = zip(weights, self.variables.values(row), strict=True)
        total = sum(w * meant(float(value)) for w, value in each if w)
        gaps = [total - low if low is not None else 1, high - total if high is not None else 1]
        return min(gaps) > 0 if strict else min(gaps) >= 0


def nudged(row: list[int], variables: Variables, linear: Sequence[Linear]) -> list[int]:
    """`row` with what rounding took from each equality given back, where it can be."""
    each: Any = zip(variables.entries, variables.columns, strict=True)
    free = {at: e.ends for e, at in each if isinstance(e, RealEntry) and not e.is_stepped}
    for _, weights, low, high in linear:
        usable = [at for at in free if weights[at]]
        if low is None or low != high or not usable:
            continue
        lack = low - sum(weight * value for weight, value in zip(weights, row, strict=True))
        if abs(lack) <= sum(abs(weights[at]) for at in usable):
            for at in usable:
                if (
                    lack % weights[at] == 0
                    and free[at][0] <= row[at] + lack // weights[at] <= free[at][1]
                ):
                    row[at] += lack // weights[at]
                    break
    return row
