"""What a journal holds for one call: the leg to go on with, and the answer if there is one."""

from __future__ import annotations

from typing import Any

from .. import _core
from .answers import Report, pack, unpack
from .batch import Ints, Seeds, identities
from .journal import FIRST_SOLVER, Block, Journal, in_fixed_order, joined
from .searching import SearchTask
from .task import Facts, Task

_LARGEST_BATCH = 1 << 16


class Legs:
    """The legs that were stored when it was made."""

    def __init__(self, task: Task[Any], journal: Journal | None) -> None:
        self._task = task
        self._blocks = list(journal.blocks) if journal else []
        self._legs = dict(journal.legs) if journal else {}
        self.replications = sum(len(block.seeds) for block in self._blocks)
        self.last = max((block.leg for block in self._blocks), default=0)

    def resumed(self) -> int:
        """The last leg that had this budget, or else a new one."""
        same_budget = [block.leg for block in self._blocks if block.budget == self._task.budget]
        resumable = same_budget or not self._blocks or not self._task.warm_starts
        return max(same_budget, default=0) if resumable else self.last + 1

    def own(self, leg: int) -> list[Block]:
        return [b for b in self._blocks if b.leg == leg or not self._task.warm_starts]

    def earlier(self, leg: int) -> list[Block]:
        return [b for b in self._blocks if b.leg < leg and self._task.warm_starts]

    def is_foreign(self, leg: int) -> bool:
        """Whether another version of the search made it, so that it cannot be replayed."""
        is_search = isinstance(self._task, SearchTask)
        return is_search and leg in self._legs and self._legs[leg].solver != _core.SOLVER_VERSION

    def may_await(self, facts: Facts, x: Ints, seeds: Seeds) -> bool:
        """Whether another version may have asked for these, and the budget has room for them."""
        task = self._task
        if not isinstance(task, SearchTask) or not any(map(self.is_foreign, self._legs)):
            return False
        keys = identities(x, seeds)
        stored = {key for block in self._blocks for key in identities(block.x, block.seeds)}
        # One of several may be a rerun.
        if len(set(keys)) < len(keys) or len(set(keys) - stored) < max(1, len(keys) - 1):
            return False
        # A leg that has stored nothing yet may have asked too.
        streams = (facts.seed, task.info.common_random_numbers, self.last + 2)
        depth = self.replications + _LARGEST_BATCH
        return self.replications + len(keys) <= (task.budget or 0) and all(
            task.allows(row) and _core.is_request(streams, depth, row, seed)
            for row, seed in zip(x.tolist(), seeds.tolist(), strict=True)
        )

    def answer(self, leg: int, facts: Facts, caps: dict[int, int]) -> bytes | None:
        """What the leg answered, if it has finished and this call asks what it was asked."""
        task, stored = self._task, self._legs.get(leg)
        if stored is None or not isinstance(task, SearchTask):
            return None
        asked, is_foreign = task.settings(), self.is_foreign(leg)
        if stored.answer is None:
            is_plain = not asked["ranges"] and asked["baseline"] is asked["tolerance"] is None
            is_readable = is_foreign and stored.solver == FIRST_SOLVER and is_plain
            found = self._recovered(task, leg, facts, caps) if is_readable else None
            return None if found is None else pack(asked, found)
        settings, report = unpack(stored.answer)
        # What only steers a search need not be the same in another version, and is too late once
        # the budget is spent.
        is_spent = self.replications >= (task.budget or 0)
        claim = {"confidence", "ranges", "baseline", "tolerance"}
        claim |= {"max_failure_rate"} & settings.keys()
        compared = claim if is_foreign or is_spent else set(asked)
        is_same = all(settings.get(name) == asked[name] for name in compared)
        return stored.answer if is_same and task.stands(report, facts) else None

    def _recovered(
        self, task: SearchTask, leg: int, facts: Facts, caps: dict[int, int]
    ) -> Report | None:
        if facts.keys is None:
            return None
        blocks, outputs = self.own(leg), len(facts.keys)
        earlier = self.earlier(leg)
        if earlier:
            blocks.insert(0, Block(leg, None, *in_fixed_order(earlier, outputs)))
        inherited = sum(len(block.seeds) for block in earlier)
        planned = caps[max(caps)] if caps else None
        return task.recover(facts, leg, joined(blocks, outputs), inherited, planned)
