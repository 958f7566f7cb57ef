"""The keywords that say how a run is carried out, as opposed to what it looks for."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from .._arguments import check_flag, seconds
from .._results.records import IntermediateResult

Callback = Callable[[IntermediateResult], object]
OnError = Literal["raise", "skip"]
Path = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Options:
    rng: Any = None
    workers: Any = 1
    checkpoint: Path | None = None
    verify_checkpoint: bool = True
    on_error: OnError = "raise"
    timeout: float | None = None
    max_time: float | None = None
    callback: Callback | None = None
    progress: bool | None = None
    report: Path | None = None

    def __post_init__(self) -> None:
        if self.on_error not in ("raise", "skip"):
            raise ValueError(f"on_error: must be 'raise' or 'skip'; got {self.on_error!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint: must be a file's path or None; got {self.checkpoint!r}")
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback: must be a function or None; got {self.callback!r}")
        check_flag("progress", self.progress)
        check_flag("verify_checkpoint", self.verify_checkpoint)
        for name in ("timeout", "max_time"):
            object.__setattr__(self, name, seconds(name, getattr(self, name)))
