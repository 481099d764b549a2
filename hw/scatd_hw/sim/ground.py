"""Plane ground, strewn with scatterers whose matrices are random and reciprocal.

A matrix is held as (vv, vh, hh), in the v and h of the patch where its scatterer lies.
"""

from dataclasses import dataclass

import numpy as np

from scatd_hw.sim.geometry import antenna_angles, antenna_axes


@dataclass(frozen=True)
class Ground:
    """Terrain with the same σ⁰ at every point of the footprint."""

    height_m: float
    incidence_deg: float
    vv_db: float
    hh_db: float
    vh_db: float
    correlation: complex = 0.7 + 0j  # <s_hh conj s_vv>, normalised
    look_correlation: float = 0.0  # of the speckle, from one sweep to the next; 1 is a still scene
    orientation_deg: float = 0.0  # turns each matrix from v towards h, as crop rows do
    seed: int = 0  # places the scatterers, and draws the speckle of a still scene
    switch_correlation: float = (
        1.0  # of the speckle, from one turn of a switching radar to the next
    )
    roll_deg: float = 0.0  # of the antenna about its axis, from v towards h
    slope_deg: float = 0.0  # the height and the incidence are still taken from the vertical
    uphill_deg: float = 0.0  # the way that the ground rises, clockwise from the beam's azimuth

    def __post_init__(self) -> None:
        if not (self.height_m > 0 and 0 <= self.incidence_deg < 90):
            raise ValueError("the ground needs a height above 0, and an incidence from 0 to 90")
        if not (abs(self.correlation) <= 1 + 1e-12 and 0 <= self.look_correlation <= 1):
            raise ValueError("a correlation cannot be above 1, nor look_correlation below 0")
        if not 0 <= self.switch_correlation <= 1:
            raise ValueError("switch_correlation must be from 0 to 1")
        if not (abs(self.slope_deg) < 90 and self.view[1] < 90):
            raise ValueError("the beam's axis must meet the sloping ground")

    @property
    def view(self) -> tuple[float, float, float]:
        """The antenna's height, incidence and roll, taken from the ground's own normal."""
        ground = antenna_axes(self.uphill_deg, self.slope_deg)
        antenna = antenna_axes(0, self.incidence_deg, self.roll_deg)
        _, incidence_deg, roll_deg = antenna_angles(ground.T @ antenna)
        return self.height_m * ground[2, 2], incidence_deg, roll_deg

    @property
    def covariance(self) -> np.ndarray:
        """<4π k kᴴ> of a square metre, for k = (vv, vh, hh)."""
        size = 10 ** (np.array([self.vv_db, self.vh_db, self.hh_db]) / 20)
        rho = self.correlation
        upright = np.outer(size, size) * np.array([[1, 0, np.conj(rho)], [0, 1, 0], [rho, 0, 1]])
        c, s = np.cos(np.radians(self.orientation_deg)), np.sin(np.radians(self.orientation_deg))
        turn = np.array(
            [[c * c, -2 * c * s, s * s], [c * s, c * c - s * s, -c * s], [s * s, 2 * c * s, c * c]]
        )
        return turn @ upright @ turn.T


def soil_correlation(vv_db: float, hh_db: float, vh_db: float) -> float:
    """Where vv equals hh, as at nadir, the one with which ground looks the same from every side."""
    return max(-1.0, 1 - 2 * 10 ** ((vh_db - (vv_db + hh_db) / 2) / 10))
