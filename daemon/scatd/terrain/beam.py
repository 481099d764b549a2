"""The antenna's one-way power pattern, from its two principal cuts."""

from dataclasses import dataclass

import numpy as np

_HALF_POWER_DB = 10 * np.log10(2)
_GAUSSIAN_REACH = 2.0  # beamwidths off the axis, where the two-way gain is 96 dB down


@dataclass(frozen=True, eq=False)
class Beam:
    """Cuts in dB from the gain on the axis, at angles that rise from 0. Nothing lies beyond them.

    The E plane is upright for v and level for h, so the two beams are a quarter turn apart.
    """

    angle_deg: np.ndarray
    e_plane_db: np.ndarray
    h_plane_db: np.ndarray

    @classmethod
    def gaussian(cls, e_plane_deg: float, h_plane_deg: float) -> "Beam":
        """From the half-power widths."""
        angle_deg = np.array([0, min(_GAUSSIAN_REACH * max(e_plane_deg, h_plane_deg), 90)])
        e_db, h_db = (
            -_HALF_POWER_DB * (2 * angle_deg / width_deg) ** 2
            for width_deg in (e_plane_deg, h_plane_deg)
        )
        return cls(angle_deg, e_db, h_db)

    @property
    def reach_rad(self) -> float:
        return float(np.radians(self.angle_deg[-1]))

    @property
    def width_deg(self) -> float:
        """The half-power width, as a mean of the two planes."""
        fall_db = np.maximum.accumulate(-(self.e_plane_db + self.h_plane_db) / 2)
        return float(2 * np.sqrt(np.interp(_HALF_POWER_DB, fall_db, self.angle_deg**2)))

    def gains(self, off_axis_rad: np.ndarray, upright_share: np.ndarray) -> np.ndarray:
        """The gains [2, ...] for v and h. `upright_share` is cos² of the angle around the axis.

        Interpolating in decibels and in the square of the angle is exact for a Gaussian beam.
        """
        e_db, h_db = (
            np.interp(off_axis_rad**2, np.radians(self.angle_deg) ** 2, cut_db, right=-300)
            for cut_db in (self.e_plane_db, self.h_plane_db)
        )
        lead_db = upright_share * (e_db - h_db)
        return 10 ** (np.stack([h_db + lead_db, e_db - lead_db]) / 10)
