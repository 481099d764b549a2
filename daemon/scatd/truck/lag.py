"""When a sweep was taken, by our clock, though it was queued and bears another clock's time."""

import math

_MEMORY_S = 30.0  # longer than any backlog, and too short for the clocks to drift apart
_STEP_BACK_S = 5.0


class Lag:
    """The least lag of late is the offset between the clocks, and the rest is queueing."""

    def __init__(self) -> None:
        self._least_s = self._least_before_s = math.inf
        self._since_s = self._stamp_s = -math.inf

    def taken_s(self, t_ns: int, now_s: float) -> float:
        """Call it once for each block, in turn."""
        before_s, self._stamp_s = self._stamp_s, t_ns / 1e9
        if self._stamp_s == before_s or self._stamp_s < before_s - _STEP_BACK_S:
            self._least_s = self._least_before_s = math.inf  # that clock stands, or was set back
        if now_s - self._since_s > _MEMORY_S:
            self._least_s, self._least_before_s, self._since_s = math.inf, self._least_s, now_s
        self._least_s = min(self._least_s, now_s - self._stamp_s)
        return self._stamp_s + min(self._least_s, self._least_before_s)
