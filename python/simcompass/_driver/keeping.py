"""The replications that a result keeps, so that a later run can start from them."""

from collections.abc import Iterable

from .._results.study import MOST_KEPT
from .journal import Block


class Kept:
    """All of a run's blocks, or none once they are too many."""

    def __init__(self, stored: Iterable[Block]) -> None:
        self.blocks: list[Block] = []
        self._numbers = 0
        for block in stored:
            self.add(block)

    def add(self, block: Block) -> None:
        self._numbers += block.x.size + block.seeds.size + block.values.size
        self.blocks.append(block)
        if self._numbers > MOST_KEPT:
            self.blocks.clear()
