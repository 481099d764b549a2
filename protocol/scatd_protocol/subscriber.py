"""The client for scatd's published records."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from typing import Self

import zmq

from scatd_protocol.errors import ProtocolError
from scatd_protocol.keys import KeySource, credentials_from
from scatd_protocol.records import Matrix, Record, Terrain, decode_record
from scatd_protocol.sockets import Inlet

log = logging.getLogger(__name__)

_MAX_RECORD_BYTES = 64 * 2**20
_POLL_S = 0.25


class Feed:
    """A publisher's messages, undecoded: those of `topics` (all, if it is empty), and status."""

    def __init__(
        self, endpoint: str, topics: set[str], key: KeySource | None, server_key: KeySource | None
    ) -> None:
        # Status comes each second whatever happens, so with it silence means a broken link.
        wanted = topics | {"status"} if topics else {""}
        self._inlet = Inlet(
            zmq.Context.instance(),
            zmq.SUB,
            endpoint,
            topics=[topic.encode() for topic in wanted],
            queue=8,
            max_part_bytes=_MAX_RECORD_BYTES,
            silence_s=10.0,
            credentials=credentials_from(key, server_key),
        )
        self.problem: str | None = None

    def receive(self) -> list[memoryview] | None:
        self._inlet.maintain(time.monotonic())
        problem = str(self._inlet.refusal) if self._inlet.refusal else None
        if problem and problem != self.problem:
            log.warning("%s", problem)
        self.problem = problem
        return self._inlet.receive()

    def wait(self, timeout_s: float = _POLL_S) -> None:
        self._inlet.socket.poll(math.ceil(1000 * min(max(timeout_s, 0), _POLL_S)))

    def close(self) -> None:
        self._inlet.close()


class Subscriber:
    """Receives records, through restarts of the daemon and breaks in the link. One thread only.

    `topics` is one name, several, or None for all. `records_lost` counts records that were
    published but never arrived, and `records_rejected` those that could not be read.

    For a daemon with keys, `key` is your secret key file, and `server_key` the daemon's public key:
    its file, or its 40 characters.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5551",
        topics: str | Iterable[str] | None = None,
        *,
        key: KeySource | None = None,
        server_key: KeySource | None = None,
    ) -> None:
        self._topics = {topics} if isinstance(topics, str) else set(topics or ())
        self._feed = Feed(endpoint, self._topics, key, server_key)
        self._run_id: str | None = None
        self._next_seq: dict[str, int] = {}
        self.records_lost = 0
        self.records_rejected = 0

    @property
    def problem(self) -> str | None:
        """Why the daemon turns this client away, as of the last `receive`, which keeps trying."""
        return self._feed.problem

    def receive(self, timeout_s: float | None = None) -> Record | None:
        """The next record, or None after `timeout_s`. With no timeout it waits for ever."""
        deadline_s = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
        while True:
            parts = self._feed.receive()
            if parts and (record := self._read(parts)):
                return record
            left_s = deadline_s - time.monotonic()
            if left_s <= 0 and not parts:
                return None
            if left_s < -_POLL_S:  # a flood of unwanted messages must not defeat the timeout
                return None
            self._feed.wait(left_s)

    def __iter__(self) -> Iterator[Record]:
        while record := self.receive():
            yield record

    def matrices(self) -> Iterator[Matrix]:
        """The matrix records alone."""
        return (record for record in self if isinstance(record, Matrix))

    def terrains(self) -> Iterator[Terrain]:
        """The terrain records alone."""
        return (record for record in self if isinstance(record, Terrain))

    def close(self) -> None:
        self._feed.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self, parts: list[memoryview]) -> Record | None:
        topic = bytes(parts[0]).decode(errors="replace")
        if self._topics and topic not in self._topics:  # ZeroMQ matches only the prefix
            return None
        try:
            if len(parts) < 2:
                raise ProtocolError("the message has no body")
            record = decode_record(topic, bytes(parts[1]))
        except ProtocolError as error:
            self.records_rejected += 1
            if self.records_rejected.bit_count() == 1:  # the 1st, 2nd, 4th, 8th ...
                log.warning("skipped a record (%d so far): %s", self.records_rejected, error)
            return None
        if record.run_id != self._run_id:
            self._run_id, self._next_seq = record.run_id, {}
        self.records_lost += max(0, record.seq - self._next_seq.get(topic, record.seq))
        self._next_seq[topic] = record.seq + 1
        return record
