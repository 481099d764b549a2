"""Whether the system clock can be trusted, and whether it has just been stepped."""

import ctypes
import time
from pathlib import Path

_TIME_ERROR = 5  # what adjtimex returns while the kernel's clock is not disciplined
_TIMEX_BYTES = 512  # more than struct timex on any platform; all zero, it only reads
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")
MAX_STEP_S = 1.0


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
