"""Reading a constraint string as comparisons of expressions."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

from .expression import Forms, read_expression, single
from .forms import Unknown, alone
from .scopes import Names
from .tokens import Token, Unreadable

EXAMPLES = "such as 'wait <= 2' or 'a + 2*b <= 17'"
_ONE_EACH = "holds more than one constraint; give each as a string of its own, in a list"
# An output's name may hold punctuation that is not plainly arithmetic: wait-time, P(late).
_PUNCTUATED_NAME = re.compile(r"(?!.*(?: -|- | /|/[ 0-9]))[^-(/_*+^`'\"][^*+^`'\",;]*(?<![-(/])")


class Side(NamedTuple):
    forms: Forms
    text: str
    tokens: list[Token]


class Comparison(NamedTuple):
    left: Side
    relation: str
    right: Side
    text: str


def read_comparisons(typed: str, names: Names) -> list[Comparison]:
    """One for each relation in `typed` that is outside brackets."""
    tokens, text = names.scan(typed)
    parts: list[list[Token]] = [[]]
    relations, depth = [], 0
    # The brackets in a name such as "a) cost" need not match.
    brackets = [(token.text == "(") - (token.text == ")") for token in tokens]
    for token, bracket in zip(
        tokens, brackets if sum(brackets) == 0 else [0] * len(tokens), strict=True
    ):
        depth += bracket
        if token.kind == "relation" and depth <= 0:
            relations.append(token.text)
            parts.append([])
        else:
            parts[-1].append(token)
    _check_shape(parts, relations)
    sides = [_side(part, text, names) for part in parts]
    whole = " ".join(typed.split()) if len(relations) == 1 else None
    return [
        Comparison(
            left, relation, right, whole or text[left.tokens[0].start : right.tokens[-1].end]
        )
        for relation, (left, right) in zip(relations, pairwise(sides), strict=True)
    ]


def _side(tokens: list[Token], text: str, names: Names) -> Side:
    kinds, typed = {token.kind for token in tokens}, text[tokens[0].start : tokens[-1].end]
    is_wordy = "words" in kinds and kinds <= {"words", "number", "sign"}
    if is_wordy and _PUNCTUATED_NAME.fullmatch(typed) and not _uses_array(tokens, names):
        # Once the outputs are known, it is read as an expression unless one has this name.
        return Side(single(alone(Unknown(typed))), typed, tokens)
    return Side(read_expression(tokens, text, names), typed, tokens)


def _uses_array(tokens: list[Token], names: Names) -> bool:
    """Whether one of the words is a part of an array of variables, as `staff[2:5]` is."""
    return any(
        token.kind == "words" and names.is_variable(token.text.partition("[")[0])
        for token in tokens
    )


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
