"""Numbers records, sends them to subscribers, and hands the science ones to the archive."""

from collections import Counter

import zmq

from scatd.config import Config
from scatd.processing.record import Draft
from scatd.service.network.access import Access
from scatd.service.network.sockets import queue_for
from scatd.store.archive.archiver import Archiver
from scatd_protocol import codec

PASSING_TOPICS = ("profile", "status")


class Publisher:
    def __init__(self, access: Access, config: Config, run_id: str, archiver: Archiver) -> None:
        self._run_id, self._archiver = run_id, archiver
        # A slow subscriber is held this many records, and then misses the newest.
        queue = queue_for(max(64 * config.publish.frequencies, 40 * config.radar.samples))
        self._socket = access.bind(zmq.PUB, config.publish.endpoint, "publish.endpoint", queue)
        self._counts: Counter[str] = Counter()
        self.next_serial = 0  # counts the science records of all topics

    def envelope(self, topic: str, t_ns: int) -> dict[str, object]:
        return {"v": 1, "run_id": self._run_id, "seq": self._counts[topic], "t_ns": t_ns}

    def publish(self, draft: Draft) -> None:
        record = self.envelope(draft.topic, draft.t_ns) | draft.fields
        self._counts[draft.topic] += 1
        if kept := draft.topic not in PASSING_TOPICS:
            record["serial"] = self.next_serial
            self.next_serial += 1
        body = codec.pack(record)
        if kept:
            self._archiver.add(draft.topic, record, body)
        self._socket.send_multipart([draft.topic.encode(), body])
