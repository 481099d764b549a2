"""The last things that a sensor said, and when. One thread writes, and any may read."""

import enum
import time
from collections import OrderedDict
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

T = TypeVar("T")

MAX_SPEED_M_S = 150.0
_ROLLOVER_S = 1024 * 7 * 86400  # GPS counts weeks in ten bits
_EARLIEST_YEAR = 2020  # shows a rollover even when the system clock is wrong too
_DOUBT_S = 10.0  # how long a doubt outlasts the kind of report that raised it
_EPOCH_S = 1.5  # reports may share a time for this long, since some give only whole seconds
_STAMPS_KEPT, _STAMPS_KEPT_S = 1024, 3600.0  # a time of day comes round again


class Doubt(enum.Enum):
    """Why what a receiver calls a fix is none."""

    MADE_UP = enum.auto()  # estimated, manual or simulated
    FROZEN = enum.auto()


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


class Doubts:
    """One kind of report may call valid what another shows not to be, so any one has a veto."""

    def __init__(self) -> None:
        self._raised: dict[str, Latest[Doubt]] = {}
        self._heard_s: OrderedDict[tuple[str, str], tuple[float, float]] = OrderedDict()

    @property
    def present(self) -> set[Doubt]:
        return {doubt for each in self._raised.values() if (doubt := each.get(_DOUBT_S))}

    def weigh(self, kind: str, stamp: str, made_up: bool) -> None:
        """`stamp` is the time that the report gives itself, or empty."""
        frozen = stamp and self._is_repeat((kind, stamp))
        latest = Latest[Doubt]()
        latest.set(Doubt.FROZEN if frozen else Doubt.MADE_UP if made_up else None)
        self._raised = self._raised | {kind: latest}  # whole, for the threads that read

    def _is_repeat(self, report: tuple[str, str]) -> bool:
        now_s = time.monotonic()
        first_s, last_s = self._heard_s.pop(report, (now_s, now_s))
        if now_s - last_s > _STAMPS_KEPT_S:
            first_s = now_s
        self._heard_s[report] = first_s, now_s
        if len(self._heard_s) > _STAMPS_KEPT:
            self._heard_s.popitem(last=False)
        return now_s - first_s > _EPOCH_S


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
        self.doubts = Doubts()

    def lose_fix(self) -> None:
        for part in self.position_deg, self.altitude_m, self.speed_m_s, self.clock_offset_s:
            part.set(None)

    def weigh(self, kind: str, stamp: str, made_up: bool = False) -> None:
        """Call this for a report before taking its parts."""
        self.doubts.weigh(kind, stamp, made_up)
        if doubts := self.doubts.present:
            self.lose_fix()
        if Doubt.FROZEN in doubts:
            for part in self.heading_deg, self.pitch_deg, self.roll_deg:
                part.set(None)

    def take_position(self, latitude: object, longitude: object) -> bool:
        """Whether it was a position. If it was not, the fix is lost."""
        north_deg, east_deg = within(latitude, -90, 90), within(longitude, -180, 180)
        if (
            north_deg is None
            or east_deg is None
            or north_deg == east_deg == 0
            or self.doubts.present
        ):
            self.lose_fix()
            return False
        self.position_deg.set((north_deg, east_deg))
        return True

    def take_altitude(self, altitude_m: object) -> None:
        self.altitude_m.set(within(altitude_m, -1000, 20000))

    def take_heading(self, heading_deg: object) -> None:
        checked_deg = self._angle_deg(heading_deg, 0, 360)
        self.heading_deg.set(None if checked_deg is None else checked_deg % 360)

    def take_pitch(self, pitch_deg: object) -> None:
        self.pitch_deg.set(self._angle_deg(pitch_deg, -180, 180))

    def take_roll(self, roll_deg: object) -> None:
        self.roll_deg.set(self._angle_deg(roll_deg, -180, 180))

    def take_time(self, gnss: datetime) -> None:
        offset_s = time.time() - gnss.timestamp()
        rolled_over = gnss.year < _EARLIEST_YEAR or abs(offset_s - _ROLLOVER_S) < 86400
        self.clock_offset_s.set(None if rolled_over else offset_s)

    def _angle_deg(self, value: object, low: float, high: float) -> float | None:
        """Angles carry no time, so they are as stale as the fix that comes with them."""
        return None if Doubt.FROZEN in self.doubts.present else within(value, low, high)
