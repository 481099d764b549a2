"""Whether sweeps are arriving, and how fast."""

MIN_SILENCE_S = 3.0


class Inflow:
    def __init__(self, now_s: float) -> None:
        self.rate_hz = 0.0
        self._last_s: float | None = None
        self._pauses_s = [0.0, 0.0]
        self._since_s, self._sweeps = now_s, 0

    @property
    def patience_s(self) -> float:
        """How long a silence is no fault: a network analyser may take many seconds a sweep."""
        return max(MIN_SILENCE_S, 3 * min(self._pauses_s))

    def note(self, sweeps: int, now_s: float) -> None:
        if self._last_s is not None:
            self._pauses_s = [self._pauses_s[1], now_s - self._last_s]
        self._last_s = now_s
        self._sweeps += sweeps

    def receiving(self, now_s: float) -> bool:
        return self._last_s is not None and now_s - self._last_s < self.patience_s

    def update_rate(self, now_s: float) -> None:
        if self._sweeps or not self.receiving(now_s):
            self.rate_hz = self._sweeps / max(now_s - self._since_s, 1e-3)
            self._since_s, self._sweeps = now_s, 0
