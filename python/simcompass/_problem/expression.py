"""Reading an expression, which may stand for an array of sums. Nothing in it is ever run."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from .._text.names import show, suggestion
from .._text.phrases import shorten
from .forms import (
    Chance,
    Customers,
    Form,
    Percentile,
    Quotient,
    added,
    alone,
    constant,
    frozen,
    is_known,
)
from .tokens import Token, Unreadable

MOST_DEPTH = 100
MOST_OPERATIONS = 1_000_000
NOT_LINEAR = (
    "is not linear. Give a rule or a cost of the variables as a function, such as lambda x: ..., "
    "and return any other quantity as an output of its own"
)
FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_EXACT_SCALE = 10**9
_FUNCTIONS = ("sum", "mean", "count", "median", "P", "p95")

Forms = NDArray[Any]
"""A `Form` for each entry. It has no axes where it is a single value."""


class Scope(Protocol):
    """What the names stand for."""

    def operand(self, token: Token) -> Forms: ...

    def labelled(self, name: str) -> Forms | None:
        """The entries of a Series. They have no order, so they can only be summed."""

    def total(self, form: Form, function: str) -> Form:
        """The `"sum"`, `"mean"` or `"count"` of what is not an array."""


def single(form: Form) -> Forms:
    forms = np.empty((), object)
    forms[()] = form
    return forms


def array_of(forms: Sequence[Form], shape: tuple[int, ...]) -> Forms:
    return np.fromiter(forms, object, len(forms)).reshape(shape)


def read_expression(tokens: Sequence[Token], text: str, scope: Scope) -> Forms:
    """`tokens` are some of those of `text`."""
    parser = _Parser(tokens, text, scope)
    forms = parser.sum()
    if parser.at < len(tokens):
        parser.refuse()
    return forms


def combined(operation: Callable[[Form, Form], Form], left: Forms, right: Forms) -> Forms:
    """Entry by entry. A single value goes with every entry of an array."""
    if left.shape and right.shape and left.shape != right.shape:
        sizes = " and ".join(" x ".join(map(str, side.shape)) for side in (left, right))
        raise Unreadable(f"joins arrays of {sizes} entries, which must be alike")
    pairs = np.broadcast(left, right)
    return array_of([operation(a, b) for a, b in pairs], pairs.shape)


def difference(left: Forms, right: Forms) -> Forms:
    return combined(lambda a, b: added(a, b, -1), left, right)


class _Parser:
    """Recursive descent, which works out each part as it is read."""

    def __init__(self, tokens: Sequence[Token], text: str, scope: Scope) -> None:
        self._tokens, self._text, self._scope = tokens, text, scope
        self.at = self._depth = self._operations = 0

    def sum(self) -> Forms:
        total = self._product()
        while sign := self._take("+", "-"):
            total = self._join(added if sign == "+" else _less, total, self._product())
        return total

    def refuse(self, wanted: str = "") -> NoReturn:
        rest = self._tokens[self.at :] or self._tokens
        place = show(shorten(self._text[rest[0].start : rest[-1].end], 40)) if rest else "its start"
        advice = (
            wanted or "Write * for a product, and put a name with symbols in it between backticks"
        )
        raise Unreadable(f"cannot be read at {place}. {advice}")

    def _product(self) -> Forms:
        total = self._signed()
        while (sign := self._take("*", "/")) or self._is_implied_product():
            total = self._join(_divided if sign == "/" else _times, total, self._signed())
        return total

    def _is_implied_product(self) -> bool:
        following = self._peek()
        is_factor = following is not None and (
            following.text == "(" or following.kind == "variable"
        )
        return is_factor and self._tokens[self.at - 1].kind == "number"

    def _signed(self) -> Forms:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise Unreadable(f"is too deeply nested; the limit is {MOST_DEPTH} levels")
        if sign := self._take("+", "-"):
            forms = self._join(added if sign == "+" else _less, single({}), self._signed())
        else:
            forms = self._operand()
            if self._take("**", "^"):
                forms = self._join(_power, forms, self._signed())
        self._depth -= 1
        return forms

    def _operand(self) -> Forms:
        if self._take("("):
            return self._closed(self.sum())
        token = self._peek()
        if token is None or token.kind in ("sign", "relation"):
            self.refuse("A name or a number is missing")
        self.at += 1
        if token.kind in ("words", "variable") and self._take("("):
            return self._call(token)
        return self._scope.operand(token)

    def _closed(self, forms: Forms) -> Forms:
        if not self._take(")"):
            self.refuse("A closing bracket is missing")
        return forms

    def _call(self, token: Token) -> Forms:
        function = token.text.lower()
        inside = self._summed() if function in ("sum", "mean") else self.sum()
        if function in ("p", "pr", "prob"):
            relation = self._peek()
            if relation is None or relation.kind != "relation":
                self.refuse("A chance needs a comparison, as in P(wait > 5)")
            self.at += 1
            other, after = self.sum(), self._peek()
            if after is not None and after.text != ")":
                self.refuse("A chance takes one comparison; return any other event as a 0/1 output")
            gaps = difference(inside, self._closed(other))
            return array_of([_chance(gap, relation.text) for gap in gaps.flat], gaps.shape)
        level = re.fullmatch(
            r"p([0-9]{1,2}(?:\.[0-9]{1,9})?)", "p50" if function == "median" else function
        )
        if not level and function not in ("sum", "mean", "count"):
            if token.kind == "variable":
                raise Unreadable(NOT_LINEAR)
            hint = suggestion(token.text, _FUNCTIONS)
            raise Unreadable(
                f"calls {show(token.text)}, which is not linear or not known.{hint} There are sum, "
                "mean, count, median, P(wait > 5) and percentiles from p0.1 to p99.9"
            )
        self._closed(inside)
        if level and level[1].startswith("0.") and float(level[1]) >= 0.5:
            raise Unreadable(
                f"has {token.text}, a percentile among the lowest 1% of values. Did you mean "
                f"p{100 * float(level[1]):g}? If not, write p0{level[1]}"
            )
        if level:
            typed = self._text[token.start : self._tokens[self.at - 1].end]
            share = Fraction(level[1]) / 100
            return array_of([_percentile(form, share, typed) for form in inside.flat], inside.shape)
        if not inside.shape:
            return single(self._scope.total(inside.item(), function))
        if function == "count":
            return single({None: Fraction(inside.size)})
        total: Form = {}
        for form in inside.flat:
            total.update(added({atom: total[atom] for atom in form if atom in total}, form))
        return single(added({}, total, Fraction(1, inside.size if function == "mean" else 1)))

    def _summed(self) -> Forms:
        texts = [token.text for token in self._tokens[self.at : self.at + 2]]
        entries = self._scope.labelled(texts[0]) if texts[1:] == [")"] else None
        if entries is None:
            return self.sum()
        self.at += 1
        return entries

    def _join(self, operation: Callable[[Form, Form], Form], left: Forms, right: Forms) -> Forms:
        self._operations += max(left.size, right.size) * (1 + len(left.flat[0]) // 20)
        if self._operations > MOST_OPERATIONS:
            raise Unreadable("is too long for arrays of this size; collect its terms")
        return combined(operation, left, right)

    def _peek(self) -> Token | None:
        return self._tokens[self.at] if self.at < len(self._tokens) else None

    def _take(self, *signs: str) -> str | None:
        token = self._peek()
        if token is None or token.kind != "sign" or token.text not in signs:
            return None
        self.at += 1
        return token.text


def _less(left: Form, right: Form) -> Form:
    return added(left, right, -1)


def _times(left: Form, right: Form) -> Form:
    for one, other in ((left, right), (right, left)):
        if (factor := constant(one)) is not None:
            return added({}, other, factor)
    raise Unreadable(NOT_LINEAR)


def _divided(left: Form, right: Form) -> Form:
    if not any(right.values()):
        raise Unreadable("divides by zero")
    if divisor := constant(right):
        return added({}, left, 1 / divisor)
    if is_known(left) and is_known(right):
        raise Unreadable(NOT_LINEAR)
    _check_plain(left | right, "a ratio", (Customers, Quotient, Percentile))
    return alone(Quotient(frozen(left), frozen(right)))


def _power(left: Form, right: Form) -> Form:
    base, power = constant(left), constant(right)
    if base is None or power is None:
        raise Unreadable(NOT_LINEAR)
    if power.denominator != 1 or abs(power) > 100:
        raise Unreadable("has a power that is too large or not whole; work it out")
    if base == 0 and power < 0:
        raise Unreadable("divides by zero")
    return added({}, {None: base ** int(power)})


def _chance(gap: Form, relation: str) -> Form:
    """The chance that `gap relation 0`."""
    threshold = -gap.get(None, Fraction(0))
    terms: Form = {atom: weight for atom, weight in gap.items() if atom is not None and weight}
    if len(terms) == 1:
        ((atom, weight),) = terms.items()
        terms, threshold = alone(atom), threshold / weight
        relation = relation if weight > 0 else FLIPPED[relation]
    # With whole weights a tie between counts stays one, whereas 0.07 * 100 is over 7 in floats.
    scale = math.lcm(threshold.denominator, *(weight.denominator for weight in terms.values()))
    if len(terms) > 1 and scale <= _EXACT_SCALE:
        terms, threshold = added({}, terms, scale), threshold * scale
    _check_random(terms, "a chance")
    try:
        return alone(Chance(frozen(terms), relation, float(threshold)))
    except OverflowError:
        raise Unreadable("has a number too large for a float") from None


def _percentile(form: Form, level: Fraction, text: str) -> Form:
    if not level:
        raise Unreadable(f"has {show(text)}, but a percentile must be above 0")
    _check_random(form, "a percentile")
    return alone(Percentile(frozen(form), level, text))


def _check_random(form: Form, what: str) -> None:
    if is_known(form):
        raise Unreadable(f"has {what} of no output")
    if any(isinstance(atom, Quotient) for atom in form):
        raise Unreadable(
            f"has a ratio within {what}. A ratio here pools all replications. For each day's own "
            "share, return that as an output, or multiply out, as in P(answered < 0.9*calls)"
        )
    is_samples = list(form.values()) == [1]
    _check_plain(
        form, what, (Chance, Percentile) if is_samples else (Chance, Percentile, Customers)
    )


def _check_plain(form: Form, what: str, refused: tuple[Any, ...]) -> None:
    for atom in form:
        if isinstance(atom, Customers) and isinstance(atom, refused):
            raise Unreadable(
                f"has the Samples {show(atom.name)} within {what}. They can stand there alone, or "
                f"as sum({atom.name}) or count({atom.name}), which are numbers of one replication"
            )
        if isinstance(atom, refused):
            raise Unreadable(f"has a ratio, a chance or a percentile within {what}")
