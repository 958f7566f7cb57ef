"""What a report calls its variables and outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .arrays import split


@dataclass(frozen=True)
class Captions:
    """By the names that a result has. An entry of an array takes after the array."""

    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, name: str) -> str:
        """With its unit."""
        unit = self.unit(name)
        return f"{self.bare(name)} ({unit})" if unit else self.bare(name)

    def bare(self, name: str) -> str:
        array, place = split(name)
        if name in self.names or not place:
            return self.names.get(name, name)
        if name in self.places:
            return f"{self.names.get(array, array)}, {self.places[name]}"
        return f"{self.names[array]}[{place}]" if array in self.names else name

    def unit(self, name: str) -> str:
        return self.units.get(name) or self.units.get(split(name)[0], "")

    def place(self, name: str) -> str:
        """An entry's label within its array."""
        return self.places.get(name) or self.names.get(name) or split(name)[1]

    def entry(self, name: str) -> str:
        """The same within a sentence."""
        return self.places.get(name) or self.names.get(name) or f"[{split(name)[1]}]"


PLAIN = Captions()
