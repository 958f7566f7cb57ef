"""A run's bounds as they are typed in Python."""

from typing import Any

from .._problem.entries import ChoiceEntry, Entry, OrderEntry, RealEntry
from .records import RunInfo
from .values import distinct_labels, is_literal


def bounds_text(run: RunInfo) -> str:
    if run.variables is not None:
        entries = run.variables.entries
        kinds = {f.name: _kind(entries[f.first], f.size) for f in run.variables.fields}
    else:
        kinds = {entry.name: _kind(entry, None) for entry in run.entries}
    if not run.named:
        return f"[{', '.join(kinds.values())}]"
    return "{" + ", ".join(f"{name!r}: {kind}" for name, kind in kinds.items()) + "}"


def _kind(entry: Entry, size: int | None) -> str:
    if isinstance(entry, ChoiceEntry):
        return _call("Choice", _listed(entry.values), ordered=entry.ordered)
    if isinstance(entry, OrderEntry):
        return _call("Permutation", _listed(entry.items))
    options = {"log": entry.log, "size": size, "periodic": entry.periodic}
    if isinstance(entry, RealEntry):
        ends, own = f"{float(entry.low)}, {float(entry.high)}", float(entry.affine.step)
        return _call("Real", ends, step=entry.is_stepped and own, **options)
    _, low, high, step = entry.variable
    if step == 1 and not any(options.values()):
        return f"({low}, {high})"
    return _call("Integer", f"{low}, {high}", step=step > 1 and step, **options)


def _listed(values: tuple[Any, ...]) -> str:
    each = zip(values, distinct_labels(values), strict=True)
    return f"[{', '.join(repr(value) if is_literal(value) else label for value, label in each)}]"


def _call(kind: str, first: str, **options: Any) -> str:
    given = "".join(f", {name}={value}" for name, value in options.items() if value)
    return f"sc.{kind}({first}{given})"
