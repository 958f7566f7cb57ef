"""The state of one run, whoever does its simulating: the driver, or a user by hand."""

from __future__ import annotations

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
from .._simulators.outputs import Layout
from .._text.phrases import counted
from .answers import Answered, pack
from .audience import Audience
from .batch import (
    DONE,
    FAILED,
    NOT_RUN,
    SEARCH,
    TEST,
    Batch,
    Chunk,
    Floats,
    Ints,
    Keys,
    Purposes,
    Seeds,
)
from .flight import Flight
from .journal import Block, Journal, Leg, Replay, TestRecord, count, joined
from .keeping import Keeper, header_of
from .legs import Legs
from .model import title
from .options import Options
from .outage import Outage
from .pace import Pace
from .prelude import Prelude
from .progress import Progress
from .schedule import Schedule
from .screening import screened
from .searching import SearchTask
from .task import Facts, Solver, Task
from .witness import Witness

Answer = TypeVar("Answer")

_log = logging.getLogger("simcompass")


class Run(Generic[Answer]):
    """Call `advance`, `record` outcomes of `pending` requests until it `is_served`, and repeat.

    The solver is told only the outcomes that it says are due, however many have come. So its
    requests never depend on which replication finished first.
    """

    def __init__(
        self,
        task: Task[Answer],
        options: Options,
        journal: Journal | None,
        progress: Progress,
        *,
        keys: Keys | None = None,
        simulate: Any = None,
        caps: dict[int, int] | None = None,
    ) -> None:
        """`keys` are the outputs of `simulate`, if it states them."""
        self.task, self.journal, self._audience = task, journal, Audience(progress)
        self.schedule = Schedule(task.budget, Pace(options.max_time), caps or {})
        self.flight = Flight()
        self.due = 0
        """How many of the oldest requests in flight the solver is waiting for."""
        self.over = False
        self.status: str | None = None
        """Why the run was cut short, if it was."""
        header = header_of(task, options, journal, keys, by_hand=simulate is None)
        is_unseeded = simulate is not None and not header.seeds_globals
        self._new_witness = partial(Witness, task, simulate, has_unseeded_rows=is_unseeded)
        self._keeper = Keeper(journal, header)
        self.options = replace(options, rng=header.seed)
        settings: dict[str, Any] = {} if simulate is None else {"simulator": title(simulate)}
        settings["on_error"] = options.on_error
        if options.timeout is not None:
            settings["timeout"] = options.timeout
        self.facts = Facts(
            header.keys, header.seed, settings, header.randomness, self._rows, self._replications
        )
        self._error: SimulationError | None = None
        self._solver: Solver
        self.witness: Witness
        self._resume()

    @property
    def replaying(self) -> bool:
        """Whether the solver has yet to be told some of what is stored."""
        return self.task.warm_starts and bool(self._replay)

    @property
    def is_served(self) -> bool:
        """Whether the solver has all the outcomes that it is waiting for."""
        return self.flight.has_outcomes(self.due)

    def advance(
        self,
        interrupted: Callable[[], bool] = lambda: False,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> None:
        """Tells the solver what is due and lets it plan, until it needs more simulated.

        It calls `meanwhile` every so often, which may start and record pending requests. Once
        `interrupted`, it returns with nothing due, and may be called again.
        """

        def halt() -> bool:
            if self.journal is not None:
                self.journal.flush(if_due=True)
            # The first outputs replace the solver, which must not happen while it plans.
            if self.facts.keys is not None and not self._is_on_stored_path():
                meanwhile()
            return self.over or interrupted() or self._is_out_of_time()

        while not self.over:
            if not self.is_served:
                if self._waits():
                    return
            elif self.due:
                self._tell(self.due)
                self._observe()
            elif interrupted():
                return
            elif self._is_out_of_time():
                self.stop("time")
            elif self._prepare(halt):
                self._ask()
                if self.flight and not self.due:
                    halt()

    def abandon(self) -> None:
        """Tells the solver that what has not finished will not be run."""
        self._tell(len(self.flight))
        self._observe()

    def restart(self) -> None:
        """Drops all but the journal, from which `advance` then gets back to the same point."""
        if not self.over:
            self._resume()

    def accepts_late(self, x: Ints, seeds: Seeds) -> bool:
        """Whether these may be requests of a leg that could not be replayed, within the budget."""
        now = Legs(self.task, self.journal)
        # Before the first batch is back, nothing stored shows which solver asked for it.
        is_foreign = self._batches == 0 and not self.flight.holds(x, seeds)
        may_differ = is_foreign or now.has_replaced_one(self._leg)
        return not self.over and may_differ and now.may_await(self._leg, self.facts, x, seeds)

    def record_late(self, x: Ints, seeds: Seeds, chunk: Chunk) -> None:
        """Stores outcomes that this solver did not ask for. It starts a new leg from them."""
        if self.facts.keys is None and chunk.keys is not None:
            self._learn_keys(chunk.keys)
        self._store(x, seeds, chunk.values, np.full(len(seeds), SEARCH, np.uint8))
        self._resume()

    def pending(self) -> Ints:
        """The tickets that have no outcome yet, as far as the budget reaches."""
        tickets, budget = self.flight.unfinished(), self.task.budget
        return tickets if budget is None else tickets[: max(0, budget - self._paid)]

    def record(self, tickets: Ints, chunk: Chunk) -> None:
        """Takes in outcomes. A failure that is not to be skipped stops the run."""
        x, seeds = self.flight.rows(tickets)
        purposes = self.flight.purposes[tickets - self.flight.first]
        values, failure = screened(self.task, x, chunk, self._keys_given)
        values = self._all_failed(len(chunk)) if values is None else values
        worked = succeeded(values)
        self.flight.settle(tickets, values, np.where(worked, DONE, FAILED), chunk.worker)
        self._paid += len(chunk)
        self.schedule.pace.note(len(chunk))
        self._audience.count(len(chunk))
        fatal = failure is not None and (failure.malformed or self.options.on_error == "raise")
        if failure is not None and self.status != "error":
            first = self._error is None
            self._error = failure.as_error(
                self.task.design(x[failure.row]), int(seeds[failure.row])
            )
            if first and not fatal:
                _log.warning("Skipping failed replications. The first was %s", self._error)
        if fatal:
            self.stop("error")
            # Left out of the journal, so that they are run again once the simulator is mended.
            x, seeds, values, purposes = x[worked], seeds[worked], values[worked], purposes[worked]
        if len(seeds):
            self._store(x, seeds, values, purposes)

    def layout(self) -> Layout:
        keys = self.facts.keys
        return Layout(keys, self.task.needs, self.task.columns(keys).optional if keys else None)

    def note_randomness(self, randomness: Randomness) -> None:
        """A few replications that draw nothing do not undo what others have shown."""
        known = self.facts.randomness
        is_news = known in (None, "unused") or randomness not in ("unused", "drawn elsewhere")
        if is_news and known not in (randomness, "leaking"):
            self.facts = replace(self.facts, randomness=randomness)
            self._keeper.note(randomness=randomness)

    def randomness(self) -> Randomness | None:
        """All that is known of the simulator's, its outputs included."""
        found = self.witness.judge(self.facts.randomness)
        if found == "leaking":
            # It is stored, as a replay could not show that workers had repeated each other.
            self.note_randomness(found)
        return found

    def mistakes(self, answer: Answer) -> list[str]:
        """The warnings that the simulator deserves."""
        own = self.witness.mistakes(self.facts.randomness)
        return [*self.task.mistakes(answer, self.facts), *own]

    def outgrown(self) -> bool:
        return self.schedule.is_outgrown(self._spent, self.flight)

    def stop(self, status: str) -> None:
        if not self.over:
            self.over, self.status = True, status

    def withdraw(self, status: str) -> None:
        """Stops it, even if its solver has ended: the checks on its simulator have not."""
        self.over, self.status = True, self.status or status

    def result(self, status: str | None = None) -> Answer:
        """The answer so far. A callback's is from what it saw, and any other from all that came."""
        solver, status = self._final_solver(), status or self.status
        facts = replace(self.facts, randomness=self.randomness())
        if self.status != "callback":
            rows, kept = partial(self._rows, True), partial(self._replications, True)
            facts = replace(facts, rows=rows, replications=kept)
        return self.task.result(solver, facts, status, self.schedule.pace.elapsed)

    def _final_solver(self) -> Any:
        """The solver, told of what has finished. A run that goes on keeps its own as it is."""
        solver: Any = self._stored or self._solver
        if self.flight and self.status != "callback":
            if self.over:
                self._tell(len(self.flight))
            else:
                solver = solver.twin()
                solver.tell(self.flight.values, self.flight.statuses)
        solver.note_randomness(self.randomness())
        return solver

    def error(self) -> SimulationError:
        """What ended a run whose status is "error"."""
        assert self._error is not None
        self._error.result = self.result()
        return self._error

    def keep_answer(self, journal: Journal) -> None:
        """Leaves a search's answer as it stands in `journal`, unless the leg has one."""
        if isinstance(self.task, SearchTask) and journal.awaits_answer(self._leg):
            answer = pack(self.task.settings(), self._final_solver().report())
            journal.legs[self._leg] = Leg(answer, self._tests)

    def _rows(self, untold: bool = False) -> tuple[Ints, Floats]:
        assert self.journal is not None
        x, _, values = self._successes(self.journal.blocks, untold)
        return x, values

    def _replications(self, untold: bool = False) -> Replications | None:
        if self.facts.keys is None or not self._keeper.blocks:
            return None
        return Replications(tuple(self.facts.keys), *self._successes(self._keeper.blocks, untold))

    def _successes(self, blocks: list[Block], untold: bool) -> tuple[Ints, Seeds, Floats]:
        assert self.facts.keys is not None
        if self.task.warm_starts:
            blocks = [b for b in blocks if b.leg == self._leg or self._legs.precedes(b, self._leg)]
        x, seeds, values = joined(blocks, len(self.facts.keys))
        kept = succeeded(values) & (untold or self.flight.are_told(x, seeds))
        return x[kept], seeds[kept], values[kept]

    def _store(self, x: Ints, seeds: Seeds, values: Floats, purposes: Purposes) -> None:
        values = values if self.facts.keys else values[:, :0]
        self._keeper.add(
            Block(self._leg, self.task.budget, x, seeds, values, purposes), self._tests
        )

    def _resume(self) -> None:
        """Ends the run with the stored answer if there is one for this call, and else replays."""
        self._legs, self.witness = Legs(self.task, self.journal), self._new_witness()
        self._paid, self._outage = self._legs.replications, Outage(self.task.budget)
        self._leg, self._replay = self._legs.resumed, Replay([], 0)
        answer = self._legs.answer(self._leg, self.facts)
        self._stored = None if answer is None else Answered(answer)
        if self._stored is None:
            self._begin_leg(self._leg)
        else:
            self._empty_flight()
            self.over = True

    def _begin_leg(self, leg: int) -> None:
        own, self._spent = self._legs.own(leg), count(self._legs.earlier(leg))
        self._refuse_if_overdrawn(self._spent)
        self._leg, self._batches, self.witness = leg, 0, self._new_witness()
        self._empty_flight()
        self.schedule.begin_leg()
        self._prelude = Prelude(self.schedule)
        self._build_solver()
        self._replay = Replay(own, self._solver.outputs)
        self._audience.count_from(self._spent)

    def _empty_flight(self) -> None:
        self.flight.pop(len(self.flight))
        self.due = 0

    def _build_solver(self) -> None:
        prior = partial(self._legs.prior, self._leg, self.facts)
        self._solver = self.task.solver(self.facts, self._leg, prior)
        self._observer = self.task.observer(self.facts)
        self._note_tests()

    def _note_tests(self) -> None:
        """They are stored with the next replication, and so before any of their own."""
        each = self._solver.tests()
        self._tests = tuple(TestRecord(own[0], tuple(own[1]), *own[2:]) for own in each)

    def _is_out_of_time(self) -> bool:
        if self._replay and not isinstance(self.task, SearchTask):
            # Only a search plans at length, so other replays are soon done.
            return False
        return self.schedule.is_out_of_time(self._spent, replaying=bool(self._replay))

    def _step(self) -> int:
        """A number that grows whenever the solver asks or is told."""
        return 2 * self._spent + len(self.flight)

    def _prepare(self, halt: Callable[[], bool]) -> bool:
        if not self.replaying:
            self.schedule.fit_to_clock(self._step(), self._spent + self.flight.finished)
        self.schedule.impose(self._solver, self._step())
        self._solver.note_randomness(self.facts.randomness)
        prepare = getattr(self._solver, "prepare", None)
        return prepare is None or bool(prepare(halt))

    def _ask(self) -> None:
        """Adds the next batch to the flight, unless planning has shown that it must wait."""
        must_wait = bool(self._solver.due())
        asked = None if must_wait else self._solver.ask()
        batch = None if asked is None else Batch(*asked)
        if self.facts.keys is None:
            self._prelude.asked(self._step(), batch)
        if batch is not None:
            if (purpose := self._solver.purpose()) == TEST:
                self._note_tests()
            self._audience.begin(self.task.phase(purpose))
            values, statuses = self._all_failed(len(batch)), np.full(len(batch), NOT_RUN, np.uint8)
            self._audience.count(self._replay.fill(batch, values, statuses))
            self.flight.add(batch, purpose, values, statuses)
        self.due = self._solver.due()
        if batch is None and not must_wait:
            if self.replaying:
                self._begin_leg(self._legs.last + 1)
            else:
                self._finish()

    def _waits(self) -> bool:
        """Whether what is due is to be simulated."""
        if self._is_on_stored_path():
            # A request is stored only after all that was due before it, so the paths have parted.
            self._begin_leg(self._legs.last + 1)
        elif len(self.pending()):
            return True
        else:
            self._refuse_if_overdrawn(self._paid)
            self.stop("budget")
        return False

    def _is_on_stored_path(self) -> bool:
        return self.replaying or (self.task.warm_starts and self._leg < self._legs.last)

    def _finish(self) -> None:
        if self._outage.is_total(self._spent):
            self._give_up()
        if self.schedule.has_shortened(self._spent):
            self.stop("time")
        if self.journal is not None and not self.over:
            self._note_tests()
            self.keep_answer(self.journal)
        self.over = True

    def _tell(self, due: int) -> None:
        if self.facts.keys is not None:
            flight = self.flight
            self.witness.see(self.facts.keys, flight.batch, flight.values[:due], flight.workers)
        values, outcomes = self.flight.pop(due)
        self._solver.tell(values, outcomes)
        self.due = self._solver.due()
        if self.facts.keys is None:
            self._prelude.told(outcomes)
        self._spent += int(np.count_nonzero(outcomes))
        self._batches += 1
        self._outage.note(outcomes)
        if self._outage.is_too_long(self._spent):
            self._give_up()

    def _give_up(self) -> None:
        # Stored failures alone end nothing: the simulator may have been mended since.
        if self._error is not None and not self.over:
            self.stop("error")
            failed = counted(self._outage.length, "replication")
            self._error.args = (f"{failed} in a row failed; one of the last {self._error}",)
            untold = np.count_nonzero(self.flight.statuses == FAILED)
            if self._outage.length + untold == self._paid:
                self._keeper.forget()

    def _observe(self) -> None:
        if not self.over and self.facts.keys is not None:
            incumbent = partial(self._observer, self._solver, self._spent, self._batches)
            if self._audience.show(self._spent, incumbent, self.options.callback):
                self.stop("callback")

    def _keys_given(self, keys: Keys) -> Keys:
        """The run's keys. The first that come replace the solver by one that knows the outputs."""
        if self.facts.keys is not None:
            return self.facts.keys
        self._learn_keys(keys)
        self._build_solver()
        self._prelude.repeat_with(self._solver)
        self.flight.values = self._all_failed(len(self.flight))
        return keys

    def _learn_keys(self, keys: Keys) -> None:
        facts = replace(self.facts, keys=keys)
        self.task.observer(facts)  # Refuses an unknown output while nothing has changed.
        self.facts = facts
        self._keeper.note(keys=keys)

    def _all_failed(self, rows: int) -> Floats:
        return np.full((rows, self._solver.outputs), np.nan)

    def _refuse_if_overdrawn(self, spent: int) -> None:
        budget = self.task.budget
        if budget is not None and spent > budget:
            raise ValueError(
                f"budget: the checkpoint already holds {self._paid:,} replications, so it must "
                f"be at least that; got {budget:,}"
            )
