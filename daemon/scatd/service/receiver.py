"""Whether sweeps are arriving, how fast, how loud, and what time they say it is."""

import time

from scatd_hw.digitizer.block import Block

MIN_SILENCE_S = 3.0


class Receiver:
    def __init__(self, now_s: float) -> None:
        self.rate_hz = 0.0
        self.peak = 0.0  # of the samples behind `rate_hz`
        self._last_s: float | None = None
        self._last_t_ns = 0
        self._pauses_s = [0.0, 0.0]
        self._since_s, self._sweeps, self._peak = now_s, 0, 0.0

    @property
    def patience_s(self) -> float:
        """How long a silence is no fault: a network analyser may take many seconds a sweep."""
        return max(MIN_SILENCE_S, 3 * min(self._pauses_s))

    def note(self, block: Block, now_s: float) -> None:
        if self._last_s is not None:
            self._pauses_s = [self._pauses_s[1], now_s - self._last_s]
        self._last_s, self._last_t_ns = now_s, block.t_ns
        self._sweeps += len(block.samples)
        self._peak = max(self._peak, block.peak)

    def receiving(self, now_s: float) -> bool:
        return self._last_s is not None and now_s - self._last_s < self.patience_s

    def time_ns(self, now_s: float) -> int:
        """Now, by the digitizer's clock, which stamps records and captures; else by ours."""
        if self._last_s is None:
            return time.time_ns()
        return self._last_t_ns + round(1e9 * (now_s - self._last_s))

    def update_rate(self, now_s: float) -> None:
        if self._sweeps or not self.receiving(now_s):
            self.rate_hz = self._sweeps / max(now_s - self._since_s, 1e-3)
            self.peak = self._peak
            self._since_s, self._sweeps, self._peak = now_s, 0, 0.0
