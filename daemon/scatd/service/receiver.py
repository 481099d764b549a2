"""The digitizer's sweeps: whether they arrive, how fast, and what time they say it is."""

import time
from collections.abc import Callable, Iterator
from itertools import chain

from scatd_hw.digitizer.block import Block
from scatd_hw.digitizer.source import Digitizer
from scatd_protocol.errors import Refused

MIN_SILENCE_S = 3.0
FIRST_SILENCE_S = 20.0  # after a lone sweep, while the radar's pace is not known
SLOW_S = 0.25
MAX_BACKLOG_S = 0.5  # an input that is never idle has turned its queues over by then


class Receiver:
    def __init__(self, digitizer: Digitizer, now_s: float) -> None:
        self.digitizer = digitizer
        self.rate_hz = 0.0
        self._unfinished: Iterator[Block] = iter(())  # the rest of a large frame
        self._last_s: float | None = None
        self._last_t_ns = 0
        self._pauses_s: list[float] = []
        self.clock_offset_s = 0.0  # the digitizer's clock less ours; a replay has none
        self._since_s, self._sweeps = now_s, 0

    def receive(self, most_sweeps: Callable[[], int], now_s: float) -> list[Block] | None:
        """The next block, or none if a frame held no whole sweep. None if the input is dry."""
        if (block := next(self._unfinished, None)) is None:
            if (blocks := self.digitizer.receive()) is None:
                return None
            self._unfinished = chain.from_iterable([each.pieces(most_sweeps) for each in blocks])
            block = next(self._unfinished, None)
        if block is None:
            return []
        self._note(block, now_s)
        return [block]

    def switch_to(self, digitizer: Digitizer) -> None:
        digitizer.take_over(self.digitizer)
        self.digitizer, self._unfinished = digitizer, iter(())

    def close(self) -> None:
        self.digitizer.close()

    @property
    def patience_s(self) -> float:
        """How long a silence is no fault: a network analyser may take many seconds a sweep."""
        if self.digitizer.sweeps_received == 1:
            return FIRST_SILENCE_S
        return max(MIN_SILENCE_S, 3 * min(self._pauses_s, default=0))

    @property
    def is_slow(self) -> bool:
        return min(self._pauses_s, default=0) > SLOW_S

    def receiving(self, now_s: float) -> bool:
        return self._last_s is not None and now_s - self._last_s < self.patience_s

    def require_sweeps(self, since_s: float, now_s: float) -> None:
        """For work that has waited for them since then."""
        if now_s - since_s > self.patience_s and not self.receiving(now_s):
            raise Refused("no sweeps are arriving", "Check the digitizer with `scatd status`.")

    def time_ns(self, now_s: float) -> int:
        """Now, by the digitizer's clock, which stamps records and captures; else by ours."""
        if self._last_s is None:
            return time.time_ns()
        return self._last_t_ns + round(1e9 * (now_s - self._last_s))

    def update_rate(self, now_s: float) -> None:
        """From arrival to arrival, since a slow radar's sweeps are farther apart than updates."""
        if self._sweeps and self._last_s is not None:
            self.rate_hz = self._sweeps / max(self._last_s - self._since_s, 1e-3)
            self._since_s, self._sweeps = self._last_s, 0
        elif not self.receiving(now_s):
            self.rate_hz = 0.0

    def _note(self, block: Block, now_s: float) -> None:
        if block.sweeps > 1 and not self.receiving(now_s):  # after a silence
            self._since_s = now_s - SLOW_S
        if self._last_s is not None:
            self._pauses_s = [*self._pauses_s[-1:], now_s - self._last_s]
        self._last_s, self._last_t_ns = now_s, block.time_of(block.sweeps - 1)
        self.clock_offset_s = 0.0 if block.replayed else (self._last_t_ns - time.time_ns()) / 1e9
        self._sweeps += block.sweeps
