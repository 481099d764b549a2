"""The archive's format, and queries of it, with or without a running daemon.

A record's key is its run's number and its serial in one integer, so order never needs the clock.
"""

import sqlite3
import zlib
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from scatd_protocol.errors import Refused

VERSION = 1
APPLICATION_ID = int.from_bytes(b"scat")
FOLDER, FILE = "archive", "records.sqlite"
SERIALS = 2**40  # key = run * SERIALS + serial
LARGEST = 2**63 - 1
SCHEMA = """
CREATE TABLE runs (
    run INTEGER PRIMARY KEY, run_id TEXT NOT NULL UNIQUE,
    next_serial INTEGER NOT NULL, ended INTEGER NOT NULL);
CREATE TABLE configurations (
    run INTEGER NOT NULL, reload INTEGER NOT NULL, first_serial INTEGER NOT NULL,
    t_ns INTEGER NOT NULL, version TEXT NOT NULL, configuration TEXT NOT NULL,
    PRIMARY KEY (run, reload));
CREATE TABLE records (
    key INTEGER PRIMARY KEY, topic TEXT NOT NULL, t_ns INTEGER NOT NULL,
    crc32 INTEGER NOT NULL, body BLOB NOT NULL);
CREATE INDEX by_time ON records (t_ns, topic);
CREATE INDEX by_topic ON records (topic, key, t_ns);
"""
_PAGE_KEYS, _PAGE_BYTES = 2048, 2**21

Topics = str | Iterable[str] | None
Found = TypeVar("Found")


class Damaged(Refused):
    """The archive is not what was written."""


class Choice:
    """Records by topic and time."""

    def __init__(
        self, topics: Topics, since_ns: int | None = None, until_ns: int | None = None
    ) -> None:
        names = [topics] if isinstance(topics, str) else list(topics or ())
        terms = [f"topic IN ({', '.join('?' * len(names))})"] if names else []
        self._values: list[str | int] = [*names]
        for term, t_ns in ("t_ns >= ?", since_ns), ("t_ns < ?", until_ns):
            if t_ns is not None:
                terms.append(term)
                self._values.append(storable(t_ns))
        self._timed = len(self._values) > len(names)
        self._where = " AND ".join(terms) or "1"
        self._in_order = f"records {'INDEXED BY by_topic' if names else 'NOT INDEXED'}"

    def count(self, db: sqlite3.Connection) -> int:
        table = "records INDEXED BY by_time" if self._timed else "records"
        query = f"SELECT count(*) FROM {table} WHERE {self._where}"
        return db.execute(query, self._values).fetchone()[0]

    def span(self, db: sqlite3.Connection) -> tuple[int, int] | None:
        """Two keys that enclose them all."""
        if self._timed:
            query = f"SELECT min(key), max(key) FROM records INDEXED BY by_time WHERE {self._where}"
            span = db.execute(query, self._values).fetchone()
        else:
            query = "SELECT (SELECT min(key) FROM records), (SELECT max(key) FROM records)"
            span = db.execute(query).fetchone()
        return None if span[1] is None else span

    def newest_keys(self, db: sqlite3.Connection, count: int) -> list[int]:
        query = f"SELECT key FROM {self._in_order} WHERE {self._where} ORDER BY key DESC LIMIT ?"
        return [key for (key,) in db.execute(query, [*self._values, count])]

    def page(self, db: sqlite3.Connection, first: int, last: int) -> tuple[list[Any], int]:
        """The next rows, and the key to go on from. It looks at few, even if none is wanted."""
        (first,) = db.execute(
            "SELECT coalesce(min(key), ?) FROM records WHERE key >= ?", (last + 1, first)
        ).fetchone()
        last = min(last, first + _PAGE_KEYS)
        query = (
            "SELECT key, topic, crc32, body FROM records WHERE key IN "
            f"(SELECT key FROM {self._in_order} WHERE {self._where} AND key BETWEEN ? AND ?) "
            "ORDER BY key"
        )
        rows, size = [], 0
        for row in db.execute(query, [*self._values, first, last]):
            rows.append(row)
            if (size := size + len(row[-1])) >= _PAGE_BYTES:
                return rows, row[0] + 1
        return rows, last + 1


def look(path: Path, query: Callable[[sqlite3.Connection], Found]) -> Found | None:
    """Run `query` in one read transaction that changes no data. None if there is no archive."""
    try:
        while True:
            if not path.exists():
                return None
            before = path.stat()
            if not before.st_size:  # SQLite would take it for a new one, and delete its log
                raise Damaged(f"{path} is empty")
            # With no log there is no writer. SQLite must then not make one: this user may be
            # unable to, or would own a file that the daemon cannot write.
            at_rest = not log_of(path).exists()
            uri = f"{path.absolute().as_uri()}?mode=ro&immutable={at_rest:d}"
            with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as db:
                db.execute("BEGIN")
                _require_format(db, path)
                found = query(db)
            if not at_rest or path.stat().st_mtime_ns == before.st_mtime_ns:
                return found
    except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
        if is_damage(error):
            raise Damaged(f"{path} is damaged: {error}", "See docs/warnings.md.") from error
        remedy = "Check the disk, and that this user may read the folder and its files."
        raise Refused(f"{path} cannot be read: {error}", remedy) from error


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    # The queries are fixed, so a plain error means that the tables are not the format's.
    signs = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR
    return code in signs or isinstance(error, Damaged | UnicodeDecodeError | sqlite3.IntegrityError)


def is_intact(body: object, crc32: int) -> bool:
    return isinstance(body, bytes) and zlib.crc32(body) == crc32


def storable(t_ns: int) -> int:
    return max(-LARGEST, min(int(t_ns), LARGEST))


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def located(directory: Path) -> Path:
    directory = Path(directory)
    return directory / FILE if (directory / FILE).exists() else directory / FOLDER / FILE


def _require_format(db: sqlite3.Connection, path: Path) -> None:
    query = "SELECT * FROM pragma_application_id, pragma_user_version"
    application_id, version = db.execute(query).fetchone()
    if application_id != APPLICATION_ID or version < 1:
        raise Damaged(f"{path} is not a scatd archive")
    if version > VERSION:
        raise Refused(
            f"{path} has format {version}, and this scatd reads up to {VERSION}",
            "Upgrade scatd, or move the folder away.",
        )
