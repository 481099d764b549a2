"""The field across a round aperture, found from its far field, which gives that at any range.

The mean and the half difference of the E and H planes are Hankel transforms, of order m = 0 and 2:

    F(u, r) = (1 + cos θ)/2 · ∫ a(ρ) · Jₘ(uρ) · exp(−jk(R − r)) · ρ dρ

with ρ from 0 to 1 at the rim, u = k·radius·sin θ, and R the distance from a ring of the aperture to
the point on the axis at range r.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from scatd.antenna.grid import bilinear

FITTED_U = 12.0  # three sidelobes
_TERMS = 6  # of the aperture's field, a polynomial in ρ²
_SMOOTHING = 1e-3  # what the cuts do not show is taken to be smooth
_MAX_MISFIT = 0.03  # r.m.s., of the field on the boresight
_RANGES = 24
_U = np.linspace(0, 2 * FITTED_U, 193)
_NODES, _WEIGHTS = legendre.leggauss(24)
_RHO = (_NODES + 1) / 2
_PLANES = np.array([[1, 1], [1, -1]])  # from the two orders to the E and the H plane


def _hankel(u: np.ndarray) -> np.ndarray:
    """[order, u, ρ]"""
    return special.jv(np.array([0, 2])[:, None, None], np.outer(u, _RHO)) * _RHO * _WEIGHTS


_HANKEL = _hankel(_U)


@dataclass(frozen=True, eq=False)
class Aperture:
    radius_m: float
    wavenumber: float
    field: np.ndarray  # [order, ρ]

    def planes(self, angle_rad: np.ndarray, range_m: np.ndarray) -> np.ndarray:
        """The E and H planes [P, 2] at these points, whose range may be infinite."""
        nearness = self.radius_m / range_m
        steps = np.linspace(nearness.min(), nearness.max(), _RANGES)
        slope = np.outer(_RHO, steps)
        cos = 1 / np.hypot(1, slope)
        longer_m = self.radius_m * _RHO[:, None] * slope * cos / (1 + cos)
        wave = cos * ((1 + cos) / 2) ** 2 * np.exp(-1j * self.wavenumber * longer_m)
        table = np.moveaxis(_HANKEL @ (self.field[:, :, None] * wave), 0, -1) @ _PLANES
        table[-1] = 0
        u = self.wavenumber * self.radius_m * np.sin(angle_rad)
        step = np.interp(nearness, steps, np.arange(_RANGES))
        return bilinear(table, u / _U[1], step) * _obliquity(angle_rad)


def fitted(
    radius_m: float, wavenumber: float, angle_rad: np.ndarray, planes: np.ndarray
) -> Aperture | None:
    """From the far field's E and H planes [A, 2]. None if no aperture of this size gives them."""
    terms = legendre.legvander(2 * _RHO**2 - 1, _TERMS - 1)
    shapes = np.stack([terms, terms * _RHO[:, None] ** 2])
    far = _hankel(wavenumber * radius_m * np.sin(angle_rad)) @ shapes
    orders = (planes / _obliquity(angle_rad) @ _PLANES / 2).T[:, :, None]
    penalty = np.diag((_SMOOTHING * np.arange(1, _TERMS + 1) ** 2) ** 2) * len(angle_rad) / 16
    amounts = np.linalg.solve(far.mT @ far + penalty, far.mT @ orders)
    if np.sqrt(2 * np.mean(abs(far @ amounts - orders) ** 2)) > _MAX_MISFIT:
        return None
    return Aperture(radius_m, wavenumber, (shapes @ amounts)[:, :, 0])


def _obliquity(angle_rad: np.ndarray) -> np.ndarray:
    return (1 + np.cos(angle_rad))[:, None] / 2
