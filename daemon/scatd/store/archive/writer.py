"""Adding to the archive, within its cap and the disk's room. One thread only."""

import shutil
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import NamedTuple

from scatd.config.serving import Archive
from scatd.store.archive import database
from scatd.store.archive.database import SERIALS, Damaged
from scatd.store.documents import make_folder, sync_folder
from scatd_protocol.errors import Refused

MB = 2**20
BATCH_BYTES = 4 * MB
RESERVE_BYTES = 64 * MB  # left on the disk for calibrations and settings
ROW_BYTES = 256  # a record's cost beyond its body, in memory and on disk
_PAGE_BYTES = 4096
# Each step of a statement waits for the interpreter lock, so one statement carries many rows.
_ROWS_A_STATEMENT = 128


class Row(NamedTuple):
    serial: int
    topic: str
    t_ns: int
    crc32: int
    body: bytes


class Setup(NamedTuple):
    first_serial: int
    t_ns: int
    version: str
    configuration: str


class Full(Refused):
    """There is no room for records, though the archive is sound."""


class Writer:
    """Raises Refused, OSError or sqlite3.Error; after any of them but Full, close it."""

    def __init__(self, directory: Path, run_id: str) -> None:
        self.path = directory / database.FOLDER / database.FILE
        self.inode: int | None = None
        self.size_bytes = 0
        self._run_id = run_id
        self._db: sqlite3.Connection | None = None
        self._run = self._setups_written = 0
        self._noted: tuple[int, bool] | None = None

    def note_run(self, setups: Sequence[Setup], next_serial: int, ended: bool) -> None:
        """Written even at the cap, so that what is missing can be counted."""
        # On a full disk SQLite cannot rebuild its log's index, which is mapped into memory. Trying
        # locks every reader out, and can end the process with SIGBUS.
        if shutil.disk_usage(self.path.parents[1]).free < MB:
            raise Full("the disk is full", "Make room on it.")
        db = self._opened()
        if (self._noted, self._setups_written) == ((next_serial, ended), len(setups)):
            return
        with db:
            db.execute("BEGIN IMMEDIATE")
            (self._run,) = db.execute(
                "INSERT INTO runs VALUES (NULL, ?1, ?2, ?3) ON CONFLICT (run_id) "
                "DO UPDATE SET next_serial = ?2, ended = ?3 RETURNING run",
                (self._run_id, next_serial, ended),
            ).fetchall()[0]
            for reload in range(self._setups_written, len(setups)):
                db.execute(
                    "INSERT OR IGNORE INTO configurations VALUES (?, ?, ?, ?, ?, ?)",
                    (self._run, reload, *setups[reload]),
                )
        self._noted, self._setups_written = (next_serial, ended), len(setups)

    def add(self, rows: Sequence[Row], settings: Archive) -> None:
        """One transaction, of about `batch_bytes`. Call `note_run` first."""
        assert self._db is not None
        db, first_key = self._db, self._run * SERIALS
        self._make_room(db, sum(len(row.body) + ROW_BYTES for row in rows), settings)
        with db:
            db.execute("BEGIN IMMEDIATE")
            for start in range(0, len(rows), _ROWS_A_STATEMENT):
                some = rows[start : start + _ROWS_A_STATEMENT]
                # A commit that reported failure may have reached the disk all the same.
                db.execute(
                    f"INSERT OR IGNORE INTO records VALUES {','.join(['(?,?,?,?,?)'] * len(some))}",
                    [value for row in some for value in (first_key + row.serial, *row[1:])],
                )
        self.size_bytes = _sizes(db)[0]

    def set_aside(self) -> Path:
        """The whole folder in one step, and before closing, which would fold the log in."""
        folder = self.path.parent
        names = (folder.with_name(f"{folder.name}.damaged-{number}") for number in count(1))
        aside = folder.rename(next(name for name in names if not name.exists()))
        self.close()
        self.inode = None
        return aside

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
        self._db, self._noted, self._setups_written = None, None, 0

    def _opened(self) -> sqlite3.Connection:
        if inode_of(self.path) != self.inode:  # someone moved it away, to make room
            self.close()
        if self._db is None:
            if database.look(self.path, _check_ends) is None:
                create(self.path, database.SCHEMA)
            self.inode = inode_of(self.path)
            self._db = sqlite3.connect(self.path, isolation_level=None, cached_statements=16)
            self._db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                "PRAGMA temp_store = MEMORY; PRAGMA cell_size_check = ON"
            )
            self.size_bytes = _sizes(self._db)[0]
        return self._db

    def _make_room(self, db: sqlite3.Connection, wanted: int, settings: Archive) -> None:
        batch = batch_bytes(settings)
        db.executescript(
            f"PRAGMA wal_autocheckpoint = {batch // _PAGE_BYTES};"
            f"PRAGMA journal_size_limit = {2 * batch}"
        )
        allowed = settings.max_mb * MB - 5 * batch  # the rest is for the log
        size, used = _sizes(db)
        while used + wanted > allowed:
            if settings.when_full == "stop" or not _delete_oldest(db, batch):
                raise Full(
                    f"the archive has reached archive.max_mb = {settings.max_mb}",
                    f"Raise that and reload, or move {self.path.parent} to another disk.",
                )
            size, used = _sizes(db)
            if size > allowed + batch:  # the cap was lowered
                db.executescript(f"PRAGMA incremental_vacuum({batch // _PAGE_BYTES})")
        if shutil.disk_usage(self.path.parent).free < RESERVE_BYTES + 2 * wanted:
            raise Full(
                f"the disk is down to the {RESERVE_BYTES // MB} MB kept for calibrations",
                "Make room on it.",
            )


def batch_bytes(settings: Archive) -> int:
    return min(BATCH_BYTES, settings.max_mb * MB // 32)


def inode_of(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _sizes(db: sqlite3.Connection) -> tuple[int, int]:
    """The file's bytes, and those in use."""
    pages, free = db.execute("SELECT * FROM pragma_page_count, pragma_freelist_count").fetchone()
    return pages * _PAGE_BYTES, (pages - free) * _PAGE_BYTES


def _delete_oldest(db: sqlite3.Connection, about_bytes: int) -> bool:
    query = "SELECT length(body) FROM records ORDER BY key LIMIT 1"
    if oldest := db.execute(query).fetchone():
        db.execute(
            "DELETE FROM records WHERE key IN (SELECT key FROM records ORDER BY key LIMIT ?)",
            (max(1, min(512, about_bytes // (oldest[0] + ROW_BYTES))),),
        )
    return bool(oldest)


def _check_ends(db: sqlite3.Connection) -> bool:
    """A few pages, whatever the size: a power cut harms what was written last."""
    db.execute("SELECT * FROM runs ORDER BY run DESC LIMIT 1").fetchall()
    for order in "ASC", "DESC":
        rows = db.execute(f"SELECT body, crc32 FROM records ORDER BY key {order} LIMIT 16")
        if not all(database.is_intact(*row) for row in rows):
            raise Damaged("a record fails its checksum")
    return True


def create(path: Path, schema: str) -> None:
    """Whole or absent after a power cut, so a file that is not an archive is a damaged one."""
    if database.log_of(path).exists():
        raise Damaged(f"{path} is gone, and its log is left")
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.draft")
    for leftover in path.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.executescript(
            f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;"
            f"PRAGMA synchronous = FULL; BEGIN; {schema}"
            f"PRAGMA application_id = {database.APPLICATION_ID};"
            f"PRAGMA user_version = {database.VERSION}; COMMIT; PRAGMA journal_mode = WAL"
        )
    draft.rename(path)
    sync_folder(path.parent)
