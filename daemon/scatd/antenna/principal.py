"""The pattern in every direction, from its two principal cuts E(θ) and H(θ).

With φ the angle around the boresight, from up, the v port of a round antenna radiates

    co = E·cos²φ + H·sin²φ,  cross = (E − H)·sin φ·cos φ

and that of a square one co = E(θ·cos φ)·H(θ·sin φ), with no cross-polar lobes.
"""

from functools import lru_cache

import numpy as np

from scatd.antenna.aperture import FITTED_U, Aperture, fitted
from scatd.antenna.grid import neighbours
from scatd.antenna.pattern import Cuts
from scatd.calibration.distortion import matrices
from scatd.dsp.band import LIGHT_M_S

_GAUSSIAN_REACH = 2.0  # beamwidths off the axis, where the two-way gain is 96 dB down
_NOTHING = 1e-15
_FITTED_ANGLES = 48
_MAIN_LOBE = 0.25  # of the field on the boresight; past it, cuts without phase may have any sign
# A beam no wider than this, in wavelengths per diameter, comes from an aperture that is in phase.
_IN_PHASE_WIDTH = 1.45


def gaussian(e_plane_deg: float, h_plane_deg: float, at_hz: float | None = None) -> Cuts:
    """From the half-power widths. Two angles are enough: see `Principal._cut`."""
    angle_deg = np.array([0, min(_GAUSSIAN_REACH * max(e_plane_deg, h_plane_deg), 90)])
    e, h = (0.25 ** ((angle_deg[None] / width) ** 2) for width in (e_plane_deg, h_plane_deg))
    return Cuts(angle_deg, e, h, None if at_hz is None else np.array([at_hz]))


class Principal:
    def __init__(self, cuts: Cuts, is_round: bool = True, diameter_m: float | None = None) -> None:
        self.frequency_hz = cuts.frequency_hz
        self._is_round, self._diameter_m = is_round, diameter_m
        self._angle_rad = np.radians(cuts.angle_deg)
        planes = np.stack([cuts.e_plane, cuts.h_plane], axis=1)
        self.has_phase = bool(np.angle(planes).any())
        least = _NOTHING if len(self._angle_rad) > 2 else np.finfo(float).tiny
        self._log = np.log(np.maximum(abs(planes), least)) + 1j * np.unwrap(np.angle(planes))
        self._aperture = lru_cache(64)(self._fit)

    def reach_rad(self, frequency_hz: float) -> float:
        """Nothing lies farther from the boresight."""
        narrower = min(each for _, _, each in neighbours(self.frequency_hz, frequency_hz))
        return float(self._angle_rad[-1] / narrower)

    def width_rad(self, frequency_hz: float) -> float:
        """The half-power width, as a mean of the two planes."""
        falls = np.maximum.accumulate(-self._log.real.sum(axis=1), axis=1)
        return sum(
            share * 2 * np.sqrt(np.interp(np.log(2), falls[index], self._angle_rad**2)) / narrower
            for index, share, narrower in neighbours(self.frequency_hz, frequency_hz)
        )

    def knows_near_field(self, frequency_hz: float) -> bool:
        """Without phase the aperture is taken to be in phase, which is only the best guess."""
        return self.has_phase and self._aperture(frequency_hz) is not None

    def jones(self, ray: np.ndarray, range_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        """[P, field, port] along unit vectors [P, 3]."""
        angle_rad = np.arctan2(np.hypot(ray[:, 0], ray[:, 1]), ray[:, 2])
        around_rad = np.arctan2(ray[:, 1], ray[:, 0])
        cos, sin = np.cos(around_rad), np.sin(around_rad)
        if not self._is_round:
            up, side = (self._far(angle_rad * part, frequency_hz).T for part in (cos, sin))
            return matrices(up[0] * side[1], 0 * cos, 0 * cos, up[1] * side[0])
        e, h = self._planes(angle_rad, range_m, frequency_hz).T
        cross = (e - h) * sin * cos
        return matrices(e * cos**2 + h * sin**2, cross, cross, e * sin**2 + h * cos**2)

    def _planes(self, angle_rad: np.ndarray, range_m: np.ndarray, hz: float) -> np.ndarray:
        """The aperture's field, and what it misses of the cuts, which is kept at every range."""
        measured = self._far(angle_rad, hz)
        if (aperture := self._aperture(hz)) is None:
            return measured
        far = aperture.planes(angle_rad, np.full(len(angle_rad), np.inf))
        if not self.has_phase:
            measured = measured * np.sign(far.real + _NOTHING)
        return aperture.planes(angle_rad, range_m) + np.where(measured != 0, measured - far, 0)

    def _far(self, angle_rad: np.ndarray, frequency_hz: float) -> np.ndarray:
        """[P, (E, H)]"""
        parts = neighbours(self.frequency_hz, frequency_hz)
        return np.sum([share * self._cut(at, angle_rad * by) for at, share, by in parts], axis=0)

    def _cut(self, index: int, angle_rad: np.ndarray) -> np.ndarray:
        """Interpolating the logarithm in the square of the angle is exact for a Gaussian beam."""
        logs = [np.interp(angle_rad**2, self._angle_rad**2, each) for each in self._log[index]]
        return np.exp(np.stack(logs, -1)) * (abs(angle_rad) <= self._angle_rad[-1])[:, None]

    def _fit(self, frequency_hz: float) -> Aperture | None:
        if not (self._diameter_m and self._is_round):
            return None
        wavelengths = self._diameter_m * frequency_hz / LIGHT_M_S
        width_rad = self.width_rad(frequency_hz)
        if not self.has_phase and width_rad * wavelengths > _IN_PHASE_WIDTH:
            return None
        narrower = max(each for _, _, each in neighbours(self.frequency_hz, frequency_hz))
        last_rad = min(
            np.arcsin(min(FITTED_U / np.pi / wavelengths, 0.8)), self._angle_rad[-1] / narrower
        )
        angle_rad = np.linspace(0, last_rad, _FITTED_ANGLES, endpoint=False)
        planes = self._far(angle_rad, frequency_hz)
        least = 100 * _NOTHING if self.has_phase else _MAIN_LOBE
        known = np.minimum.accumulate(abs(planes).min(axis=1)) > least
        wavenumber = 2 * np.pi * frequency_hz / LIGHT_M_S
        return fitted(self._diameter_m / 2, wavenumber, angle_rad[known], planes[known])
