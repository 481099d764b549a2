"""A GNSS receiver, a compass or an inclinometer, on a serial port or behind gpsd."""

import time
from collections.abc import Callable

from scatd_hw.devices.gpsd import WATCH, GpsdParser
from scatd_hw.devices.lines import Lines
from scatd_hw.devices.link import Link
from scatd_hw.devices.nmea import NmeaParser
from scatd_hw.devices.readings import Doubt, Fix, Readings

__all__ = ["Doubt", "Fix", "Sensor"]

# Together these bound what a flood can cost. The newest lines are kept, so readings do not lag.
_PAUSE_S = 0.04
_LINES_AT_ONCE = 12
_WAIT_S = 0.1


class Sensor:
    """Its readers never block, and give None for what is absent or older than `max_age_s`."""

    def __init__(
        self,
        name: str,
        connect: Callable[[], Lines],
        parser: type[NmeaParser | GpsdParser],
        silence_s: float,
        greet: Callable[[Lines], object] = lambda _: None,
    ) -> None:
        self._readings = Readings()
        self._parser = parser(self._readings)
        self._link = Link(name, connect, self._listen, silence_s=silence_s, greet=greet)

    @classmethod
    def serial(cls, port: str, baud: int, silence_s: float = 5.0) -> "Sensor":
        return cls(port, lambda: Lines.serial(port, baud), NmeaParser, silence_s)

    @classmethod
    def gpsd(cls, address: str, silence_s: float = 5.0) -> "Sensor":
        return cls(
            f"gpsd at {address}",
            lambda: Lines.tcp(address),
            GpsdParser,
            silence_s,
            greet=lambda lines: lines.write(WATCH),
        )

    @property
    def problem(self) -> str | None:
        """What is wrong with the connection. A receiver that only lacks a fix has no problem."""
        return self._link.problem

    @property
    def doubts(self) -> set[Doubt]:
        return self._readings.doubts.present

    def close(self, wait: bool = True) -> None:
        self._link.close(1.0 if wait else 0)

    def fix(self, max_age_s: float) -> Fix | None:
        readings = self._readings
        if (position_deg := readings.position_deg.get(max_age_s)) is None:
            return None
        return Fix(
            *position_deg, readings.altitude_m.get(max_age_s), readings.speed_m_s.get(max_age_s)
        )

    def heading_deg(self, max_age_s: float) -> float | None:
        """From true north. It is never the course, which a parked truck does not have."""
        return self._readings.heading_deg.get(max_age_s)

    def tilt_deg(self, max_age_s: float) -> tuple[float, float] | None:
        """Pitch and roll, with the device's own signs."""
        pitch_deg = self._readings.pitch_deg.get(max_age_s)
        roll_deg = self._readings.roll_deg.get(max_age_s)
        return None if pitch_deg is None or roll_deg is None else (pitch_deg, roll_deg)

    def clock_offset_s(self, max_age_s: float) -> float | None:
        """The system clock minus GNSS time on arrival, so it includes the receiver's delay."""
        return self._readings.clock_offset_s.get(max_age_s)

    def _listen(self, lines: Lines) -> bool:
        time.sleep(_PAUSE_S)
        wanted = [line for line in lines.read_newest(_WAIT_S) if self._parser.wanted.search(line)]
        return sum(self._parser.take(line) for line in wanted[-_LINES_AT_ONCE:]) > 0
