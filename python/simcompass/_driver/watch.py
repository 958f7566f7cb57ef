"""The file of `report=`, which shows a run as it goes and ends as its report."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any, Self

from .._errors import SimulationError, warn
from .._results import files
from .._results.records import IntermediateResult
from .._results.report.heading import Heading
from .options import Options
from .task import Facts, SolverTask, Task

_SECONDS = 3
"""Between two pages, and between two reloads."""
_MOST_SHARE = 0.005
"""Of the run's time, for looking at the best design, and as much again for writing."""


@dataclass(frozen=True)
class Titled(os.PathLike[str]):
    """A report's path with the words that the command line has for it."""

    path: Path
    heading: Heading

    def __fspath__(self) -> str:
        return str(self.path)


class Watch:
    """It only reads what the run shows it, so the result is the same without it."""

    def __init__(self, task: Task[Any], options: Options) -> None:
        self._task, self._path, given = task, None, options.report
        if given is not None:
            self._path = files.target(given, ".html", "report").absolute()
            files.check("report", self._path, files.HTML, options.checkpoint)
            if self._path.exists() and not self._path.is_file():
                raise ValueError(f"report: {self._path} is no file that could be written again")
        self._heading = given.heading if isinstance(given, Titled) else Heading()
        self._ends = monotonic() + (options.max_time or math.inf)
        self._next_look = self._next_page = math.inf if self._path is None else 0.0
        self._replaces = self._path is not None and self._path.exists()
        self._first: tuple[float, int] | None = None
        self._best: tuple[IntermediateResult, Facts] | None = None
        self._steps: list[tuple[int, float]] = []
        self.phase, self.spent = "", 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """A page must not go on reloading once an error has ended the run."""
        if self._path is None or self._first is None:
            return
        if isinstance(error, SimulationError) and error.result is not None:
            self.finish(lambda: error.result)
        else:
            self._write(has_stopped=True)

    def look(self, favourite: Callable[[], IntermediateResult | None], facts: Facts) -> None:
        if (start := monotonic()) >= self._next_look:
            if (best := favourite()) is not None:
                self._best = best, facts
                if not self._steps or self._steps[-1][1] != best.fun:
                    self._steps.append((best.nfev, best.fun))
            self._next_look = start + (monotonic() - start) / _MOST_SHARE

    def tick(self) -> None:
        """Writes the page if that is due. An earlier report stays until the model has worked."""
        if (start := monotonic()) >= self._next_page and (self.spent or not self._replaces):
            # The first page pays for imports, which say nothing of the next.
            is_first, self._first = self._first is None, self._first or (start, self.spent)
            self._write()
            cost = 0 if is_first else monotonic() - start
            self._next_page = start + max(_SECONDS, cost / _MOST_SHARE)

    def finish(self, answer: Callable[[], Any]) -> None:
        """A report that cannot be written must not cost the run its result."""
        path, self._path, self._next_page = self._path, None, math.inf
        if path is not None:
            try:
                answer().save_report(path)
            except Exception as error:
                warn(f"report: cannot write {path} ({error}). Use save_report.")

    def _write(self, has_stopped: bool = False) -> None:
        from .._results.report import html, of_run

        task, best = self._task, None
        if self._best is not None and isinstance(task, SolverTask):
            best = self._best[0], task.described(self._best[1], self._best[0].level)
        now = of_run.Standing(
            self.phase,
            self.spent,
            task.budget,
            self._seconds_left(),
            task.budget_is_cap,
            best,
            self._steps,
            has_stopped,
        )
        assert self._path is not None
        # No page is worth the run, and the next may do: on Windows a browser can be in the way.
        with suppress(Exception):
            page = of_run.page(now, self._heading)
            html.save(page, self._path, None if has_stopped else _SECONDS)

    def _seconds_left(self) -> float | None:
        """At the pace since the first page."""
        now, budget, left = monotonic(), self._task.budget, math.inf
        if self._first is not None and budget is not None and self.spent > self._first[1]:
            left = (budget - self.spent) * (now - self._first[0]) / (self.spent - self._first[1])
        left = min(left, self._ends - now)
        return max(0.0, left) if math.isfinite(left) else None
