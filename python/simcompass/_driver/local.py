"""The backends that stay in this process."""

from .batch import Batch, Chunk, Ints, Sink
from .interrupts import Interrupts
from .model import Model

_LONGEST_JOB = 1024
_JOB_SECONDS = 0.05


class Serial:
    """Calls a Python simulator on this thread."""

    def __init__(self, model: Model, interrupts: Interrupts) -> None:
        self._model, self._interrupts = model, interrupts

    def run(self, batch: Batch, positions: Ints, sink: Sink) -> None:
        while len(positions) and sink.wants_more():
            job = sink.job(positions[:_LONGEST_JOB], _JOB_SECONDS)
            with self._interrupts.allowed():
                chunk = self._model.run(job)
            sink.take(positions[: len(chunk)], chunk)
            positions = positions[len(chunk) :]

    def close(self) -> None:
        """There is nothing to release."""


class Threads:
    """Runs a native simulator on Rust threads."""

    def __init__(self, model: Model, count: int, stop_at_failure: bool) -> None:
        self._model = model
        self._threads = model.threads(count, stop_at_failure)

    def run(self, batch: Batch, positions: Ints, sink: Sink) -> None:
        def take(finished: Ints, chunk: Chunk) -> bool:
            sink.take(positions[finished], chunk)
            return sink.wants_more()

        wanted = batch if len(positions) == len(batch) else batch.subset(positions)
        self._model.run_on_threads(wanted, self._threads, take)

    def close(self) -> None:
        """Ends the threads, even if a traceback keeps this object alive."""
        del self._threads
