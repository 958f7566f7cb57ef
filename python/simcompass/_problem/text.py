"""Reading a constraint string as comparisons of linear sums. Nothing in it is ever run."""

from __future__ import annotations

import ast
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from .._text.names import normalised, show
from .tokens import MOST_DIGITS, Scanner, Token, Unreadable, number

MOST_CHARACTERS = 100_000
EXAMPLES = "such as 'wait <= 2' or 'a + 2*b <= 17'"
_NOT_LINEAR = (
    "is not linear. Give a rule on the variables as a function, such as lambda x: ..., and "
    "return a quantity that depends on outputs as an output of its own"
)
_ONE_EACH = "holds more than one constraint; give each as a string of its own, in a list"
# An output's name may hold punctuation that is not plainly arithmetic: wait-time, P(late).
_PUNCTUATED_NAME = re.compile(r"(?!.*(?: -|- | /|/[ 0-9]))[^-(/_*+^`'\"][^*+^`'\",;]*(?<![-(/])")


class Output(NamedTuple):
    """An output, by name or index. Which outputs exist is not known until one replication ran."""

    key: str | int


# The weight of each variable (by index) and output, and the constant under None.
Sum = dict[int | Output | None, Fraction]


class Comparison(NamedTuple):
    """`terms relation bound`."""

    terms: dict[int | Output, Fraction]
    relation: str
    bound: Fraction
    text: str
    bare_name: str | None
    """The variable's name, if it is alone here and could as well be an output's."""


