"""What the two sensor emulators share: the truck's state, and a thread that reports it."""

import math
import random
import threading
import time
from abc import ABC, abstractmethod
from datetime import UTC, datetime
from typing import Literal, Self

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669437999014  # WGS 84


class Receiver(ABC):
    """Serves inside a `with` block. Its attributes may be set at any time."""

    def __init__(self, rate_hz: float) -> None:
        self.latitude_deg, self.longitude_deg, self.altitude_m = 45.0, -93.0, 250.0
        self.has_fix = True
        self.heading_deg: float | None = 0.0  # with None, it drives north
        self.speed_m_s = 0.0
        self.pitch_deg: float | None = 0.0
        self.roll_deg: float | None = 0.0
        self.clock_offset_s = 0.0  # the system clock minus the time that it reports
        self.mode: Literal["normal", "silent", "babbling", "frozen"] = "normal"
        self._period_s, self._plugged = 1 / rate_hz, False
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)

    def __enter__(self) -> Self:
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.unplug()

    def plug(self) -> None:
        with self._lock:
            if not self._plugged:
                self._open()
                self._plugged = True

    def unplug(self) -> None:
        with self._lock:
            if self._plugged:
                self._close()
                self._plugged = False

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _send(self, data: bytes) -> None:
        """Never waits: what nobody reads is lost."""

    @abstractmethod
    def _report(self, now: datetime) -> list[str]: ...

    def _run(self) -> None:
        noise, before_s, report = random.Random(0), time.monotonic(), ""
        while not self._closing.wait(self._period_s):
            now_s = time.monotonic()
            if self.speed_m_s:
                self._drive(self.speed_m_s * (now_s - before_s))
            before_s = now_s
            with self._lock:
                if self._plugged and self.mode == "babbling":
                    self._send(noise.randbytes(512))
                elif self._plugged and self.mode != "silent":
                    if self.mode != "frozen" or not report:
                        now = datetime.fromtimestamp(time.time() - self.clock_offset_s, UTC)
                        report = "".join(f"{line}\r\n" for line in self._report(now))
                    self._send(report.encode())

    def _drive(self, distance_m: float) -> None:
        heading, latitude = math.radians(self.heading_deg or 0), math.radians(self.latitude_deg)
        squash = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        meridian_radius_m = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
        parallel_radius_m = _EQUATOR_RADIUS_M * math.cos(latitude) / squash**0.5
        self.latitude_deg += math.degrees(distance_m * math.cos(heading) / meridian_radius_m)
        east_deg = math.degrees(distance_m * math.sin(heading) / parallel_radius_m)
        self.longitude_deg = math.remainder(self.longitude_deg + east_deg, 360)
