"""The antenna model: a 2 × 2 matrix J from the ports to any point, at any frequency.

A scatterer s at a point reads as Jᵣᵀ·s·Jₜ/r². Points are in the frame (up, right, boresight), whose
origin is the aperture's centre, or lies midway between two antennas.
"""

from dataclasses import dataclass

import numpy as np

from scatd.antenna.interpolated import Interpolated
from scatd.antenna.principal import Principal, gaussian
from scatd.calibration.distortion import continuous_log
from scatd.dsp.band import LIGHT_M_S, wavenumber

_FAR_M = 1e9
_AXIAL_FREQUENCIES = 7
# Nearer than this share of 2D²/λ, the field on the axis has nulls, and hangs on fine detail.
_NEAREST_SHARE = 0.1
_NEAREST_DIAMETERS = 2.0
_LEAST_FIELD = 0.1  # of that on the boresight; under it, a pattern is not known well enough


def far_field_m(diameter_m: float | None, frequency_hz: float) -> float:
    """2D²/λ; zero if the antenna's size is not given."""
    return 2 * (diameter_m or 0) ** 2 * frequency_hz / LIGHT_M_S


def ludwig(ray: np.ndarray) -> np.ndarray:
    """Ludwig's third basis [P, 3, (v, h)] across unit vectors [P, 3]."""
    up, right, ahead = ray.T
    bend = 1 / np.maximum(1 + ahead, 1e-9)
    v = np.stack([1 - up * up * bend, -up * right * bend, -up], -1)
    h = np.stack([-up * right * bend, 1 - right * right * bend, -right], -1)
    return np.stack([v, h], -1)


@dataclass(frozen=True, eq=False)
class Beam:
    pattern: Principal | Interpolated
    name: str = "widths"  # for the records: what it was made from
    diameter_m: float | None = None
    separation_m: float = 0.0  # of two like antennas, side by side; the right one receives
    unmodelled_crosspol: float = 0.0  # the vh/vv that lobes unknown to the pattern may add
    lobes_known: bool = True  # else that figure is only the worst that is likely
    widening: float = 1.0  # to try what an error in the width would do

    @classmethod
    def gaussian(cls, e_plane_deg: float, h_plane_deg: float) -> "Beam":
        """The same at every frequency and range, with no cross-polar lobes."""
        return cls(Principal(gaussian(e_plane_deg, h_plane_deg), is_round=False))

    @property
    def width_deg(self) -> float:
        """The half-power width, as a mean of the two planes, amid the pattern's frequencies."""
        known_hz = self.pattern.frequency_hz
        middle_hz = 0.0 if known_hz is None else float(np.median(known_hz))
        return self.width_at_deg(middle_hz)

    @property
    def is_dispersive(self) -> bool:
        return self.pattern.frequency_hz is not None or bool(self.diameter_m)

    @property
    def changes_with_range(self) -> bool:
        return bool(self.diameter_m or self.separation_m)

    def width_at_deg(self, frequency_hz: float) -> float:
        return float(np.degrees(self.pattern.width_rad(frequency_hz)))

    def lobe_rad(self, frequency_hz: float, range_m: float) -> float:
        """About how wide the main lobe is at this range. It is never far under the aperture."""
        return max(self.pattern.width_rad(frequency_hz), (self.diameter_m or 0) / 2 / range_m)

    def reach_rad(self, frequency_hz: float, range_m: float) -> float:
        """How far from the boresight anything is lit, at this range."""
        span_m = (self.diameter_m or 0) + self.separation_m
        return self.pattern.reach_rad(frequency_hz) * self.widening + span_m / 2 / range_m

    def holds_at(self, range_m: float, band_hz: tuple[float, float]) -> bool:
        """Whether this range is in the far field, or in a near field that the model knows."""
        far_m = far_field_m(self.diameter_m, max(band_hz))
        nearest_m = max(_NEAREST_SHARE * far_m, _NEAREST_DIAMETERS * (self.diameter_m or 0))
        return range_m >= far_m or (
            range_m >= nearest_m and all(map(self.pattern.knows_near_field, band_hz))
        )

    def meets_at(self, range_m: float, frequency_hz: float) -> bool:
        """Whether two antennas both light the point between their boresights, at this range."""
        if not self.separation_m:
            return True
        field = self._one_way(np.array([[0, 0, range_m]]), self.separation_m / 2, frequency_hz)
        return bool(abs(field[0].diagonal()).min() > _LEAST_FIELD)

    def jones(
        self, points: np.ndarray, frequency_hz: float, reference_m: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Jᵣ and Jₜ [P, field, port] at points [P, 3], in Ludwig's basis as seen from the origin.

        They are the identity on the boresight at `reference_m`, where the calibration's sphere was.
        """
        both = np.vstack([points, [0, 0, reference_m or _FAR_M]])
        receive = self._one_way(both, self.separation_m / 2, frequency_hz)
        receive = receive[:-1] / receive[-1].diagonal()
        if not self.separation_m:
            return receive, receive
        transmit = self._one_way(both, -self.separation_m / 2, frequency_hz)
        return receive, transmit[:-1] / transmit[-1].diagonal()

    def axial_gain(
        self, range_m: float, reference_m: float | None, frequency_hz: np.ndarray
    ) -> np.ndarray:
        """[F, 2, 2]: multiplies each element of a target on the boresight, once calibrated."""
        if not self.changes_with_range:
            return np.ones((len(frequency_hz), 2, 2))
        knots = np.polynomial.chebyshev.chebpts1(_AXIAL_FREQUENCIES)
        centre_hz, half_hz = np.mean(frequency_hz), max(np.ptp(frequency_hz) / 2, 1.0)
        point, gains = np.array([[0, 0, range_m]]), []
        for knot_hz in centre_hz + half_hz * knots:
            receive, transmit = self.jones(point, float(knot_hz), reference_m)
            gains.append(np.outer(receive[0].diagonal(), transmit[0].diagonal()).ravel())
        fit = np.polynomial.polynomial.polyfit(knots, continuous_log(np.array(gains) + 1e-30), 4)
        log_gain = np.polynomial.polynomial.polyval((frequency_hz - centre_hz) / half_hz, fit).T
        longer_m = self._detour_m(range_m) - self._detour_m(reference_m or _FAR_M)
        turn_rad = 2 * wavenumber(frequency_hz)[:, None] * longer_m
        return np.exp(log_gain - 1j * turn_rad).reshape(-1, 2, 2)

    def _detour_m(self, range_m: float) -> float:
        half_m = self.separation_m / 2
        return half_m**2 / (np.hypot(range_m, half_m) + range_m)

    def _one_way(self, points: np.ndarray, right_m: float, frequency_hz: float) -> np.ndarray:
        own = points - [0, right_m, 0]
        range_m = np.linalg.norm(own, axis=1)
        narrowed = own * [1, 1, self.widening]
        ray = narrowed / np.linalg.norm(narrowed, axis=1, keepdims=True)
        jones = self.pattern.jones(ray, range_m, frequency_hz)
        if not right_m:
            return jones
        from_origin_m = np.linalg.norm(points, axis=1)
        onto = ludwig(points / from_origin_m[:, None]).mT @ ludwig(own / range_m[:, None])
        return onto * (from_origin_m / range_m)[:, None, None] @ jones
