"""Where the mount turns to scan the beam, and where the antenna then sees the sphere.

The mount's azimuth axis is upright and carries its elevation axis, so the antenna's h stays level.
An offset is the sphere's angle off the boresight, parted into (up, right) as seen from behind.
"""

import math

import numpy as np

from scatd.antenna.scan import direction_of
from scatd.truck.pointing import Direction
from scatd_protocol.errors import Refused

STEP = 0.25  # beamwidths
REACH = 1.5  # beamwidths
MAX_OFFSET_DEG = 75.0
_FIRST_RING = 0.375  # beamwidths
_FEWEST_IN_A_RING = 8
_MOST_STRETCH = 1.12  # of the steps, to spare a ring


def sphere_seen(aim: Direction, sphere: Direction, range_m: float, ahead_m: float) -> np.ndarray:
    """From the aperture to the sphere [(up, right, boresight)], in metres.

    The aperture is `ahead_m` in front of the mount's axes, and `range_m` from the sphere when
    it is aimed there.
    """
    turn = math.radians(sphere.azimuth_deg - aim.azimuth_deg)
    own, its = math.radians(aim.incidence_deg), math.radians(sphere.incidence_deg)
    level, down = math.sin(its) * math.cos(turn), math.cos(its)
    up = level * math.cos(own) - down * math.sin(own)
    ahead = level * math.sin(own) + down * math.cos(own)
    from_axes = np.array([up, math.sin(its) * math.sin(turn), ahead])
    return (range_m + ahead_m) * from_axes - [0, 0, ahead_m]


def aim_for(sphere: Direction, offset_deg: np.ndarray) -> Direction:
    """The aim at which the sphere lies at this offset, seen from the mount's axes."""
    up, right = direction_of(offset_deg)
    its = math.radians(sphere.incidence_deg)
    if abs(right) < math.sin(its):
        turn = math.asin(right / math.sin(its))
        in_plane = math.atan2(math.sin(its) * math.cos(turn), math.cos(its))
        incidence_deg = math.degrees(in_plane - math.asin(up / math.sqrt(1 - right**2)))
        if 0 <= incidence_deg <= 180:
            return Direction(sphere.azimuth_deg - math.degrees(turn), incidence_deg)
    raise Refused(
        "the sphere is so nearly above or below the mount that the beam cannot go round it",
        "Put the sphere nearer the antenna's own height.",
    )


def first_ring(width_deg: float) -> np.ndarray:
    """Offsets [n, 2] that show the beam's true width and centre, from a rough width."""
    return _FIRST_RING * width_deg * _around(_FEWEST_IN_A_RING)


def rings(width_deg: np.ndarray) -> np.ndarray:
    """Offsets [n, 2] from the axis outwards, for beamwidths [F, (up, right)].

    Steps suit the narrowest beam that reaches a ring, and the last ring suits the widest.
    """
    mean_deg = np.sqrt(width_deg.prod(axis=1))
    shape = (width_deg / mean_deg[:, None]).mean(axis=0)
    last_deg = min(REACH * mean_deg.max(), MAX_OFFSET_DEG / shape.max())
    radii_deg = [0.0]
    while radii_deg[-1] < last_deg / _MOST_STRETCH:
        radii_deg.append(radii_deg[-1] + STEP * max(mean_deg.min(), radii_deg[-1] / REACH))
    counts = np.maximum(2 * np.pi * np.array(radii_deg[1:]) / np.diff(radii_deg), _FEWEST_IN_A_RING)
    circles = [
        radius * _around(round(it)) for radius, it in zip(radii_deg[1:], counts, strict=True)
    ]
    return np.vstack(circles) * shape * last_deg / radii_deg[-1]


def clear_of_sphere(width_deg: float) -> np.ndarray:
    """Offsets at which the sphere is out of the beam. The antenna looks highest at the first."""
    return min(4 * width_deg, MAX_OFFSET_DEG) * _around(8)[[4, 3, 5, 2, 6]]


def _around(count: int) -> np.ndarray:
    turns = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(turns), np.sin(turns)])
