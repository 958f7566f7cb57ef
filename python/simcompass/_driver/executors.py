"""The user's own workers: an executor, or a Dask cluster."""

from __future__ import annotations

from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import suppress
from time import monotonic
from typing import Any

from .._errors import warn
from . import remote
from .batch import Chunk, Job
from .dispatch import Outcome, TimedOut, WorkerLost, WorkersFailed
from .model import Model
from .processes import Supervised
from .sender import Sender, failed

_ASSUMED_WIDTH = 32
"""For an executor that does not say how many workers it has."""
_EMPTY_SECONDS = 5.0
"""How long a cluster may have no workers before that is worth a warning."""


class ExecutorPool(Sender):
    """The user's executor, which is left running."""

    shortest_job = 0.002
    shares_workers = False

    def __init__(self, model: Model, executor: Executor) -> None:
        super().__init__(model if model.timeout is None else Supervised(model))
        if model.timeout is not None:
            _ = self._pickled  # Refused here, and not in a worker.
        self._executor = executor
        self._submitted: set[Outcome] = set()
        remote.lent[self._token] = self._model

    def width(self) -> int:
        names = ("_max_workers", "max_workers", "num_workers")
        counts = (getattr(self._executor, name, None) for name in names)
        return next((n for n in counts if isinstance(n, int) and n > 0), _ASSUMED_WIDTH)

    def depth(self) -> int:
        return 2 * self.width()

    def submit(self, job: Job, with_model: bool) -> Outcome:
        future = self._send(self._executor, self._parcel() if with_model else None, job)
        self._submitted.add(future)
        return future

    def tend(self) -> None:
        """It looks after its own workers."""

    def collect(self, future: Outcome) -> Chunk | None:
        self._submitted.remove(future)
        try:
            return future.result()
        except (WorkerLost, TimedOut, WorkersFailed):
            raise
        except (Exception, CancelledError) as error:
            raise failed(error) from error

    def close(self) -> None:
        for future in self._submitted:
            future.cancel()
        del remote.lent[self._token]
        if isinstance(self._model, Supervised):
            self._model.close()

    def _parcel(self) -> Any:
        return self._pickled


class DaskPool(ExecutorPool):
    """A Dask cluster, which may grow, shrink and lose workers during a run."""

    shortest_job = 0.02
    shares_workers = True

    def __init__(self, model: Model, client: Any) -> None:
        if client.status != "running" or client.asynchronous:
            raise ValueError("workers: a Dask Client must be running, and not asynchronous")
        super().__init__(model, _DaskExecutor(client))
        self._client = client
        self._threads, self._counted = 0, -float("inf")
        self._staffed_at: float | None = monotonic()
        """When it last had workers, unless it has been said that it has none."""
        self._on_cluster: Any = None

    def width(self) -> int:
        if monotonic() > self._counted + 1:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise failed(error) from error
            self._counted = monotonic()
        return max(1, self._threads)

    def tend(self) -> None:
        self.width()
        if self._threads:
            self._staffed_at = monotonic()
        elif self._staffed_at is not None and monotonic() > self._staffed_at + _EMPTY_SECONDS:
            self._staffed_at = None
            warn("workers: the Dask cluster has no workers. The run waits until one joins.")

    def close(self) -> None:
        self._on_cluster = None
        super().close()

    def _parcel(self) -> Any:
        # A task's result passes from worker to worker and, unlike scattered data, survives them.
        # The task itself fails if a worker dies while holding it.
        if self._on_cluster is None or self._on_cluster.status == "error":
            self._on_cluster = self._client.submit(bytes, self._pickled, pure=False)
        return self._on_cluster


class _DaskExecutor(Executor):
    """The futures of Dask's own executor never finish if their task kills its workers."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        from distributed import KilledWorker

        task = self._client.submit(function, *arguments, pure=False)
        future: Future[Any] = Future()

        async def relay() -> None:
            with suppress(InvalidStateError):
                try:
                    future.set_result(await self._client.gather(task, asynchronous=True))
                except KilledWorker:
                    future.set_exception(WorkerLost("Dask gave up on it"))
                except BaseException as error:
                    future.set_exception(error)
            task.release()

        future.add_done_callback(lambda own: own.cancelled() and task.release())
        self._client.loop.add_callback(relay)
        return future
