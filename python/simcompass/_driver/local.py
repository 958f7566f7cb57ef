"""The backends that stay in this process."""

from .batch import Chunk, Ints, Sink
from .interrupts import Interrupts
from .model import Model

_LONGEST_JOB = 1024
_JOB_SECONDS = 0.05


class Serial:
    """Calls a Python simulator on this thread."""

    def __init__(self, model: Model, interrupts: Interrupts) -> None:
        self._model, self._interrupts = model, interrupts

    def start(self, tickets: Ints, sink: Sink) -> None:
        """Nothing runs before it is due, so a run that stops has wasted nothing."""

    def serve(self, sink: Sink) -> None:
        tickets = sink.due()
        while len(tickets) and sink.wants_more():
            job = sink.job(tickets[:_LONGEST_JOB], _JOB_SECONDS)
            with self._interrupts.allowed():
                chunk = self._model.run(job)
            sink.take(tickets[: len(chunk)], chunk)
            tickets = tickets[len(chunk) :]

    def close(self) -> None:
        """There is nothing to release."""


class NativeSerial(Serial):
    """Runs a native simulator on this thread."""

    def serve(self, sink: Sink) -> None:
        def take(finished: Ints, chunk: Chunk) -> bool:
            sink.take(tickets[finished], chunk)
            return sink.wants_more()

        tickets = sink.due()
        if len(tickets) and sink.wants_more():
            job = sink.job(tickets, _JOB_SECONDS)
            self._model.run_here(job.batch, job.stop_at_failure, take)


class Threads:
    """Runs a native simulator on Rust threads, which go on while the solver plans."""

    def __init__(self, model: Model, count: int, stop_at_failure: bool) -> None:
        self._model = model
        self._pool = model.pool(count, stop_at_failure)

    def start(self, tickets: Ints, sink: Sink) -> None:
        if len(tickets):
            self._pool.post(self._model.for_core(sink.job(tickets, 0).batch), tickets)
        self._hand_over(sink, wait=False)

    def serve(self, sink: Sink) -> None:
        while not (sink.is_served() and sink.wants_more()):
            if not sink.wants_more():
                self._pool.cancel()
            if self._hand_over(sink, wait=True):
                return

    def close(self) -> None:
        """Ends the threads, even if a traceback keeps this object alive."""
        self._pool.cancel()
        while not self._pool.collect(wait=True)[1]:
            pass
        del self._pool

    def _hand_over(self, sink: Sink, *, wait: bool) -> bool:
        """Says whether nothing is left."""
        (tickets, values, status), is_idle = self._pool.collect(wait)
        if len(tickets):
            chunk = self._model.chunk(tickets, values, status, lambda own: sink.job(own, 0).batch)
            sink.take(tickets, chunk)
        return is_idle
