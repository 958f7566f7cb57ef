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
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from .._errors import warn
from .._problem.outputs import booleans, typed
from .batch import Floats, Ints
from .journal import Block, Header, Journal, Leg, joined, unversioned
from .lock import FileLock, NoLocks
from .options import Path

APPLICATION_ID = int.from_bytes(b"SCmp")
FORMAT_VERSION = 2

_FLUSH_SECONDS = 0.5
_RETRY_SECONDS = 5.0
_UPGRADE = (
    """CREATE TABLE legs (
        leg INTEGER PRIMARY KEY, solver INTEGER NOT NULL, answer BLOB, checksum INTEGER NOT NULL
    )""",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
"""What turns format 1 into format 2."""
_SCHEMA = (
    "CREATE TABLE run (id INTEGER PRIMARY KEY, header TEXT NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE blocks (
        id INTEGER PRIMARY KEY, leg INTEGER NOT NULL, budget INTEGER,
        designs BLOB NOT NULL, seeds BLOB NOT NULL, outputs BLOB NOT NULL,
        checksum INTEGER NOT NULL
    )""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    *_UPGRADE,
)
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
        self._format = FORMAT_VERSION
        self._checksum = 0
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
            count, self._checksum, self.header, self.legs = self._found
            self._unsaved, self._saved_legs = [], {}
            kept = f"SELECT id FROM blocks ORDER BY id LIMIT {count}"
            self._write([f"DELETE FROM blocks WHERE id NOT IN ({kept})", "DELETE FROM legs"])
            self._is_claimed = False

    def clear(self) -> None:
        super().clear()
        self._unsaved = []
        legs = "DELETE FROM legs;" if self._format > 1 else ""
        try:
            self._db.executescript(f"BEGIN; DELETE FROM blocks; DELETE FROM run; {legs} COMMIT")
        except sqlite3.Error:
            self._db.rollback()
        else:
            self._saved_header, self._saved_legs, self._checksum = None, {}, 0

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
            self._failing = False
            self._due = time.monotonic() + _FLUSH_SECONDS

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._resources.close()
        if self._unsaved:
            lost, self._unsaved = sum(len(block.seeds) for block in self._unsaved), []
            warn(f"checkpoint: the last {lost:,} replications could not be saved to {self._path}.")

    def _keep(self, block: Block) -> None:
        self._unsaved.append(block)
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
        elif not self._read() or not self._read_legs(version):
            raise self._refusal(_DAMAGED)
        db.execute("COMMIT")

    def _read(self) -> bool:
        """Loads the file, and says whether it is sound."""
        if self._db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            return False
        self._db.text_factory = bytes
        headers = self._db.execute("SELECT header, checksum FROM run").fetchall()
        rows = self._db.execute(
            "SELECT id, leg, budget, designs, seeds, outputs, checksum FROM blocks ORDER BY id"
        )
        try:
            for text, checksum in headers:
                if zlib.crc32(text) != checksum:
                    return False
                self.header = self._saved_header = _decode_header(text)
            for number, *fields, checksum in rows:
                self._checksum = _chain(self._checksum, fields)
                if self._checksum != checksum:
                    return False
                block = _decode(*fields)
                if not self._remember:
                    shape = (len(block.seeds), block.values.shape[1])
                    block = replace(block, values=_Unread(self._db, number, shape))
                self.blocks.append(block)
        except (TypeError, ValueError, KeyError):
            return False
        return len(headers) == bool(self.blocks)

    def _read_legs(self, version: int) -> bool:
        self._format = version
        if version == 1:
            self.legs = unversioned(self.blocks)
            self._saved_legs = dict(self.legs)
            return not self._db.execute("PRAGMA table_info(legs)").fetchall()
        rows = self._db.execute("SELECT leg, solver, answer, checksum FROM legs").fetchall()
        for number, solver, answer, checksum in rows:
            self.legs[number] = Leg(solver, answer)
            try:
                if _seal(number, self.legs[number]) != checksum:
                    return False
            except TypeError:
                return False
        self._saved_legs = dict(self.legs)
        return self.legs.keys() == {block.leg for block in self.blocks}

    def _write(self, first: Sequence[str] = ()) -> None:
        checksum, db = self._checksum, self._db
        db.execute("BEGIN")
        try:
            for statement in (*(_UPGRADE if self._format == 1 else ()), *first):
                db.execute(statement)
            for number, leg in self.legs.items():
                if leg != self._saved_legs.get(number) or self._format == 1:
                    row = (number, leg.solver, leg.answer, _seal(number, leg))
                    db.execute("REPLACE INTO legs VALUES (?, ?, ?, ?)", row)
            if self.header is not None and self.header != self._saved_header:
                text = _encode_header(self.header)
                db.execute("REPLACE INTO run VALUES (1, ?, ?)", (text, zlib.crc32(text.encode())))
            for _, blocks in groupby(self._unsaved, lambda b: (b.leg, b.values.shape[1])):
                fields = _encode(list(blocks))
                checksum = _chain(checksum, fields)
                db.execute(
                    "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*fields, checksum)
                )
            db.execute("COMMIT")
        except BaseException:
            db.rollback()
            raise
        self._checksum, self._saved_header, self._unsaved = checksum, self.header, []
        self._format, self._saved_legs = FORMAT_VERSION, dict(self.legs)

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
    return json.dumps(
        {**fields, "randomness": header.randomness, "seeds_globals": header.seeds_globals}
    )


def _decode_header(text: bytes) -> Header:
    fields = json.loads(text)
    keys = fields["outputs"] and typed(fields["outputs"], fields.get("booleans", ()))
    return Header(
        fields["problem"],
        fields["seed"],
        keys,
        fields.get("randomness"),
        fields.get("seeds_globals", False),
    )


def _encode(blocks: list[Block]) -> list[Any]:
    arrays = joined(blocks, blocks[0].values.shape[1])
    blobs = [
        a.astype(kind).tobytes() for a, kind in zip(arrays, ("<i8", "<u8", "<f8"), strict=True)
    ]
    return [blocks[0].leg, blocks[0].budget, *blobs]


def _decode(leg: int, budget: int | None, designs: bytes, seeds: bytes, outputs: bytes) -> Block:
    count = len(seeds) // 8
    x = np.frombuffer(designs, "<i8").reshape(count, -1)
    values = np.frombuffer(outputs, "<f8").reshape(count, -1)
    return Block(leg, budget, x, np.frombuffer(seeds, "<u8"), values)


def _seal(number: int, leg: Leg) -> int:
    return _chain(0, [number, leg.solver, leg.answer or b""])


def _chain(checksum: int, fields: list[Any]) -> int:
    """SQLite checks its structure but not the bytes it stores."""
    leg, budget, *blobs = fields
    for part in (json.dumps([leg, budget]).encode(), *blobs):
        checksum = zlib.crc32(part, checksum)
    return checksum
