"""Adding an entry to the log of amendments, with its patches: all of it, or after a cut, none."""

import fcntl
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from scatd.store.archive import database, patches
from scatd.store.archive.amendments import REDO, Amendment, shelf_of
from scatd.store.archive.patches import Patches
from scatd.store.archive.scope import widen
from scatd.store.archive.writer import MB, RESERVE_BYTES, create
from scatd.store.documents import Shelf, make_folder, number_of
from scatd_protocol.errors import Refused

_FREE_BYTES = 4 * RESERVE_BYTES  # a running daemon must still have room for its records
_ROWS_A_DELETION = 2048


class Ledger:
    """Patches are staged, where no reader sees them, and then committed with their entry."""

    def __init__(self, shelf: Shelf, db: sqlite3.Connection, present: Patches | None) -> None:
        self._shelf, self._db, self.present = shelf, db, present
        self._last_row = present.last_row if present else 0
        self._runs = dict(present.runs) if present else {}
        # Past every entry's, so that a file being made anew is never taken for a whole one.
        self._first_row = 1 + max((it["last_row"] for it in shelf.whole().values()), default=0)
        self._next_row = self._first_row
        self.discard()

    def stage(self, rows: Sequence[tuple[str, int, bytes]]) -> None:
        """Each is a run_id, a serial and a packed patch."""
        if not rows:
            return
        _require_room(self._shelf.folder)
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for row, (run_id, serial, body) in enumerate(rows, self._next_row):
                values = row, run_id, serial, zlib.crc32(body), body
                self._db.execute("INSERT INTO patches VALUES (?, ?, ?, ?, ?)", values)
                widen(self._runs, run_id, serial)
        self._next_row += len(rows)
        self._last_row = self._next_row - 1

    def commit(self, entry: Amendment) -> None:
        document = {"amendment": asdict(entry), "last_row": self._last_row, "patched": self._runs}
        staged = range(self._first_row, self._next_row, _ROWS_A_DELETION)
        self._first_row = self._next_row
        self._shelf.add(document)
        try:
            for first in staged:
                self._db.execute(
                    "DELETE FROM patches WHERE row IN (SELECT old.row FROM patches AS new "
                    "JOIN patches AS old USING (run_id, serial) "
                    "WHERE new.row >= ? AND new.row < ? AND old.row < new.row)",
                    (first, first + _ROWS_A_DELETION),
                )
            self._db.executescript("PRAGMA incremental_vacuum")
        except sqlite3.Error:  # the entry stands; superseded rows only take room
            return

    def discard(self) -> None:
        """Whatever was staged and not committed, by this process or by one that was killed."""
        query = "DELETE FROM patches WHERE row IN (SELECT row FROM patches WHERE row >= ? LIMIT ?)"
        while self._db.execute(query, (self._first_row, _ROWS_A_DELETION)).rowcount:
            self._db.executescript("PRAGMA incremental_vacuum")


def next_id(directory: Path) -> str:
    shelf = shelf_of(directory)
    return str(1 + max(map(number_of, shelf.ids() + shelf.ids(".damaged")), default=0))


@contextmanager
def opened(directory: Path, afresh: bool = False) -> Iterator[Ledger]:
    """One process at a time. `afresh` begins with no patches, and sets damaged entries aside."""
    shelf = shelf_of(directory)
    path = shelf.folder / patches.FILE
    try:
        with ExitStack() as stack:
            make_folder(shelf.folder)
            _require_room(shelf.folder)
            stack.callback(os.close, _lock(shelf.folder))
            present = None if afresh else Patches(directory)
            if present and present.last_row:
                present.require_whole()
            else:
                for each in sorted(shelf.folder.glob(f"{path.name}*")):
                    each.unlink()
                create(path, patches.SCHEMA)
            for name in set(shelf.ids()) - shelf.whole().keys() if afresh else ():
                shelf.set_aside(name)
            db = stack.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
            ledger = Ledger(shelf, db, present)
            try:
                yield ledger
            except (Refused, KeyboardInterrupt):  # after a kill, the next one clears up
                ledger.discard()
                raise
    except (OSError, sqlite3.Error) as error:
        if isinstance(error, BrokenPipeError):
            raise
        remedy = "Check that the disk has room, and run as the store's owner."
        raise Refused(
            f"{shelf.folder} cannot be written: {error}",
            REDO if database.is_damage(error) else remedy,
        ) from error


def _require_room(folder: Path) -> None:
    if shutil.disk_usage(folder).free < _FREE_BYTES:
        raise Refused(
            f"nothing was amended: the disk has under {_FREE_BYTES // MB} MB left",
            "Make room, or amend a copy of the storage directory on another disk.",
        )


def _lock(folder: Path) -> int:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise Refused("another `scatd amend` is running", "Wait for it to end.") from None
    return descriptor
