"""A search that is driven by hand."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from .. import _migrations
from .._arguments import check_flag, frame_as_rows
from .._driver import Options, SearchTask
from .._driver.batch import Chunk, Failure, Ints, Seeds, identities
from .._driver.clock import Clock
from .._driver.earlier import Source
from .._driver.interrupts import Interrupts
from .._driver.journal import Journal
from .._driver.model import as_matrix
from .._driver.options import Callback, OnError, Path
from .._driver.progress import Progress
from .._driver.recheck import RecheckByHand
from .._driver.run import Run
from .._driver.screening import error_at, faults
from .._driver.task import Task
from .._driver.watch import Watch
from .._errors import SimulationError, warn
from .._problem import Problem, Ranges
from .._results.result import Result
from .._simulators.copies import copier
from .._simulators.outputs import MalformedOutput, NonFiniteOutput
from ..pickles import stored
from ..typing import (
    BoundsLike,
    ConstantsLike,
    ConstraintsLike,
    DesignLike,
    ObjectiveLike,
    ScenariosLike,
    SeedLike,
    WarmStartLike,
)
from .optimize import Method, search_task, settings_of, task_for, warmed


@stored
@dataclass(frozen=True)
class Request:
    """One replication to run: `simulate(request.x, request.rng)`.

    If the model draws from `random` or `numpy.random`, first call `random.seed(request.seed)` and
    `numpy.random.seed(request.seed % 2**32)`, as `minimize` does.

    Examples:
        >>> request = sc.Optimizer({"agents": (1, 30)}, budget=100).ask()[0]
        >>> list(request.x)
        ['agents']
    """

    x: Any = field(compare=False)
    """The design, as a simulator takes it."""
    seed: int
    """The stream's 64-bit seed. With common random numbers, several designs share it."""
    _identity: bytes = field(repr=False)
    scenario: Any = field(default=None, compare=False)
    """The simulator's third argument, if there are scenarios."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """`default_rng(seed)`."""
        return np.random.default_rng(self.seed)

    def _has_drawn(self) -> bool:
        """Unlike `was_used`, it leaves the generator as it is, which the user still holds."""
        used = vars(self).get("rng")
        if used is None:
            return False
        bits, unused = used.bit_generator, np.random.PCG64(self.seed)
        return bool(bits.seed_seq.n_children_spawned or bits.state != unused.state)


@stored
class Optimizer:
    """`minimize` with the loop left to you: `ask`, simulate and `tell` until it is `done`.

    It gives the same result as `minimize`, which describes the arguments in full. It pickles at
    any point, and the copy accepts the original's requests. A copy does not write to the
    original's checkpoint. After Ctrl-C in `ask` or `tell` it can go on: `ask` gives what is still
    to be told.

    One that opens a checkpoint checks the model by asking for a few stored replications: after the
    first `tell`, or at once if the run has finished. Until those are told it is not `done`, and
    `result` gives the stored run unchecked. After an upgrade or a change of options, tell it all
    the requests that were still out in one call, before you `ask`.

    Args:
        bounds: The range of each variable.
        budget: The number of replications in all.
        objective: The name or index of the output to optimise.
        constraints: Limits on outputs, and constraints on variables.
        constants: Numbers and arrays that the objective and the constraints may use by name.
        scenarios: The futures in which the limits must hold. The model gets one as its third
            argument.
        coverage: The share of the scenarios in which they must hold. By default it is all.
        maximize: Whether a higher objective is better.
        x0: A design to start from.
        baseline: Today's design, which is run beside the answer.
        warm_start: Earlier replications of the same model, which guide the search.
        tolerance: A difference in the objective that does not matter.
        method: The search method, or its options.
        confidence: The level of the test and of the intervals, or `None` for no test.
        ranges: The `(low, high)` that each of some outputs cannot leave.
        rng: A seed or a Generator.
        common_random_numbers: Whether designs that are compared get the same streams.
        in_flight: How many replications may be under way while the solver plans the next.
        checkpoint: A file that is written at every `tell`. It is locked until the run is done
            or closed, as at the end of a `with` block.
        verify_checkpoint: Whether a few of a checkpoint's replications are asked for again. If the
            model has changed, `tell` refuses their outputs and leaves the file as it was found.
        on_error: Whether a failed replication ends the run or is skipped.
        max_failure_rate: The highest share of the answer's replications that may fail.
        max_time: A limit in seconds, which is checked between batches.
        callback: A function that gets the incumbent after each batch.
        progress: Whether to show a progress bar.
        report: An HTML file that shows the run as it goes, and ends as its report.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> optimizer = sc.Optimizer(bounds, constraints="wait <= 2", budget=1000, rng=1)
        >>> while not optimizer.done:
        ...     requests = optimizer.ask()
        ...     optimizer.tell(requests, [day(each.x, each.rng) for each in requests])
        >>> optimizer.result().x
        {'agents': 10}
    """

    def __init__(
        self,
        bounds: BoundsLike,
        *,
        budget: int,
        objective: ObjectiveLike = None,
        constraints: ConstraintsLike = (),
        constants: ConstantsLike = None,
        scenarios: ScenariosLike = None,
        coverage: float | None = None,
        maximize: bool = False,
        x0: DesignLike | None = None,
        baseline: DesignLike | None = None,
        warm_start: WarmStartLike = None,
        tolerance: float | None = None,
        method: Method = "guided",
        confidence: float | None = 0.95,
        ranges: Ranges | None = None,
        rng: SeedLike = None,
        common_random_numbers: bool | None = None,
        in_flight: int | None = None,
        checkpoint: Path | None = None,
        verify_checkpoint: bool = True,
        on_error: OnError = "raise",
        max_failure_rate: float | None = 0.1,
        max_time: float | None = None,
        callback: Callback | None = None,
        progress: bool | None = False,
        report: Path | None = None,
    ) -> None:
        check_flag("maximize", maximize)
        check_flag("progress", progress)
        options = Options(
            rng=rng,
            checkpoint=checkpoint,
            verify_checkpoint=verify_checkpoint,
            on_error=on_error,
            max_time=max_time,
            callback=callback,
            report=report,
        )
        task = search_task(
            bounds,
            budget=budget,
            objective=objective,
            constraints=constraints,
            constants=constants,
            scenarios=scenarios,
            coverage=coverage,
            maximize=bool(maximize),
            x0=x0,
            baseline=baseline,
            warm_start=warm_start,
            tolerance=tolerance,
            in_flight=in_flight,
            checkpoint=checkpoint,
            method=method,
            confidence=confidence,
            ranges=ranges,
            max_failure_rate=max_failure_rate,
            common_random_numbers=common_random_numbers,
        )
        watch = Watch(task, options)
        with ExitStack() as stack:
            journal = Journal()
            if checkpoint is not None:
                from .._driver.checkpoint import Checkpoint

                journal = stack.enter_context(closing(Checkpoint(checkpoint, remember=True)))
            bar = stack.enter_context(Progress(progress, task.budget, task.budget_is_cap))
            self._attach(Run(task, options, journal, bar, watch))
            self._recheck: RecheckByHand | None = None
            if checkpoint is not None and verify_checkpoint:
                self._recheck = RecheckByHand(task, journal, os.fspath(checkpoint))
            self._move_on(lambda: False)
            if not self._run.over:
                journal.claim()
            self._resources = stack.pop_all()
        if self._run.over:
            self._release()
        else:
            watch.tick()

    @property
    def done(self) -> bool:
        """Whether there is nothing more to ask for."""
        return self._run.over and not self._rechecks()

    def ask(self) -> list[Request]:
        """The requests that await an outcome, the oldest first. More follow as those are told.

        Asking again gives those that still wait, so none is lost with a worker or a process.
        """
        with self._turn() as interrupted:
            self._move_on(interrupted)
            waiting = self._rechecks() | ({} if self._run.over else self._open)
        return [_request(self._run.task, key) for key in waiting]

    def tell(self, requests: Request | Iterable[Request], outputs: Any) -> None:
        """Give some requests their outputs, in any order.

        If this refuses a request or an output, it records nothing from the call.

        Args:
            requests: One or several of those that `ask` returned.
            outputs: One output for each request, as a list or as the rows of a pandas table. For
                a single request, its output. An exception, `None`, NaN or infinity is a failed
                replication.
        """
        if isinstance(requests, Request):
            requests, outputs = [requests], [outputs]
        told, results = _paired(requests, outputs)
        for request in told:
            if not isinstance(request, Request):
                raise TypeError(f"requests: must be those that ask() returned; got {request!r}")
        if not told:
            return
        with self._turn() as interrupted:
            told, results = self._verified(told, results)
            if not told or self._is_moot(told):
                return
            if self._upset:
                # The open requests must be found again even after Ctrl-C, or these would be lost.
                self._move_on(lambda: False)
            if self._run.facts.randomness is None and told[0]._has_drawn():
                self._run.note_randomness("drawn")
            self._record(told, results)
            self._has_told = True
            self._journal.flush()
            self._move_on(interrupted)
            if self._run.status == "error":
                raise self._run.error()
            if self._run.over:
                for mistake in self._run.mistakes(self.result()):
                    warn(mistake)

    def result(self) -> Result:
        """The answer, from all that has been told. Before `done`, its status is "interrupted"."""
        with self._lock:
            run = self._run
            status = run.status if run.over else "interrupted"
            if self._upset:
                run = _replayed(
                    run.task,
                    run.options,
                    self._journal,
                    run.schedule.caps,
                    run.schedule.clock.elapsed,
                )
            return run.result(status)

    def close(self) -> None:
        """End the run and release its checkpoint. A run that is `done` has done so itself."""
        with self._lock:
            self._run.stop("interrupted")
            self._recheck = None
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _release(self) -> None:
        self._resources.close()
        self._run.watch.finish(self.result)

    def _fields(self) -> dict[str, Any]:
        # Predicates and callbacks are often lambdas, which plain pickle refuses.
        import cloudpickle

        with self._lock:
            run, journal = self._run, self._journal.copy()
            task = cast(SearchTask, run.task)
            if run.status not in (None, "interrupted"):
                # Unlike a checkpoint, a copy does not carry on a run that was cut short.
                run.keep_answer(journal)
            options = ("rng", "on_error", "max_time", "callback")
            state = {
                "problem": task.problem.statement(),
                "settings": settings_of(task),
                "sources": list(map(vars, task.sources)),
                "options": {name: getattr(run.options, name) for name in options},
                "journal": journal.plain(),
                "caps": run.schedule.caps,
                "elapsed": run.schedule.clock.elapsed,
                "status": run.status,
                "check": self._recheck and self._recheck.history,
            }
            return {"pickled": cloudpickle.dumps(state)}

    def _restore(self, fields: dict[str, Any]) -> None:
        self._take_up(pickle.loads(fields["pickled"]))

    def __setstate__(self, pickled: bytes) -> None:
        self._take_up(_migrations.optimizer(pickled))

    def _take_up(self, state: dict[str, Any]) -> None:
        task = task_for(Problem.of(state["problem"]), **state["settings"])
        task = warmed(task, tuple(Source(**fields) for fields in state["sources"]))
        options, check = Options(**state["options"]), state["check"]
        journal = Journal.of(state["journal"], task.signature(), options.rng)
        self._attach(_replayed(task, options, journal, state["caps"], state["elapsed"]))
        self._resources = ExitStack()
        self._recheck = check and RecheckByHand.after(check, task, journal)
        if state["status"] not in (None, "interrupted"):
            self._run.over, self._run.status = True, state["status"]
        self._list_open()

    def _attach(self, run: Run[Result]) -> None:
        assert run.journal is not None
        self._run, self._journal = run, run.journal
        self._open: dict[bytes, int] = {}
        # The solver lets other threads run while it plans.
        self._lock = threading.RLock()
        self._has_told = False
        self._upset: bool = False
        """Whether an exception has left the solver behind the journal, or astray."""

    @contextmanager
    def _turn(self) -> Iterator[Callable[[], bool]]:
        """Puts Ctrl-C off until the books are in order, and gives what says that it came."""
        with self._lock, Interrupts() as interrupts:
            try:
                yield interrupts.was_pressed
            finally:
                if self.done:
                    self._release()
                else:
                    self._run.watch.tick()
        if interrupts.pressed:
            raise KeyboardInterrupt

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """An exception may come at any point, also within a predicate that the solver calls."""
        try:
            yield
        except BaseException:
            self._upset, self._open = True, {}
            raise

    def _move_on(self, interrupted: Callable[[], bool]) -> None:
        run = self._run
        if run.over or (self._open and not run.flight.is_served):
            return
        with self._changing():
            if self._upset:
                run.restart()
            run.advance(interrupted)
            self._upset &= run.replaying
            self._list_open()

    def _rechecks(self) -> dict[bytes, int]:
        """They wait for a `tell`, so that a new process is first asked what the last one was."""
        run = self._run
        is_due = (self._has_told or run.over) and run.status not in ("error", "interrupted")
        return self._recheck.waiting if self._recheck and is_due else {}

    def _verified(self, told: list[Request], outputs: list[Any]) -> tuple[list[Request], list[Any]]:
        """Takes in the outputs that check the model, and gives those that are for the run."""
        waiting = set(self._recheck.waiting if self._recheck else ())
        pairs = list(zip(told, outputs, strict=True))
        checks = [pair for pair in pairs if pair[0]._identity in waiting]
        if self._recheck is None or not checks:
            return told, outputs
        chunk = self._read([request for request, _ in checks], [output for _, output in checks])
        try:
            self._recheck.tell([request._identity for request, _ in checks], chunk.values)
        except ValueError:
            self._run.withdraw("error")
            self._recheck = None
            self._journal.rewind()
            raise
        # The run's own rerun may be one of them.
        waiting -= set(() if self._run.over else self._open)
        own = [pair for pair in pairs if pair[0]._identity not in waiting]
        return [request for request, _ in own], [output for _, output in own]

    def _is_moot(self, told: list[Request]) -> bool:
        """Whether these were out when the clock or the callback ended the run."""
        is_cut_short = self._run.status in ("time", "callback")
        return is_cut_short and all(request._identity in self._open for request in told)

    def _record(self, told: list[Request], outputs: list[Any]) -> None:
        is_open = all(request._identity in self._open for request in told)
        late = None if is_open else _rows(told)
        if late is not None and self._run.accepts_late(*late):
            chunk = self._read(told, outputs)
            with self._changing():
                self._run.record_late(*late, chunk)
                self._open = {}
            return
        tickets, chunk = self._tickets(told), self._read(told, outputs)
        with self._changing():
            self._run.record(np.array(tickets, dtype=np.int64), chunk)
            for request in told:
                del self._open[request._identity]

    def _list_open(self) -> None:
        if not self._run.over:
            tickets = self._run.pending()
            keys = identities(*self._run.flight.rows(tickets)[:2]) if len(tickets) else []
            self._open = dict(zip(keys, tickets.tolist(), strict=True))

    def _tickets(self, requests: list[Request]) -> list[int]:
        seen: set[bytes] = set()
        for request in requests:
            if self._run.over or request._identity not in self._open or request._identity in seen:
                why = "the run has ended" if self._run.over else "it is unknown, or told twice"
                raise ValueError(f"requests: {request!r} awaits no outcome: {why}")
            seen.add(request._identity)
        return [self._open[request._identity] for request in requests]

    def _read(self, requests: list[Request], outputs: list[Any]) -> Chunk:
        layout, failure = self._run.layout(), None
        rows = []
        for at, (request, output) in enumerate(zip(requests, outputs, strict=True)):
            row, error = None, output
            if output is None:
                error = NonFiniteOutput("returned None")
            elif not isinstance(output, Exception):
                try:
                    row = layout.row(output)
                except (MalformedOutput, NonFiniteOutput) as unread:
                    error = unread
            rows.append(row)
            if row is None:
                failure = Failure.of(at, error)
                if failure.malformed or self._run.options.on_error == "raise":
                    raise self._refusal(failure, request)
        values = as_matrix(rows, layout.keys)
        x = np.array([np.frombuffer(request._identity, np.int64)[:-1] for request in requests])
        for fault in faults(self._run.task, layout.keys, x, values):
            if fault.malformed or self._run.options.on_error == "raise":
                raise self._refusal(fault, requests[fault.row])
        return Chunk(layout.keys, values, failure)

    def _refusal(self, failure: Failure, request: Request) -> SimulationError:
        row = np.frombuffer(request._identity, np.int64)[:-1]
        refusal = error_at(self._run.task, failure, row, request.seed)
        refusal.result = self.result()
        return refusal


def _request(task: Task[Result], identity: bytes) -> Request:
    words = np.frombuffer(identity, np.int64)
    seed = int(words[-1]) % 2**64
    values = task.statement.goal.scenarios.values
    scenario = copier(values[words[-2]])(~seed) if values else None
    return Request(copier(task.design(words[:-1].copy()))(seed), seed, identity, scenario)


def _paired(requests: Any, outputs: Any) -> tuple[list[Request], list[Any]]:
    if hasattr(outputs, "columns") and hasattr(outputs, "notna"):
        # Or else pandas.NA would come as None.
        outputs = outputs.astype(object).where(outputs.notna(), np.nan)
    if not isinstance(requests, Iterable):
        raise TypeError(f"requests: must be those that ask() returned; got {requests!r}")
    if not isinstance(outputs, Iterable) or isinstance(outputs, Mapping | str):
        raise TypeError("outputs: must be a list with one entry for each request")
    told, results = list(requests), list(frame_as_rows(outputs))
    if len(told) != len(results):
        raise ValueError(
            f"outputs: must have one entry for each of the {len(told)} requests; got {len(results)}"
        )
    return told, results


def _rows(requests: list[Request]) -> tuple[Ints, Seeds] | None:
    """The requests' designs and seeds, unless they differ in length."""
    if len({len(request._identity) for request in requests}) > 1:
        return None
    rows = np.array([np.frombuffer(request._identity, np.int64) for request in requests])
    return rows[:, :-1], rows[:, -1].astype(np.uint64)


def _replayed(
    task: Any, options: Options, journal: Journal, caps: dict[int, int], elapsed: float
) -> Run[Result]:
    """A run at the point that `journal` has reached. The callback has seen all that already."""
    quiet = replace(options, callback=None, max_time=None, report=None)
    run: Run[Result] = Run(task, quiet, journal, caps=caps)
    run.advance()
    run.options, run.schedule.clock = options, Clock(options.max_time, elapsed)
    return run
