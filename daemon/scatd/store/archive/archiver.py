"""Keeps science records, off the processing path: one thread writes, and another fetches."""

import logging
import os
import sqlite3
import threading
import time
import zlib
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from scatd import __version__
from scatd.config import Config
from scatd.store.archive import database
from scatd.store.archive.backlog import Backlog
from scatd.store.archive.fetch import Pager, Query, parse_query
from scatd.store.archive.patches import Patches
from scatd.store.archive.writer import (
    BATCH_BYTES,
    MB,
    Full,
    Row,
    Setup,
    Writer,
    batch_bytes,
    inode_of,
)
from scatd_protocol.errors import Refused
from scatd_protocol.readings import Reading, State

log = logging.getLogger(__name__)

MAX_FETCHES = 32
MAX_REPLACEMENTS = 10  # a run; a disk that spoils everything must not fill up with them
RETRY_S = 5.0
DROPS_SHOWN_S = 3600.0
NEARLY_FULL = 0.9


class Archiver:
    def __init__(self, config: Config, run_id: str) -> None:
        self._directory, self._run_id = config.storage.directory, run_id
        self._backlog, self._writer = Backlog(), Writer(self._directory, run_id)
        self._setups: list[Setup] = []
        self._trouble = ""  # why records are not being written
        self._aside: list[str] = []
        self._damage: tuple[int | None, str] | None = None  # found by a fetch: inode and reason
        self._replaced = 0
        self._closing = False
        self._wake = threading.Event()
        self._fetches: list[Future[dict[str, Any]]] = []
        self._patches: Patches | None = None  # the fetcher's
        self._fetcher = ThreadPoolExecutor(1, "fetch")
        self.configure(config)
        self._thread = threading.Thread(target=self._keep_writing, name="archive", daemon=True)
        self._thread.start()

    def configure(self, config: Config) -> None:
        """After a reload."""
        self._settings = config.archive
        serial, text = self._backlog.next_serial, config.model_dump_json()
        self._setups.append(Setup(serial, time.time_ns(), __version__, text))
        self._wake.set()

    def add(self, topic: str, record: Mapping[str, Any], body: bytes) -> None:
        """Never blocks. `body` is the packed `record`."""
        row = Row(
            record["serial"], topic, database.storable(record["t_ns"]), zlib.crc32(body), body
        )
        self._backlog.add(row, keep=self._settings.enabled)
        if self._backlog.size_bytes >= BATCH_BYTES and not (self._trouble or self._wake.is_set()):
            self._wake.set()

    def fetch(self, arguments: dict[str, Any]) -> Future[dict[str, Any]]:
        query = parse_query(arguments)
        self._fetches = [each for each in self._fetches if not each.done()]
        if len(self._fetches) >= MAX_FETCHES:
            raise Refused(f"{MAX_FETCHES} fetches are waiting for the disk", "Try again shortly.")
        self._fetches.append(self._fetcher.submit(self._page, query))
        return self._fetches[-1]

    def readings(self) -> list[Reading]:
        settings, backlog = self._settings, self._backlog
        if not settings.enabled:
            return [Reading("archive", "off")]
        size_mb, trouble = self._writer.size_bytes / MB, self._trouble
        advice = [f"Records are not being archived: {trouble}"] if trouble else []
        if backlog.dropped and (trouble or time.monotonic() - backlog.dropped_s < DROPS_SHOWN_S):
            advice.append(f"{backlog.dropped} records of this run were dropped: check the disk.")
        if self._aside:
            advice.append(
                f"A damaged archive was set aside as {', '.join(self._aside[-3:])}: "
                f"move it out of {self._directory}, and replace the disk."
            )
        if not trouble and settings.when_full == "stop" and size_mb > NEARLY_FULL * settings.max_mb:
            advice.append("The archive is nearly full: raise archive.max_mb, or move it away.")
        status: State = "fault" if trouble else "warning" if advice else "ok"
        return [Reading("archive", size_mb, "MB", status, " ".join(advice))]

    def close(self) -> None:
        self._fetcher.shutdown(cancel_futures=True)
        self._closing = True
        self._wake.set()
        self._thread.join()
        if unwritten := len(self._backlog.snapshot()[0]) + self._backlog.dropped:
            log.error("%d records of this run were not archived. %s", unwritten, self._trouble)

    def _keep_writing(self) -> None:
        last = False
        while not last:
            commit_s = self._settings.commit_s
            self._wake.wait(min(commit_s, RETRY_S) if self._trouble else commit_s)
            self._wake.clear()
            last = self._closing
            # A run that keeps nothing is still noted in an archive that exists, as a gap.
            if (
                self._settings.enabled
                or self._backlog.size_bytes
                or os.path.lexists(self._writer.path)
            ):
                self._trouble = self._attempt(last)
        self._writer.close()

    def _attempt(self, last: bool) -> str:
        """Returns what went wrong, if anything. Nothing may end the thread."""
        try:
            self._write_or_replace(last)
        except Full as full:
            return f"{full.reason}. {full.remedy}"
        except Exception as error:
            self._writer.close()
            if isinstance(error, Refused):
                return f"{error.reason}. {error.remedy}"
            if not (self._trouble or isinstance(error, OSError | sqlite3.Error)):
                log.exception("the archive failed")
            return f"{self._writer.path}: {error}. Make room on the disk, or repair it."
        return ""

    def _write_or_replace(self, last: bool) -> None:
        damage, self._damage = self._damage, None
        try:
            if damage and damage[0] == inode_of(self._writer.path):
                raise database.Damaged(damage[1])
            self._write(last)
        except Exception as error:
            if not database.is_damage(error) or self._replaced >= MAX_REPLACEMENTS:
                raise
            aside = self._writer.set_aside()
            self._replaced += 1
            log.error("the archive is damaged, and was set aside as %s: %s", aside, error)
            self._write(last)
        finally:
            found = self._directory.glob(f"{database.FOLDER}.damaged-*")
            self._aside = sorted(each.name for each in found)

    def _write(self, last: bool) -> None:
        next_serial = self._backlog.next_serial
        self._writer.note_run(list(self._setups), next_serial, ended=last)
        while rows := self._backlog.oldest(batch_bytes(self._settings), next_serial):
            self._writer.add(rows, self._settings)
            self._backlog.committed(rows)

    def _page(self, query: Query) -> dict[str, Any]:
        page = self._published_page(query)
        if page["records"] and not query.original:
            if not (self._patches and self._patches.are_in_force()):
                self._patches = Patches(self._directory)
            page["records"] = self._patches.applied_to_bodies(page["records"])
        return page

    def _published_page(self, query: Query) -> dict[str, Any]:
        waiting, next_serial = self._backlog.snapshot()

        def page(db: sqlite3.Connection | None) -> dict[str, Any]:
            return Pager(db, self._run_id, waiting, next_serial).page(query)

        inode = inode_of(self._writer.path)
        try:
            return database.look(self._writer.path, page) or page(None)
        except database.Damaged as damage:
            self._damage = inode, damage.reason
            self._wake.set()
        except Refused:
            if self._settings.enabled and not self._trouble:  # it may pass: the client asks again
                raise
        return page(None)
