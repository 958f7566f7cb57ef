"""What the names in an expression stand for, before and after the outputs are known."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._text.names import LooseNames, normalised, show, show_all, suggestion
from .entries import ChoiceEntry
from .expression import Forms, array_of, read_expression, single
from .forms import Customers, Form, Key, Unknown, alone, frozen, is_known
from .outputs import Outputs
from .tokens import Scanner, Token, Unreadable, number
from .variables import Variables

MOST_CHARACTERS = 100_000
_SUBSCRIPTED = re.compile(r"(.*?) ?((?:\[[-0-9 ,:]*\])+)")


class Candidates:
    """The items of candidates that are mappings, which expressions may use as variables."""

    def __init__(self, candidates: Sequence[Any]) -> None:
        self._candidates = candidates
        self._columns: list[NDArray[np.float64]] = []
        self._found: dict[str, Any] = {}

    def known_names(self) -> list[str]:
        first = self._candidates[0] if self._candidates else None
        return (
            [name for name in first if isinstance(name, str)] if isinstance(first, Mapping) else []
        )

    def find(self, name: str) -> Any:
        spelt = {normalised(each): each for each in self.known_names()}
        if spelt and isinstance(self._candidates[0], LooseNames) and name in self._candidates[0]:
            spelt.setdefault(name, name)
        if name in spelt and name not in self._found:
            try:
                table = np.array([each[spelt[name]] for each in self._candidates], dtype=float)
            except (LookupError, TypeError, ValueError):
                table = np.full(1, np.nan)
            if not np.isfinite(table).all():
                raise Unreadable(f"uses {show(name)}, which not every candidate has as a number")
            self._found[name] = len(self._columns) + np.arange(table[0].size).reshape(
                table.shape[1:]
            )
            self._columns += list(table.reshape(len(table), -1).T)
        return self._found.get(name)

    def numbers(self, rows: NDArray[np.int64], entry: int) -> NDArray[Any]:
        return self._columns[entry][rows[:, 0]]

    def design(self, row: Any) -> Any:
        return self._candidates[int(row[0])]


Inputs = Variables | Candidates


class Names:
    """Without `outputs`, any name that is not a variable is taken to be one of them."""

    def __init__(self, inputs: Inputs, outputs: Outputs | None = None) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._variables = inputs if isinstance(inputs, Variables) else Variables((), (), False)
        self._scanner = Scanner([*self._variables.names, *self._variables.known_names()])

    def scan(self, typed: str) -> tuple[list[Token], str]:
        """The tokens of `typed`, and the text that they point into."""
        if len(typed) > MOST_CHARACTERS:
            raise Unreadable(f"is longer than the limit of {MOST_CHARACTERS:,} characters")
        text = normalised(typed)
        return list(self._scanner.scan(text)), text

    def is_variable(self, name: str) -> bool:
        return self._variables.find(name.strip()) is not None

    def read(self, key: Key) -> Forms:
        """An output by its name or position, or else an expression."""
        if isinstance(key, int):
            return self._output(key)
        found = self._outputs.find(key) if self._outputs else None
        return read_expression(*self.scan(key), self) if found is None else found

    def operand(self, token: Token) -> Forms:
        if token.kind == "number":
            if (power := re.search("([eE])[-+]", token.text)) and self._variables.find(
                power[1]
            ) is not None:
                raise Unreadable(
                    f"has {token.text}, which could be a number or use the variable {power[1]}; "
                    "write * for a product, and numbers in full"
                )
            return single({None: number(token.text)})
        if token.kind == "total":
            own = self._variables.find("x")
            each = self._entries(np.arange(len(self._variables.names)) if own is None else own)
            return single({atom: Fraction(1) for form in each.flat for atom in form})
        if token.kind == "indexed":
            return self._indexed(token.text)
        if token.kind != "quoted":
            return self._name(token.text)
        name = normalised(token.text[1:-1])
        is_name = (
            not self._outputs
            or self._outputs.find(name) is not None
            or self._inputs.find(name) is not None
        )
        return self._name(name) if is_name or not re.search("[-/]", name) else self.read(name)

    def labelled(self, name: str) -> Forms | None:
        is_free = self._inputs.find(name) is None
        return self._outputs.labelled(name) if self._outputs and is_free else None

    def total(self, form: Form, function: str) -> Form:
        if self._outputs is None and not is_known(form):
            return alone(Unknown(f"{function}{frozen(form)}", False)) | dict.fromkeys(
                form, Fraction(0)
            )
        customers = {atom: weight for atom, weight in form.items() if isinstance(atom, Customers)}
        if self._outputs and customers and function != "mean":
            if len(form) > 1:
                name = next(iter(customers)).name
                raise Unreadable(
                    f"has {function}() of more than the Samples {show(name)}. Take each alone, as "
                    f"in sum({name}) - 5*count({name})"
                )
            ((atom, weight),) = customers.items()
            return {
                self._outputs.part(atom.name, function): weight
                if function == "sum"
                else Fraction(1)
            }
        if function == "count":
            raise Unreadable(
                "has count() of one number. It counts the values of a sc.Samples output"
            )
        return form

    def _name(self, name: str) -> Forms:
        output = self._outputs.find(name) if self._outputs and not name.isdigit() else None
        if output is not None and isinstance(self._inputs, Candidates):
            return output
        if (entries := self._inputs.find(name)) is not None:
            if output is not None and name != "y":
                raise Unreadable(
                    f"uses {show(name)}, which is both a variable and an output; write "
                    f"x[{name!r}] for the variable, or y[{name!r}] for the output"
                )
            return self._entries(entries)
        parts = _SUBSCRIPTED.fullmatch(name)
        if (
            output is None
            and parts
            and parts[1]
            and (self._outputs or self._inputs.find(parts[1]) is not None)
        ):
            return _subscripted(self._name(parts[1]), parts[1], parts[2])
        return self._output(name)

    def _indexed(self, text: str) -> Forms:
        parts = re.fullmatch(r"""([xy]) ?\[ ?(-?[0-9]+|[`'"].*[`'"]) ?\](.*)""", text)
        assert parts is not None
        letter, inside, rest = parts.groups()
        key = normalised(inside[1:-1]) if inside[0] in "`'\"" else int(inside)
        if self._variables.named and isinstance(key, int) and np.ndim(self._variables.find(letter)):
            return self._name(text)
        if letter == "y":
            if rest and self._outputs is None:
                return single(alone(Unknown(text)))
            forms = self._output(key)
        else:
            count = len(self._variables.names)
            is_there = isinstance(key, int) and -count <= key < count
            entries = (
                self._inputs.find(key)
                if isinstance(key, str)
                else key % count
                if is_there
                else None
            )
            if entries is None:
                known = f"x[0] to x[{count - 1}]" if count else "none here"
                raise Unreadable(
                    f"names {text}, which is not a variable; the variables are {known}"
                )
            forms = self._entries(entries)
        return _subscripted(forms, text.removesuffix(rest), rest) if rest else forms

    def _entries(self, numbers: Any) -> Forms:
        each = np.ravel(numbers).tolist()
        for entry in (self._variables.entries[at] for at in each if self._variables.names):
            if isinstance(entry, ChoiceEntry) and not entry.is_numeric:
                raise Unreadable(
                    f"uses {show(entry.name)}, whose choices are not numbers. Give a rule or a "
                    "cost that depends on it as a function, such as lambda x: ..."
                )
        return array_of([alone(at) for at in each], np.shape(numbers))

    def _output(self, key: Key) -> Forms:
        if self._outputs is None:
            return single(alone(Unknown(key)))
        if (found := self._outputs.find(key)) is not None:
            return found
        raise NoSuchOutput(key, self._outputs, self._inputs.known_names())


class NoSuchOutput(Unreadable):
    def __init__(self, key: Key, outputs: Outputs, variables: Sequence[str]) -> None:
        count = len(outputs.whole)
        if outputs.names:
            known = f"The simulator returns {show_all(outputs.names)}"
        elif count == 1:
            known = "The simulator returns one number, y[0]; return a mapping to name outputs"
        else:
            known = f"The simulator returns y[0] to y[{count - 1}]; return a mapping to name them"
        kind = "neither an output nor a variable" if variables else "not an output"
        hint = _advice(str(key)) or suggestion(str(key), [*outputs.names, *variables])
        missing = (
            f"there is no output y[{key}]."
            if isinstance(key, int)
            else f"{show(key)} is {kind}.{hint}"
        )
        super().__init__(f"{missing} {known}")


def _advice(name: str) -> str:
    """For text that was not meant as a name."""
    if name.startswith("["):
        return " An expression cannot hold a list, so write a term or a limit for each entry."
    if found := re.fullmatch(r"(p\d\d)[ _](.+)|(.+)[._](p\d\d)", name, re.IGNORECASE):
        return f" Did you mean '{found[1] or found[4]}({found[2] or found[3]})'?"
    return ""


def _subscripted(forms: Forms, name: str, subscripts: str) -> Forms:
    """`forms[2]`, `forms[1, 2]`, `forms[1][2]` or `forms[2:5]`, as numpy reads them."""
    try:
        parts = [
            [int(n) if n.strip() else None for n in part.split(":")]
            for part in re.split(r",|\]\[", subscripts[1:-1])
        ]
        place = tuple(slice(*ends) if len(ends) > 1 else int(str(ends[0])) for ends in parts)
        found: Forms = (forms if forms.shape else forms.reshape(1))[(*place, ...)]
    except (IndexError, TypeError, ValueError):
        found = np.empty(0, object)
    if not found.size:
        size = " x ".join(map(str, forms.shape))
        has = f"has {size} entries, counted from 0" if size else "is not an array"
        raise Unreadable(f"names {name}{subscripts}, but {show(name)} {has}")
    return found
