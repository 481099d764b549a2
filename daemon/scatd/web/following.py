"""Keeps the board up to date: one thread listens to the daemon, and one asks it for the past."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from scatd.web import views
from scatd.web.board import MAX_HISTORY, Board, Key, Posted
from scatd.web.plans import PlanFolder
from scatd.web.views import Fields, View
from scatd_protocol import Controller, NoAnswer, Refused, Subscriber
from scatd_protocol.errors import ProtocolError
from scatd_protocol.records import decode_record

log = logging.getLogger(__name__)

TOPICS = ("status", "profile", "matrix", "terrain")
MAX_CALIBRATIONS = 50
MAX_NOTES = 20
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

    def __init__(
        self, daemon: Controller, plans: PlanFolder, board: Board, stopping: threading.Event
    ) -> None:
        self._daemon, self._board, self._stopping = daemon, board, stopping
        self._plan_folder = plans
        self._known: dict[str, object] = {}
        self._retry_s: dict[str, float] = {}
        self._listed: list[Fields] = []
        self.captures = self.notes = 0  # made from the console; the status shows no check or note

    def run(self) -> None:
        while not self._stopping.wait(0.2):
            if (status := self._board.status(time.monotonic())) is None:
                self._known.clear()
                continue
            current = (status.get("calibration") or {}).get("id")
            run_id, period = status["run_id"], time.monotonic() // CHECKS_INTERVAL_S
            self._refresh(self._list, (run_id, current))
            self._refresh(self._show, (run_id, current, self.captures, period), current)
            self._refresh(self._plans, period)
            self._refresh(self._notes, (run_id, self.notes, period // 8))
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
        self._post_if_new("calibrations", {"list": self._listed, "current": shown})

    def _notes(self) -> None:
        notes = self._daemon.request("notes")["notes"][-MAX_NOTES:]
        self._post_if_new("notes", {"list": [_without(it, "who") for it in notes]})

    def _plans(self) -> None:
        self._post_if_new("plans", {"list": self._plan_folder.listing()})

    def _post_if_new(self, topic: str, fields: Fields) -> None:
        if topic not in self._board.latest or self._board.latest[topic].fields != fields:
            self._board.post(topic, fields, time.monotonic())

    def _fetch(self) -> None:
        """The newest records, and those of the last scan, however many have come since."""
        older = {key for history in self._board.histories.values() for key in history}
        spans: list[dict[str, Any]] = [{"newest": MAX_HISTORY}]
        for scan in islice(self._archived("scan", newest=1), 1):
            run_id, end = scan["run_id"], scan["serial"]
            start = max(end - scan["count"] - 1, -1)
            spans.insert(0, {"after": [run_id, start], "through": [run_id, end]})
        points: dict[Key, View] = {}
        newest = None
        for span in spans:
            for newest in islice(self._archived("terrain", **span), MAX_HISTORY):
                for key, point in _point(newest).items():
                    points.pop(key, None)  # one that is in both takes its later place
                    points[key] = point
        self._board.remember(points, older)
        self._board.history_problem = None
        if newest:
            self._board.latest.setdefault("terrain", Posted(newest, None))

    def _archived(self, topic: str, **where: Any) -> Iterator[Fields]:
        while not self._stopping.is_set():
            page = self._daemon.request("fetch", topics=[topic], max_bytes=2**18, **where)
            for _, body in page["records"]:
                with suppress(ProtocolError):
                    yield decode_record(topic, body).fields
            if not page["more"]:
                return
            where = _without(where, "newest") | {"after": page["cursor"]}


def _without(fields: Fields, unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key != unwanted}


def _point(record: Fields) -> dict[Key, View]:
    try:
        return {(record["run_id"], record["serial"]): views.point(record)}
    except _MALFORMED as error:
        log.debug("a terrain record cannot be drawn: %r", error)
        return {}
