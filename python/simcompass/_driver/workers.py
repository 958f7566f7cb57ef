"""From the `workers` argument to a backend."""

import numbers
from concurrent.futures import Executor
from typing import Any

from .batch import Backend
from .dispatch import Dispatcher
from .executors import DaskPool, ExecutorPool
from .interrupts import Interrupts
from .local import NativeSerial, Serial, Threads
from .model import Model
from .options import Options
from .processes import ProcessPool

MOST_WORKERS = 1024


def open_backend(model: Model, options: Options, interrupts: Interrupts) -> Backend:
    """A backend that starts no process until it has work."""
    workers, model = options.workers, model.limited(options.timeout)
    if isinstance(workers, Executor):
        return Dispatcher(ExecutorPool(model, workers))
    if hasattr(workers, "get_executor") and hasattr(workers, "nthreads"):
        return Dispatcher(DaskPool(model, workers))
    count = worker_count(workers, "an int, a concurrent.futures.Executor or a Dask Client")
    if model.timeout is not None:
        return Dispatcher(ProcessPool(model, count))
    if count == 1:
        return (NativeSerial if model.is_native else Serial)(model, interrupts)
    if model.is_native:
        return Threads(model, count, options.on_error == "raise")
    return Dispatcher(ProcessPool(model, count))


def worker_count(workers: Any, kinds: str = "an int") -> int:
    if workers is None:
        return 1
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral):
        raise TypeError(f"workers: must be {kinds}; got {workers!r}")
    if workers == -1:
        import loky

        return int(loky.cpu_count())
    if not 1 <= int(workers) <= MOST_WORKERS:
        raise ValueError(
            f"workers: must be 1 to {MOST_WORKERS:,}, or -1 for all cores; got {workers}"
        )
    return int(workers)
