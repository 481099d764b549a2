"""Round apertures, whose field at any range is a vector sum of Huygens sources.

A source of tangential field E, seen along the unit vector u at a distance R, gives
((1 + u·z) E − (u·E)(u + z)) exp(−jkR) / R. The sum is made in one plane through the axis.
Since the aperture is round, each port's field in any other plane is a mix of the two ports' there.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from scatd_hw.sim.antenna import LIGHT_M_S

MAX_WAVELENGTHS = 300  # across the aperture
_TE11 = 1.8411838  # where J1 has its first peak
_REACH = 3.0  # beamwidths, which takes in the first two side lobes
_TABLE_STEP_RAD = 0.12  # of the rim's phase, from one row or column of the table to the next
_FAR_M = 1e7
_BATCH = 2**17  # pairs of a source and a point


@dataclass(frozen=True)
class _Aperture(ABC):
    diameter_m: float
    dispersive = True

    @abstractmethod
    def taper(self, radius: np.ndarray, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        """The aperture's field along its E plane and its H plane, with the rim at a radius of 1."""

    def widths_deg(self, frequency_hz: float) -> tuple[float, float]:
        wavelengths = self.diameter_m * frequency_hz / LIGHT_M_S
        if not 1 <= wavelengths <= MAX_WAVELENGTHS:
            raise ValueError(
                f"the aperture is {wavelengths:.3g} wavelengths across at {frequency_hz:g} Hz; "
                f"choose a diameter of 1 to {MAX_WAVELENGTHS}"
            )
        angle = np.linspace(0, min(np.pi / 2, 2 / wavelengths), 50)
        up, right, along = abs(self._in_plane(angle, np.full(50, _FAR_M), frequency_hz).T) ** 2
        e_plane, h_plane = (
            2 * math.degrees(np.interp(-0.5, -np.minimum.accumulate(power), angle))
            for power in (up + along, right)
        )
        return e_plane, h_plane

    def reach_deg(self, frequency_hz: float) -> float:
        return min(_REACH * max(self.widths_deg(frequency_hz)), 89.0)

    def field(self, position_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        x, y, z = position_m.reshape(-1, 3).T
        angle, bearing = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        up, right, along = self._tabulated(angle, np.sqrt(x * x + y * y + z * z), frequency_hz).T
        cos, sin = np.cos(bearing), np.sin(bearing)
        cross = (up - right) * cos * sin
        rows = [up * cos**2 + right * sin**2, cross, cross, up * sin**2 + right * cos**2]
        return np.stack([*rows, along * cos, along * sin], axis=-1).reshape(*position_m.shape, 2)

    def _tabulated(self, angle: np.ndarray, range_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        """`_in_plane`, from a table over angle and 1 / range where that is less work."""
        rim_rad = np.pi * self.diameter_m * frequency_hz / LIGHT_M_S
        angles, row, down = _grid(angle, _TABLE_STEP_RAD / rim_rad)
        nearness, column, across = _grid(
            1 / range_m, 4 * _TABLE_STEP_RAD / rim_rad / self.diameter_m
        )
        if len(angles) * len(nearness) >= len(angle):
            return self._in_plane(angle, range_m, frequency_hz)
        rows, columns = np.meshgrid(angles, 1 / nearness, indexing="ij")
        table = self._in_plane(rows.ravel(), columns.ravel(), frequency_hz).reshape(*rows.shape, 3)
        low, high = (
            table[at, column] * (1 - across) + table[at, column + 1] * across
            for at in (row, row + 1)
        )
        return low * (1 - down) + high * down

    def _in_plane(self, angle: np.ndarray, range_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        """At points above the axis: v's field upwards, h's to the right, and v's forwards."""
        wavenumber, radius_m = 2 * np.pi * frequency_hz / LIGHT_M_S, self.diameter_m / 2
        slant = min(1, np.sin(angle).max() + radius_m / range_m.min())
        x, y, v_port, h_port = self._sources(wavenumber, wavenumber * radius_m * slant)
        found = np.empty((len(angle), 3), complex)
        step = max(1, _BATCH // len(x))
        for part in (slice(first, first + step) for first in range(0, len(angle), step)):
            r, theta = range_m[part, None], angle[part, None]
            ux, uy, uz = r * np.sin(theta) - x, -y, r * np.cos(theta)
            distance_m = np.sqrt(ux**2 + uy**2 + uz**2)
            ux, uy, uz = ux / distance_m, uy / distance_m, uz / distance_m
            wave = np.exp(-1j * wavenumber * (distance_m - r)) * (r / distance_m)
            ahead, slew = wave * (1 + uz), wave * (ux * uy)
            found[part, 0] = (ahead - wave * ux**2) @ v_port[0] - slew @ v_port[1]
            found[part, 1] = (ahead - wave * uy**2) @ h_port[1] - slew @ h_port[0]
            found[part, 2] = -(ahead * ux) @ v_port[0] - (ahead * uy) @ v_port[1]
        return found / (2 * v_port[0].sum())

    def _sources(self, wavenumber: float, rim_rad: float) -> tuple[np.ndarray, ...]:
        """Their x and y, and each port's (Ex, Ey) times their area. The left half mirrors these."""
        nodes, weights = np.polynomial.legendre.leggauss(8 + int(rim_rad / 2))
        radius, spokes = (nodes[:, None] + 1) / 2, 6 + int(0.6 * rim_rad)
        bearing = np.pi * (np.arange(spokes) + 0.5) / spokes
        cos, sin = np.cos(bearing), np.sin(bearing)
        radial, around = (it * radius * weights[:, None] for it in self.taper(radius, wavenumber))
        cross = (radial - around) * cos * sin
        v_port = np.reshape([radial * cos**2 + around * sin**2, cross], (2, -1))
        h_port = np.reshape([cross, radial * sin**2 + around * cos**2], (2, -1))
        radius_m = radius * self.diameter_m / 2
        return (radius_m * cos).ravel(), (radius_m * sin).ravel(), v_port, h_port


@dataclass(frozen=True)
class Horn(_Aperture):
    """A smooth conical horn, in its TE11 mode. Its cross-polar lobes are about 18 dB down."""

    length_m: float = math.inf  # from the cone's apex, which curves the phase across the mouth

    def taper(self, radius: np.ndarray, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import j0, j1

        x = _TE11 * radius
        lag = np.exp(-0.5j * wavenumber * (radius * self.diameter_m / 2) ** 2 / self.length_m)
        return lag * j1(x) / x, lag * (j0(x) - j1(x) / x)


@dataclass(frozen=True)
class Dish(_Aperture):
    """A dish with a balanced feed, lit as a parabola on a pedestal."""

    edge_db: float = -10.0

    def taper(self, radius: np.ndarray, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        lit = 1 - (1 - 10 ** (self.edge_db / 20)) * radius**2
        return lit, lit


def _grid(values: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Even nodes that span the values; each value's node below, and its share of the next."""
    low, span = values.min(), max(np.ptp(values), 1e-12)
    cells = math.ceil(span / step)
    place = (values - low) / span * cells
    below = np.minimum(place.astype(int), cells - 1)
    return np.linspace(low, low + span, cells + 1), below, (place - below)[:, None]
