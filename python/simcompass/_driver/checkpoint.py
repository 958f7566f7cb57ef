"""A journal in an SQLite file. docs/reference/checkpoints.md describes the format."""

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


def is_checkpoint(path: Path) -> bool:
    """Whether the file starts as an SQLite database does."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False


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
