"""The check that a checkpoint's replications are those of today's model.

Its replications cost no budget, are not stored, and are not cut short by `max_time`. If a rerun
differs, all are run once more:

- If the new outputs come again, the model has changed. So one that loops over a `set` of texts is
  refused in another process.
- If only outputs that the goal does not use differ again, as a clock's reading would, the others
  alone are compared.
- If one that it uses differs again, the seed does not fix the outputs. The permutation test then
  finds only a change that stands out from the noise, and refuses 1 unchanged model in 500.

A change that touches none of the replications, such as the chance of a rare event, is not found.
"""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np

from .. import _core
from .._problem.outputs import shown_key, succeeded
from .._text.names import show
from .._text.phrases import design_label, shorten
from .batch import Batch, Floats, Ints, Seeds, has_fractions, identities
from .independence import OWN
from .journal import Journal, Outputs, requests_of
from .task import Task

_RERUNS = 6
_MOST_RERUNS = 64
"""Each listed design, value of a choice and scenario gets one too, up to this many."""
_EVENT_RERUNS = 48
"""More where an output is mostly 0 or 1, as a few of those come again whatever has changed."""
_SAMPLE = (24, 120)
"""Where seeds do not fix the outputs, new replications number an eighth of those stored."""
_SAMPLED_DESIGNS = 3
_READ_ROWS, _READ_NUMBERS = 4096, 1 << 20
_ROUNDING = 1e-9
_NEW_STREAMS = np.uint64(0x9E3779B97F4A7C15)


