"""Getting a model to workers that may not share this process's memory."""

from __future__ import annotations

import io
import pickle
import secrets
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

from .._simulators.global_generators import GLOBAL, global_generator
from . import remote
from .batch import Job
from .dispatch import Outcome, WorkersFailed


class Sender:
    """Sends the model only to the workers that lack it. Jobs name it by a token."""

    def __init__(self, model: remote.Runnable) -> None:
        self._model = model
        self._token = secrets.token_hex(16)

    @cached_property
    def _pickled(self) -> bytes:
        try:
            return _dumps(self._model)
        except Exception as error:
            other_way = "pass a ThreadPoolExecutor as `workers`"
            if self._model.timeout is not None:
                other_way = "leave out `timeout`, which needs a process that can be killed"
            raise TypeError(
                f"simulate: cannot be sent to another process ({error}). Open files, locks and "
                f"connections inside the function, or {other_way}"
            ) from error

    def _send(self, executor: Executor, model: Any, job: Job) -> Outcome:
        try:
            return executor.submit(remote.work, self._token, model, job)
        except Exception as error:
            raise failed(error) from error


def _dumps(model: remote.Runnable) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            # `from random import gauss` must reach the worker's own generator, and not a copy.
            for which, each in enumerate(GLOBAL):
                if value is each:
                    return global_generator, (which,)
            return super().reducer_override(value)

    Pickler(pickled := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(model)
    return pickled.getvalue()


def failed(error: BaseException) -> WorkersFailed:
    return WorkersFailed(f"the workers cannot run the simulator: {type(error).__name__}: {error}")
