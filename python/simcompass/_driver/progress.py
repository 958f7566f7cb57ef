"""A progress bar that shows the phase, the best design so far and the time left."""

import sys
from typing import Any, Self

from .._results.records import IntermediateResult
from .._text.phrases import number, printable, shorten

_BOUNDED = "{desc}{percentage:3.0f}%|{bar:12}| {n:,}/{total:,}, {remaining} left{postfix}"
_REFRESH_SECONDS = 0.1
_UNBOUNDED = "{desc}{n:,} replications in {elapsed}{postfix}"


class Progress:
    """Counts replications. With `enabled=None` it shows in a terminal or a notebook only."""

    def __init__(self, enabled: bool | None, total: int | None, is_cap: bool = False) -> None:
        self.enabled = _is_watched() if enabled is None else enabled
        self._total = total
        self._format = (
            _BOUNDED.replace("{remaining}", "at most {remaining}") if is_cap else _BOUNDED
        )
        self._bar: Any = None

    def __enter__(self) -> Self:
        if self.enabled:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total,
                bar_format=self._format if self._total else _UNBOUNDED,
                # A notebook paints stderr as an error.
                file=sys.stdout if _in_notebook() else sys.stderr,
                dynamic_ncols=not _in_notebook(),
                leave=False,
                mininterval=_REFRESH_SECONDS,
                miniters=1,
                smoothing=0.05,
            )
            if self._bar.disable:  # By TQDM_DISABLE.
                self.enabled, self._bar = False, None
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def advance(self, replications: int) -> None:
        if self._bar is not None:
            self._bar.update(replications)

    def begin(self, phase: str) -> None:
        """Names the phase of the batch that is about to run."""
        if self._bar is not None and self._bar.desc != (text := f"{phase} " if phase else ""):
            self._bar.set_description_str(text)

    def show(self, best: IntermediateResult) -> None:
        """Names the incumbent at the next refresh."""
        if self._bar is not None:
            incumbent = "none feasible, closest" if best.feasibility == "violated" else "best"
            level = "" if best.level is None else f"level {printable(str(best.level))}: "
            text = f"{level}{incumbent} {number(best.fun)} at {shorten(best.label, 60)}"
            self._bar.set_postfix_str(text, refresh=False)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    isatty = getattr(sys.stderr, "isatty", None)
    return _in_notebook() or (isatty is not None and isatty())
