"""The records that wait for the disk, shared between threads."""

import threading
import time
from collections import deque

from scatd.store.archive.writer import MB, ROW_BYTES, Row

MAX_BYTES = 32 * MB


class Backlog:
    """A row stays until it is committed, so a fetch finds it here or on disk.

    When it is full the oldest go, so that subscribers can fill short gaps even on a full disk.
    """

    def __init__(self) -> None:
        self._rows: deque[Row] = deque()
        self._lock = threading.Lock()
        self.size_bytes = self.next_serial = self.dropped = 0
        self.dropped_s = 0.0

    def add(self, row: Row, keep: bool) -> None:
        with self._lock:
            self.next_serial = row.serial + 1
            if keep:
                self._rows.append(row)
                self.size_bytes += len(row.body) + ROW_BYTES
            while self.size_bytes > MAX_BYTES:
                self._pop()
                self.dropped, self.dropped_s = self.dropped + 1, time.monotonic()

    def snapshot(self) -> tuple[list[Row], int]:
        with self._lock:
            return list(self._rows), self.next_serial

    def oldest(self, max_bytes: int, before_serial: int) -> list[Row]:
        rows: list[Row] = []
        with self._lock:
            for row in self._rows:
                max_bytes -= len(row.body) + ROW_BYTES
                if row.serial >= before_serial or (rows and max_bytes < 0):
                    break
                rows.append(row)
        return rows

    def committed(self, rows: list[Row]) -> None:
        with self._lock:
            self.dropped -= len(rows)  # any that were pushed out meanwhile are safe after all
            while self._rows and self._rows[0].serial <= rows[-1].serial:
                self._pop()
                self.dropped += 1

    def _pop(self) -> None:
        self.size_bytes -= len(self._rows.popleft().body) + ROW_BYTES
