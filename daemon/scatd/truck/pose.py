"""Where the truck was and where it pointed while a record was taken."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from scatd.config import Measurement
from scatd.truck.pointing import Direction, Tilt
from scatd_hw.devices.sensors import Fix
from scatd_protocol.flags import Flag

MAX_INCIDENCE_ERROR_DEG = 1.0
PARKED_M_S = 0.2  # a truck slower than this stands still
_MAX_TURN_ERROR_DEG = 2.0
_MAX_POSES = 512


class Whereabouts(TypedDict):
    position: dict[str, float | None] | None
    pointing: dict[str, float | None] | None


@dataclass(frozen=True)
class Pose:
    """What is not known now is None."""

    fix: Fix | None = None
    heading_deg: float | None = None
    tilt: Tilt | None = None
    direction: Direction | None = None  # true
    polarization_turn_deg: float = 0.0
    flags: frozenset[Flag] = frozenset()

    @property
    def speed_m_s(self) -> float | None:
        return self.fix.speed_m_s if self.fix else None

    def doubts_as(self, assumed: "Pose") -> set[Flag]:
        """Of terrain that was seen from here, and is worked out as if from there."""
        flags = set(self.flags)
        if abs(self.polarization_turn_deg - assumed.polarization_turn_deg) > _MAX_TURN_ERROR_DEG:
            flags.add(Flag.POLARIZATION_TURNED)
        if self.direction and assumed.direction:
            error_deg = self.direction.incidence_deg - assumed.direction.incidence_deg
            flags |= {Flag.INCIDENCE_OFF} if abs(error_deg) > MAX_INCIDENCE_ERROR_DEG else set()
        return flags

    @cached_property
    def whereabouts(self) -> Whereabouts:
        return _whereabouts([self])


def fixed_direction(measurement: Measurement) -> Direction | None:
    """Where the settings say that a fixed mount points."""
    if measurement.mode != "terrain" or measurement.incidence_deg is None:
        return None
    return Direction(measurement.azimuth_deg, measurement.incidence_deg)


class Trail:
    """The poses of one record, evenly thinned as they grow many."""

    def __init__(self) -> None:
        self.poses: list[Pose] = []
        self.driven_m = 0.0
        self._last: Pose | None = None
        self._start_m, self._offered, self._stride = 0.0, 0, 1

    def add(self, pose: Pose, odometer_m: float) -> None:
        if not self.poses:
            self._start_m = odometer_m
        self.driven_m = odometer_m - self._start_m
        if pose is self._last:  # one reading serves many sweeps
            return
        if self._offered % self._stride == 0:
            self.poses.append(pose)
        self._last, self._offered = pose, self._offered + 1
        if len(self.poses) == _MAX_POSES:
            self.poses, self._stride = self.poses[::2], 2 * self._stride

    @property
    def has_speed(self) -> bool:
        return all(pose.speed_m_s is not None for pose in self.poses)

    @property
    def whereabouts(self) -> Whereabouts:
        return _whereabouts(self.poses)

    def flags(self, assumed_deg: float) -> set[Flag]:
        """For terrain that was worked out at this incidence."""
        poses = self.poses
        flags = set().union(*(pose.flags for pose in poses))
        incidence_deg = _mean([pose.direction.incidence_deg for pose in poses if pose.direction])
        if incidence_deg is not None and abs(incidence_deg - assumed_deg) > MAX_INCIDENCE_ERROR_DEG:
            flags.add(Flag.INCIDENCE_OFF)
        return flags


def _whereabouts(poses: list[Pose]) -> Whereabouts:
    """A record's `position`, which is the middle one, and its mean `pointing`."""
    fix = poses[len(poses) // 2].fix
    if fix is None and all(pose.fix is None or not pose.fix.speed_m_s for pose in poses):
        fix = next((pose.fix for pose in poses if pose.fix), None)
    directions = [pose.direction for pose in poses if pose.direction]
    tilts = [pose.tilt for pose in poses if pose.tilt]
    pointing = {
        "incidence_deg": _mean([it.incidence_deg for it in directions]),
        "azimuth_deg": _mean_angle_deg([it.azimuth_deg for it in directions]),
        "true_azimuth_deg": _mean_angle_deg(
            [
                pose.heading_deg + pose.direction.azimuth_deg
                for pose in poses
                if pose.direction and pose.heading_deg is not None
            ],
            lowest_deg=0,
        ),
        "pitch_deg": _mean([it.pitch_deg for it in tilts]),
        "roll_deg": _mean([it.roll_deg for it in tilts]),
    }
    known = any(value is not None for value in pointing.values())
    return {"position": asdict(fix) if fix else None, "pointing": pointing if known else None}


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _mean_angle_deg(angles_deg: list[float], lowest_deg: float = -180) -> float | None:
    if not angles_deg:
        return None
    mean_deg = np.angle(np.exp(1j * np.radians(angles_deg)).sum(), deg=True)
    return float((round(mean_deg, 6) - lowest_deg) % 360 + lowest_deg)
