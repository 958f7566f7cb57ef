"""Where a run's replications go: to its journal, and to its result for a later warm start."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from .._results.study import MOST_KEPT
from .._simulators.streams import root_seed
from . import identity
from .batch import Keys
from .journal import Block, Header, Journal, matched
from .options import Options
from .task import Task


def header_of(
    task: Task[Any], options: Options, journal: Journal | None, simulate: Any, keys: Keys | None
) -> Header:
    """The run's header. Raises ValueError if `journal` holds another run."""
    problem, marks = {}, None
    if journal is not None:
        problem = {**task.signature(), "simulator": identity.parameters(simulate)}
    if options.checkpoint is not None and simulate is not None:
        marks = identity.marks_of(simulate)
    header = Header(json.loads(json.dumps(problem)), root_seed(options.rng), keys, marks=marks)
    if journal is None or journal.header is None:
        return header
    return matched(journal.header, header, any_seed=options.rng is None)


class Keeper:
    def __init__(self, journal: Journal | None, header: Header) -> None:
        self._journal, self._header = journal, header
        self.blocks: list[Block] = []
        """For the result: all of the run's, or none once they are too many."""
        self._numbers = 0
        self._is_forgotten = False
        for block in journal.blocks if journal else ():
            self._keep(block)

    def note(self, **learnt: Any) -> None:
        """Changes fields of the header, which is saved with the next block."""
        self._header = replace(self._header, **learnt)

    def add(self, block: Block) -> None:
        if not self._is_forgotten:
            self._keep(block)
            if self._journal is not None:
                self._journal.append(self._header, block)

    def forget(self) -> None:
        """Empties the journal, in which stragglers then leave nothing."""
        if self._journal is not None:
            self._journal.clear()
            self.blocks, self._is_forgotten = [], True

    def _keep(self, block: Block) -> None:
        self._numbers += block.x.size + len(block.seeds) * (1 + block.values.shape[1])
        self.blocks.append(block)
        if self._numbers > MOST_KEPT:
            self.blocks.clear()
