"""Where a GNU Radio stream's samples belong among the sweeps, and when they were taken.

A sample's *position* counts every sample that a receiver should have taken since item 0, so it is
the item index plus what overflows have swallowed. Those show only as a late rx_time tag.
"""

import math
from typing import NamedTuple

from scatd_hw.digitizer.tags import Tag

# A device clock that nobody set counts from 1970.
UTC_SECONDS = range(946_684_800, 7_258_118_400)  # the years 2000 to 2199
MAX_OVERFLOW_S = 3600.0  # a longer jump means that the clock was set
MAX_SAMPLE_ERROR = 0.1  # a time in whole ns is this good up to 100 MHz

_RESTART = "restart the flowgraph while scatd runs"
_NO_RATE = (
    "a new rx_time came but the sample rate is unknown, so lost samples cannot be counted; "
    f"set digitizer.sample_rate_hz, and {_RESTART}"
)
_NO_EARLIER_TIME = (
    "an rx_time came with no earlier one to compare it with, and may mark an overflow; " + _RESTART
)
_BAD_TAG = "an rx_time or rx_rate tag cannot be read; send them in the form a USRP source does"
_CLOCK_STEP = f"rx_time stepped back, or far ahead; check the sample rate, and {_RESTART}"
_INSIDE_ITEM = f"rx_time jumped by part of an item; use vlen 1 with tags, and {_RESTART}"
_PAUSE = (
    "rx_time jumped exactly between two sweeps, which was taken for an overflow but may be a "
    f"pause; if the radio pauses set digitizer.use_rx_time = false, or else {_RESTART}"
)
_INSIDE_SAMPLE = (
    "rx_time jumped by part of a sample, so the rate is not exact or the flowgraph resamples; "
    f"set digitizer.sample_rate_hz, and {_RESTART}"
)
_REPEATED = (
    "the same rx_time came twice, as it does from a radio with two receivers; "
    f"set digitizer.receivers and digitizer.interleave as in the flowgraph, and {_RESTART}"
)
_UNSEEN_RESTART = "the link broke after an overflow, and may have hidden a restart; " + _RESTART


class _Anchor(NamedTuple):
    position: int
    seconds: int
    fraction_s: float
    arrival_ns: int


class Timeline:
    """One run of a flowgraph. `doubt` says why positions may be wrong, and what to do."""

    def __init__(
        self, sweep_samples: int, vlen: int, rate_hz: float | None, receivers_known: bool
    ) -> None:
        self._receivers_known = receivers_known
        self._last_time: Tag | None = None
        self._sweep_samples = sweep_samples
        self._vlen = vlen
        self._rate_hz = rate_hz
        self._swallowed = 0
        self._anchor: _Anchor | None = None
        self._missed_items = False
        self.doubt: str | None = None

    def position(self, item: int) -> int:
        return item * self._vlen + self._swallowed

    def missed_items(self, *, reconnected: bool) -> None:
        """Note that some messages, and so perhaps some tags, never arrived."""
        self._missed_items = True
        if reconnected and self._swallowed % self._sweep_samples:
            self.doubt = _UNSEEN_RESTART

    def apply(self, tag: Tag, arrival_ns: int) -> None:
        """Take in an rx_time or rx_rate tag."""
        match tag.key, tag.value:
            case "rx_time", (int(seconds), int(fraction_s) | float(fraction_s)) if (
                abs(fraction_s) < 2**32
            ):
                last, self._last_time = self._last_time, tag
                if last and last.value == tag.value:
                    if last.item != tag.item or not self._receivers_known:
                        self.doubt = _REPEATED
                    return
                self._account_for_jump(self.position(tag.item), seconds, fraction_s)
                self._anchor = _Anchor(self.position(tag.item), seconds, fraction_s, arrival_ns)
            case "rx_rate", int(rate_hz) | float(rate_hz) if 1e-3 <= rate_hz <= 1e12:
                if self._anchor and self._rate_hz and rate_hz != self._rate_hz:
                    # The samples up to here were taken at the old rate.
                    position = self.position(tag.item)
                    fraction_s = self._fraction_s(self._anchor, position, self._rate_hz)
                    self._anchor = self._anchor._replace(position=position, fraction_s=fraction_s)
                self._rate_hz = rate_hz
            case _:
                self.doubt = _BAD_TAG

    def time_of(self, position: int, arrival_ns: int) -> tuple[int, int]:
        """The time of the sweep at `position` and the sweep period (0 if unknown), both in ns."""
        anchor = self._anchor
        if anchor is None:
            return arrival_ns, 0
        if self._rate_hz:
            fraction_s = self._fraction_s(anchor, position, self._rate_hz)
            period_ns = round(1e9 * self._sweep_samples / self._rate_hz)
        else:
            fraction_s = anchor.fraction_s + (arrival_ns - anchor.arrival_ns) / 1e9
            period_ns = 0
        if anchor.seconds + math.floor(fraction_s) not in UTC_SECONDS:
            return arrival_ns, 0
        return anchor.seconds * 10**9 + round(fraction_s * 1e9), period_ns

    @staticmethod
    def _fraction_s(anchor: _Anchor, position: int, rate_hz: float) -> float:
        # Whole seconds stay apart: a float of UTC seconds resolves only 240 ns.
        return anchor.fraction_s + (position - anchor.position) / rate_hz

    def _account_for_jump(self, position: int, seconds: int, fraction_s: float) -> None:
        anchor, rate_hz = self._anchor, self._rate_hz
        if anchor is None:
            if self._missed_items:
                self.doubt = _NO_EARLIER_TIME
            return
        if rate_hz is None:
            if (position, seconds, fraction_s) != anchor[:3]:
                self.doubt = _NO_RATE
            return
        late_s = seconds - anchor.seconds + fraction_s - self._fraction_s(anchor, position, rate_hz)
        missing = round(late_s * rate_hz)
        if missing == 0:
            # This source repeats rx_time with nothing lost, so the first was no sign of loss.
            if self.doubt == _NO_EARLIER_TIME and position > anchor.position:
                self.doubt = None
            return
        if not 0 < late_s <= MAX_OVERFLOW_S:
            self.doubt = _CLOCK_STEP
            return
        if abs(late_s * rate_hz - missing) > MAX_SAMPLE_ERROR:
            self.doubt = _INSIDE_SAMPLE
        elif missing % self._vlen:
            self.doubt = _INSIDE_ITEM
        elif missing % self._sweep_samples and position % self._sweep_samples == 0:
            self.doubt = _PAUSE
        self._swallowed += round(missing / self._vlen) * self._vlen
