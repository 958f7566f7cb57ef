"""A journal in an SQLite file.

Only the process that started the run touches it. It holds no solver state and no pickle, and its
tables are empty until a replication has finished. Numbers are little-endian. `_migrations.py` has
formats 1 and 2, in which a file stays until a replication is added to it.

`run` has one row:
    header       JSON, as below
    checksum     CRC-32 of `header` in UTF-8

`blocks` has n replications in each row. A design and seed may recur, as each leg runs an early
replication twice more.
    id           The order of writing
    leg, budget  The leg, from 0, and its budget or NULL
    designs      n rows of int64, as below
    seeds        n uint64
    outputs      n rows of float64, NaN for a failure. It is empty before the first success.
    purposes     n uint8: 0 to search, 1 to test, 2 to check a warm start, 3 to compare with the
                 baseline, 4 to rule out a rival. NULL in a block of an earlier format.
    scenarios    n uint16, each a place among the problem's scenarios. NULL if it has none.
    checksum     CRC-32 of the JSON `[leg, budget]` and the blobs in this order, continued from
                 the block before

`tests` gets a row no later than the test's first replication, and loses it if the test is given
up. A test that goes on has a row for each size at which it is judged, and for each scenario. A
later design on the same series borrows the first one's days.
    id, leg      Their order, and their leg
    level        The level of a frontier, from the strictest, or 0
    design       One row of int64, which ends with the scenario's place if there are scenarios
    series, size A uint64 and a count. Replication i of `size` has the seed mix(series + mix(i)),
                 where mix is one step of SplitMix64.
    alpha        The chance that it passes a design that breaks a limit. It is 0 for a pilot, and
                 for a scenario that need not hold.

`legs` has a row for each leg that has blocks:
    leg          Its number
    answer       NULL until a search has finished the leg. `answers.py` describes it.
    checksum     CRC-32 of the JSON `[leg, [[level, design, series, size, alpha], ...]]` and
                 `answer`

The header has these fields, and any other is ignored:
    problem        What the next call must match: the task's `signature`. A frontier's
                   `constraints` has a list for each level. Listed designs and the scenarios' values
                   are there only as digests. `warm_start`, if it is there, is combined with `seed`
                   by exclusive or to give the run's streams.
    seed           The run's seed
    outputs        The columns' names or indices; null before the first success
    booleans       The places of those that are yes or no
    randomness     What the simulator was seen to do with its generators; null or absent if unknown
    seeds_globals  Whether `random` and `numpy.random` were seeded for each replication; may be
                   absent if not
    call           The rest of the last call, for `simcompass report`; null or absent if unknown.
                   The next call need not match it. A search has its `settings`, each level's
                   `constraints` as typed and the rules that its `baseline breaks`, and the reals
                   that the user `stepped`. A frontier adds `vary`, `levels` and `order`. `evaluate`
                   and `select_best` have their arguments, with the designs as `_api/listed.py`
                   keeps them. `run` has the simulator's name, `on_error` and any `timeout`.
                   After `max_time`, `caps` has the budgets that it set, each after its step.

An array's entry is the output `array:NAME[i,j]`. `Samples` are kept as `samples:NAME:count`,
`samples:NAME:sum`, a count for each comparison such as `samples:NAME:>20.0`, and `samples:NAME:0`
to `47` if a percentile is stated. Expressions are worked out from these, and are not stored.

A listed design's row is its index. A search's row has each of the problem's `variables` in turn, as
its entry in `bounds` says:
    [low, high] or [low, high, step]  A whole number, as it is. An open side is null.
    [low, high, step] in floats       A real, as a number of steps: from `low` if the step is the
                                      user's own, and else from zero
    {"ordered": labels}               The value's index
    {"choice": labels}                A 0 or 1 for each value, or the index if there are under three
    {"permutation": labels}           Each item's place in the order, from 0
"log" and "periodic" follow the step where they apply. A baseline that these numbers cannot hold is
a row of equal numbers from 2e15 up.
"""

from __future__ import annotations

import io
import json
import os
import pathlib
import sqlite3
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import groupby, starmap
from typing import Any

import numpy as np

from .. import _migrations
from .._errors import warn
from .._problem.outputs import booleans, typed
from .batch import Floats, Ints
from .journal import Block, Header, Journal, Leg, TestRecord, count, joined
from .lock import FileLock, NoLocks
from .options import Path

APPLICATION_ID = int.from_bytes(b"SCmp")
FORMAT_VERSION = 3

