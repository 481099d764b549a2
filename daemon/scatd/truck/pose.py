"""Where the truck was and where it pointed while a record was taken."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scatd.truck.pointing import Direction, Tilt
from scatd_hw.devices.sensors import Fix

MAX_INCIDENCE_ERROR_DEG = 1.0
MAX_POLARIZATION_TURN_DEG = 2.0  # puts a tenth more into the cross-polarized σ⁰ of bare soil
_MAX_POSES = 512


@dataclass(frozen=True)
class Pose:
    """What is not known now is None."""

    fix: Fix | None
    heading_deg: float | None
    tilt: Tilt | None
    direction: Direction | None  # true
    polarization_turn_deg: float
    flags: frozenset[str]


class Trail:
    """Poses, evenly thinned as they grow many."""

    def __init__(self) -> None:
        self.poses: list[Pose] = []
        self._offered, self._stride = 0, 1

    def add(self, pose: Pose) -> None:
        if self._offered % self._stride == 0:
            self.poses.append(pose)
        self._offered += 1
        if len(self.poses) == _MAX_POSES:
            self.poses, self._stride = self.poses[::2], 2 * self._stride


def fields_of(poses: list[Pose]) -> dict[str, Any]:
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
    return {"position": fix and asdict(fix), "pointing": pointing if known else None}


def terrain_flags(poses: list[Pose], assumed_deg: float) -> set[str]:
    flags = set().union(*(pose.flags for pose in poses))
    incidence_deg = _mean([pose.direction.incidence_deg for pose in poses if pose.direction])
    if incidence_deg is not None and abs(incidence_deg - assumed_deg) > MAX_INCIDENCE_ERROR_DEG:
        flags.add("incidence_off")
    turns_deg = np.array([pose.polarization_turn_deg for pose in poses])
    if np.mean(turns_deg**2) > MAX_POLARIZATION_TURN_DEG**2:
        flags.add("polarization_turned")
    return flags


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _mean_angle_deg(angles_deg: list[float], lowest_deg: float = -180) -> float | None:
    if not angles_deg:
        return None
    mean_deg = np.angle(np.exp(1j * np.radians(angles_deg)).sum(), deg=True)
    return float((round(mean_deg, 6) - lowest_deg) % 360 + lowest_deg)
