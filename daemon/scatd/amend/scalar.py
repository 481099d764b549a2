"""The scalar illumination, ∫ gain²/r⁴ dA, by which the first release turned echoes into σ⁰.

Its records hold nothing from before that division, so amending one undoes it and divides again.
A ring of ground at θ from nadir lies at r = h/cos θ, and has dA/r⁴ = sin θ cos θ dθ dφ/h².
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from scatd.antenna.beam import Beam
from scatd.antenna.cuts import cuts_db
from scatd.dsp.waveform import Waveform
from scatd.terrain.placement import MAX_RANGE_ERROR, centre_of

_RINGS, _AZIMUTHS, _CUT_ANGLES = 600, 96, 721
_GATE_SHARES, _MARGIN, _MARGIN_CELLS = (0.001, 0.99), 0.03, 3  # how that release laid a gate
_EVEN_RAD = np.radians(1.0)  # the grids are even this near the axis, and widen beyond
_WINDOW_CELLS = 3**-0.5  # the r.m.s. spread in range of a point's power under a Hann window
# How many of the four passes through the antenna, behind each element of the covariance of
# (vv, vh, hv, hh), are made in h.
H_PASSES = np.add.outer([0, 1, 1, 2], [0, 1, 1, 2])


class ScalarFootprint:
    """`rings` [5, ring] is the illumination in m⁻², for 0 to 4 passes in h, at `range_m`."""

    def __init__(
        self, beam: Beam, frequency_hz: float, height_m: float, incidence_deg: float
    ) -> None:
        self.height_m, axis_rad = height_m, np.radians(incidence_deg)
        reach_rad = min(beam.pattern.reach_rad(frequency_hz), np.pi / 2)
        edges_rad = _graded(-min(reach_rad, axis_rad), min(reach_rad, np.pi / 2 - axis_rad), _RINGS)
        edges_rad += axis_rad
        self.ring_rad = _middles(edges_rad)
        angle_rad = _graded(0, reach_rad * (1 - 1e-9), _CUT_ANGLES - 1)
        cuts = angle_rad, *cuts_db(beam, angle_rad, frequency_hz)
        area = -np.diff(np.cos(edges_rad) ** 2) / 2 / height_m**2
        self.range_m = height_m / np.cos(self.ring_rad)
        self.rings = _around(cuts, self.ring_rad[:, None], axis_rad) * area
        self.copol = self.rings[0] + self.rings[4]

    def range_holding(self, share: float) -> float:
        within = self.copol.cumsum() - self.copol / 2
        return float(np.interp(share * self.copol.sum(), within, self.range_m))

    def share_beyond(self, range_m: float) -> float:
        return float(self.copol[self.range_m > range_m].sum() / self.copol.sum())


@dataclass(frozen=True)
class ScalarGate:
    """A record's gate, over a footprint with the layers that were declared on it."""

    footprint: ScalarFootprint
    waveform: Waveform
    edges_m: tuple[float, float]
    cell_m: float
    above_m: float = 0.0
    below_m: float = 0.0

    @classmethod
    def as_laid(
        cls,
        footprint: ScalarFootprint,
        waveform: Waveform,
        edges_m: tuple[float, float],
        cell_m: float,
    ) -> Self:
        """The record does not name its layers, but they are what widened its gate."""
        bare = cls(footprint, waveform, edges_m, cell_m)
        wider_m = (np.array(edges_m) - bare._due_m) * [-1, 1]
        ends_m = [footprint.range_holding(share) for share in _GATE_SHARES]
        above_m, below_m = (wider_m > cell_m) * wider_m / ends_m * footprint.height_m
        return replace(bare, above_m=float(above_m), below_m=float(below_m))

    def over(self, footprint: ScalarFootprint, shift_m: float) -> Self:
        near_m, far_m = self.edges_m
        return replace(self, footprint=footprint, edges_m=(near_m + shift_m, far_m + shift_m))

    def illumination(self, cell_m: float) -> np.ndarray:
        """[5], for a band with cells this long. A sub-band's margins are its own cells'."""
        margin_m = _MARGIN_CELLS * (cell_m - self.cell_m)
        passed = self._passed((self.edges_m[0] - margin_m, self.edges_m[1] + margin_m), cell_m)
        gain = self.waveform.echo_gain(self.footprint.range_m)
        return self.footprint.rings @ (passed * gain**2) + np.finfo(float).tiny

    @cached_property
    def share_held(self) -> float:
        """Of what a gate laid for this footprint holds, in the layer that fares worst."""
        held, due = (
            np.array([self._passed(gate_m, self.cell_m, it) for it in self._stretch])
            for gate_m in (self.edges_m, self._due_m)
        )
        lit = self.footprint.copol
        return float((np.minimum(held, due) @ lit / (due @ lit + np.finfo(float).tiny)).min())

    @cached_property
    def mean_incidence_deg(self) -> float:
        weights = self.footprint.rings[2] * self._passed(self.edges_m, self.cell_m)
        return float(np.degrees(np.average(self.footprint.ring_rad, weights=weights)))

    @cached_property
    def nearest_m(self) -> float:
        return self.footprint.range_holding(0.1)

    def is_shifted(self, echo_m: float | None, samples: float) -> bool:
        """Whether the echo's centre is farther from the expected one than terrain can move it."""
        (centre_m, spread_m), (nearer, farther) = self._expected_m, self._stretch
        slack_m = MAX_RANGE_ERROR * centre_m + spread_m * (0.5 + 3 / np.sqrt(samples))
        return echo_m is not None and not (
            centre_m * nearer - slack_m <= echo_m <= centre_m * farther + slack_m
        )

    @cached_property
    def _expected_m(self) -> tuple[float, float]:
        """The echo's centre and spread."""
        range_m = self.footprint.range_m
        power = self.footprint.copol * self._passed(self.edges_m, self.cell_m) + 1e-300
        centre_m = centre_of(range_m, power)
        spread_m = centre_of((range_m - centre_m) ** 2, power) ** 0.5
        return centre_m, float(np.hypot(spread_m, _WINDOW_CELLS * self.cell_m))

    @property
    def _stretch(self) -> tuple[float, float]:
        height_m = self.footprint.height_m
        return 1 - self.above_m / height_m, 1 + self.below_m / height_m

    @property
    def _due_m(self) -> tuple[float, float]:
        """The edges that the first release gave this footprint."""
        near_m, far_m = (self.footprint.range_holding(share) for share in _GATE_SHARES)
        (nearer, farther), margin_m = self._stretch, _MARGIN_CELLS * self.cell_m
        return (
            max(near_m * (nearer - _MARGIN) - margin_m, 0),
            min(far_m * (farther + _MARGIN) + margin_m, self.waveform.max_range_m),
        )

    def _passed(
        self, edges_m: tuple[float, float], cell_m: float, stretch: float = 1
    ) -> np.ndarray:
        """The share of each ring's echo that the cells from one edge to the other take in."""
        cells = (np.array(edges_m)[:, None] - stretch * self.footprint.range_m) / cell_m
        near, far = special.ndtr((cells + np.array([[-0.5], [0.5]])) / _WINDOW_CELLS)
        return far - near


