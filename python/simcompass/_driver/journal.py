"""The observations of a run, from which it can be replayed."""

from __future__ import annotations

import json
import re
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _migrations
from .._problem.outputs import booleans, typed
from .._results.records import Randomness
from .._simulators.outputs import describe
from .._text.names import normalised
from .batch import Floats, Ints, Keys, Purposes, Seeds


@dataclass(frozen=True)
class Header:
    """Whose observations they are."""

    problem: dict[str, Any]
    seed: int
    keys: Keys | None
    randomness: Randomness | None = None
    """What the simulator was seen to do with its `rng`, which a replay could not show."""
    seeds_globals: bool = False
    """Whether all were run with `random` and `numpy.random` seeded for them."""
    call: dict[str, Any] | None = None
    """What else the last call said, which need not match the next one's."""


class Table(Protocol):
    """Outputs that are not held in memory."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def __getitem__(self, rows: Ints) -> Floats: ...


@dataclass(frozen=True)
class Block:
    """Replications of one leg, a row each. `values` has no columns before the first success."""

    leg: int
    budget: int | None
    x: Ints
    seeds: Seeds
    values: Floats | Table
    purposes: Purposes | None = None
    """Earlier releases stored none."""


class TestRecord(NamedTuple):
    """A test of `x` on the first `size` streams of `series`, as it was fixed beforehand."""

    level: int
    x: tuple[int, ...]
    series: int
    size: int
    alpha: float


@dataclass(frozen=True)
class Leg:
    """A search's answer once it has finished, and the tests that it has ordered."""

    answer: bytes | None = None
    tests: tuple[TestRecord, ...] = ()


def count(blocks: list[Block]) -> int:
    return sum(len(block.seeds) for block in blocks)


def joined(blocks: Sequence[Block], outputs: int) -> tuple[Ints, Seeds, Floats]:
    """The rows of `blocks`, of which there must be one at least."""
    x, seeds = requests_of(blocks)
    return x, seeds, Outputs(blocks, outputs)[np.arange(len(seeds))]


def requests_of(blocks: Sequence[Block]) -> tuple[Ints, Seeds]:
    return np.concatenate([b.x for b in blocks]), np.concatenate([b.seeds for b in blocks])


class Outputs:
    """The outputs of `blocks` as one table, without a copy of them all."""

    def __init__(self, blocks: Sequence[Block], outputs: int) -> None:
        self._blocks, self._outputs = blocks, outputs
        self._starts = np.cumsum([0, *(len(block.seeds) for block in blocks)])

    def __getitem__(self, rows: Ints) -> Floats:
        table, order = np.full((len(rows), self._outputs), np.nan), np.argsort(rows)
        ends = np.searchsorted(rows[order], self._starts)
        for number in np.flatnonzero(np.diff(ends)).tolist():
            values, places = self._blocks[number].values, order[ends[number] : ends[number + 1]]
            if values.shape[1]:
                table[places] = values[rows[places] - self._starts[number]]
        return table


class Journal:
    """Observations in memory. A checkpoint is the same on disk."""

    def __init__(self) -> None:
        self.header: Header | None = None
        self.blocks: list[Block] = []
        self.legs: dict[int, Leg] = {}

    def plain(self) -> dict[str, Any]:
        """As a pickle holds it, beside the problem and the seed."""
        header = self.header or Header({}, 0, None)
        return {
            "outputs": header.keys and tuple(header.keys),
            "booleans": booleans(header.keys),
            "randomness": header.randomness,
            "seeds_globals": header.seeds_globals,
            "blocks": [tuple(vars(block).values()) for block in self.blocks],
            "legs": {
                at: (leg.answer, list(map(tuple, leg.tests))) for at, leg in self.legs.items()
            },
        }

    @classmethod
    def of(cls, plain: dict[str, Any], problem: dict[str, Any], seed: int) -> Journal:
        journal, keys = cls(), plain["outputs"] and typed(plain["outputs"], plain["booleans"])
        journal.blocks = [Block(*fields) for fields in plain["blocks"]]
        for at, (answer, tests) in plain["legs"].items():
            journal.legs[at] = Leg(answer, tuple(map(TestRecord._make, tests)))
        if journal.blocks:
            problem = json.loads(json.dumps(problem))
            journal.header = Header(
                problem, seed, keys, plain["randomness"], plain["seeds_globals"]
            )
        return journal

    def append(self, header: Header, block: Block, tests: tuple[TestRecord, ...]) -> None:
        self.header = header
        # A leg that grows has no answer, whatever a call with other options made of it.
        self.legs[block.leg] = Leg(None, tests)
        self._keep(block)

    def awaits_answer(self, leg: int) -> bool:
        return leg in self.legs and self.legs[leg].answer is None

    def copy(self) -> Journal:
        """The same, in memory."""
        twin = Journal()
        twin.header, twin.blocks, twin.legs = self.header, list(self.blocks), dict(self.legs)
        return twin

    def clear(self) -> None:
        self.header, self.blocks, self.legs = None, [], {}

    def rewind(self) -> None:
        """Only a file has a state that it was found in."""

    def claim(self) -> None:
        """Memory can always be written."""

    def flush(self, *, if_due: bool = False) -> None:
        """Memory is always up to date."""

    def close(self) -> None:
        """Memory needs no closing."""

    def _keep(self, block: Block) -> None:
        self.blocks.append(block)


def matched(stored: Header, asked: Header, *, any_seed: bool) -> Header:
    """`stored`, if it is of the run that is asked for."""
    problem, new = _migrations.problem(stored.problem), dict(asked.problem)
    old = dict(problem)
    for name in ("objective", "constraints"):
        if name in old and _folded(old[name]) == _folded(new.get(name)):
            new[name] = old[name]
    was_warm, is_warm = old.pop("warm_start", None), new.pop("warm_start", None)
    differences = list(_differences(old, new))
    if was_warm != is_warm:
        started = "from no" if was_warm is None else "from other" if is_warm else "from"
        differences.append(f"it started {started} earlier replications, and needs the same again")
    if not any_seed and stored.seed != asked.seed:
        differences.append(f"rng was {stored.seed} and is now {asked.seed}")
    if stored.keys and asked.keys and set(stored.keys) != set(asked.keys):
        differences.append(f"it has {describe(stored.keys)}, not {describe(asked.keys)}")
    if differences:
        # Only a search's file says what its designs are.
        reuse = ", and pass this one as warm_start to use its replications" * ("bounds" in old)
        raise ValueError(
            f"checkpoint: the file is from another problem: {'; '.join(differences)}. "
            f"It was left as it is; name another file to start afresh{reuse}."
        )
    return replace(stored, problem=problem, keys=stored.keys or asked.keys, call=asked.call)


def _folded(stated: Any) -> Any:
    """Expressions without the spacing and the capitals in functions that change no meaning."""
    if isinstance(stated, list):
        return list(map(_folded, stated))
    if not isinstance(stated, str):
        return stated
    tight = re.sub(r" ?([-+*/()<>=]) ?", r"\1", normalised(stated))
    return re.sub(r"(?i)\b(p[0-9.]*|sum|mean|count|median)\(", lambda call: call[0].lower(), tight)


def _differences(old: dict[str, Any], new: dict[str, Any], within: str = "") -> Iterator[str]:
    for name in {**old, **new}:
        before, now = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(now, dict):
            yield from _differences(before, now, f"{within}{name}.")
        elif before != now:
            yield f"{within}{name} was {reprlib.repr(before)} and is now {reprlib.repr(now)}"
