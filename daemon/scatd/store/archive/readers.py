"""Reading the archive, which needs no daemon and changes nothing."""

import json
import logging
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from scatd.store.archive.database import SERIALS, Choice, Topics, is_intact, located, look
from scatd.store.archive.patches import Patches
from scatd_protocol.records import Record, decode_record

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Configuration:
    """In force from `first_serial` on. `version` is scatd's."""

    first_serial: int
    t_ns: int
    version: str
    configuration: dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One start of the daemon. Unless it `ended` in order, `next_serial` is a lower bound."""

    run_id: str
    next_serial: int
    ended: bool
    configurations: list[Configuration]


def read_records(
    directory: Path,
    topics: Topics = None,
    since_ns: int | None = None,
    until_ns: int | None = None,
    *,
    original: bool = False,
) -> Iterator[Record]:
    """Those with since_ns <= t_ns < until_ns, in order, up to the newest when reading began.

    They are amended, and then name their `amendments`; with `original`, they are as published.
    `directory` is storage.directory, or an archive's own folder. Raises Refused if unreadable.
    """
    path, choice = located(directory), Choice(topics, since_ns, until_ns)
    patches = None if original else Patches(directory)
    first, last = look(path, lambda db: choice.span(db) or (0, -1)) or (0, -1)
    while first <= last and (page := look(path, partial(choice.page, first=first, last=last))):
        rows, first = page
        records = []
        for key, topic, crc32, body in rows:
            if is_intact(body, crc32):
                records.append(decode_record(topic, body))
            else:
                log.warning("%s: left out a damaged record, serial %d", path, key % SERIALS)
        yield from patches.applied(records) if patches else records


def count_records(
    directory: Path, topics: Topics = None, since_ns: int | None = None, until_ns: int | None = None
) -> int:
    return look(located(directory), Choice(topics, since_ns, until_ns).count) or 0


def read_runs(directory: Path) -> list[Run]:
    """Oldest first."""

    def query(db: sqlite3.Connection) -> list[Run]:
        runs = {
            run: Run(run_id, next_serial, bool(ended), [])
            for run, run_id, next_serial, ended in db.execute("SELECT * FROM runs ORDER BY run")
        }
        rows = db.execute("SELECT * FROM configurations ORDER BY run, reload")
        for run, _, serial, t_ns, version, text in rows:
            runs[run].configurations.append(Configuration(serial, t_ns, version, json.loads(text)))
        return list(runs.values())

    return look(located(directory), query) or []
