"""The replications that a result keeps, so that a later run can start from them."""

from collections.abc import Iterable

from .._problem.outputs import succeeded
from .._results.study import MOST_KEPT, Replications
from .batch import Keys
from .journal import Block, joined


class Kept:
    """All of a run's blocks, or none once they are too many."""

    def __init__(self, stored: Iterable[Block]) -> None:
        self._blocks: list[Block] = []
        self._numbers = 0
        for block in stored:
            self.add(block)

    def add(self, block: Block) -> None:
        self._numbers += block.x.size + block.seeds.size + block.values.size
        self._blocks.append(block)
        if self._numbers > MOST_KEPT:
            self._blocks.clear()

    def replications(self, keys: Keys | None, last_leg: int | None) -> Replications | None:
        blocks = [b for b in self._blocks if last_leg is None or b.leg <= last_leg]
        if keys is None or not blocks:
            return None
        x, seeds, values = joined(blocks, len(keys))
        worked = succeeded(values)
        return Replications(keys, x[worked], seeds[worked], values[worked])
