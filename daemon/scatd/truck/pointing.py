"""Where the beam points when the truck is not level.

Vectors are (forward, right, down). The truck is turned by its heading, then pitch, then roll.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_VERTICAL = 1e-12  # a beam with a smaller level part has no azimuth of its own


class Direction(NamedTuple):
    azimuth_deg: float  # clockwise from the nose, seen from above
    incidence_deg: float  # from straight down: 90 is level, and more is sky


class Tilt(NamedTuple):
    pitch_deg: float  # positive with the nose up
    roll_deg: float  # positive with the right side down


def levelled(on_truck: Direction, tilt: Tilt) -> Direction:
    """The true incidence, and the azimuth from the nose's heading in -180..180.

    With no tilt, the direction comes back exactly as it was given.
    """
    if not any(tilt):
        return on_truck
    return Direction(*_turned(np.array(on_truck), _truck_to_level(tilt)).tolist())


def on_truck(level: Direction, tilt: Tilt) -> Direction:
    """The inverse of `levelled`."""
    return Direction(*all_on_truck(np.array([level]), tilt)[0].tolist())


def all_on_truck(levels_deg: NDArray[np.float64], tilt: Tilt) -> NDArray[np.float64]:
    """The same for many directions, [n, 2]."""
    return _turned(levels_deg.T, _truck_to_level(tilt).T).T if any(tilt) else levels_deg


def polarization_turn_deg(on_truck: Direction, tilt: Tilt) -> float:
    """How far the antenna is rolled about its beam, from v towards h, in -90..90."""
    azimuth = math.radians(on_truck.azimuth_deg)
    h = np.array([-math.sin(azimuth), math.cos(azimuth), 0.0])
    v = np.cross(h, _beam(on_truck))
    down = _truck_to_level(tilt)[2]
    h_dip, v_dip = h @ down, v @ down
    if math.hypot(h_dip, v_dip) < _VERTICAL:
        return 0.0
    return math.remainder(math.degrees(math.atan2(h_dip, -v_dip)), 180)


def _truck_to_level(tilt: Tilt) -> NDArray[np.float64]:
    (cos_p, cos_r), (sin_p, sin_r) = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    pitch = np.array([[cos_p, 0, sin_p], [0, 1, 0], [-sin_p, 0, cos_p]])
    roll = np.array([[1, 0, 0], [0, cos_r, -sin_r], [0, sin_r, cos_r]])
    return pitch @ roll


def _beam(direction: ArrayLike) -> NDArray[np.float64]:
    (cos_a, cos_i), (sin_a, sin_i) = np.cos(np.radians(direction)), np.sin(np.radians(direction))
    return np.array([sin_i * cos_a, sin_i * sin_a, cos_i])


def _turned(directions: NDArray[np.float64], rotation: NDArray[np.float64]) -> NDArray[np.float64]:
    """Azimuth and incidence are on the first axis."""
    forward, right, down = np.einsum("ij,j...", rotation, _beam(directions)).T
    level = np.hypot(forward, right)
    as_given_deg = directions[0] - 360 * np.round(directions[0] / 360)
    azimuth_deg = np.where(level < _VERTICAL, as_given_deg, np.degrees(np.arctan2(right, forward)))
    return np.array([azimuth_deg, np.degrees(np.arctan2(level, down))])
