"""Rules on the variables in the user's own units, the same however they were typed."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import Any

from .constraints import Constraints
from .lattice import RuleCheck, linear_terms, one_of_each
from .linear import Linear, Rule
from .variables import Variables


def rule_texts(constraints: Constraints, variables: Variables) -> list[str]:
    """Without the rows that make each choice take one value, which the bounds imply."""
    implied = list(one_of_each(variables))
    rows = [row for row in constraints.linear if row not in implied]
    if variables.layout is None:
        texts = [row.canonical(variables.names) for row in rows]
    else:
        texts = [_text(_off_lattice(row, variables), variables) for row in rows]
    return sorted(texts) + [
        _text(each.rule, variables) if isinstance(each, RuleCheck) else f"function {each.name}"
        for each in constraints.predicates
    ]


def _off_lattice(row: Linear, variables: Variables) -> Rule:
    weights, offset = [], Fraction(0)
    for entry, at in zip(variables.entries, variables.columns, strict=True):
        own, weight = row.weights[at : at + len(entry.lattice())], Fraction(0)
        if any(own) and (terms := linear_terms(entry)):
            weight = next(w / slope for w, slope in zip(own, terms[1], strict=True) if w)
            offset += weight * terms[0]
        weights.append(weight)
    low, high = (None if end is None else end + offset for end in (row.low, row.high))
    return Rule(row.label, weights, low, high)


def _text(rule: Rule, variables: Variables) -> str:
    common = math.lcm(*(weight.denominator for weight in rule.weights))
    factor = Fraction(common, math.gcd(*(int(weight * common) for weight in rule.weights)) or 1)
    ends: list[Any] = [None if end is None else _plain(end * factor) for end in rule[2:4]]
    weights = [int(weight * factor) for weight in rule.weights]
    text = Linear(rule.label, weights, *ends).canonical(variables.names)
    for field in variables.fields:
        if field.size and field.name.isidentifier():
            text = re.sub(rf"`({field.name}\[\d+\])`", r"\1", text)
    return "".join(text.rsplit("=", 1)) if rule.strict else text


def _plain(number: Any) -> float:
    return int(number) if number.denominator == 1 else float(number)