class Recheck:
    """Simulate `due` and `tell` its outputs, until it is `None`.

    A few stored replications are run again. If any differs they are run once more, and a difference
    that comes again is a change. Where the seed does not fix the outputs, new replications at the
    best-sampled designs are compared with the stored ones by a permutation test.
    """

    def __init__(self, task: Task[Any], journal: Journal, name: str) -> None:
        self._task, self._name = task, name
        self.due: Batch | None = None
        header = journal.header
        if header is None or header.keys is None:
            return
        self._keys, self._header = header.keys, header
        self._categories = task.categories + [-1] * bool(task.statement.goal.scenarios.names)
        self._used = task.statement.matched(header.keys).used
        x, seeds = requests_of(journal.blocks)
        rows = np.flatnonzero(np.abs(x[:, 0]) <= _core.MAX_MAGNITUDE)
        self._sample = int(np.clip(len(rows) // 8, *_SAMPLE))
        room = min(_READ_ROWS, _READ_NUMBERS // len(header.keys))
        rows = np.union1d(_spread(rows, room), rows[_covering(x[rows], self._categories)])
        values = Outputs(journal.blocks, len(header.keys))[rows]
        worked = succeeded(values)
        self._x, self._seeds, self._values = x[rows[worked]], seeds[rows[worked]], values[worked]
        if worked.any():
            self._design = np.unique(self._x, axis=0, return_inverse=True)[1].ravel()
            self._picks = self._pick()
            self._step: Literal["rerun", "confirm", "sample"] = "rerun"
            self._order(self._x[self._picks], self._seeds[self._picks])

    def tell(self, values: Floats, *, used_globals: bool = False) -> None:
        """`values` has NaN for a failure. Raises ValueError if the model has changed."""
        if self._step == "sample":
            return self._compare_laws(values)
        differs = _differs(values, self._values[self._picks])
        if not differs.any():
            self.due = None
        elif used_globals and not self._header.seeds_globals:
            self._order_sample()
        elif self._step == "rerun":
            self._step, self._first = "confirm", values
        else:
            self._compare_reruns(values, differs)

    def _pick(self) -> Ints:
        covering = _covering(self._x, self._categories)
        spread = _spread(np.arange(len(self._x)), max(2, _RERUNS - len(covering)))
        picks = np.unique(np.concatenate([covering, spread, self._events()]))
        # A design and seed may be stored twice.
        once = dict(zip(identities(self._x[picks], self._seeds[picks]), picks, strict=True))
        return np.array(list(once.values()))

    def _events(self) -> Ints:
        """Rows of the designs at which such an output varies most, where a change shows soonest."""
        found = []
        for values in self._values[:, self._used].T:
            counts = [np.count_nonzero(values == mute) for mute in (0, 1)]
            is_usual = values == np.argmax(counts)
            share = (np.bincount(self._design, is_usual) / np.bincount(self._design))[self._design]
            if 2 * sum(counts) > len(values) and (
                ((share > 0) & (share < 1)).any() or not values.any()
            ):
                order = np.argsort(np.abs(share - 0.5), kind="stable")
                rare, usual = order[~is_usual[order]], order[is_usual[order]]
                found.append(np.concatenate([rare[: _EVENT_RERUNS // 4], usual])[:_EVENT_RERUNS])
        return _spread(np.unique(np.concatenate([np.empty(0, np.int64), *found])), _EVENT_RERUNS)

    def _order(self, x: Ints, seeds: Seeds) -> None:
        self.due = Batch(x, np.arange(len(seeds)), seeds)

    def _compare_reruns(self, values: Floats, differs: Any) -> None:
        # An output that no limit or objective uses may be a clock's reading.
        steady = ~_differs(values, self._first).any(axis=0)
        # Of a model with its own generator, whole numbers may come twice by luck.
        is_luck = self._header.randomness in OWN and not has_fractions(values[differs])
        if is_luck or not steady[self._used].all():
            return self._order_sample()
        if not steady.all():
            differs = differs & np.isin(np.arange(len(steady)), self._used)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            was, now = self._values[self._picks[row], column], values[row, column]
            where = shorten(design_label(self._task.design(self._x[self._picks[row]])), 200)
            raise self._refusal(
                f"at {where}, the same seed gave {was:.12g} for {self._output(column)} and now "
                + (f"gives {now:.12g}" if succeeded(values)[row] else "fails")
            )
        self.due = None

    def _order_sample(self) -> None:
        best = np.argsort(-np.bincount(self._design), kind="stable")[:_SAMPLED_DESIGNS]
        self._strata = [np.flatnonzero(self._design == design) for design in best]
        counts = np.array(list(map(len, self._strata)))
        self._sizes = np.ceil(self._sample * counts / counts.sum()).astype(np.int64)
        seeds = self._seeds[0] + _NEW_STREAMS * np.arange(1, 1 + self._sizes.sum(), dtype=np.uint64)
        self._step = "sample"
        self._order(self._x[np.repeat([rows[0] for rows in self._strata], self._sizes)], seeds)

    def _compare_laws(self, values: Floats) -> None:
        each = list(zip(np.split(values, self._sizes.cumsum()[:-1]), self._strata, strict=True))
        for column in self._used:
            pairs = [(new[:, column], self._values[rows, column]) for new, rows in each]
            finite = [(a[np.isfinite(a)].tolist(), b[np.isfinite(b)].tolist()) for a, b in pairs]
            if _core.has_shifted(finite, len(self._used)):
                raise self._refusal(
                    f"new replications give other values of {self._output(column)} than those "
                    "stored, by more than chance"
                )
        self.due = None

    def _output(self, column: int) -> str:
        key = self._keys[column]
        return f"y[{key}]" if isinstance(key, int) else show(str(shown_key(key)))

    def _refusal(self, evidence: str) -> ValueError:
        reuse = ", and pass this one as warm_start to use what still holds"
        return ValueError(
            f"checkpoint: the model has changed since {self._name} was written: {evidence}. "
            f"Name another file to start afresh{reuse * ('bounds' in self._header.problem)}. "
            "If you know that the model is the same, turn verify_checkpoint off."
        )


class RecheckByHand:
    """The same where outputs come a few at a time."""

    def __init__(self, task: Task[Any], journal: Journal, name: str) -> None:
        self._recheck = Recheck(task, journal, name)
        self.history: tuple[str, int, list[Any]] = (name, len(journal.blocks), [])
        """The file's name, the blocks that it had, and what has been told since."""
        self._list()

    @classmethod
    def after(cls, history: tuple[str, int, list[Any]], task: Task[Any], journal: Journal) -> Self:
        name, blocks, told = history
        found = journal.copy()
        del found.blocks[blocks:]
        found.header = found.header if blocks else None
        again = cls(task, found, name)
        for keys, values in told:
            again.tell(keys, values)
        return again

    def tell(self, keys: list[bytes], values: Floats) -> None:
        self.history[2].append((keys, values))
        for key, row in dict(zip(keys, values, strict=True)).items():
            self._told[self.waiting.pop(key)] = row
        if not self.waiting:
            self._recheck.tell(np.array([self._told[at] for at in sorted(self._told)]))
            self._list()

    def _list(self) -> None:
        due = self._recheck.due
        self.waiting = {key: at for at, key in enumerate(due.identities() if due else ())}
        """The identities of the requests that are due."""
        self._told: dict[int, Floats] = {}


def _spread(rows: Ints, count: int) -> Ints:
    """At most `count`, evenly from the first to the last."""
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(np.int64)]


def _covering(x: Ints, coordinates: list[int]) -> Ints:
    """The first row with each value of each of the `coordinates`."""
    firsts = [np.unique(x[:, at], return_index=True)[1] for at in coordinates]
    return _spread(np.unique(np.concatenate([np.empty(0, np.int64), *firsts])), _MOST_RERUNS)


def _differs(a: Floats, b: Floats) -> Any:
    return ~np.isclose(a, b, rtol=_ROUNDING, atol=0, equal_nan=True)