def _around(cuts: tuple[np.ndarray, ...], ring_rad: np.ndarray, axis_rad: float) -> np.ndarray:
    """The two-way gain [5, ring], integrated over azimuth. The E plane is upright for v."""
    edges_rad = _graded(0, np.pi, _AZIMUTHS)
    azimuth_rad = _middles(edges_rad)
    forward = np.sin(ring_rad) * np.cos(azimuth_rad)
    along = forward * np.sin(axis_rad) + np.cos(ring_rad) * np.cos(axis_rad)
    upright = forward * np.cos(axis_rad) - np.cos(ring_rad) * np.sin(axis_rad)
    across = np.hypot(upright, np.sin(ring_rad) * np.sin(azimuth_rad))
    squared_rad = np.arctan2(across, along) ** 2
    e_db, h_db = (np.interp(squared_rad, cuts[0] ** 2, cut, right=-300) for cut in cuts[1:])
    lead_db = (upright / across) ** 2 * (e_db - h_db)
    v, h = 10 ** (np.stack([h_db + lead_db, e_db - lead_db]) / 20)
    return np.stack([v ** (4 - n) * h**n @ (2 * np.diff(edges_rad)) for n in range(5)])


def _graded(first_rad: float, last_rad: float, count: int) -> np.ndarray:
    """Cell edges that crowd around zero, so one grid serves a pencil beam and its sidelobes."""
    first, last = np.arcsinh(np.array([first_rad, last_rad]) / _EVEN_RAD)
    return _EVEN_RAD * np.sinh(np.linspace(first, last, count + 1))


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2
