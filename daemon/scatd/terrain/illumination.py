"""The ground as patches, each with the antenna's matrices and its own v and h.

A ring of ground at θ from nadir lies at r = h/cos θ, and has dA/r⁴ = sin θ cos θ dθ dφ/h².
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from scatd.antenna.beam import Beam, ludwig
from scatd.dsp.profile import squared
from scatd.terrain.view import View

_RINGS, _AZIMUTHS = 96, 40
_RING_PARTS = 8  # the gate's edge may cut through a ring
# Turning the basis by α only multiplies these two vectors, by exp(±jα).
CIRCULAR = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)


class Footprint:
    """At one frequency. For each patch [ring, azimuth]:

    `area` is dA/r⁴, and `turn_rad` the angle from the antenna's v to the patch's. `response`
    [..., 4, 4] takes a matrix in the antenna's circular basis to the ports' (vv, vh, hv, hh).
    """

    def __init__(
        self, beam: Beam, view: View, frequency_hz: float, reference_m: float | None = None
    ) -> None:
        self.view = view
        self._edges_rad, self._rings_rad, azimuth_rad, solid_angle = _grid(beam, view, frequency_hz)
        cos, sin = np.cos(self._rings_rad)[:, None], np.sin(self._rings_rad)[:, None]
        self.area = solid_angle * cos / view.height_m**2

        level = np.zeros_like(azimuth_rad)
        ahead, right = np.cos(azimuth_rad), np.sin(azimuth_rad)
        ray = np.stack([sin * ahead, sin * right, cos + level], -1) @ view.axes
        own_h = np.stack([-right, ahead, level], -1) @ view.axes
        along_v, along_h = np.einsum("pc,pcb->bp", own_h.reshape(-1, 3), ludwig(ray.reshape(-1, 3)))
        self.turn_rad = np.arctan2(-along_v, along_h).reshape(level.shape)

        points = (ray * (view.height_m / cos)[..., None]).reshape(-1, 3)
        receive, transmit = (
            np.tensordot(each, CIRCULAR, (1, 0)).astype(np.complex64)
            for each in beam.jones(points, frequency_hz, reference_m)
        )
        both = receive[:, :, None, :, None] * transmit[:, None, :, None, :]
        self.response = both.reshape(*level.shape, 4, 4)
        self.power = self.area * squared(self.response).sum(axis=(2, 3)) / 4
        self._within = np.append(0, self.power.sum(axis=1).cumsum())

    @property
    def total(self) -> float:
        """The illumination ∫ gain²/r⁴ dA, in m⁻², as a mean of the channels."""
        return float(self._within[-1])

    def within(self, range_m: np.ndarray) -> np.ndarray:
        """The illumination of all ground nearer than these ranges."""
        height_m = self.view.height_m
        angle_rad = np.arccos(height_m / np.maximum(range_m, height_m))
        return np.interp(angle_rad, self._edges_rad, self._within)

    def share_beyond(self, range_m: float) -> float:
        return float(1 - self.within(np.array(range_m)) / self.total)

    def range_holding(self, share: float) -> float:
        """The range within which this share of the echo lies."""
        angle_rad = np.interp(share * self.total, self._within, self._edges_rad)
        return float(self.view.height_m / np.cos(angle_rad))

    def by_ring(self, of_range: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """[ring, 1]: the mean of a function of range."""
        parts = (np.arange(_RING_PARTS) + 0.5) / _RING_PARTS
        angle_rad = self._edges_rad[:-1, None] + np.diff(self._edges_rad)[:, None] * parts
        return of_range(self.view.height_m / np.cos(angle_rad)).mean(axis=1, keepdims=True)

    def mean_incidence_deg(self, far_m: float) -> float:
        """Weighted by the illumination: where a σ⁰ that slopes across the beam belongs."""
        return self._mean(np.degrees(self._rings_rad), far_m)

    def mean_range_m(self, far_m: float) -> float:
        return self._mean(self.view.height_m / np.cos(self._rings_rad), far_m)

    def _mean(self, of_ring: np.ndarray, far_m: float) -> float:
        weights = (self.power * self.by_ring(lambda range_m: range_m <= far_m)).sum(axis=1)
        return float(np.average(of_ring, weights=weights + 1e-300))


@lru_cache(8)
def footprint(
    beam: Beam, view: View, frequency_hz: float, reference_m: float | None = None
) -> Footprint:
    return Footprint(beam, view, frequency_hz, reference_m)


def _grid(beam: Beam, view: View, frequency_hz: float) -> tuple[np.ndarray, ...]:
    """The rings' edges and middles; each patch's azimuth and solid angle."""
    axis_rad = np.radians(view.incidence_deg)
    reach_rad = min(beam.reach_rad(frequency_hz, view.height_m), np.pi)
    even_rad = beam.lobe_rad(frequency_hz, view.height_m / np.cos(axis_rad)) / 2
    down_rad, up_rad = min(reach_rad, axis_rad), min(reach_rad, np.pi / 2 - axis_rad)
    edges_rad, rings_rad, depth_rad = _graded(-down_rad, up_rad, even_rad, _RINGS)
    rings_rad = rings_rad + axis_rad
    sines = np.maximum(np.sin(rings_rad) * np.sin(axis_rad), 1e-12)
    cos_last = (np.cos(reach_rad) - np.cos(rings_rad) * np.cos(axis_rad)) / sines
    last_rad = np.arccos(np.clip(cos_last, -1, 1))
    _, azimuth_rad, width_rad = _graded(-last_rad, last_rad, even_rad / sines**0.5, _AZIMUTHS)
    solid_angle = (np.sin(rings_rad) * depth_rad)[:, None] * width_rad.T
    return edges_rad + axis_rad, rings_rad, azimuth_rad.T, solid_angle


def _graded(
    first: float | np.ndarray, last: float | np.ndarray, even: float | np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Edges, middles and widths of cells that are alike within `even` of zero, and widen beyond.

    So one grid serves a pencil beam and its sidelobes.
    """
    steps = np.linspace(np.arcsinh(first / even), np.arcsinh(last / even), count + 1)
    middles = (steps[1:] + steps[:-1]) / 2
    widths = even * np.cosh(middles) * np.diff(steps, axis=0)
    return even * np.sinh(steps), even * np.sinh(middles), widths