class Reader:
    """Reads constraints on the variables called `names`, and on outputs."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._positions = {normalised(name): index for index, name in enumerate(names)}
        self._scanner = Scanner(names)

    def read(self, typed: str) -> list[Comparison]:
        """One comparison for each relation in `typed`."""
        if len(typed) > MOST_CHARACTERS:
            raise Unreadable(f"is longer than the limit of {MOST_CHARACTERS:,} characters")
        text = normalised(typed)
        sides: list[list[Token]] = [[]]
        relations = []
        for token in self._scanner.scan(text):
            if token.kind == "relation":
                relations.append(token.text)
                sides.append([])
            else:
                sides[-1].append(token)
        _check_shape(sides, relations)
        read = [(side, self._side(side, text)) for side in sides]
        comparisons = []
        for relation, ((before, left), (after, right)) in zip(
            relations, pairwise(read), strict=True
        ):
            difference = _add(dict(left), right, -1)
            terms = {key: w for key, w in difference.items() if key is not None and w}
            mentions = [t for t in before + after if t.kind not in ("number", "sign")]
            alone = len(mentions) == 1 and mentions[0].kind in ("variable", "quoted")
            name = next((self._names[k] for k in terms if alone and isinstance(k, int)), None)
            whole = len(relations) == 1
            part = " ".join(typed.split()) if whole else text[before[0].start : after[-1].end]
            bound = -difference.get(None, Fraction(0))
            comparisons.append(Comparison(terms, relation, bound, part, name))
        return comparisons

    def _side(self, tokens: list[Token], text: str) -> Sum:
        kinds = {token.kind for token in tokens}
        typed = text[tokens[0].start : tokens[-1].end]
        wordy = "words" in kinds and kinds <= {"words", "number", "sign"}
        if wordy and _PUNCTUATED_NAME.fullmatch(typed):
            return {Output(typed): Fraction(1)}
        # Python's parser sees only placeholders, so any name is safe and every number is exact.
        operands: list[Sum] = []
        source = []
        for last, token in zip([None, *tokens], tokens, strict=False):
            if last and last.kind == "number" and (token.text == "(" or token.kind == "variable"):
                source.append("*")
            if token.kind == "sign":
                source.append(token.text.replace("^", "**"))
            else:
                source.append(f"_{len(operands)}")
                operands.append(self._operand(token))
        try:
            return _evaluate(ast.parse(" ".join(source), mode="eval").body, operands)
        except SyntaxError:
            raise Unreadable(
                f"cannot be read at {show(typed)}. Write a comparison {EXAMPLES}, and put a name "
                "with symbols in it between backticks"
            ) from None
        except (RecursionError, MemoryError):
            raise Unreadable("is too long or too deeply nested; collect its terms") from None

    def _operand(self, token: Token) -> Sum:
        key: int | Output
        if token.kind == "number":
            if (power := re.search("([eE])[-+]", token.text)) and power[1] in self._positions:
                raise Unreadable(
                    f"has {token.text}, which could be a number or use the variable {power[1]}; "
                    "write * for a product, and numbers in full"
                )
            return {None: number(token.text)}
        if token.kind == "total":
            return dict.fromkeys(range(len(self._names)), Fraction(1))
        if token.kind == "indexed":
            inside = token.text[:-1].partition("[")[2].strip()
            index = normalised(inside[1:-1]) if inside[0] in "`'\"" else int(inside)
            key = Output(index) if token.text[0] == "y" else self._variable(index, token.text)
        else:
            name = normalised(token.text[1:-1]) if token.kind == "quoted" else token.text
            key = self._positions.get(name, Output(name))
        return {key: Fraction(1)}

    def _variable(self, index: str | int, typed: str) -> int:
        count = len(self._names)
        if isinstance(index, int) and -count <= index < count:
            return index % count
        if isinstance(index, str) and index in self._positions:
            return self._positions[index]
        known = f"x[0] to x[{count - 1}]" if count else "none here"
        raise Unreadable(f"names {typed}, which is not a variable; the variables are {known}")


def _check_shape(sides: list[list[Token]], relations: list[str]) -> None:
    if not relations:
        raise Unreadable(f"has no <=, >= or ==; write a comparison {EXAMPLES}")
    if not all(sides):
        raise Unreadable(f"lacks one side of its comparison; write one {EXAMPLES}")
    if "!=" in relations:
        raise Unreadable("uses !=; give a rule like that as a function: lambda x: x[0] != x[1]")
    for token in (token for side in sides[1:-1] for token in side):
        joins = token.kind == "words" and re.search(r"(?i)(^| )(and|or|&+|\|+)( |$)", token.text)
        if joins or token.text in (",", ";"):
            raise Unreadable(_ONE_EACH)


def _add(total: Sum, other: Sum, times: Fraction | int) -> Sum:
    for key, weight in other.items():
        total[key] = value = total.get(key, Fraction(0)) + times * weight
        if max(abs(value.numerator), value.denominator).bit_length() > 8 * MOST_DIGITS:
            raise Unreadable("has a number with too many digits")
    return total


def _constant(value: Sum) -> Fraction:
    if set(value) - {None}:
        raise Unreadable(_NOT_LINEAR)
    return value.get(None, Fraction(0))


def _evaluate(node: ast.expr, operands: list[Sum]) -> Sum:
    total: Sum = {}
    # A long sum nests to the left; a loop keeps it off the stack.
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        _add(total, _evaluate(node.right, operands), 1 if isinstance(node.op, ast.Add) else -1)
        node = node.left
    match node:
        case ast.Name(id=placeholder):
            return _add(total, operands[int(placeholder[1:])], 1)
        case ast.UnaryOp(op=op, operand=operand):
            return _add(total, _evaluate(operand, operands), -1 if isinstance(op, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right):
            product = _multiply(_evaluate(left, operands), op, _evaluate(right, operands))
            return _add(total, product, 1)
        case ast.Call():
            raise Unreadable(_NOT_LINEAR)
    raise SyntaxError


def _multiply(left: Sum, op: ast.operator, right: Sum) -> Sum:
    try:
        match op:
            case ast.Mult() if set(left) == {None}:
                return _add({}, right, _constant(left))
            case ast.Mult():
                return _add({}, left, _constant(right))
            case ast.Div():
                return _add({}, left, 1 / _constant(right))
            case ast.Pow():
                base, power = _constant(left), _constant(right)
                if power.denominator != 1 or abs(power) > 100:
                    raise Unreadable("has a power that is too large or not whole; work it out")
                return {None: base ** int(power)}
    except ZeroDivisionError:
        raise Unreadable("divides by zero") from None
    raise Unreadable(_NOT_LINEAR)
