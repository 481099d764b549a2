"""Scattering matrices of metal calibration targets, in metres, shaped [frequency, 2, 2].

Time goes as exp(+jωt), in the backscatter alignment, with v = 0 and h = 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from scatd.dsp.band import LIGHT_M_S, wavenumber


def sphere(frequency_hz: np.ndarray, diameter_m: float) -> np.ndarray:
    """The exact Mie series of a perfect conductor, with the phase referred to its centre."""
    k = wavenumber(frequency_hz)[:, None]
    size = k * diameter_m / 2
    order = np.arange(1, _orders(size.max()) + 1)
    converged = order > _orders(size)  # further terms add nothing, and would overflow
    order = np.where(converged, 1, order)
    psi = size * special.spherical_jn(order, size)
    psi_slope = size * special.spherical_jn(order - 1, size) - order * psi / size
    chi = size * special.spherical_yn(order, size)
    chi_slope = size * special.spherical_yn(order - 1, size) - order * chi / size
    electric = psi_slope / (psi_slope - 1j * chi_slope)
    magnetic = psi / (psi - 1j * chi)
    terms = (-1.0) ** order * (order + 0.5) * (electric - magnetic)
    return _isotropic(1j * np.where(converged, 0, terms).sum(axis=1) / k[:, 0])


def trihedral(frequency_hz: np.ndarray, edge_m: float) -> np.ndarray:
    """Triangular faces, on boresight, by physical optics; the phase is referred to the apex.

    `edge_m` runs from the apex to a corner. The cross section is 4π·edge⁴ / 3λ².
    """
    return _isotropic(_plate(frequency_hz, edge_m**2 / np.sqrt(3)))


def plate(frequency_hz: np.ndarray, length_m: float, width_m: float) -> np.ndarray:
    """A flat rectangle, square to the beam, by physical optics: σ = 4π·area² / λ²."""
    return _isotropic(_plate(frequency_hz, length_m * width_m))


def dihedral(
    frequency_hz: np.ndarray, length_m: float, width_m: float, tilt_deg: float
) -> np.ndarray:
    """Faces `length_m` along the seam and `width_m` from it, by physical optics, on boresight."""
    across = _plate(frequency_hz, np.sqrt(2) * length_m * width_m)
    return _with_axis(-across, across, tilt_deg)


def cylinder(
    frequency_hz: np.ndarray, diameter_m: float, length_m: float, tilt_deg: float
) -> np.ndarray:
    """Broadside, carrying the current of an infinite cylinder: good when it is many λ long."""
    size = wavenumber(frequency_hz)[:, None] * diameter_m / 2
    order = np.arange(_orders(size.max()) + 1)
    weight = np.where(order > _orders(size), 0, np.where(order == 0, 1, 2) * (-1.0) ** order)
    order = np.where(weight == 0, 0, order)
    along = -(weight * special.jv(order, size) / special.hankel2(order, size)).sum(axis=1)
    across = (weight * special.jvp(order, size) / special.h2vp(order, size)).sum(axis=1)
    return _with_axis(along, across, tilt_deg) * 1j * length_m / np.pi


_THEORIES: dict[str, Callable[..., np.ndarray]] = {
    theory.__name__: theory for theory in (sphere, trihedral, plate, dihedral, cylinder)
}


@dataclass(frozen=True)
class Target:
    """One of the shapes above, with the arguments of its theory. The first one names it."""

    shape: str
    sizes: dict[str, float]

    def __str__(self) -> str:
        tilt = f" tilted {self.sizes['tilt_deg']:g}°" if "tilt_deg" in self.sizes else ""
        return f"{next(iter(self.sizes.values())):g} m {self.shape}{tilt}"

    def scattering(self, frequency_hz: np.ndarray) -> np.ndarray:
        return _THEORIES[self.shape](frequency_hz, **self.sizes)

    @property
    def straight_m(self) -> float:
        """The longest straight line across the part that echoes, as the radar sees it."""
        if self.shape == "trihedral":  # only a hexagon returns the wave, 0.94 of an edge across
            return self.sizes["edge_m"]
        faces = math.sqrt(2) if self.shape == "dihedral" else 1
        return math.hypot(self.sizes.get("length_m", 0), faces * self.sizes.get("width_m", 0))


def rotation(angle_rad: np.ndarray | float) -> np.ndarray:
    """Turns v towards h, shaped [..., 2, 2]. The angle may be complex."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([np.stack([cos, -sin], -1), np.stack([sin, cos], -1)], -2)


def _orders(size: np.ndarray | float) -> np.ndarray:
    """Wiscombe's count of terms, with a few more for double precision."""
    return np.floor(size + 4.05 * np.cbrt(size) + 6).astype(int)


def _plate(frequency_hz: np.ndarray, area_m2: float) -> np.ndarray:
    return -1j * area_m2 * frequency_hz / LIGHT_M_S


def _isotropic(amplitude_m: np.ndarray) -> np.ndarray:
    return amplitude_m[:, None, None] * np.eye(2)


def _with_axis(along_m: np.ndarray, across_m: np.ndarray, tilt_deg: float) -> np.ndarray:
    turn = rotation(np.radians(tilt_deg))
    return turn @ (np.stack([along_m, across_m], -1)[:, :, None] * np.eye(2)) @ turn.T
