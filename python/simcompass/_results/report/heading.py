"""The words that a user gives a report: its title, and what to call its figures."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..._errors import warn
from ..._text.names import normalised, show, show_all, suggestion
from ..._text.phrases import shorten, value_label
from ..arrays import split
from ..captions import Captions
from ..estimates import Verdict

Labels = Iterable[Any] | Mapping[Any, Iterable[Any]]

_MOST_LABELS = 100_000


@dataclass(frozen=True)
class Heading:
    """What the user says of a report."""

    title: str | None = None
    names: Mapping[Any, str] | None = None
    units: Mapping[Any, str] | None = None
    model: str | None = None
    labels: Labels | None = None
    warns: bool = True
    """Of words that fit nothing. The report is worth more than they are, so it is still written."""

    def __post_init__(self) -> None:
        for name, text in (("title", self.title), ("model", self.model)):
            if not isinstance(text, str | None):
                raise TypeError(f"{name}: must be a text or None; got {show(text)}")
        for name, texts in (("names", self.names), ("units", self.units)):
            is_mapping = isinstance(texts, Mapping | None)
            if not is_mapping or not all(isinstance(text, str) for text in (texts or {}).values()):
                raise TypeError(f"{name}: must be a dict of texts, by name; got {show(texts)}")
        if self.labels is not None:
            given = self.labels if isinstance(self.labels, Mapping) else {None: self.labels}
            object.__setattr__(self, "labels", {key: _texts(own) for key, own in given.items()})

    def captions(
        self, known: Sequence[str], limits: Iterable[Verdict], objective: str | None
    ) -> Captions:
        """For the variables and outputs `known`."""
        arrays: dict[str, list[str]] = {}
        for name in dict.fromkeys(known):
            array, place = split(name)
            arrays.setdefault(array, []).extend([name] * bool(place))
        spelt = {"objective": objective} if objective else {}
        for limit in limits:
            output = f"y[{limit.output}]" if isinstance(limit.output, int) else limit.output
            spelt |= dict.fromkeys(_as_typed(limit.text), output if output in known else "y")
        spelt |= {_folded(name): name for name in (*arrays, *known)}
        spelt |= {name: name for name in (*arrays, *known)}

        def find(argument: str, key: Any) -> str | None:
            text = f"y[{key}]" if isinstance(key, int) else str(key)
            forms = (text, *_as_typed(text), "y" * (key == 0))
            found = next((spelt[form] for form in forms if form in spelt), None)
            if found is None and self.warns:
                valid = [*["objective"] * bool(objective), *arrays]
                hint = suggestion(text, valid) or f" They are {show_all(valid)}"
                warn(f"{argument}: {show(key)} is no variable or output.{hint}")
            return found

        names, units = (
            {own: text for key, text in (given or {}).items() if (own := find(argument, key))}
            for argument, given in (("names", self.names), ("units", self.units))
        )
        places: dict[str, str] = {}
        labels: Any = self.labels or {}
        for key, texts in labels.items():
            meant = list(arrays) if key is None else list(filter(None, [find("labels", key)]))
            sizes = {array: len(arrays.get(array, ())) for array in meant}
            for array in (array for array in meant if sizes[array] == len(texts)):
                places |= zip(arrays[array], texts, strict=True)
            if meant and self.warns and len(texts) not in sizes.values():
                each = [f"{array} has {size:,}" for array, size in sizes.items() if size][:4]
                fault = f"{', '.join(each)} entries" if each else "there is no such array"
                warn(f"labels: there are {len(texts):,}, but {fault}.")
        return Captions(names, units, places)


def _texts(labels: Any) -> list[str]:
    if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
        raise TypeError(
            "labels: must be a list with a label for each entry, such as ['Mon', 'Tue'], or a dict "
            f"of such lists by the array's name; got {show(labels)}"
        )
    return [value_label(label) for label in islice(labels, _MOST_LABELS)]


def _folded(text: str) -> str:
    """The same however it is spaced, and whatever the case of its functions."""
    tight = "".join(normalised(text).replace("`", "").split())
    tight = re.sub(r"\w+\(", lambda call: call[0].lower(), tight)
    return re.sub(r"^mean\(([^()]*)\)$", r"\1", tight)


def _as_typed(text: str) -> list[str]:
    """It, and each side of it that has a name, if it is a limit."""
    sides = re.split(r"[<>≤≥]=?(?![^()]*\))", text)
    return [_folded(own) for own in (text, *sides) if re.search(r"[^\W\d]", own)]


def model_name(simulator: Any) -> str:
    """Without the parts of a function's name that say only where it was typed."""
    name = re.sub(r"^.*<locals>\.|^__main__\.", "", str(simulator or ""))
    return "" if "<lambda>" in name or "_Loaded" in name else shorten(name, 200)
