"""The state of one run, whoever does its simulating: the driver, or a user by hand."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from .._errors import SimulationError
from .._problem.outputs import succeeded
from .._results.records import Randomness
from .._results.study import Replications
from .._simulators.outputs import Layout, MalformedOutput
from .._simulators.streams import root_seed
from .._text.phrases import counted
from .answers import Answered, pack
from .batch import DONE, FAILED, NOT_RUN, Batch, Chunk, Failure, Floats, Ints, Keys, Seeds
from .journal import Block, Header, Journal, Replay, in_fixed_order, joined, matched
from .keeping import Kept
from .legs import Legs
from .options import Options
from .pace import Pace
from .progress import Progress
from .schedule import Schedule
from .searching import SearchTask
from .task import Facts, Solver, Task

Answer = TypeVar("Answer")

_log = logging.getLogger("simcompass")

_LONGEST_OUTAGE = 400
"""So many failures in a row end a run that skips them."""


class Run(Generic[Answer]):
    """Call `advance`, `record` the outcomes of `pending` requests, and repeat until `over`."""

    def __init__(
        self,
        task: Task[Answer],
        options: Options,
        journal: Journal | None,
        progress: Progress,
        *,
        keys: Keys | None = None,
        simulator: Any = None,
        name: str | None = None,
        caps: dict[int, int] | None = None,
    ) -> None:
        """`keys`, `simulator` and `name` are the simulator's outputs, parameters and name."""
        self.task, self.journal, self._progress = task, journal, progress
        self.schedule = Schedule(task.budget, Pace(options.max_time), caps or {})
        self.batch: Batch | None = None
        self._values = np.empty((0, 0))
        self._outcomes = np.empty(0, np.uint8)
        self.over = False
        self.status: str | None = None
        """Why the run was cut short, if it was."""
        problem = {**task.signature(), "simulator": simulator} if journal else {}
        header = Header(json.loads(json.dumps(problem)), root_seed(options.rng), keys)
        if journal is not None and journal.header is not None:
            header = matched(journal.header, header, any_seed=options.rng is None)
        self._header = header
        self.options = replace(options, rng=header.seed)
        settings = {"simulator": name} if name else {}
        settings["on_error"] = options.on_error
        self._kept = Kept(journal.blocks if journal else ())
        self.facts = Facts(
            header.keys, header.seed, settings, header.randomness, self._rows, self._replications
        )
        self._shown = self._observed = 0
        self._error: SimulationError | None = None
        self._solver: Solver
        self._resume()

    @property
    def replaying(self) -> bool:
        """Whether the solver has yet to be told some of what is stored."""
        return self.task.warm_starts and bool(self._replay)

    def advance(self, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Tells the solver of the batch in hand, and moves on to one that needs simulating.

        Once `interrupted`, it returns with no batch, and may be called again.
        """

        def halt() -> bool:
            if self.journal is not None:
                self.journal.flush(if_due=True)
            return interrupted() or self._is_out_of_time()

        while not self.over:
            if self.batch is not None:
                self._tell()
                self._observe()
            elif interrupted():
                return
            elif self._is_out_of_time():
                if not (self.replaying and self._recall(self._leg)):
                    self.stop("time")
            elif self._prepare(halt) and self._ask():
                return

    def restart(self) -> None:
        """Drops all but the journal, from which `advance` then gets back to the same point."""
        if not self.over:
            self._resume()

    def accepts_late(self, x: Ints, seeds: Seeds) -> bool:
        """Whether these may be requests from before a change of version, within the budget."""
        now = Legs(self.task, self.journal)
        return not self.over and now.may_await(self.facts, x, seeds)

    def record_late(self, x: Ints, seeds: Seeds, chunk: Chunk) -> None:
        """Stores outcomes that this solver did not ask for. It starts a new leg from them."""
        if self.facts.keys is None and chunk.keys is not None:
            self._learn_keys(chunk.keys)
        self._store(x, seeds, chunk.values)
        self._resume()

    def pending(self) -> Ints:
        """The positions in `batch` that have no outcome yet, as far as the budget reaches."""
        positions = np.flatnonzero(self._outcomes == NOT_RUN)
        budget = self.task.budget
        return positions if budget is None else positions[: max(0, budget - self._paid)]

    def record(self, positions: Ints, chunk: Chunk) -> None:
        """Takes in outcomes. A failure that is not to be skipped stops the run."""
        assert self.batch is not None
        values, failure = chunk.values, chunk.failure
        worked = succeeded(values)
        x = self.batch.designs[self.batch.index[positions]]
        try:
            values = self._aligned(chunk) if worked.any() else self._all_failed(len(chunk))
        except MalformedOutput as error:
            values, failure = (
                self._all_failed(len(chunk)),
                Failure.of(int(worked.argmax()), error),
            )
            worked[:] = False
        if faults := self.faults(self.facts.keys, x, values):
            values = values.copy()
            values[[each.row for each in faults]], worked[[each.row for each in faults]] = (
                np.nan,
                False,
            )
            failure = min(filter(None, [failure, *faults]), key=lambda f: (not f.malformed, f.row))
        self._values[positions] = values
        self._outcomes[positions] = np.where(worked, DONE, FAILED)
        self._paid += len(chunk)
        self.schedule.pace.note(len(chunk))
        self._show(self._shown + len(chunk))
        fatal = failure is not None and (failure.malformed or self.options.on_error == "raise")
        if failure is not None and self.status != "error":
            at, first = positions[failure.row], self._error is None
            self._error = failure.as_error(
                self.task.design(x[failure.row]), int(self.batch.seeds[at])
            )
            if first and not fatal:
                _log.warning("Skipping failed replications. The first was %s", self._error)
        if fatal:
            self.stop("error")
            # Left out of the journal, so that they are run again once the simulator is mended.
            positions, values = positions[worked], values[worked]
        if len(positions):
            x, seeds = self.batch.designs[self.batch.index[positions]], self.batch.seeds[positions]
            self._store(x, seeds, values)

    def faults(self, keys: Keys | None, x: Ints, values: Floats) -> list[Failure]:
        """The replications that cannot be used, though they could be read."""
        if keys is None or values.shape[1] != len(keys):
            return []
        found = self.task.columns(keys).faults(x, values)
        return [Failure(row, *fault) for row, fault in sorted(found.items())]

    def layout(self) -> Layout:
        keys = self.facts.keys
        return Layout(keys, self.task.needs, self.task.columns(keys).optional if keys else None)

    def note_randomness(self, randomness: Randomness) -> None:
        """One replication that leaves `rng` unused does not undo what others have shown."""
        if self.facts.randomness in (None, "unused") or randomness != "unused":
            self.facts = replace(self.facts, randomness=randomness)
            self._header = replace(self._header, randomness=randomness)

    def outgrown(self) -> bool:
        """Whether the batch was planned for far more replications than there is time for."""
        waiting = int(np.count_nonzero(self._outcomes == NOT_RUN))
        return self.schedule.is_outgrown(self._spent + len(self._outcomes) - waiting, waiting)

    def stop(self, status: str) -> None:
        if not self.over:
            self.over, self.status = True, status

    def result(self, status: str | None = None) -> Answer:
        """The answer. It closes the batch in hand, so call it between batches or at the end."""
        if self.batch is not None:
            self._tell()
        status = status or self.status
        self._solver.note_randomness(self.facts.randomness)
        return self.task.result(self._solver, self.facts, status, self.schedule.pace.elapsed)

    def error(self) -> SimulationError:
        """What ended a run whose status is "error"."""
        assert self._error is not None
        self._error.result = self.result()
        return self._error

    def keep_answer(self, journal: Journal) -> None:
        """Leaves a search's answer as it stands in `journal`, unless the leg has one."""
        if isinstance(self.task, SearchTask) and journal.awaits_answer(self._leg):
            solver: Any = self._solver
            solver.note_randomness(self.facts.randomness)
            journal.finish(self._leg, pack(self.task.settings(), solver.report()))

    def _rows(self) -> tuple[Ints, Floats]:
        assert self.journal is not None and self.facts.keys is not None
        blocks = [b for b in self.journal.blocks if b.leg <= self._leg or not self.task.warm_starts]
        x, _, values = joined(blocks, len(self.facts.keys))
        worked = succeeded(values)
        return x[worked], values[worked]

    def _replications(self) -> Replications | None:
        return self._kept.replications(
            self.facts.keys, self._leg if self.task.warm_starts else None
        )

    def _store(self, x: Ints, seeds: Seeds, values: Floats) -> None:
        values = values if self.facts.keys else values[:, :0]
        block = Block(self._leg, self.task.budget, x, seeds, values)
        self._kept.add(block)
        if self.journal is not None:
            self.journal.append(self._header, block)

    def _resume(self) -> None:
        self._legs = Legs(self.task, self.journal)
        self._paid, self._in_a_row = self._legs.replications, 0
        leg = self._legs.resumed()
        if not self._legs.is_foreign(leg):
            self._begin_leg(leg)
        elif not self._recall(leg):
            self._begin_leg(self._legs.last + 1)

    def _recall(self, leg: int) -> bool:
        """Ends the run with the leg's answer, if it has one for this call."""
        answer = self._legs.answer(leg, self.facts, self.schedule.caps)
        if answer is not None:
            self._solver = Answered(answer, len(self.facts.keys or ()))
            self._leg, self._replay, self.batch, self.over = leg, Replay([], 0), None, True
        return answer is not None

    def _begin_leg(self, leg: int) -> None:
        own, self._earlier = self._legs.own(leg), self._legs.earlier(leg)
        if not own:
            self._refuse_if_overdrawn()
        self._leg, self.batch, self._batches = leg, None, 0
        self._spent = sum(len(block.seeds) for block in self._earlier)
        self.schedule.begin_leg()
        self._before_success: list[tuple[int, Any]] = []
        self._build_solver()
        self._replay = Replay(own, self._solver.outputs)
        self._show(self._spent)

    def _build_solver(self) -> None:
        prior = partial(in_fixed_order, self._earlier) if self._earlier else None
        self._solver = self.task.solver(self.facts, self._leg, prior)
        self._observer = self.task.observer(self.facts)

    def _is_out_of_time(self) -> bool:
        if self._replay and not isinstance(self.task, SearchTask):
            # Only a search plans at length, so other replays are soon done.
            return False
        return self.schedule.is_out_of_time(self._spent, replaying=bool(self._replay))

    def _prepare(self, halt: Callable[[], bool]) -> bool:
        if not self.replaying:
            self.schedule.fit_to_clock(self._spent)
        self.schedule.impose(self._solver, self._spent)
        self._solver.note_randomness(self.facts.randomness)
        prepare = getattr(self._solver, "prepare", None)
        return prepare is None or bool(prepare(halt))

    def _ask(self) -> bool:
        """Gets the next batch, and says whether some of it must be simulated."""
        asked = self._solver.ask()
        if asked is not None:
            self._progress.begin(self.task.phase(self._solver))
            self.batch = Batch(*asked)
            self._values = self._all_failed(len(self.batch))
            self._outcomes = np.full(len(self.batch), NOT_RUN, np.uint8)
            replayed = self._replay.fill(self.batch, self._values, self._outcomes)
            self._show(self._spent + replayed)
            if replayed == len(self.batch):
                return False
        closed = asked is not None and self._leg < self._legs.last
        if self.task.warm_starts and (self._replay or closed):
            # The solver has left the stored path, so all that is stored starts a new leg.
            if not self._recall(self._leg):
                self._begin_leg(self._legs.last + 1)
        elif asked is None:
            self._finish()
        elif len(self.pending()):
            return True
        else:
            self._refuse_if_overdrawn()
            self.stop("budget")
        return False

    def _finish(self) -> None:
        if self._in_a_row and self._in_a_row == self._spent:
            self._give_up()
        if self.schedule.has_shortened(self._spent):
            self.stop("time")
        if self.journal is not None and not self.over:
            self.keep_answer(self.journal)
        self.over = True

    def _tell(self) -> None:
        outcomes, self.batch = self._outcomes, None
        self._solver.tell(self._values, outcomes)
        if self.facts.keys is None:
            self._before_success.append((self._spent, outcomes))
        told = int(np.count_nonzero(outcomes))
        self._spent += told
        self._batches += 1
        self._in_a_row = 0 if DONE in outcomes else self._in_a_row + told
        never_worked = self._in_a_row == self._spent
        share = max(20, (self.task.budget or 0) // 4)
        patience = min(share, _LONGEST_OUTAGE) if never_worked else _LONGEST_OUTAGE
        if self._in_a_row >= patience:
            self._give_up()

    def _give_up(self) -> None:
        # Stored failures alone end nothing: the simulator may have been mended since.
        if self._error is not None and not self.over:
            self.stop("error")
            failed = counted(self._in_a_row, "replication")
            self._error.args = (f"{failed} in a row failed; one of the last {self._error}",)
            if self.journal is not None and self._in_a_row == self._paid:
                self.journal.clear()

    def _observe(self) -> None:
        callback = self.options.callback
        if self.over or self.facts.keys is None or not (callback or self._progress.enabled):
            return
        if self._spent < self._observed:
            return
        self._observed = self._spent + 1
        lead = self._observer(self._solver, self._spent, self._batches)
        if lead is not None:
            self._progress.show(lead)
            try:
                if callback is not None:
                    callback(lead)
            except StopIteration:
                self.stop("callback")

    def _aligned(self, chunk: Chunk) -> Floats:
        """The chunk's values, with the columns in the run's order."""
        assert chunk.keys is not None
        if self.facts.keys is None:
            self._adopt(chunk.keys)
        if chunk.keys == self.facts.keys:
            return chunk.values
        return chunk.values[:, Layout(self.facts.keys).columns(chunk.keys)]

    def _learn_keys(self, keys: Keys) -> None:
        facts = replace(self.facts, keys=keys)
        self.task.observer(facts)  # Refuses an unknown output while nothing has changed.
        self.facts, self._header = facts, replace(self._header, keys=keys)

    def _adopt(self, keys: Keys) -> None:
        """Replaces the solver that knew no outputs by one that does, at the same point."""
        self._learn_keys(keys)
        self._build_solver()
        for spent, outcomes in [*self._before_success, (self._spent, None)]:
            self.schedule.impose(self._solver, spent)
            asked = self._solver.ask()
            if outcomes is not None:
                self._solver.tell(self._all_failed(len(outcomes)), outcomes)
        assert asked is not None and self.batch is not None
        if Batch(*asked).identities() != self.batch.identities():
            raise RuntimeError("internal error in simcompass: requests depended on the outputs")
        self._values = self._all_failed(len(self.batch))

    def _all_failed(self, rows: int) -> Floats:
        return np.full((rows, self._solver.outputs), np.nan)

    def _show(self, replications: int) -> None:
        self._progress.advance(replications - self._shown)
        self._shown = replications

    def _refuse_if_overdrawn(self) -> None:
        budget = self.task.budget
        if budget is not None and self._paid > budget:
            raise ValueError(
                f"budget: the checkpoint already holds {self._paid:,} replications, so it must "
                f"be at least that; got {budget:,}"
            )
