"""Numbers records and sends them to subscribers."""

import uuid
from collections import Counter

import zmq

from scatd.processing.record import Draft
from scatd.service.sockets import Context, bound
from scatd_protocol import codec

QUEUE_RECORDS = 1000  # for one slow subscriber, who then misses the newest


class Publisher:
    def __init__(self, context: Context, endpoint: str) -> None:
        self.run_id = uuid.uuid4().hex[:16]
        self._socket = bound(context, zmq.PUB, endpoint, "publish.endpoint", QUEUE_RECORDS)
        self._counts: Counter[str] = Counter()

    def envelope(self, topic: str, t_ns: int) -> dict[str, object]:
        return {"v": 1, "run_id": self.run_id, "seq": self._counts[topic], "t_ns": t_ns}

    def publish(self, draft: Draft) -> None:
        record = codec.pack(self.envelope(draft.topic, draft.t_ns) | draft.fields)
        self._counts[draft.topic] += 1
        self._socket.send_multipart([draft.topic.encode(), record])
