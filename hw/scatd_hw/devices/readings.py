"""The last things that a sensor said, and when. One thread writes, and any may read."""

import time
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

T = TypeVar("T")

MAX_SPEED_M_S = 150.0
_ROLLOVER_S = 1024 * 7 * 86400  # GPS counts weeks in ten bits
_EARLIEST_YEAR = 2020  # shows a rollover even when the system clock is wrong too


@dataclass(frozen=True)
class Fix:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float | None  # above sea level
    speed_m_s: float | None


class Latest(Generic[T]):
    def __init__(self) -> None:
        self._held: tuple[T | None, float] = (None, 0.0)

    def set(self, value: T | None) -> None:
        self._held = (value, time.monotonic())

    def get(self, max_age_s: float) -> T | None:
        value, at_s = self._held
        return value if time.monotonic() - at_s <= max_age_s else None


def within(value: object, low: float, high: float) -> float | None:
    """`value` if it is a number in the range, which NaN never is."""
    if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    return None


class Readings:
    """Each part ages by itself, since each may come in a sentence of its own."""

    def __init__(self) -> None:
        self.position_deg = Latest[tuple[float, float]]()
        self.altitude_m = Latest[float]()
        self.speed_m_s = Latest[float]()
        self.heading_deg = Latest[float]()
        self.pitch_deg = Latest[float]()
        self.roll_deg = Latest[float]()
        self.clock_offset_s = Latest[float]()

    def lose_fix(self) -> None:
        for part in self.position_deg, self.altitude_m, self.speed_m_s, self.clock_offset_s:
            part.set(None)

    def take_position(self, latitude: object, longitude: object) -> bool:
        """Whether it was a position. If it was not, the fix is lost."""
        north_deg, east_deg = within(latitude, -90, 90), within(longitude, -180, 180)
        if north_deg is None or east_deg is None or north_deg == east_deg == 0:
            self.lose_fix()
            return False
        self.position_deg.set((north_deg, east_deg))
        return True

    def take_altitude(self, altitude_m: object) -> None:
        self.altitude_m.set(within(altitude_m, -1000, 20000))

    def take_heading(self, heading_deg: object) -> None:
        checked_deg = within(heading_deg, 0, 360)
        self.heading_deg.set(None if checked_deg is None else checked_deg % 360)

    def take_pitch(self, pitch_deg: object) -> None:
        self.pitch_deg.set(within(pitch_deg, -180, 180))

    def take_roll(self, roll_deg: object) -> None:
        self.roll_deg.set(within(roll_deg, -180, 180))

    def take_time(self, gnss: datetime) -> None:
        offset_s = time.time() - gnss.timestamp()
        rolled_over = gnss.year < _EARLIEST_YEAR or abs(offset_s - _ROLLOVER_S) < 86400
        self.clock_offset_s.set(None if rolled_over else offset_s)
