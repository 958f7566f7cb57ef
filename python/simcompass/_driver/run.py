"""The state of one run, whoever does its simulating: the driver, or a user by hand."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from .._core import Flight, Solver
from .._errors import SimulationError
from .._problem.outputs import succeeded
from .._results.records import Randomness
from .._results.study import Replications
from .._simulators.outputs import Layout
from .._text.phrases import counted
from .answers import Answered, pack
from .batch import (
    DONE,
    FAILED,
    NOT_RUN,
    SEARCH,
    TEST,
    Chunk,
    Floats,
    Ints,
    Keys,
    Purposes,
    Seeds,
    identities,
)
from .clock import Clock
from .failure_streak import FailureStreak
from .independence import IndependenceCheck
from .journal import Block, Journal, Leg, Outputs, TestRecord, count, joined, requests_of
from .legs import Legs
from .model import title
from .observers import Observers
from .options import Options
from .progress import Progress
from .recorder import Recorder, header_of
from .schedule import Schedule
from .screening import error_at, screened
from .searching import SearchTask
from .task import Facts, Task
from .watch import Watch

Answer = TypeVar("Answer")

_log = logging.getLogger("simcompass")


class Run(Generic[Answer]):
    """Call `advance`, `record` outcomes of `pending` requests until those that are due have
    finished, and repeat."""

    def __init__(
        self,
        task: Task[Answer],
        options: Options,
        journal: Journal | None,
        progress: Progress | None = None,
        watch: Watch | None = None,
        *,
        keys: Keys | None = None,
        simulate: Any = None,
        caps: dict[int, int] | None = None,
    ) -> None:
        """`keys` are the outputs of `simulate`, if it states them."""
        self.task, self.journal, self.watch = task, journal, watch or Watch(task, Options())
        self._observers = Observers(progress or Progress(False, None), self.watch)
        self.schedule = Schedule(task.budget, Clock(options.max_time), caps or {})
        self.flight = Flight(0, 0, None, None)
        self.over = False
        self.status: str | None = None
        """Why the run was cut short, if it was."""
        settings: dict[str, Any] = {} if simulate is None else {"simulator": title(simulate)}
        settings["on_error"] = options.on_error
        if options.timeout is not None:
            settings["timeout"] = options.timeout
        header = header_of(task, options, journal, keys, settings)
        is_unseeded = simulate is not None and not header.seeds_globals
        self._independence = IndependenceCheck(task, simulate, has_unseeded_rows=is_unseeded)
        self._recorder = Recorder(journal, header)
        self.options = replace(options, rng=header.seed)
        self.facts = Facts(header.keys, header.seed, settings, header.randomness)
        self._error: SimulationError | None = None
        self._solver: Solver
        self._resume()

    @property
    def replaying(self) -> bool:
        """Whether the solver has yet to be told some of what is stored."""
        return self.task.takes_prior and self.flight.is_replaying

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
            if not self.flight.is_served:
                if self._waits():
                    return
            elif self.flight.due:
                self._tell(self.flight.due)
                self._observe()
            elif interrupted():
                return
            elif self._is_out_of_time():
                self.stop("time")
            elif self._prepare(halt):
                self._ask()
                if self.flight and not self.flight.due:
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
        asked = set(self._identities(NOT_RUN, DONE, FAILED))
        is_foreign = self._batches == 0 and not asked.issuperset(identities(x, seeds))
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
        tickets: Ints = self.flight.tickets(NOT_RUN)
        budget = self.task.budget
        return tickets if budget is None else tickets[: max(0, budget - self._paid)]

    def record(self, tickets: Ints, chunk: Chunk) -> None:
        """Takes in outcomes. A failure that is not to be skipped stops the run."""
        x, seeds, purposes = self.flight.rows(tickets)
        values, failure = screened(self.task, x, chunk, self._keys_given)
        values = np.full((len(chunk), self._solver.outputs), np.nan) if values is None else values
        worked = succeeded(values)
        self.flight.settle(tickets, values, chunk.worker)
        self._paid += len(chunk)
        self.schedule.clock.note(len(chunk))
        self._observers.count(len(chunk))
        fatal = failure is not None and (failure.malformed or self.options.on_error == "raise")
        if failure is not None and self.status != "error":
            first = self._error is None
            self._error = error_at(self.task, failure, x[failure.row], int(seeds[failure.row]))
            if first and not fatal:
                _log.warning("Skipping failed replications. The first was %s", self._error)
        if fatal:
            self.stop("error")
            # Left out of the journal, so that they are run again once the simulator is mended.
            x, seeds, values, purposes = x[worked], seeds[worked], values[worked], purposes[worked]
        if len(seeds):
            self._store(x, seeds, values, purposes)

    def layout(self) -> Layout:
        return Layout(self.facts.keys, self.task.needs, self.optional())

    def optional(self) -> frozenset[int] | None:
        """The stored numbers that may be NaN or infinite, once that is known."""
        return self.task.statement.matched(self.facts.keys).optional if self.facts.keys else None

    def note_randomness(self, randomness: Randomness) -> None:
        """A few replications that draw nothing do not undo what others have shown."""
        known = self.facts.randomness
        is_news = known in (None, "unused") or randomness not in ("unused", "drawn elsewhere")
        if is_news and known not in (randomness, "leaking"):
            self.facts = replace(self.facts, randomness=randomness)
            self._recorder.note(randomness=randomness)

    def randomness(self) -> Randomness | None:
        """All that is known of the simulator's, its outputs included."""
        found = self._independence.diagnose(self.flight, self.facts)
        if found == "leaking":
            # It is stored, as a replay could not show that workers had repeated each other.
            self.note_randomness(found)
        return found

    def mistakes(self, answer: Answer) -> list[str]:
        """The warnings that the simulator deserves."""
        own = self._independence.mistakes(self.flight, self.facts)
        return [*self.task.mistakes(answer, self.facts), *own]

    def outgrown(self) -> bool:
        return self.schedule.is_outgrown(self._spent, self.flight)

    def stop(self, status: str) -> None:
        if not self.over:
            self.over, self.status = True, status
            if status == "time":
                self._recorder.note_caps(self.schedule.caps)

    def withdraw(self, status: str) -> None:
        """Stops it, even if its solver has ended: the checks on its simulator have not."""
        self.over, self.status = True, self.status or status

    def result(self, status: str | None = None) -> Answer:
        """The answer so far. A callback's is from what it saw, and any other from all that came."""
        solver, status = self._final_solver(), status or self.status
        facts = replace(self.facts, randomness=self.randomness(), replications=self._replications)
        return self.task.result(solver, facts, status, self.schedule.clock.elapsed)

    def _final_solver(self) -> Any:
        """The solver, told of what has finished. A run that goes on keeps its own as it is."""
        solver: Any = self._stored or self._solver
        if self.flight and self.status != "callback":
            if self.over:
                self._tell(len(self.flight))
            else:
                solver = self.flight.told_twin(solver)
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
            answer = pack(self.task.settings(), self._final_solver().reports())
            journal.legs[self._leg] = Leg(answer, self._tests)

    def _replications(self) -> Replications | None:
        blocks, keys = self._recorder.blocks, self.facts.keys
        if keys is None or not blocks:
            return None
        if self.task.takes_prior:
            blocks = [b for b in blocks if b.leg == self._leg or self._legs.precedes(b, self._leg)]
        x, seeds, values = joined(blocks, len(keys))
        kept = succeeded(values)
        if self.status == "callback" and (untold := Counter(self._identities(DONE, FAILED))):
            # Of a design and seed that were run twice, the later row is the one in flight.
            for row, key in reversed(list(enumerate(identities(x, seeds)))):
                kept[row] &= untold[key] <= 0
                untold[key] -= 1
        return Replications(tuple(keys), x[kept], seeds[kept], values[kept])

    def _identities(self, *statuses: int) -> list[bytes]:
        """Those of the requests in flight that have one of `statuses`."""
        tickets = np.concatenate(list(map(self.flight.tickets, statuses)))
        return identities(*self.flight.rows(tickets)[:2])

    def _store(self, x: Ints, seeds: Seeds, values: Floats, purposes: Purposes) -> None:
        values = values if self.facts.keys else values[:, :0]
        self._recorder.add(
            Block(self._leg, self.task.budget, x, seeds, values, purposes), self._tests
        )

    def _resume(self) -> None:
        """Ends the run with the stored answer if there is one for this call, and else replays."""
        self._legs = Legs(self.task, self.journal)
        self._paid, self._streak = self._legs.replications, FailureStreak(self.task.budget)
        self._leg, self._batches = self._legs.resumed, 0
        answer = self._legs.answer(self._leg, self.facts)
        self._stored = None if answer is None else Answered(answer)
        if self._stored is None:
            self._begin_leg(self._leg)
        else:
            self.flight = Flight(self.flight.first + len(self.flight), 0, None, None)
            self.over = True

    def _begin_leg(self, leg: int) -> None:
        own, self._spent = self._legs.own(leg), count(self._legs.earlier(leg))
        self._refuse_if_overdrawn(self._spent)
        self._leg, self._batches = leg, 0
        self.schedule.begin_leg()
        self._build_solver()
        first, width = self.flight.first + len(self.flight), self._solver.outputs
        self.flight = Flight(first, width, self._watched(), requests_of(own) if own else None)
        self._replayed = Outputs(own, width)
        self._observers.count_from(self._spent)

    def _watched(self) -> list[int] | None:
        return self.task.statement.matched(self.facts.keys).used if self.facts.keys else None

    def _build_solver(self) -> None:
        prior = self._legs.prior(self._leg, self.facts)
        self._solver = self.task.solver(self.facts, self._leg, prior)
        self._incumbent = self.task.observer(self.facts)
        self._note_tests()

    def _note_tests(self) -> None:
        """They are stored with the next replication, and so before any of their own."""
        each = self._solver.tests()
        self._tests = tuple(TestRecord(own[0], tuple(own[1]), *own[2:]) for own in each)

    def _is_out_of_time(self) -> bool:
        if self.flight.is_replaying and not isinstance(self.task, SearchTask):
            # Only a search plans at length, so other replays are soon done.
            return False
        return self.schedule.is_out_of_time(self._spent, replaying=self.flight.is_replaying)

    def _step(self) -> int:
        """A number that grows whenever the solver asks or is told."""
        return 2 * self._spent + len(self.flight)

    def _prepare(self, halt: Callable[[], bool]) -> bool:
        if not self.replaying:
            self.schedule.fit_to_clock(self._step(), self._spent + self.flight.finished)
        self.schedule.impose(self.flight, self._solver, self._step())
        self._solver.note_randomness(self.facts.randomness)
        return self._solver.prepare(halt)

    def _ask(self) -> None:
        """Adds the next batch to the flight, unless planning has shown that it must wait."""
        before = len(self.flight)
        tickets, rows = self.flight.ask(self._solver)
        if len(self.flight) > before:
            if (purpose := self._solver.purpose()) == TEST:
                self._note_tests()
            self._observers.begin(self.task.phase(purpose))
            if len(tickets):
                self.flight.settle(tickets, self._replayed[rows], 0)
                self._observers.count(len(tickets))
        elif not self.flight.due:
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
        return self.replaying or (self.task.takes_prior and self._leg < self._legs.last)

    def _finish(self) -> None:
        if self._streak.is_total(self._spent):
            self._give_up()
        if self.schedule.has_shortened(self._spent):
            self.stop("time")
        if self.journal is not None and not self.over:
            self._note_tests()
            self.keep_answer(self.journal)
        self.over = True

    def _tell(self, due: int) -> None:
        outcomes = self.flight.tell(self._solver, due)
        self._spent += int(np.count_nonzero(outcomes))
        self._batches += 1
        self._streak.note(outcomes)
        if self._streak.is_too_long(self._spent):
            self._give_up()

    def _give_up(self) -> None:
        # Stored failures alone end nothing: the simulator may have been mended since.
        if self._error is not None and not self.over:
            self.stop("error")
            failed = counted(self._streak.length, "replication")
            self._error.args = (f"{failed} in a row failed; one of the last {self._error}",)
            untold = len(self.flight.tickets(FAILED))
            if self._streak.length + untold == self._paid:
                self._recorder.forget()

    def _observe(self) -> None:
        if not self.over and self.facts.keys is not None:
            incumbent = partial(self._incumbent, self._solver, self._spent, self._batches)
            if self._observers.show(self._spent, incumbent, self.facts, self.options.callback):
                self.stop("callback")

    def _keys_given(self, keys: Keys) -> Keys:
        """The run's keys. The first that come replace the solver by one that knows the outputs."""
        if self.facts.keys is not None:
            return self.facts.keys
        before = self.facts, self._solver
        try:
            self._learn_keys(keys)
            self._build_solver()
            self.flight.hand_over(self._solver, self.task.statement.matched(keys).used)
        except BaseException:
            # The user's functions are called meanwhile, and Ctrl-C may land in one.
            self.facts, self._solver = before
            raise
        return keys

    def _learn_keys(self, keys: Keys) -> None:
        facts = replace(self.facts, keys=keys)
        self.task.observer(facts)  # Refuses an unknown output while nothing has changed.
        self.facts = facts
        self._recorder.note(keys=keys)

    def _refuse_if_overdrawn(self, spent: int) -> None:
        budget = self.task.budget
        if budget is not None and spent > budget:
            raise ValueError(
                f"budget: the checkpoint already holds {self._paid:,} replications, so it must "
                f"be at least that; got {budget:,}"
            )
