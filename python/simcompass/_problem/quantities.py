"""Matching the objective, the limits and the ranges to the outputs that a simulator returns."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._core import MAX_CONSTRAINTS
from .._text.names import normalised, show, suggestion
from .expression import Forms
from .forms import Chance, Form, Frozen, Key, Percentile, Unknown, alone, atoms, frozen
from .goal import Goal, Limit, refuse_contradictions
from .outputs import Needs, Outputs
from .scopes import Inputs, Names, NoSuchOutput
from .tokens import Unreadable


class Bound(NamedTuple):
    """One limit on one quantity. A limit on an array makes one for each entry."""

    quantity: int
    limit: Limit
    text: str
    stated_at: int


class Quantities:
    """All that a result reports: each output, and then each expression that was stated."""

    def __init__(
        self, goal: Goal | None, inputs: Inputs, outputs: Outputs, expressions: Sequence[str]
    ) -> None:
        self._outputs, self._names = outputs, Names(inputs, outputs)
        self.keys: list[Key] = list(outputs.scalars)
        self.forms: list[Form] = list(outputs.scalars.values())
        self.subjects = [f"{show(key)}:" for key in self.keys]
        """For each, the words that open a message about it."""
        self._numbers = {frozenset(frozen(form)): at for at, form in enumerate(self.forms)}
        self.objective = self._objective(goal) if goal and goal.has_objective else 0
        self.bounds = [] if goal is None else list(self._bounds(goal))
        refuse_contradictions(
            [each.limit for each in self.bounds], [each.quantity for each in self.bounds]
        )
        for text in expressions:
            self._add(text, self._read(text, "expressions:"), f"expressions: in {show(text)},")

    def find(self, key: Key, subject: str) -> list[int]:
        """The quantities that `key` stands for, which must be among these."""
        found = [
            self._numbers.get(frozenset(frozen(form))) for form in self._read(key, subject).flat
        ]
        if None in found:
            raise ValueError(
                f"{subject} {show(key)} is neither an output nor in the objective or a limit"
            )
        return [at for at in found if at is not None]

    def _objective(self, goal: Goal) -> int:
        if callable(goal.objective):
            name = getattr(goal.objective, "__name__", "")
            self._append(name if name.isidentifier() else "objective", {}, "objective:")
            return len(self.keys) - 1
        key = goal.objective or 0
        forms = self._read(key, "objective:")
        if forms.size > 1:
            name = key if isinstance(key, str) else list(self._outputs.whole)[key]
            raise ValueError(
                f"objective: {show(name)} is an array, and only one number can be optimised; "
                f"write objective='sum({name})', or name another output. A DataFrame gives arrays "
                "unless it has one row"
            )
        if any(isinstance(atom, Percentile) for atom in atoms(forms.item())):
            raise ValueError(
                f"objective: {show(key)} has a percentile, which can only be limited; "
                "optimise a mean, or a chance such as P(wait > 20)"
            )
        if isinstance(key, str) and set(forms.item()) <= {None}:
            # A text of digits is a position.
            self._read(int(key) if key.strip().isdigit() else f"`{key}`", "objective:")
        return self._add(key, forms, f"objective: in {show(key)},")[0]

    def _bounds(self, goal: Goal) -> Iterator[Bound]:
        for name, text in goal.bare_names:
            if name in self._outputs.names:
                raise ValueError(
                    f"constraints: in {show(text)}, {show(name)} is both a variable and an "
                    f"output; write x[{name!r}] for the variable, or y[{name!r}] for the "
                    "output's mean"
                )
        count = 0
        for at, limit in enumerate(goal.limits):
            subject = f"constraints: in {show(limit.text)},"
            try:
                forms = self._read(limit.output, subject)
            except ValueError:
                _refuse_unit(limit.text, subject, self._outputs, self._names)
                raise
            if (count := count + forms.size) > MAX_CONSTRAINTS:
                raise ValueError(
                    "constraints: with each entry of an array, they are over the limit of "
                    f"{MAX_CONSTRAINTS}"
                )
            if isinstance(atom := next(iter(forms.flat[0]), None), Chance):
                _check_chance(forms.flat[0], atom, limit, subject)
            for quantity in self._add(limit.output, forms, subject):
                own = f"{self.keys[quantity]} {'<=' if limit.at_most else '>='} {limit.bound:.12g}"
                yield Bound(quantity, limit, own if forms.shape else limit.text, at)

    def _read(self, key: Key, subject: str) -> Forms:
        try:
            return self._names.read(key)
        except Unreadable as cause:
            # A call or a subscript is no mistyped name.
            is_plain = not re.search(r"\w[(\[]", str(key))
            hint = suggestion(str(key), self._outputs.names) if is_plain else ""
            if isinstance(cause, NoSuchOutput):
                words = f"{cause}{'' if '?' in str(cause) else hint and '.' + hint}"
            else:
                words = f"{show(key)} {cause}{hint and '. It is no output either.' + hint}"
            raise ValueError(f"{subject} {words}") from None

    def _add(self, text: Key, forms: Forms, subject: str) -> list[int]:
        found = []
        for place, form in np.ndenumerate(forms):
            terms = frozenset(frozen(form))
            if terms not in self._numbers:
                name = normalised(str(text))
                self._numbers[terms] = len(self.keys)
                key = f"({name})[{','.join(map(str, place))}]" if place else name
                self._append(key, dict(frozen(form)), subject)
            found.append(self._numbers[terms])
        return found

    def _append(self, key: str, form: Form, subject: str) -> None:
        while key in self.keys:
            key += "_"
        self.keys.append(key)
        self.forms.append(form)
        self.subjects.append(subject)


def _refuse_unit(text: str, subject: str, outputs: Outputs, names: Names) -> None:
    """Until the outputs were known, the "30 min" of "wait <= 30 min" could have been one."""
    found = re.search(r"[<>=] ?([0-9][0-9.,]*) ?([^\W\d]\w*)$", normalised(text))
    if not found or re.fullmatch(r"[eE]\d+", found[2]):
        return
    if outputs.find(found[2]) is None and not names.is_variable(found[2]):
        raise ValueError(
            f"{subject} {show(found[2])} is not an output. If it is a unit, leave it out and give "
            "the number in the output's own units"
        ) from None


def _check_chance(form: Form, chance: Chance, limit: Limit, subject: str) -> None:
    if form == alone(chance) and limit.bound > 1:
        hint = f" Did you mean {limit.bound:g}%?" if limit.bound <= 100 else ""
        raise ValueError(f"{subject} a chance is never above 1.{hint}")


def chance_beyond(percentile: Percentile, limit: Limit) -> tuple[Chance, float]:
    """A percentile meets its limit just when this chance is at most this bound."""
    if limit.at_most:
        return Chance(percentile.of, ">", limit.bound), float(1 - percentile.level)
    return Chance(percentile.of, "<", limit.bound), math.nextafter(float(percentile.level), 0)


def needs(goal: Goal | None, inputs: Inputs, expressions: Sequence[str] = ()) -> Needs:
    """What a worker must keep of `Samples`, as far as can be told without the outputs."""
    names = Names(inputs)
    tallies: dict[tuple[str | None, str, float], None] = {}
    sketches: dict[str | None, None] = {}
    limits = goal.limits if goal else ()
    stated = [(goal and goal.objective, None), *((text, None) for text in expressions)]
    for text, limit in [*stated, *((limit.output, limit) for limit in limits)]:
        # It may be an output's name, which need not be readable.
        with contextlib.suppress(Unreadable):
            forms = names.read(text).flat if isinstance(text, str) else ()
            for atom in (atom for form in forms for atom in atoms(form)):
                if isinstance(atom, Percentile):
                    sketches[_whose(atom.of)] = None
                    atom = chance_beyond(atom, limit)[0] if limit else None
                if isinstance(atom, Chance):
                    tallies[_whose(atom.of), atom.relation, atom.threshold] = None
    return Needs(tuple(tallies), tuple(sketches))


def _whose(of: Frozen) -> str | None:
    atom, weight = of[0]
    is_named = isinstance(atom, Unknown) and isinstance(atom.key, str) and atom.key != "y"
    return (
        str(atom.key) if is_named and isinstance(atom, Unknown) and weight == Fraction(1) else None
    )
