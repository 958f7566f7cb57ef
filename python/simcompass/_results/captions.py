"""What a report calls its variables and outputs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from .arrays import split
from .estimates import Verdict
from .figures import side

_CALL = re.compile(r"([\w.]+)\((\w+)([^()]*)\)")
_CURRENCIES = ("$", "£", "€", "¥", "₹")


@dataclass(frozen=True)
class Captions:
    """By a result's own names. An entry takes after its array, and `p90(wait)` after `wait`."""

    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, name: str) -> str:
        """With its unit."""
        unit = self.unit(name)
        return f"{self.bare(name)} ({unit})" if unit else self.bare(name)

    def bare(self, name: str) -> str:
        array, place = split(name)
        if name in self.names:
            return self.names[name]
        if name in self.places:
            return f"{self.bare(array)} at {self.places[name]}"
        if place and (own := self.bare(array)) != array:
            return f"{own}[{place}]"
        if (call := _CALL.fullmatch(name)) and call[2] in self.names:
            return f"{call[1]}({self.names[call[2]]}{call[3]})"
        return name

    def unit(self, name: str) -> str:
        array = split(name)[0]
        call = _CALL.fullmatch(array)
        inner = call[2] if call and not call[3] and call[1] not in ("P", "count") else ""
        return next(filter(None, map(self.units.get, (name, array, inner))), "")

    def amount(self, figure: str, name: str) -> str:
        """A figure with its unit."""
        unit = self.unit(name)
        if unit in _CURRENCIES:
            return unit + figure
        return figure if not unit or figure.endswith(unit) else f"{figure} {unit}"

    def limit(self, limit: Verdict) -> str:
        """As it was typed, unless its output has been given a name."""
        name = self.bare(str(limit.output))
        return limit.text if name == str(limit.output) else f"{name} {side(limit)}"

    def place(self, name: str) -> str:
        """An entry's label within its array."""
        return self.places.get(name) or self.names.get(name) or split(name)[1]

    def entry(self, name: str) -> str:
        """The same within a sentence."""
        return self.places.get(name) or self.names.get(name) or f"[{split(name)[1]}]"


PLAIN = Captions()
