"""A pause for calibrating by hand: nothing is recorded, and no scheduled scan moves the mount.

It is never stored and it runs out, so a client that goes away cannot leave the radar idle.
"""

import logging
import time
from collections.abc import Callable
from typing import Any

from pydantic import Field

from scatd.config import parse
from scatd.config.section import Section
from scatd.service.network.control import Request
from scatd.service.settings import Settings

log = logging.getLogger(__name__)

MAX_PAUSE_S = 4 * 3600


class _Wanted(Section):
    duration_s: float = Field(ge=0, le=MAX_PAUSE_S)


class Pause:
    def __init__(self, settings: Settings, require_no_scan: Callable[[], None]) -> None:
        self._settings, self._require_no_scan = settings, require_no_scan
        self._until_s = 0.0

    def handle(self, request: Request) -> dict[str, Any]:
        """Begins the pause, or gives it a new length. A length of 0 ends it."""
        duration_s, now_s = parse(_Wanted, request.args).duration_s, time.monotonic()
        if duration_s and not self._settings.paused:
            self._require_no_scan()
            self._settings.pause(True)
            log.info("paused for %.0f s, by %s", duration_s, request.who)
        self._until_s = now_s + duration_s
        self.tend(now_s)
        return {"pause": self.status(now_s)}

    def tend(self, now_s: float) -> None:
        if self._settings.paused and now_s >= self._until_s:
            self._settings.pause(False)
            log.info("the pause is over")

    def status(self, now_s: float) -> dict[str, Any] | None:
        """`mode` is the one that follows it."""
        if not self._settings.paused:
            return None
        return {"left_s": max(self._until_s - now_s, 0.0), "mode": self._settings.measurement.mode}
