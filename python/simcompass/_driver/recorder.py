"""Where a run's replications go: to its journal, and to its result for a later warm start."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from .._results.export import plain
from .._results.study import MOST_KEPT
from .._simulators.streams import root_seed
from .batch import Keys
from .journal import Block, Header, Journal, TestRecord, matched
from .options import Options
from .task import Task


def header_of(
    task: Task[Any], options: Options, journal: Journal | None, keys: Keys | None, settings: Any
) -> Header:
    """The run's header. Raises ValueError if `journal` holds another run."""
    problem = {} if journal is None else json.loads(json.dumps(task.signature()))
    header = Header(problem, root_seed(options.rng), keys, seeds_globals="simulator" in settings)
    if options.checkpoint is not None:
        header = replace(header, call=plain(task.call() | {"run": settings}))
    if journal is None or journal.header is None:
        return header
    return matched(journal.header, header, any_seed=options.rng is None)


class Recorder:
    def __init__(self, journal: Journal | None, header: Header) -> None:
        self._journal, self._header = journal, header
        self.blocks: list[Block] = []
        """For the result: all of the run's, or none once they are too many."""
        self._numbers = 0
        self._is_forgotten = False
        for block in journal.blocks if journal else ():
            self._keep(block)

    def note(self, **learnt: Any) -> None:
        """Changes fields of the header."""
        self._header = replace(self._header, **learnt)
        if self._journal is not None and self._journal.header is not None:
            self._journal.header = self._header

    def note_caps(self, caps: dict[int, int]) -> None:
        """A run that the clock cut short stores no answer, so a report replays it with these."""
        if self._header.call is not None:
            self.note(call=self._header.call | {"caps": list(map(list, caps.items()))})

    def add(self, block: Block, tests: tuple[TestRecord, ...]) -> None:
        if not self._is_forgotten:
            self._keep(block)
            if self._journal is not None:
                self._journal.append(self._header, block, tests)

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
