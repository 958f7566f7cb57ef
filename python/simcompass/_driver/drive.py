"""The loop that takes a run to its end."""

from __future__ import annotations

import os
from contextlib import ExitStack, closing
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from .. import _core
from .._errors import SimulationError, warn
from .._termination import Termination
from .batch import Backend, Batch, Chunk, Ints, Job
from .check_batch import CheckBatch
from .dispatch import WorkersFailed
from .generator_use import GeneratorUse
from .interrupts import Interrupts
from .journal import Journal
from .options import Options
from .progress import Progress
from .recheck import Recheck
from .run import Answer, Run
from .task import SolverTask, Task
from .watch import Watch
from .workers import open_backend

_GRACE_SECONDS = 0.4
"""How long a run that has stopped waits for replications that are nearly done."""
_PATIENCE_SECONDS = 5.0
"""How long after SIGTERM the process ends, whatever it is doing."""


def drive(simulate: Any, task: Task[Answer], options: Options) -> Answer:
    """Runs `task` on `simulate`."""
    model = task.model(simulate)
    with ExitStack() as stack:
        interrupts = stack.enter_context(Interrupts())
        stack.enter_context(Termination(interrupts.press, _PATIENCE_SECONDS))
        watch = stack.enter_context(Watch(task, options))
        backend = stack.enter_context(closing(open_backend(model, options, interrupts)))
        journal: Journal | None = None
        if options.checkpoint is not None:
            from .checkpoint import Checkpoint

            journal = stack.enter_context(closing(Checkpoint(options.checkpoint)))
        run = Run(
            task,
            options,
            journal,
            stack.enter_context(Progress(options.progress, task.budget, task.budget_is_cap)),
            watch,
            keys=model.keys,
            simulate=simulate,
        )
        try:
            _Loop(run, interrupts, GeneratorUse(simulate)).complete(backend)
        except KeyboardInterrupt:
            run.withdraw("interrupted")
        except WorkersFailed as failed:
            error = SimulationError(str(failed))
            run.withdraw("error")
            error.result = run.result("error")
            raise error from failed.__cause__
        if run.status == "error":
            raise run.error()
        result = run.result()
        watch.finish(lambda: result)
    for mistake in run.mistakes(result):
        warn(mistake)
    if run.status == "interrupted":
        warn("Interrupted: this is the run so far.")
    return result


class _Loop:
    """Feeds a run's batches to a backend, as whose sink it serves."""

    def __init__(self, run: Run[Any], interrupts: Interrupts, use: GeneratorUse) -> None:
        self._run, self._interrupts, self._use = run, interrupts, use
        self._stopped_at: float | None = None
        self._simulated = 0
        self._started = 0
        """The first ticket that the backend has not been given."""

    def complete(self, backend: Backend) -> None:
        run, start = self._run, partial(self._start, backend)
        if run.journal is not None and run.options.checkpoint is not None:
            self._take_over(run.journal, os.fspath(run.options.checkpoint), backend)
        run.advance(self._interrupts.was_pressed, start)
        while not self._has_stopped():
            start()
            backend.serve(self)
            if not self._has_stopped() and not run.flight.is_served:
                run.abandon()
            run.advance(self._interrupts.was_pressed, start)
        backend.serve(self)
        if not isinstance(run.task, SolverTask):
            self._rerun(backend)

    def _take_over(self, journal: Journal, name: str, backend: Backend) -> None:
        """Replays what is stored, and makes sure that it can be added to and trusted."""
        run = self._run
        if journal.blocks:
            run.advance(self._interrupts.was_pressed)
        if self._interrupts.pressed:
            raise KeyboardInterrupt
        if not run.over:
            journal.claim()
        if run.options.verify_checkpoint:
            recheck = Recheck(run.task, journal, name)
            while recheck.due is not None:
                check = CheckBatch(run, self._interrupts, recheck.due, raises=True)
                check.complete(backend)
                recheck.tell(check.values, used_globals=check.used_globals)

    def _rerun(self, backend: Backend) -> None:
        """As solvers do within their budget. A second rerun tells why the first has differed."""
        run, first = self._run, self._run.flight.to_rerun()
        if first is None or run.status or self._simulated < _core.LEAST_RERUN_BUDGET:
            return
        batch = Batch(np.array([first[0]]), np.zeros(1, np.int64), np.array([first[1]], np.uint64))
        for _ in range(2):
            # A failure here must not cost a finished run its result.
            check = CheckBatch(run, self._interrupts, batch, raises=False)
            check.complete(backend)
            values = check.values[0, run.task.statement.matched(run.facts.keys).used]
            if np.isfinite(values).any():
                run.flight.observe(*first, values.tolist())
            if run.randomness() != "unrepeatable":
                return

    def due(self) -> Ints:
        run = self._run
        pending = run.pending()
        return pending[pending < run.flight.first + run.flight.due]

    def is_served(self) -> bool:
        return self._run.flight.is_served

    def job(self, tickets: Ints, seconds: float) -> Job:
        run = self._run
        keys = run.facts.keys
        # The first outputs come back at once, so that a misspelt name costs one replication.
        return Job(
            Batch(*run.flight.batch(tickets)),
            keys,
            seconds if keys else 0.0,
            run.options.on_error == "raise",
            self._use.is_active,
            self._use.seeds_globals,
            run.optional(),
        )

    def take(self, tickets: Ints, chunk: Chunk) -> None:
        run = self._run
        # Ctrl-C also reaches the programs that a simulator starts. That is not their failure.
        if len(chunk) and not (self._interrupts.pressed and chunk.failure):
            x = run.flight.rows(tickets[: len(chunk.draws)])[0]
            if (randomness := self._use.see(x, chunk)) is not None:
                run.note_randomness(randomness)
            run.record(tickets, chunk)
            self._simulated += len(chunk)
        if chunk.escape is not None:
            raise chunk.escape

    def wants_more(self) -> bool:
        return not self._has_stopped() and not self._run.outgrown()

    def will_wait(self) -> bool:
        if not self._has_stopped():
            return True
        self._stopped_at = self._stopped_at or monotonic()
        return monotonic() < self._stopped_at + _GRACE_SECONDS

    def _start(self, backend: Backend) -> None:
        tickets = self._run.pending()
        tickets = tickets[tickets >= self._started]
        self._started = self._run.flight.first + len(self._run.flight)
        backend.start(tickets, self)

    def _has_stopped(self) -> bool:
        """Every backend comes by here several times a second, so it saves and shows the run too."""
        run = self._run
        if run.journal is not None:
            run.journal.flush(if_due=True)
        if self._interrupts.pressed:
            run.stop("interrupted")
        elif run.schedule.clock.expired:
            run.stop("time")
        if not run.over:
            run.watch.tick()
        return run.over
