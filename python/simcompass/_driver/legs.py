"""What a journal holds for one call: the leg to go on with, its answer, and what it starts from.

A leg is one solver's stretch of a run. A larger budget starts a new one from all that is stored,
with tests on streams never used before. `history` covers the last leg only.

A search that has no stored answer for the call is replayed as far as its requests agree with the
file. The callback sees those batches too. After an upgrade, a change of options or a run that
`max_time` had shortened, the solver may ask for a replication that the file lacks while stored ones
are still unused. A new leg then starts, with what is left of the budget:

1. All the stored replications become its data.
2. A test that was under way gets its missing replications. Each test of the old leg is judged at
   its stored size and alpha, or at the error that `confidence` still allows. A pass stands.
3. The run goes on with the error that those tests have left, but with at least the part of the
   error that it has of the budget (`src/stage/resume.rs`).
4. A comparison with the baseline keeps its days, unless the search goes on or the answer changes.

A function is known only by its name. If it now gives other costs or forbids the answer, the stored
replications are kept and their costs are worked out again, but the answer and its tests fall.

SAR's test goes on in the same way, if it was to take the rest of the budget. `evaluate`, AK and AK+
have no legs: they look each replication up, and run those that are missing.

An `Optimizer` also accepts the old leg's requests that were still out, as far as the budget
reaches. Each such `tell` starts a new leg.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core, _migrations
from .answers import pack, unpack
from .batch import SEARCH, Ints, Seeds, identities
from .journal import Block, Journal, TestRecord, count, joined, requests_of
from .searching import SearchTask
from .task import Facts, Prior, Task

_LARGEST_BATCH = 1 << 16
_CLAIM = ("confidence", "ranges", "max_failure_rate", "baseline", "tolerance")


class Legs:
    """The legs that were stored when it was made."""

    def __init__(self, task: Task[Any], journal: Journal | None) -> None:
        self._task = task
        self._blocks = list(journal.blocks) if journal else []
        self._legs = dict(journal.legs) if journal else {}
        self.replications = count(self._blocks)
        self.last = max((block.leg for block in self._blocks), default=0)
        same_budget = [block.leg for block in self._blocks if block.budget == task.budget]
        is_new = task.takes_prior and self._blocks and not same_budget
        self.resumed = self.last + 1 if is_new else max(same_budget, default=0)
        """The last leg that had this budget, or else a new one."""
        is_outgrown = task.budget is not None and self.replications > task.budget
        self._usable = self.resumed if is_outgrown else self.last

    def own(self, leg: int) -> list[Block]:
        return [b for b in self._blocks if b.leg == leg or not self._task.takes_prior]

    def earlier(self, leg: int) -> list[Block]:
        return [block for block in self._blocks if self.precedes(block, leg)]

    def precedes(self, block: Block, leg: int) -> bool:
        """Whether `leg` starts from `block`. Later legs of a larger budget are none of its past."""
        return self._task.takes_prior and block.leg < leg and block.leg <= self._usable

    def prior(self, leg: int, facts: Facts) -> Prior | None:
        """The earlier replications, and the tests of the leg before if that had this budget."""
        if not (earlier := self.earlier(leg)):
            return None
        before = max(block.leg for block in earlier)
        blocks, tests = self.own(before), list(self._legs[before].tests)
        if blocks[0].budget != self._task.budget or not self._stands(before, facts):
            tests = []
        elif not tests and blocks[0].purposes is None:
            tests = self._inferred(blocks, facts, (self._task.budget or 0) - count(earlier))
        return self._as_prior(earlier, facts, tests)

    def answer(self, leg: int, facts: Facts) -> bytes | None:
        """What the leg answered, if it has finished and this call asks what it was asked."""
        task, answer = self._task, self._legs[leg].answer if leg in self._legs else None
        if answer is None or not isinstance(task, SearchTask):
            return None
        fields = unpack(answer)
        asked, settings = task.settings(), fields["settings"]
        settings.setdefault("max_failure_rate", asked["max_failure_rate"])
        # What only steers a search is too late once the budget is spent.
        compared = _CLAIM if self.replications >= (task.budget or 0) else asked
        if any(settings.get(name) != asked[name] for name in compared):
            return None
        if not task.stands(_migrations.reports(fields), facts):
            return None
        return answer if "reports" in fields else self.restated(leg, facts)

    def restated(self, leg: int, facts: Facts) -> bytes | None:
        """What it answered, whatever this call asks, and in today's form."""
        task, answer = self._task, self._legs[leg].answer
        if (
            answer is None
            or not isinstance(task, SearchTask)
            or "reports" in (fields := unpack(answer))
        ):
            return answer
        rows = self._as_prior([*self.earlier(leg), *self.own(leg)], facts, [])
        levels = [own.statement.matched(facts.keys).core for own in task.searches]
        return pack(
            fields["settings"], _migrations.restated(fields, levels, task.info.confidence, rows)
        )

    def has_replaced_one(self, leg: int) -> bool:
        return any(block.budget == self._task.budget for block in self.earlier(leg))

    def may_await(self, leg: int, facts: Facts, x: Ints, seeds: Seeds) -> bool:
        """Whether another solver of `leg` or before may have asked for these, and there is room."""
        task = self._task
        if not isinstance(task, SearchTask):
            return False
        keys = identities(x, seeds)
        stored = {key for block in self._blocks for key in identities(block.x, block.seeds)}
        # One of several may be a rerun.
        if len(set(keys)) < len(keys) or len(set(keys) - stored) < max(1, len(keys) - 1):
            return False
        streams, depth = task.streams(facts, leg + 1), self.replications + _LARGEST_BATCH
        return self.replications + len(keys) <= (task.budget or 0) and all(
            (
                (own := task.problem.goal.scenarios.without(row)) == task.problem.baseline
                or task.allows(own)
            )
            and _core.is_request(streams, depth, row, seed)
            for row, seed in zip(x.tolist(), seeds.tolist(), strict=True)
        )

    def _as_prior(self, blocks: list[Block], facts: Facts, tests: list[TestRecord]) -> Prior:
        x, seeds, values = joined(blocks, self._task.statement.matched(facts.keys).stored)
        if any(block.purposes is None for block in blocks):
            return Prior(x, seeds, values, tests)
        # Fresh replications come last, in an order that does not depend on which finished first.
        steps = [2 * block.leg + (block.purposes != SEARCH) for block in blocks]
        order = np.lexsort((seeds, np.concatenate(steps)))
        return Prior(x[order], seeds[order], values[order], tests)

    def _stands(self, leg: int, facts: Facts) -> bool:
        """Whether its answer, if it has one, is still allowed and costs the same."""
        if (answer := self._legs[leg].answer) is None or not isinstance(self._task, SearchTask):
            return True
        return self._task.stands(_migrations.reports(unpack(answer)), facts)

    def _inferred(self, blocks: list[Block], facts: Facts, left: int) -> list[TestRecord]:
        task = self._task
        if not isinstance(task, SearchTask) or task.info.confidence is None:
            return []
        # What is left may have been meant for the baseline or the rivals.
        is_all_for_tests = not {"baseline", "tolerance"} & task.info.settings.keys()
        found = _migrations.inferred_tests(
            task.streams(facts, blocks[0].leg),
            requests_of(blocks),
            len(task.searches),
            max(0, left) * is_all_for_tests,
            1 - task.info.confidence,
        )
        return list(map(TestRecord._make, found))
