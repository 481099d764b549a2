"""Keeps the board up to date: one thread listens to the daemon, and one asks it for the past."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from scatd.web import views
from scatd.web.board import MAX_HISTORY, Board, Key, Posted
from scatd.web.views import Fields, View
from scatd_protocol import Controller, NoAnswer, Refused, Subscriber
from scatd_protocol.errors import ProtocolError
from scatd_protocol.records import decode_record

log = logging.getLogger(__name__)

TOPICS = ("status", "profile", "matrix", "terrain")
MAX_CALIBRATIONS = 50
POINT_INTERVAL_S = 1.0  # outside scans, so that a fast radar cannot flood a thin link
CHECKS_INTERVAL_S = 15.0
RETRY_S = 5.0
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError)


def listen(records: Subscriber, board: Board, stopping: threading.Event) -> None:
    point_due_s = -math.inf
    while not stopping.is_set():
        record, now_s = records.receive(0.2), time.monotonic()
        board.problem = records.problem
        if record is None:
            continue
        fields = record.fields
        board.post(record.topic, fields, now_s)
        if record.topic == "terrain" and (fields.get("scan") or now_s >= point_due_s):
            point_due_s = now_s + POINT_INTERVAL_S
            board.remember(_point(fields))


class Historian:
    """Reads the past again whenever the link returns, since the console will have missed some."""

    def __init__(self, daemon: Controller, board: Board, stopping: threading.Event) -> None:
        self._daemon, self._board, self._stopping = daemon, board, stopping
        self._known: dict[str, object] = {}
        self._retry_s: dict[str, float] = {}
        self._listed: list[Fields] = []
        self.captures = 0  # made from the console; a check changes nothing in the status

    def run(self) -> None:
        while not self._stopping.wait(0.2):
            if (status := self._board.status(time.monotonic())) is None:
                self._known.clear()
                continue
            current = (status.get("calibration") or {}).get("id")
            run_id, period = status["run_id"], time.monotonic() // CHECKS_INTERVAL_S
            self._refresh(self._list, (run_id, current))
            self._refresh(self._show, (run_id, current, self.captures, period), current)
            self._refresh(self._fetch, run_id)

    def _refresh(self, read: Callable[..., None], state: object, *arguments: object) -> None:
        name = read.__name__
        if self._known.get(name) == state or time.monotonic() < self._retry_s.get(name, 0):
            return
        try:
            read(*arguments)
        except (Refused, NoAnswer, *_MALFORMED) as error:
            self._retry_s[name] = time.monotonic() + RETRY_S
            if read == self._fetch:
                self._board.history_problem = str(error)
        else:
            self._known[name] = state

    def _list(self) -> None:
        self._listed = self._daemon.request("calibration_list")["calibrations"][-MAX_CALIBRATIONS:]
        self._known.pop(self._show.__name__, None)

    def _show(self, current: str | None) -> None:
        shown = current and views.calibration(self._daemon.request("calibration_show", id=current))
        fields, before = {"list": self._listed, "current": shown}, self._board.latest
        if "calibrations" not in before or before["calibrations"].fields != fields:
            self._board.post("calibrations", fields, time.monotonic())

    def _fetch(self) -> None:
        before, newest = self._board.history, None
        points: dict[Key, View] = {}
        where: dict[str, Any] = {"newest": MAX_HISTORY}
        while not self._stopping.is_set():
            page = self._daemon.request("fetch", topics=["terrain"], max_bytes=2**18, **where)
            for topic, body in page["records"]:
                try:
                    newest = decode_record(topic, body).fields
                except ProtocolError:
                    continue
                points |= _point(newest)
            if not page["more"] or len(points) >= MAX_HISTORY:
                break
            where = {"after": page["cursor"]}
        if len(points) >= MAX_HISTORY:  # then what was held is older, and must not follow these
            self._board.forget(lambda key: key in points or key not in before)
        self._board.remember(points, archived=True)
        self._board.history_problem = None
        if newest:
            self._board.latest.setdefault("terrain", Posted(newest, None))


def _point(record: Fields) -> dict[Key, View]:
    try:
        return {(record["run_id"], record["serial"]): views.point(record)}
    except _MALFORMED as error:
        log.debug("a terrain record cannot be drawn: %r", error)
        return {}
