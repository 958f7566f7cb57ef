"""Sorting `constraints` into limits on outputs, linear constraints and predicates."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from .._core import MAX_CONSTRAINTS
from .._text.names import show
from .entries import ChoiceEntry
from .expression import difference
from .forms import Form, Percentile, Unknown, alone, constant, is_known
from .goal import Limit
from .lattice import RuleCheck, on_lattice, one_of_each, refined
from .linear import Linear, Rule, from_scipy
from .scopes import Names
from .text import EXAMPLES, Comparison, Side, read_comparisons
from .tokens import Unreadable
from .variables import Variables

Function = tuple[str, str, Callable[[Any], Any]]
"""A predicate's label, its name and itself."""

_VALID = f"strings, {EXAMPLES}; SciPy LinearConstraints; or functions x -> bool"


@dataclass(frozen=True)
class Predicate:
    """A user's rule, called as `_core` calls it."""

    label: str
    name: str
    test: Callable[[Any], Any]
    variables: Variables

    def __call__(self, row: list[int]) -> bool:
        try:
            answer = self.test(self.variables.design(row))
        except Exception as error:
            error.add_note(f"constraints: {self.label} raised this at x = {self._shown(row)}")
            if isinstance(error, KeyError):
                error.add_note("It gets the variables only. Limit an output as in 'wait <= 2'.")
            raise
        if not isinstance(answer, bool | np.bool_):
            raise TypeError(
                f"constraints: {self.label} returned {show(answer)} at x = {self._shown(row)}; it "
                "must return True or False, as in lambda x: g(x) >= 0"
            )
        return bool(answer)

    def _shown(self, row: list[int]) -> Any:
        return self.variables.design(row) if self.variables.named else row


@dataclass
class Constraints:
    limits: list[Limit] = field(default_factory=list)
    linear: list[Linear] = field(default_factory=list)
    predicates: list[Predicate | RuleCheck] = field(default_factory=list)
    bare_names: list[tuple[str, str]] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    """The linear ones as they were stated, before they were carried over to the lattice."""


def read_constraints(constraints: Any, variables: Variables) -> tuple[Variables, Constraints]:
    """The variables come back too, as an equality may need a finer lattice."""
    found, names = Constraints(), Names(variables)
    rules: list[Rule] = []
    functions = []
    for index, item in enumerate(as_items(constraints)):
        if isinstance(item, str):
            try:
                for comparison in read_comparisons(item, names):
                    rules += _file(comparison, variables, found)
            except Unreadable as cause:
                raise ValueError(f"constraints: {show(item)} {cause}") from None
        elif not variables.names:
            raise TypeError(
                "constraints: there are no variables here, so each must be a limit on an output, "
                f"such as 'wait <= 2'; got {show(item)}"
            )
        elif all(hasattr(item, part) for part in ("A", "lb", "ub")):
            label = f"the LinearConstraint at index {index}"
            rules += from_scipy(item, label, len(variables.names))
        elif callable(item):
            name = getattr(item, "__name__", type(item).__name__)
            functions.append((f"the function {name} at index {index}", name, item))
        else:
            raise TypeError(f"constraints: must be {_VALID}; got {show(item)}")
        if len(found.limits) + len(rules) + len(functions) > MAX_CONSTRAINTS:
            raise ValueError(f"constraints: are too many; the limit is {MAX_CONSTRAINTS}")
    variables = refined(variables, rules)
    return variables, with_rules(found, rules, functions, variables)


def with_rules(
    found: Constraints, rules: list[Rule], functions: Iterable[Function], variables: Variables
) -> Constraints:
    """Adds to `found` the linear rules and the user's functions, as the core takes them."""
    found.rules = rules
    for rule in rules:
        _check_numeric(rule, variables)
        if (linear := on_lattice(rule, variables)) is None:
            found.predicates.append(RuleCheck(rule, variables))
        else:
            found.linear.append(linear)
    found.linear.extend(one_of_each(variables))
    found.predicates += [Predicate(*function, variables) for function in functions]
    return found


