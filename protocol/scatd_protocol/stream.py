"""The client that misses nothing: live records, with the gaps filled from the archive."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any, Self

from scatd_protocol.codec import brief
from scatd_protocol.control import Controller
from scatd_protocol.errors import NoAnswer, ProtocolError, Refused
from scatd_protocol.keys import KeySource
from scatd_protocol.records import Record, decode_record
from scatd_protocol.subscriber import Subscriber

log = logging.getLogger(__name__)

Cursor = tuple[str, int]

_PASSING_TOPICS = {"profile", "status"}
_LIVE_TOPICS = {"matrix", "terrain"}  # any other shows as a gap in the serials, and is fetched
_MIN_PAGE_BYTES, _FIRST_PAGE_BYTES, _MAX_PAGE_BYTES = 2**12, 2**15, 2**20
_MIN_TIMEOUT_S, _MAX_TIMEOUT_S = 4.0, 64.0
_RETRY_S = 0.5
_POLL_S = 0.25


class Stream:
    """Science records in the order published, each once. One thread only.

    It starts with the first record that it hears, or after `after`: a `cursor` saved earlier, which
    is (run_id, serial). `records_lost` counts records that the daemon no longer has, and `breaks`
    the places where more may be missing, as when the daemon was killed. Both are logged.
    """

    def __init__(
        self,
        endpoint: str,
        control_endpoint: str,
        topics: str | Iterable[str] | None = None,
        *,
        after: Sequence[Any] | None = None,
        key: KeySource | None = None,
        server_key: KeySource | None = None,
    ) -> None:
        self._topics = {topics} if isinstance(topics, str) else set(topics or ())
        if self._topics & _PASSING_TOPICS:
            raise ValueError("profile and status are not archived: use a Subscriber for them")
        self._cursor = self._reached = None if after is None else _as_cursor(after)
        self._goal: Cursor | None = None  # the daemon is known to have come this far
        self._held: Record | None = None  # the live record that follows the goal
        self._last: Record | None = None
        self._ready: deque[Record] = deque()
        self._fetch: Future[dict[str, Any]] | None = None
        self._page_bytes = _FIRST_PAGE_BYTES
        self._fetch_problem: str | None = None
        self.records_lost = self.breaks = 0
        live = (self._topics or _LIVE_TOPICS) | {"status"}
        self._subscriber = Subscriber(endpoint, live, key=key, server_key=server_key)
        self._controller = Controller(
            control_endpoint, _MIN_TIMEOUT_S, key=key, server_key=server_key
        )

    @property
    def cursor(self) -> Cursor | None:
        """Save this once the last record is dealt with, and give it as `after` to go on."""
        return self._cursor if self._ready else self._reached

    @property
    def problem(self) -> str | None:
        """What holds the stream up, as of the last `receive`, which keeps trying."""
        return self._subscriber.problem or self._fetch_problem

    def receive(self, timeout_s: float | None = None) -> Record | None:
        """The next record, or None after `timeout_s`. With no timeout it waits for ever."""
        deadline_s = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while not self._ready:
            self._cursor = self._reached
            left_s = deadline_s - time.monotonic()
            step = self._catch_up if self._goal else self._listen
            moved = step(min(max(left_s, 0), _POLL_S))
            if not self._ready and left_s <= (-_POLL_S if moved else 0):
                return None
        self._last = record = self._ready.popleft()
        self._cursor = record.run_id, record.fields["serial"]
        return record

    def __iter__(self) -> Iterator[Record]:
        while record := self.receive():
            yield record

    def close(self) -> None:
        self._subscriber.close()
        if self._fetch:
            self._fetch.add_done_callback(lambda _: self._controller.close())
        else:
            self._controller.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _listen(self, wait_s: float) -> bool:
        if (record := self._subscriber.receive(wait_s)) is None:
            return False
        is_status = record.topic == "status"
        serial = record.fields.get("next_serial" if is_status else "serial")
        if type(serial) is not int:
            raise ProtocolError(f"this daemon's {record.topic} has no serial: use a Subscriber")
        self._goal, self._held = (record.run_id, serial - 1), None if is_status else record
        if self._reached is None or self._is_next_of_only_topic(record):
            self._reached = self._goal
        if self._reached[0] == record.run_id and self._reached[1] >= serial - 1:
            self._arrive()
        return True

    def _is_next_of_only_topic(self, record: Record) -> bool:
        """Then a gap in the serials holds only unwanted records, and needs no fetch."""
        last = self._last
        if last is None or self._topics != {record.topic}:
            return False
        return (record.run_id, record.seq) == (last.run_id, last.seq + 1)

    def _arrive(self) -> None:
        if self._held and self._reached == self._goal:  # past the goal, it would be a repeat
            self._ready.append(self._held)
            self._reached = self._held.run_id, self._held.fields["serial"]
        self._goal = self._held = None

    def _catch_up(self, wait_s: float) -> bool:
        if self._fetch is None:
            # On a thread, so that a page may take longer than the caller cares to wait.
            self._fetch = Future()
            threading.Thread(target=self._ask, args=[self._fetch], daemon=True).start()
        if not wait([self._fetch], wait_s).done:
            return False
        fetch, self._fetch = self._fetch, None
        try:
            page = fetch.result()
        except (NoAnswer, Refused) as error:
            if self._fetch_problem is None:
                log.warning("waiting to fetch the records that were missed: %s", error)
            self._fetch_problem = str(error)
            return False
        self._fetch_problem = None
        self._take(page)
        return True

    def _ask(self, answer: Future[dict[str, Any]]) -> None:
        if self._fetch_problem:
            time.sleep(_RETRY_S)
        controller, began_s = self._controller, time.monotonic()
        try:
            page = controller.request(
                "fetch",
                after=self._reached,
                through=self._goal,
                topics=sorted(self._topics),
                max_bytes=self._page_bytes,
            )
        except Exception as error:
            if isinstance(error, NoAnswer):  # perhaps the link is only thin
                self._page_bytes = max(self._page_bytes // 4, _MIN_PAGE_BYTES)
                controller.timeout_s = min(2 * controller.timeout_s, _MAX_TIMEOUT_S)
            answer.set_exception(error)
            return
        if time.monotonic() - began_s < _MIN_TIMEOUT_S / 4:
            controller.timeout_s = _MIN_TIMEOUT_S
            if page.get("more"):
                self._page_bytes = min(2 * self._page_bytes, _MAX_PAGE_BYTES)
        answer.set_result(page)

    def _take(self, page: dict[str, Any]) -> None:
        lost = page["lost"]
        for topic, body in page["records"]:
            try:
                self._ready.append(decode_record(topic, body))
            except ProtocolError as error:
                lost += 1
                log.warning("skipped a record: %s", error)
        if page["uncounted"]:
            self.breaks += 1
            log.warning(
                "records may be missing after %s: that run was cut short, or is not in the archive",
                self._reached,
            )
        self._reached = _as_cursor(page["cursor"])
        if lost:
            self.records_lost += lost
            log.warning("%d records up to %s are gone for good", lost, self._reached)
        if not page["more"]:
            self._arrive()


def _as_cursor(value: Sequence[Any]) -> Cursor:
    match value:
        case [str(run_id), int(serial)] if 0 < len(run_id) <= 64 and -1 <= serial < 2**40 - 1:
            return run_id, int(serial)
    raise ValueError(f"a cursor is (run_id, serial), not {brief(value)}")
