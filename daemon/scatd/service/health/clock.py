"""Whether records' times can be trusted: by the kernel, the digitizer and the GNSS."""

import ctypes
import time
from pathlib import Path

from scatd.service.receiver import Receiver
from scatd_protocol.flags import Flag
from scatd_protocol.readings import Reading

_TIME_ERROR = 5  # what adjtimex returns while the kernel's clock is not disciplined
_TIMEX_BYTES = 512  # more than struct timex on any platform; all zero, it only reads
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")
MAX_STEP_S = 1.0
STEP_SHOWN_S = 60.0
MAX_DIGITIZER_OFFSET_S = 5.0
MAX_GNSS_OFFSET_S = 2.0  # a sentence comes up to a second after the time that it tells


def is_synchronized() -> bool:
    state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
    return state != _TIME_ERROR if state >= 0 else _TIMESYNCD_MARK.exists()


class StepWatch:
    def __init__(self) -> None:
        self._offset_s = time.time() - time.monotonic()

    def step_s(self) -> float:
        """How far the wall clock has jumped since the last call; zero if it has only run on."""
        before_s, self._offset_s = self._offset_s, time.time() - time.monotonic()
        step_s = self._offset_s - before_s
        return step_s if abs(step_s) > MAX_STEP_S else 0.0


class Clocks:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver, self._steps = receiver, StepWatch()
        self._stepped: tuple[float, float] | None = None  # when, and by how much
        self._gnss_offset_s: float | None = None
        self._ours_synced = is_synchronized()

    def update(self, gnss_offset_s: float | None, now_s: float) -> None:
        """Once a second. The offset is the system clock minus GNSS time."""
        self._gnss_offset_s = gnss_offset_s
        if gnss_offset_s is None:
            self._ours_synced = is_synchronized()
        else:
            self._ours_synced = abs(gnss_offset_s) <= MAX_GNSS_OFFSET_S
        if step_s := self._steps.step_s():
            self._stepped = now_s, step_s

    @property
    def synced(self) -> bool:
        """Of the time that the sweeps now arriving carry."""
        return self._ours_synced and not self._digitizer_is_off

    @property
    def flags(self) -> list[Flag]:
        """A clock that nothing confirms is only not synced; this is one that is contradicted."""
        return [Flag.TIME_WRONG] if self._digitizer_is_off or self._ours_is_off else []

    def reading(self, now_s: float) -> Reading:
        advice = ""
        if self._stepped and now_s - self._stepped[0] < STEP_SHOWN_S:
            advice = f"The clock was stepped by {self._stepped[1]:+.0f} s: earlier times are off."
        elif self._receiver.receiving(now_s) and self._digitizer_is_off:
            offset_s = self._receiver.clock_offset_s
            advice = f"Records carry the digitizer's time, which is {offset_s:+.0f} s from ours."
        elif self._ours_is_off:
            advice = f"The clock is {self._gnss_offset_s:+.0f} s from GNSS time: set it."
        elif not self._ours_synced:
            advice = "The clock is not synchronized, so times may be wrong: give it NTP or GNSS."
        synced = "synchronized" if self.synced else "free-running"
        return Reading("clock", synced, "", "warning" if advice else "ok", advice)

    @property
    def _ours_is_off(self) -> bool:
        return self._gnss_offset_s is not None and not self._ours_synced

    @property
    def _digitizer_is_off(self) -> bool:
        """A sweep carries the time of its start, so a slow one seems late."""
        late_s = MAX_DIGITIZER_OFFSET_S + self._receiver.patience_s
        return not -late_s <= self._receiver.clock_offset_s <= MAX_DIGITIZER_OFFSET_S
