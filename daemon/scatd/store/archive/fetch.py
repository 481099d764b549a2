"""The `fetch` command: one page of records, from the archive and from those waiting for it."""

import logging
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from scatd.store.archive.database import LARGEST, SERIALS, Choice, is_intact
from scatd.store.archive.writer import Row
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

ROWS_A_PAGE = 4096  # looked at, whether or not they are wanted
_FRAMING_BYTES = 32

Name = Annotated[str, Field(strict=True, min_length=1, max_length=64)]
Cursor = tuple[Name, Annotated[int, Field(strict=True, ge=-1, lt=SERIALS - 1)]]


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    after: Cursor | None = None
    through: Cursor | None = None
    since_ns: int | None = Field(default=None, strict=True, ge=-LARGEST, le=LARGEST)
    newest: int | None = Field(default=None, strict=True, ge=1, le=10_000)
    topics: list[Name] | None = Field(default=None, max_length=32)
    max_bytes: int = Field(default=2**16, strict=True, ge=1, le=2**20)
    original: bool = Field(default=False, strict=True)

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.newest and (self.after or self.since_ns is not None):
            raise ValueError("newest cannot go with after or since_ns")
        if self.through and not self.after:
            raise ValueError("through needs after")
        return self

    def wants(self, row: Row) -> bool:
        in_time = self.since_ns is None or row.t_ns >= self.since_ns
        return in_time and (not self.topics or row.topic in self.topics)


def parse_query(arguments: dict[str, Any]) -> Query:
    try:
        return Query.model_validate(arguments)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])[:40] if first["loc"] else "arguments"
        raise Refused(
            f"fetch's {name}: {first['msg']}", "See docs/reference/protocol.md."
        ) from error


@dataclass(frozen=True)
class _Run:
    number: int | None  # None if the archive does not know it
    run_id: str
    next_serial: int
    counted: bool  # next_serial is exact


class Pager:
    """`waiting` must be taken before `db` is opened, or a commit in between could hide rows."""

    def __init__(
        self, db: sqlite3.Connection | None, run_id: str, waiting: list[Row], next_serial: int
    ) -> None:
        self._db, self._waiting = db, waiting
        stored = db.execute("SELECT run FROM runs WHERE run_id = ?", (run_id,)) if db else ()
        self._present = _Run(next((run for (run,) in stored), None), run_id, next_serial, True)

    def page(self, query: Query) -> dict[str, Any]:
        """A page stays within one run."""
        if query.after:
            run, serial = self._named(query.after[0]), query.after[1]
        else:
            run, serial = self._start(query)
        goal, goal_serial = self._present, self._present.next_serial - 1
        if query.through:
            goal, goal_serial = self._named(query.through[0]), query.through[1]
        if goal is self._present:
            goal_serial = min(goal_serial, goal.next_serial - 1)
        page: dict[str, Any] = {"records": [], "lost": 0, "uncounted": False}
        if run.run_id != goal.run_id and self._is_past(run, goal):
            return page | {"cursor": [run.run_id, serial], "more": False}
        if run.run_id != goal.run_id and serial >= run.next_serial - 1:
            page["uncounted"] = not run.counted
            run, serial = self._following(run, goal), -1
        last = goal_serial if run.run_id == goal.run_id else run.next_serial - 1
        serial = self._fill(page, query, run, serial, last)
        more = run.run_id != goal.run_id or serial < last
        return page | {"cursor": [run.run_id, serial], "more": more}

    def _fill(self, page: dict[str, Any], query: Query, run: _Run, serial: int, last: int) -> int:
        """Returns the last serial that the page accounts for."""
        room = query.max_bytes
        for looked_at, row in enumerate(self._rows(run, serial, last)):
            if looked_at == ROWS_A_PAGE:
                return serial
            if query.wants(row):
                if not is_intact(row.body, row.crc32):  # the next row counts it as lost
                    log.warning("record %d of run %s fails its checksum", row.serial, run.run_id)
                    continue
                room -= len(row.body) + _FRAMING_BYTES
                if room < 0 and page["records"]:
                    return serial
                page["records"].append([row.topic, row.body])
            page["lost"] += row.serial - serial - 1
            serial = row.serial
        page["lost"] += max(0, last - serial)
        return max(serial, last)

    def _rows(self, run: _Run, after: int, last: int) -> Iterator[Row]:
        if self._db and run.number is not None:
            base = run.number * SERIALS
            query = "SELECT * FROM records WHERE key > ? AND key <= ? ORDER BY key"
            for key, *rest in self._db.execute(query, (base + after, base + last)):
                after = key - base
                yield Row(after, *rest)
        if run is self._present:
            yield from (row for row in self._waiting if after < row.serial <= last)

    def _start(self, query: Query) -> tuple[_Run, int]:
        """The place just before the first record wanted."""
        choice, present = Choice(query.topics, query.since_ns), self._present
        base = (present.number or LARGEST // SERIALS) * SERIALS
        keys = {base + row.serial for row in self._waiting if query.wants(row)}
        if self._db and query.newest:
            keys.update(choice.newest_keys(self._db, query.newest))
        elif self._db and (span := choice.span(self._db)):
            keys.add(span[0])
        if not keys:
            return present, present.next_serial - 1
        first = min(sorted(keys)[-(query.newest or 0) :])
        run = self._stored("run = ?", first // SERIALS) or present
        return run, first % SERIALS - 1

    def _is_past(self, run: _Run, goal: _Run) -> bool:
        return run is self._present or bool(run.number and goal.number and run.number > goal.number)

    def _following(self, run: _Run, goal: _Run) -> _Run:
        # A run that the archive does not know has no place in its order. Going straight to the
        # goal may skip runs, which is reported; a guess might repeat records, unnoticed.
        if run.number is None or (goal.number is None and goal is not self._present):
            return goal
        return self._stored("run > ?", run.number) or goal

    def _named(self, run_id: str) -> _Run:
        if run_id == self._present.run_id:
            return self._present
        return self._stored("run_id = ?", run_id) or _Run(None, run_id, 0, False)

    def _stored(self, condition: str, value: int | str) -> _Run | None:
        query = f"SELECT * FROM runs WHERE {condition} ORDER BY run LIMIT 1"
        if not (self._db and (row := self._db.execute(query, (value,)).fetchone())):
            return None
        return self._present if row[1] == self._present.run_id else _Run(*row)
