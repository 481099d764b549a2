"""Each record's place in its run."""

import uuid
from collections import Counter
from typing import TypedDict


class Envelope(TypedDict):
    topic: str
    run_id: str
    seq: int
    t_ns: int


class Numbering:
    """`seq` counts each topic. `serial` counts the science records of all topics."""

    def __init__(self) -> None:
        self.run_id = uuid.uuid4().hex[:16]
        self.next_serial = 0
        self._counts: Counter[str] = Counter()

    def upcoming(self, topic: str, t_ns: int) -> Envelope:
        """For a record that is not published, and so is not counted."""
        return {"topic": topic, "run_id": self.run_id, "seq": self._counts[topic], "t_ns": t_ns}

    def envelope(self, topic: str, t_ns: int) -> Envelope:
        envelope = self.upcoming(topic, t_ns)
        self._counts[topic] += 1
        return envelope

    def serial(self) -> int:
        self.next_serial += 1
        return self.next_serial - 1
