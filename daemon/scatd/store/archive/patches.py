"""Reading amended values. A patch is the map of the fields that the amendments change in a record.

Patches are only ever added, with rising row numbers. The newest entry of the log names the last row
that counts, so all of an amendment's rows take effect at once. Of those that count, a record's
newest holds; an empty one means that the record is as published.
"""

import os
import sqlite3
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from scatd.store.archive.amendments import REDO, read_document, shelf_of
from scatd.store.archive.database import Damaged, is_intact, look
from scatd.store.archive.scope import Runs, is_among, place_of, widen
from scatd.store.archive.spheres import WrongSpheres
from scatd_protocol import codec
from scatd_protocol.errors import Refused
from scatd_protocol.records import Record, decode_record

FILE = "patches.sqlite"
SCHEMA = """
CREATE TABLE patches (
    row INTEGER PRIMARY KEY, run_id TEXT NOT NULL, serial INTEGER NOT NULL,
    crc32 INTEGER NOT NULL, body BLOB NOT NULL);
CREATE INDEX by_record ON patches (run_id, serial);
"""


class Patches:
    """Those in force when it was made. Raises Refused rather than give a value that is not."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._shelf = directory, shelf_of(directory)
        self.path = self._shelf.folder / FILE
        if self._shelf.folder.exists() and not os.access(self._shelf.folder, os.R_OK | os.X_OK):
            raise Refused(f"{self._shelf.folder} may not be read", "Run as the store's owner.")
        self._head = self._shelf.ids()[-1:]
        head = read_document(self._shelf, self._head[0]) if self._head else {}
        self.last_row: int = head.get("last_row", 0)
        self.runs: Runs = head.get("patched", {})  # these enclose every record with a patch

    def are_in_force(self) -> bool:
        return self._shelf.ids()[-1:] == self._head

    def of(self, records: Sequence[Record]) -> list[bytes]:
        """Each one's packed patch, or nothing."""
        if not self.runs:
            return [b""] * len(records)
        places, wanted = list(map(place_of, records)), Runs()
        for place in places:
            if is_among(self.runs, *place):
                widen(wanted, *place)
        found = self._read(wanted) if wanted else {}
        return [found.get(place, b"") for place in places]

    def applied(self, records: Sequence[Record]) -> list[Record]:
        amended = map(patched, records, self.of(records))
        return list(map(self._spheres.flagged, records, amended) if self._head else amended)

    def applied_to_bodies(self, pairs: Sequence[Sequence[Any]]) -> list[Sequence[Any]]:
        """The same for pairs of topic and packed record."""
        if not self._head:
            return list(pairs)
        records = [decode_record(*pair) for pair in pairs]
        return [
            pair if amended is record else [record.topic, codec.pack(amended.fields)]
            for pair, record, amended in zip(pairs, records, self.applied(records), strict=True)
        ]

    @cached_property
    def _spheres(self) -> WrongSpheres:
        return WrongSpheres(self._directory)

    def require_whole(self) -> None:
        self._read({})

    def _read(self, wanted: Runs) -> dict[tuple[str, int], bytes]:
        try:
            found = look(self.path, partial(self._query, wanted))
            if found is None:
                raise Damaged(f"{self.path} is missing")
            return found
        except Damaged as damage:
            raise Refused(f"the amended values are lost: {damage.reason}", REDO) from damage
        finally:
            # A new entry may have had the rows that it supersedes deleted.
            if not self.are_in_force():
                raise Refused("the archive was amended while it was being read", "Try again.")

    def _query(self, wanted: Runs, db: sqlite3.Connection) -> dict[tuple[str, int], bytes]:
        if not db.execute("SELECT 1 FROM patches WHERE row = ?", (self.last_row,)).fetchone():
            raise Damaged(f"{self.path} lacks the last amendment's rows")
        query = (
            "SELECT serial, crc32, body FROM patches INDEXED BY by_record WHERE run_id = ? "
            "AND serial BETWEEN ? AND ? AND row <= ? ORDER BY serial, row"
        )
        found = {}
        for run_id, serials in wanted.items():
            for serial, crc32, body in db.execute(query, (run_id, *serials, self.last_row)):
                if not is_intact(body, crc32):
                    raise Damaged(f"the patch of record {serial} fails its checksum")
                found[run_id, serial] = body
        return found


def patched(record: Record, patch: bytes) -> Record:
    if not patch:
        return record
    return type(record).from_fields(record.topic, {**record.fields, **codec.unpack(patch)})