_FLUSH_SECONDS = 0.5
_FLUSH_NUMBERS = 1 << 21
"""So many outputs are saved sooner, which bounds the memory of a fast simulator."""
_RETRY_SECONDS = 5.0
_LEGS = (
    "CREATE TABLE legs (leg INTEGER PRIMARY KEY, answer BLOB, checksum INTEGER NOT NULL)",
    """CREATE TABLE tests (
        id INTEGER PRIMARY KEY, leg INTEGER NOT NULL, level INTEGER NOT NULL,
        design BLOB NOT NULL, series BLOB NOT NULL, size INTEGER NOT NULL, alpha REAL NOT NULL
    )""",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
_SCHEMA = (
    "CREATE TABLE run (id INTEGER PRIMARY KEY, header TEXT NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE blocks (
        id INTEGER PRIMARY KEY, leg INTEGER NOT NULL, budget INTEGER,
        designs BLOB NOT NULL, seeds BLOB NOT NULL, outputs BLOB NOT NULL,
        checksum INTEGER NOT NULL, purposes BLOB, scenarios BLOB
    )""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    *_LEGS,
)
_BLOCK = "leg, budget, designs, seeds, outputs, purposes, scenarios, checksum"
_DAMAGED = "is damaged, or is not a simcompass checkpoint"
_IN_USE = "is in use by another run"


@dataclass(frozen=True)
class _Unread:
    """A stored block's outputs. A resumed run must not need more memory than the first did."""

    db: sqlite3.Connection
    number: int
    shape: tuple[int, int]

    def __getitem__(self, rows: Ints) -> Floats:
        first, size = int(rows.min()), 8 * self.shape[1]
        with self.db.blobopen("blocks", "outputs", self.number, readonly=True) as blob:
            blob.seek(first * size)
            span = blob.read((int(rows.max()) + 1 - first) * size)
        return np.frombuffer(span, "<f8").reshape(-1, self.shape[1])[rows - first]


