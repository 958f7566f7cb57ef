"""One run's record, and files that hold a record on each line."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class Key(NamedTuple):
    family: str
    instance: int
    size: str


class Record(NamedTuple):
    family: str
    instance: int
    size: str
    method: str
    #: With the optimum's value, tells whether two runs had the same problem.
    tolerance: float
    optimum: float
    x: Sequence[float] | None
    #: In tolerances; infinite for an infeasible answer.
    gap: float
    #: None where there is no limit to confirm, or the method makes no claim.
    confirmed: bool | None
    seconds: float
    #: What the method raised, if it gave no answer.
    error: str | None = None

    @property
    def key(self) -> Key:
        return Key(self.family, self.instance, self.size)

    def has_scale(self, tolerance: float, optimum: float) -> bool:
        return math.isclose(self.tolerance, tolerance) and math.isclose(self.optimum, optimum)


Records = dict[Key, Record]


def append(file: Path, record: Record) -> None:
    """One write to the file's end, so that several processes can share the file."""
    # JSON has no infinity.
    fields = record._asdict() | {"gap": record.gap if record.gap < math.inf else None}
    with file.open("a", encoding="utf-8") as stream:
        stream.write(json.dumps(fields) + "\n")


def read(file: Path) -> Records:
    """A later run of an instance replaces an earlier one."""
    records = {}
    for line in file.read_text(encoding="utf-8").splitlines():
        record = Record(**json.loads(line))
        records[record.key] = record._replace(gap=math.inf) if record.gap is None else record
    return records


def common(groups: Sequence[Records]) -> list[Key]:
    """The runs that every group has."""
    keys = [key for key in groups[0] if all(key in group for group in groups)]
    for key in keys:
        first = groups[0][key]
        if not all(group[key].has_scale(first.tolerance, first.optimum) for group in groups):
            raise ValueError(f"{key.family} {key.instance} changed between the runs")
    if not keys:
        raise ValueError("the runs have no instance in common")
    return keys
