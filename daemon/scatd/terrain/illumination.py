"""The integral of gain²/r⁴ over flat ground, with no narrow-beam approximation.

A ring of ground at θ from nadir lies at r = h/cos θ, and has dA/r⁴ = sin θ cos θ dθ dφ/h².
"""

import numpy as np

from scatd.terrain.beam import Beam

_RINGS = 600
_AZIMUTHS = 96
_EVEN_RAD = np.radians(1.0)  # the grids are even this near the axis, and widen beyond
# How many of the four passes through the antenna, behind each element of the covariance of
# (vv, vh, hv, hh), are made in h.
H_PASSES = np.add.outer([0, 1, 1, 2], [0, 1, 1, 2])


class Footprint:
    """The illumination, in m⁻², against range. The first axis counts the passes in h, 0 to 4."""

    def __init__(self, beam: Beam, height_m: float, incidence_deg: float) -> None:
        self.height_m, self.incidence_deg = height_m, incidence_deg
        axis_rad = np.radians(incidence_deg)
        down_rad, up_rad = min(beam.reach_rad, axis_rad), min(beam.reach_rad, np.pi / 2 - axis_rad)
        self._edges_rad = axis_rad + _graded(-down_rad, up_rad, _RINGS)
        self._rings_rad = _middles(self._edges_rad)
        area = -np.diff(np.cos(self._edges_rad) ** 2) / 2 / height_m**2
        self._rings = _around(beam, self._rings_rad[:, None], axis_rad) * area
        self._within = np.pad(self._rings.cumsum(axis=1), [(0, 0), (1, 0)])

    def within(self, range_m: np.ndarray) -> np.ndarray:
        """The illumination [5, ...] of all ground nearer than these ranges."""
        angle_rad = self._angle_rad(range_m)
        return np.stack([np.interp(angle_rad, self._edges_rad, each) for each in self._within])

    def share_beyond(self, range_m: float) -> float:
        return float(1 - (self.within(np.array(range_m)) / self._within[:, -1]).min())

    def range_holding(self, share: float) -> float:
        """The range within which this share of the echo lies."""
        pooled = self._within[0] + self._within[4]
        return self.height_m / np.cos(np.interp(share * pooled[-1], pooled, self._edges_rad))

    def mean_incidence_deg(self, far_m: float) -> float:
        """Weighted by the illumination: where a σ⁰ that slopes across the beam belongs."""
        weights = self._rings[2] * (self._edges_rad[:-1] <= self._angle_rad(np.array(far_m)))
        return float(np.degrees(np.average(self._rings_rad, weights=weights)))

    def _angle_rad(self, range_m: np.ndarray) -> np.ndarray:
        return np.arccos(self.height_m / np.maximum(range_m, self.height_m))


def _around(beam: Beam, ring_rad: np.ndarray, axis_rad: float) -> np.ndarray:
    """The two-way gain [5, ring], integrated over azimuth."""
    edges_rad = _graded(0, np.pi, _AZIMUTHS)
    azimuth_rad = _middles(edges_rad)
    forward = np.sin(ring_rad) * np.cos(azimuth_rad)
    along = forward * np.sin(axis_rad) + np.cos(ring_rad) * np.cos(axis_rad)
    upright = forward * np.cos(axis_rad) - np.cos(ring_rad) * np.sin(axis_rad)
    sideways = np.sin(ring_rad) * np.sin(azimuth_rad)
    off_axis = np.hypot(upright, sideways)
    v, h = np.sqrt(beam.gains(np.arctan2(off_axis, along), (upright / off_axis) ** 2))
    return np.stack([v ** (4 - n) * h**n @ (2 * np.diff(edges_rad)) for n in range(5)])


def _graded(first_rad: float, last_rad: float, count: int) -> np.ndarray:
    """Cell edges that crowd around zero, so one grid serves a pencil beam and its sidelobes."""
    first, last = np.arcsinh(np.array([first_rad, last_rad]) / _EVEN_RAD)
    return _EVEN_RAD * np.sinh(np.linspace(first, last, count + 1))


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2