def _check_numeric(rule: Rule, variables: Variables) -> None:
    for entry, weight in zip(variables.entries, rule.weights, strict=True):
        if weight and isinstance(entry, ChoiceEntry) and not entry.is_numeric:
            raise ValueError(
                f"constraints: {rule.label} uses {entry.name}, whose choices are not numbers"
            )


def as_items(constraints: Any) -> Iterable[Any]:
    if constraints is None:
        return ()
    if isinstance(constraints, set | frozenset):
        return sorted(constraints, key=str)
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | bytes | Mapping):
        return islice(constraints, MAX_CONSTRAINTS + 1)
    return [constraints]


def _file(comparison: Comparison, variables: Variables, found: Constraints) -> list[Rule]:
    """Adds a limit to `found`, or else gives a rule for each entry that is compared."""
    left, relation, right, text = comparison
    gaps = difference(left.forms, right.forms)
    if not all(is_known(_terms(gap)) for gap in gaps.flat):
        found.limits.append(_limit(comparison, gaps.flat[0]))
        return []
    if not any(map(_terms, gaps.flat)):
        raise Unreadable(f"compares two numbers; name an output or a variable, {EXAMPLES}")
    mentions = [t for t in left.tokens + right.tokens if t.kind not in ("number", "sign")]
    if len(mentions) == 1 and mentions[0].kind in ("variable", "quoted"):
        name = mentions[0].text[1:-1] if mentions[0].kind == "quoted" else mentions[0].text
        found.bare_names.append((name, text))
    rules = []
    for gap in gaps.flat:
        weights, bound = (
            [gap.get(at, 0) for at in range(len(variables.names))],
            -gap.get(None, Fraction(0)),
        )
        low, high = None if "<" in relation else bound, None if ">" in relation else bound
        rules.append(Rule(show(text), weights, low, high, "=" not in relation))
    return rules


def _terms(gap: Form) -> Form:
    return {atom: weight for atom, weight in gap.items() if atom is not None and weight}


def _operand(side: Side, is_taken_away: bool) -> str:
    """The side's text within a difference. Backticks keep what may be a name, such as wait-time."""
    if side.forms.flat[0] == alone(Unknown(side.text)) and re.search(r"[-/]| \(", side.text):
        return f"`{side.text}`"
    is_sum = any(token.text in ("+", "-") for token in side.tokens)
    return f"({side.text})" if is_sum and is_taken_away else side.text


def _limit(comparison: Comparison, gap: Form) -> Limit:
    """Its output is a name or the text of an expression, which is read again with the outputs."""
    (left, relation, right, text), terms = comparison, _terms(gap)
    (atom, weight), *others = terms.items()
    if relation == "==":
        name = next(
            (each.key for each in terms if isinstance(each, Unknown) and each.is_name), left.text
        )
        raise Unreadable(
            f"asks for {show(name)}, which is not a variable, to equal a number. No "
            "simulation can show that of a mean; give a band, such as '1.9 <= wait <= 2.1'"
        )
    is_alone = not others and not left.forms.shape and not right.forms.shape
    if is_alone and isinstance(atom, Unknown) and atom.is_name:
        output, level = atom.key, -gap.get(None, Fraction(0)) / weight
    elif is_alone and isinstance(atom, Percentile):
        output, level = atom.text, -gap.get(None, Fraction(0)) / weight
    elif any(isinstance(each, Percentile) for each in terms):
        raise Unreadable("must compare a percentile with a plain number, as in 'p95(wait) <= 20'")
    elif (number := constant(right.forms.flat[0])) is not None:
        output, level, weight = left.text, number, Fraction(1)
    elif (number := constant(left.forms.flat[0])) is not None:
        output, level, weight = right.text, number, Fraction(-1)
    else:
        output = f"{_operand(left, False)} - {_operand(right, True)}"
        level, weight = Fraction(0), Fraction(1)
    at_most = ("<" in relation) == (weight > 0)
    try:
        bound = float(level)
    except OverflowError:
        raise Unreadable("has a limit too large for a float") from None
    if "=" not in relation:
        bound = math.nextafter(bound, -math.inf if at_most else math.inf)
    return Limit(output, at_most, bound, text)
