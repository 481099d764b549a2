"""Directions and frames. The antenna's frame is (v, h, axis): up, right and forward from behind."""

import numpy as np

Offset = tuple[float, float]  # an angle off the axis in degrees, split into its parts up and right


def towards(offset_deg: Offset) -> np.ndarray:
    """The unit vector at this offset."""
    parts = np.radians(offset_deg)
    off_axis = np.hypot(*parts)
    return np.append(parts * np.sinc(off_axis / np.pi), np.cos(off_axis))


def offset_deg(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets up and right of unit vectors [..., 3]."""
    up, right, along = np.moveaxis(direction, -1, 0)
    off_axis_deg, bearing = (
        np.degrees(np.arctan2(np.hypot(up, right), along)),
        np.arctan2(right, up),
    )
    return off_axis_deg * np.cos(bearing), off_axis_deg * np.sin(bearing)


def ludwig_basis(direction: np.ndarray) -> np.ndarray:
    """v and h, carried from the axis to unit vectors [..., 3] without a twist, as [..., 3, 2]."""
    halfway = direction + np.array([0, 0, 1])
    slant = direction[..., :2] / np.maximum(halfway[..., 2:], 1e-12)
    return np.eye(3, 2) - halfway[..., :, None] * slant[..., None, :]


def turn(angle_deg: float, about: int) -> np.ndarray:
    """The right-handed rotation about one coordinate axis."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    matrix, plane = np.eye(3), [(about + 1) % 3, (about + 2) % 3]
    matrix[np.ix_(plane, plane)] = [[cos, -sin], [sin, cos]]
    return matrix


def antenna_axes(azimuth_deg: float, incidence_deg: float, roll_deg: float = 0.0) -> np.ndarray:
    """Columns v, h and axis, in (forward, right, down). A roll turns v towards h."""
    return turn(azimuth_deg, 2) @ turn(incidence_deg, 1) @ turn(roll_deg, 2)


def antenna_angles(axes: np.ndarray) -> tuple[float, float, float]:
    """The azimuth, incidence and roll of `antenna_axes`. At the nadir, all the turn is azimuth."""
    off_nadir = np.hypot(axes[0, 2], axes[1, 2])
    azimuth, roll = np.arctan2(axes[1, 2], axes[0, 2]), np.arctan2(axes[2, 1], -axes[2, 0])
    if off_nadir < 1e-9:
        azimuth, roll = np.arctan2(-axes[0, 1], axes[1, 1]), 0.0
    incidence = np.arctan2(off_nadir, axes[2, 2])
    return np.degrees(azimuth), np.degrees(incidence), np.degrees(roll)