class Checkpoint(Journal):
    """Shares the file with other readers until it is claimed, and writes nothing before that.

    `blocks` is what the file held when opened and, with `remember`, all that came since.
    Without it, their outputs stay in the file, and can be read only while that is open.
    """

    def __init__(self, path: Path, *, remember: bool = False, argument: str = "checkpoint") -> None:
        super().__init__()
        self._argument = argument
        self._remember = remember
        self._path = os.path.abspath(os.path.expanduser(path))
        self._unsaved: list[Block] = []
        self._saved_header: Header | None = None
        self._saved_legs: dict[int, Leg] = {}
        self._kept: int | None = None
        """The number of blocks that the file is yet to be cut down to."""
        self._format = FORMAT_VERSION
        self._checksum = self._backlog = 0
        self._due = 0.0
        self._failing = self._is_claimed = False
        folder = os.path.dirname(self._path)
        if os.path.isdir(self._path) or not os.path.isdir(folder):
            raise ValueError(
                f"checkpoint: must name a file in a folder that exists; got {os.fspath(path)!r}"
            )
        with self._explaining(), ExitStack() as stack:
            self._db = self._connect(stack)
            self._open()
            self._resources = stack.pop_all()
        self._found = len(self.blocks), self._checksum, self.header, dict(self.legs)

    def claim(self) -> None:
        """Takes the file for this run alone, and makes sure that it can be written."""
        if not self._is_claimed:
            with self._explaining():
                self._lock.claim()
                # Only a change shows whether SQLite can make its journal beside the file.
                self._db.execute("BEGIN EXCLUSIVE")
                try:
                    self._db.execute(f"PRAGMA user_version = {self._format}")
                finally:
                    self._db.rollback()
            self._is_claimed = True

    def rewind(self) -> None:
        """Takes out of the file what has been added since it was opened, and adds no more."""
        if self._is_claimed:
            self._kept, self._checksum, self.header, self.legs = self._found
            self._unsaved = []
            self._write()
            self._is_claimed = False

    def clear(self) -> None:
        super().clear()
        self._unsaved, self._kept, self._checksum = [], 0, 0
        with suppress(sqlite3.Error):
            self._write()

    def flush(self, *, if_due: bool = False) -> None:
        """Saves what is new. If that fails the run goes on, and it is tried again later."""
        if not self._is_claimed or (if_due and time.monotonic() < self._due):
            return
        if not self._unsaved and (self.header, self.legs) == (self._saved_header, self._saved_legs):
            return
        try:
            self._write()
        except sqlite3.Error as error:
            first, self._failing = not self._failing, True
            self._due = time.monotonic() + _RETRY_SECONDS
            if first:
                warn(
                    f"checkpoint: cannot write to {self._path} ({error}). The run goes on, and "
                    "what is not yet saved will be once there is room."
                )
        else:
            self._failing, self._backlog = False, 0
            self._due = time.monotonic() + _FLUSH_SECONDS

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._resources.close()
        if self._unsaved:
            lost, self._unsaved = count(self._unsaved), []
            warn(f"checkpoint: the last {lost:,} replications could not be saved to {self._path}.")

    def _keep(self, block: Block) -> None:
        self._unsaved.append(block)
        self._backlog += block.values.shape[0] * block.values.shape[1]
        if self._backlog > _FLUSH_NUMBERS and not self._failing:
            self._due = 0.0
        if self._remember:
            self.blocks.append(block)

    def _connect(self, stack: ExitStack) -> sqlite3.Connection:
        self._lock = stack.enter_context(closing(FileLock(self._path)))
        if os.path.exists(f"{self._path}-journal"):
            # A run was killed, and SQLite may have to undo what it was writing.
            with suppress(PermissionError):
                self._lock.claim()
        is_posix = sys.platform != "win32"
        db = sqlite3.connect(
            pathlib.Path(self._path).as_uri() + "?vfs=unix-none" if is_posix else self._path,
            timeout=0,
            isolation_level=None,
            check_same_thread=False,
            uri=is_posix,
        )
        return stack.enter_context(closing(db))

    def _open(self) -> None:
        db = self._db
        # The system drops the lock with the process, so a killed run leaves none behind.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        # An older header may hold a command's arguments, which must go when it is replaced.
        db.execute("PRAGMA secure_delete = ON")
        db.execute("BEGIN")
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if application == 0 and os.path.getsize(self._path) == 0:
            self._lock.claim()
            for statement in _SCHEMA:
                db.execute(statement)
        elif application != APPLICATION_ID or version < 1:
            raise self._refusal(_DAMAGED)
        elif version > FORMAT_VERSION:
            raise self._refusal(
                f"has format {version}, from a newer simcompass; this one has {FORMAT_VERSION}"
            )
        else:
            self._format = version
            try:
                self._read()
            except (TypeError, ValueError, KeyError):
                raise self._refusal(_DAMAGED) from None
        db.execute("COMMIT")

    def _read(self) -> None:
        """Loads the file, or raises if it is not sound."""
        db, is_old = self._db, self._format < FORMAT_VERSION
        _require(db.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))
        db.text_factory = bytes
        headers = db.execute("SELECT header, checksum FROM run").fetchall()
        for text, checksum in headers:
            _require(zlib.crc32(text) == checksum)
            self.header = self._saved_header = _decode_header(text)
        query = _migrations.BLOCKS if is_old else f"SELECT id, {_BLOCK} FROM blocks"
        for number, *fields, checksum in db.execute(f"{query} ORDER BY id"):
            self._checksum = _chain(self._checksum, fields)
            _require(self._checksum == checksum)
            block = _decode(*fields)
            if not self._remember:
                shape = (len(block.seeds), block.values.shape[1])
                block = replace(block, values=_Unread(db, number, shape))
            self.blocks.append(block)
        legs = {block.leg for block in self.blocks}
        if is_old:
            answers = _migrations.answers(db, self._format, legs)
            self.legs = {number: Leg(answer) for number, answer in answers.items()}
        else:
            self.legs = dict(self._read_legs())
        self._saved_legs = dict(self.legs)
        _require(len(headers) == bool(legs) and self.legs.keys() == legs)

    def _read_legs(self) -> Iterator[tuple[int, Leg]]:
        query = "SELECT level, design, series, size, alpha FROM tests WHERE leg = ? ORDER BY id"
        for number, answer, checksum in self._db.execute("SELECT * FROM legs").fetchall():
            leg = Leg(answer, tuple(starmap(_decode_test, self._db.execute(query, [number]))))
            _require(_seal(number, leg) == checksum)
            yield number, leg

    def _write(self) -> None:
        checksum, db, saved_legs = self._checksum, self._db, self._saved_legs
        db.execute("BEGIN")
        try:
            if self._format < FORMAT_VERSION:
                saved_legs = {}
                for statement in (*_migrations.UPGRADE, *_LEGS):
                    db.execute(statement)
            if self._kept is not None:
                kept = "SELECT id FROM blocks ORDER BY id LIMIT ?"
                db.execute(f"DELETE FROM blocks WHERE id NOT IN ({kept})", [self._kept])
            for number in saved_legs.keys() | self.legs.keys():
                if self.legs.get(number) != saved_legs.get(number):
                    self._write_leg(number)
            if self.header != self._saved_header:
                db.execute("DELETE FROM run")
                for text in map(_encode_header, filter(None, [self.header])):
                    db.execute(
                        "INSERT INTO run VALUES (1, ?, ?)", (text, zlib.crc32(text.encode()))
                    )
            for _, blocks in groupby(self._unsaved, lambda b: (b.leg, b.values.shape[1])):
                fields = _encode(
                    list(blocks), bool(self.header and "scenarios" in self.header.problem)
                )
                checksum = _chain(checksum, fields)
                row = (*fields, checksum)
                db.execute(f"INSERT INTO blocks ({_BLOCK}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
            db.execute("COMMIT")
        except BaseException:
            db.rollback()
            raise
        self._checksum, self._saved_header, self._unsaved = checksum, self.header, []
        self._format, self._saved_legs, self._kept = FORMAT_VERSION, dict(self.legs), None

    def _write_leg(self, number: int) -> None:
        for table in ("legs", "tests"):
            self._db.execute(f"DELETE FROM {table} WHERE leg = ?", [number])
        if (leg := self.legs.get(number)) is not None:
            row = (number, leg.answer, _seal(number, leg))
            self._db.execute("INSERT INTO legs VALUES (?, ?, ?)", row)
            rows = [(number, *_encode_test(test)) for test in leg.tests]
            self._db.executemany("INSERT INTO tests VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"{self._argument}: {self._path} {reason}. It was left as it is.")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            raise self._refusal(_IN_USE) from None
        except NoLocks as error:
            raise self._unusable(
                f"{self._path} is on a file system without locks ({error.strerror}), where two "
                "runs could damage it. Keep it on a local disk"
            ) from None
        except OSError as error:
            raise self._unusable(f"cannot write to {self._path} ({error.strerror})") from None
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
            if code.startswith(("CANTOPEN", "READONLY", "FULL", "IOERR")):
                raise self._unusable(f"cannot write to {self._path} ({error})") from None
            raise self._refusal(
                _IN_USE if code.startswith(("BUSY", "LOCKED")) else _DAMAGED
            ) from None

    def _unusable(self, reason: str) -> Exception:
        """An OSError, and a ValueError as every refusal is."""
        return io.UnsupportedOperation(f"{self._argument}: {reason}")


def _encode_header(header: Header) -> str:
    fields = {"problem": header.problem, "seed": header.seed, "outputs": header.keys}
    fields["booleans"] = booleans(header.keys)
    others = ("randomness", "seeds_globals", "call")
    return json.dumps(fields | {name: getattr(header, name) for name in others})


def _decode_header(text: bytes) -> Header:
    fields = json.loads(text)
    keys = fields["outputs"] and typed(fields["outputs"], fields.get("booleans", ()))
    return Header(
        fields["problem"],
        fields["seed"],
        keys,
        fields.get("randomness"),
        fields.get("seeds_globals", False),
        fields.get("call"),
    )


def _encode(blocks: list[Block], has_scenarios: bool) -> list[Any]:
    x, *rest = joined(blocks, blocks[0].values.shape[1])
    arrays = (x[:, :-1] if has_scenarios else x, *rest)
    scenarios = x[:, -1].astype("<u2").tobytes() if has_scenarios else None
    blobs = [
        a.astype(kind).tobytes() for a, kind in zip(arrays, ("<i8", "<u8", "<f8"), strict=True)
    ]
    purposes = b"".join(block.purposes.tobytes() for block in blocks if block.purposes is not None)
    return [blocks[0].leg, blocks[0].budget, *blobs, purposes, scenarios]


def _decode(
    leg: int,
    budget: int | None,
    designs: bytes,
    seeds: bytes,
    outputs: bytes,
    purposes: bytes | None,
    scenarios: bytes | None,
) -> Block:
    count = len(seeds) // 8
    x = np.frombuffer(designs, "<i8").reshape(count, -1)
    if scenarios is not None:
        x = np.column_stack([x, np.frombuffer(scenarios, "<u2")])
    values = np.frombuffer(outputs, "<f8").reshape(count, -1)
    known = None if purposes is None else np.frombuffer(purposes, np.uint8)
    return Block(leg, budget, x, np.frombuffer(seeds, "<u8"), values, known)


def _encode_test(test: TestRecord) -> tuple[Any, ...]:
    design, series = np.array(test.x, "<i8").tobytes(), test.series.to_bytes(8, "little")
    return test.level, design, series, test.size, test.alpha


def _decode_test(level: int, design: bytes, series: bytes, size: int, alpha: float) -> TestRecord:
    x = tuple(np.frombuffer(design, "<i8").tolist())
    return TestRecord(level, x, int.from_bytes(series, "little"), size, alpha)


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError(_DAMAGED)


def _seal(number: int, leg: Leg) -> int:
    return zlib.crc32(json.dumps([number, leg.tests]).encode() + (leg.answer or b""))


def _chain(checksum: int, fields: list[Any]) -> int:
    """SQLite checks its structure but not the bytes it stores."""
    leg, budget, *blobs = fields
    for part in (json.dumps([leg, budget]).encode(), *blobs):
        checksum = zlib.crc32(b"" if part is None else part, checksum)
    return checksum
