"""The arrays among a list of variables or outputs, which are known by their entries' names."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

_LEAST_ENTRIES = 5
"""Fewer are shown one by one."""
_PLACE = re.compile(r"\[([^\[\]]+)\]|(?<=[^\W\d])[_ ]?(\d+)(?![\w(.])")


class Group(NamedTuple, Generic[T]):
    """An array, or else one item under its own name."""

    name: str
    members: list[T]

    @property
    def is_array(self) -> bool:
        return len(self.members) > 1


def some_entries(count: int, size: int) -> str:
    return f"{'all' if count == size else f'{count:,} of'} {size:,} entries"


def split(name: str) -> tuple[str, str]:
    """The array and the place of `late[3]`, `(a / b)[3]`, `a[3] / b[3]` or `late_3`. Any other
    name has no place."""
    if whole := re.fullmatch(r"\((.*)\)\[([^\[\]]+)\]", name):
        return whole[1], whole[2]
    places = {found[1] or found[2] for found in _PLACE.finditer(name)}
    if len(places) == 1:
        return _PLACE.sub("", name), places.pop()
    last = re.fullmatch(r"([^\[\]]*)\[([^\[\]]+)\]", name)
    return (last[1], last[2]) if last else (name, "")


def grouped(
    items: Iterable[T], name: Callable[[T], str], kind: Callable[[T], Hashable | None]
) -> list[Group[T]]:
    """The entries of an array are of one `kind`. An item of the kind `None` stands alone."""
    listed, arrays = list(items), dict[Hashable, list[T]]()
    keys = []
    for at, item in enumerate(listed):
        (array, place), own = split(name(item)), kind(item)
        keys.append((array, own) if place and own is not None else (array, None, at))
        arrays.setdefault(keys[-1], []).append(item)
    groups = []
    for item, key in zip(listed, keys, strict=True):
        if len(members := arrays[key]) < _LEAST_ENTRIES:
            groups.append(Group(name(item), [item]))
        elif item is members[0]:
            groups.append(Group(key[0], members))
    return groups
