"""The status record: what every part of the daemon has to say, gathered."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from scatd import __version__
from scatd.service.health.monitor import Health
from scatd.service.health.status import station_status
from scatd.service.pipeline import Pipeline
from scatd.service.receiver import Receiver
from scatd_hw.digitizer.source import Digitizer
from scatd_protocol.readings import Reading, as_fields


class Overview:
    """`more_readings` and `more_fields` are those of the parts that it does not know."""

    def __init__(
        self,
        pipeline: Pipeline,
        receiver: Receiver,
        health: Health,
        more_readings: Callable[[], Iterable[Reading]],
        more_fields: Callable[[], dict[str, Any]],
    ) -> None:
        self._pipeline, self._receiver, self._health = pipeline, receiver, health
        self._more_readings, self._more_fields = more_readings, more_fields
        self._started_s = time.monotonic()

    def readings(self, digitizer: Digitizer, now_s: float) -> list[Reading]:
        return [*self._health.readings(digitizer, now_s), *self._more_readings()]

    def status(self, readings: list[Reading], digitizer: Digitizer, now_s: float) -> dict[str, Any]:
        status = station_status(self._pipeline, self._receiver.time_ns(now_s))
        if trouble := next(each.advice for each in readings if each.name == "input"):
            status["advice"].insert(0, trouble)
        return {
            **status,
            **self._more_fields(),
            "version": __version__,
            "uptime_s": now_s - self._started_s,
            "health": as_fields(readings),
            "datatype": self._pipeline.processor.frontend.datatype,
            "receiving": self._receiver.receiving(now_s),
            "sweep_rate_hz": self._receiver.rate_hz,
            "sweeps_received": digitizer.sweeps_received,
            "sweeps_lost": digitizer.sweeps_lost,
            "frames_rejected": digitizer.frames_rejected,
            "last_rejection": digitizer.last_rejection,
        }
