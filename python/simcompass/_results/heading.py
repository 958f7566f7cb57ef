"""The words that a user gives a report: its title, and the names and units of its figures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._errors import warn
from .._text.names import normalised, show, show_all, suggestion
from . import summary
from .labels import output_label
from .records import ResultRecord


@dataclass(frozen=True)
class Heading:
    """What the user says of a report."""

    title: str | None
    names: Mapping[Any, str] | None
    units: Mapping[Any, str] | None
    model: str | None

    def __post_init__(self) -> None:
        for name, text in (("title", self.title), ("model", self.model)):
            if not isinstance(text, str | None):
                raise TypeError(f"{name}: must be a text or None; got {show(text)}")
        for name, texts in (("names", self.names), ("units", self.units)):
            is_mapping = isinstance(texts, Mapping | None)
            if not is_mapping or not all(isinstance(text, str) for text in (texts or {}).values()):
                raise TypeError(f"{name}: must be a dict of texts, by name; got {show(texts)}")


def captions_of(heading: Heading, results: tuple[ResultRecord, ...]) -> dict[Any, Any]:
    known = [key for own in results for key in (*own.run.names, *own.run.keys)]
    known += [output_label(own.run, key) for own in results for key in own.run.keys]
    known += [name for name, _ in summary.design_rows(results[0])]
    known += [str(key).rpartition("[")[0] for key in known]
    # An expression is known by its text, however that is spaced.
    spelt = {"".join(normalised(str(key)).split()): key for key in reversed(known) if key != ""}
    if results[0].outputs:
        spelt.setdefault("objective", results[0].run.keys[results[0].run.objective])
    given: dict[str, dict[Any, str]] = {"names": {}, "units": {}}
    for argument, found in given.items():
        for key, text in (getattr(heading, argument) or {}).items():
            if (own := spelt.get("".join(normalised(str(key)).split()))) is not None:
                found[own] = text
            elif results[0].outputs:
                # The report is worth more than the label, so it is still written.
                names = list(map(str, reversed(spelt.values())))
                hint = suggestion(str(key), names) or f" They are {show_all(names)}"
                warn(f"{argument}: {show(key)} is no variable or output.{hint}")
    keys = {*given["names"], *given["units"]}
    return {key: (given["names"].get(key), given["units"].get(key)) for key in keys}


def with_captions(result: ResultRecord, captions: dict[Any, Any]) -> ResultRecord:
    return replace(result, run=replace(result.run, captions=captions))
