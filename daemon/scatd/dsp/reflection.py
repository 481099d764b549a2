"""The antenna's own reflection: an echo that is in every sweep, and changes only with the radar."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from scatd.dsp.band import round_trip
from scatd.dsp.gate import Gate
from scatd.dsp.profile import DISPLAY_BETA, kaiser, peaks, range_power
from scatd.dsp.screening import quantile
from scatd.dsp.waveform import Waveform

NEAREST_M, FARTHEST_M = -0.5, 1.0  # of true range, where it is sought
CLEAR_CELLS = 4  # another echo this far off is outside the window's main lobe

_OFFSET_CELLS = 3  # nearer to zero delay, a beat's echo may be the mixer's offset
# A fainter peak may be a strong echo's phase noise, and would leave with it. These are amplitudes.
_LEAST_SHARE = 0.02  # of the strongest echo
_LEAST_CONTRAST, _AROUND_CELLS = 15.0, 24
_PADDING = 8
_NOISE_REACH = 8.0  # over the median of the probes: noise passes it twice in ten million
# Nothing of the scene lies before the antenna, so these show the noise.
_PROBE_CELLS = -5 - 3 * np.arange(15)
_GATE_CELLS = 16
_GAIN_POINTS = 64
_GAIN_TERMS = 9  # follows a ripple of up to two periods across the band


@dataclass(frozen=True)
class Change:
    """Of the reflection since the calibration. Each is [channel]: vv, vh, hv, hh."""

    now: np.ndarray
    then: np.ndarray
    mirrored: np.ndarray  # what lies at minus its range, where swapped I and Q would put it
    noise: np.ndarray  # the most that noise can add to `now`

    @property
    def gain(self) -> np.ndarray:
        return self.now / self.then

    @property
    def stored(self) -> np.ndarray:
        """[3, channel]: now, then and the noise."""
        return np.array([self.now, self.then, self.noise], np.complex64)


class Reflection:
    """The echo at the true range `range_m`, in a calibration's mean response `sweep` [2, 2, F]."""

    def __init__(self, waveform: Waveform, sweep: np.ndarray, range_m: float) -> None:
        band = waveform.band
        self.waveform, self.sweep, self.range_m = waveform, sweep, range_m
        apparent_m = range_m + waveform.range_offset_m
        places_m = np.r_[apparent_m, -apparent_m, apparent_m + _PROBE_CELLS * band.cell_m]
        window = kaiser(band.count, DISPLAY_BETA)[:, None]
        self._steering = (window * round_trip(band.frequency_hz, -places_m)).astype(np.complex64)
        self._then = self._at_places(sweep) + np.finfo(np.float32).tiny

    @classmethod
    def find(cls, waveform: Waveform, sweep: np.ndarray) -> "Reflection | None":
        """The strongest echo about the antenna, if one stands clear there."""
        band = waveform.band
        power = range_power(sweep, DISPLAY_BETA, _PADDING * band.count).sum(axis=(0, 1))
        found = peaks(power)
        apparent_m = band.offsets_m(power.size)[found]
        if waveform.range_offset_m > band.unambiguous_m / 4:  # long cables fold it back
            apparent_m += band.unambiguous_m * np.round(
                (waveform.range_offset_m - apparent_m) / band.unambiguous_m
            )
        range_m = apparent_m - waveform.range_offset_m
        is_near = (range_m > NEAREST_M) & (range_m < FARTHEST_M)
        if type(waveform) is not Waveform:
            is_near &= apparent_m > _OFFSET_CELLS * band.cell_m
        around = found[:, None] + _PADDING * np.arange(-_AROUND_CELLS, _AROUND_CELLS + 1)
        floor = quantile(power.take(around, mode="wrap"), 0.5)
        least = np.maximum(_LEAST_CONTRAST**2 * floor, _LEAST_SHARE**2 * power.max())
        candidates = range_m[is_near & (power[found] > least)]
        return cls(waveform, sweep, float(candidates[0])) if candidates.size else None

    def change(self, response: np.ndarray) -> Change:
        """As a response [2, 2, F] shows it."""
        now, then = self._at_places(response), self._then
        # What is steady at a probe, such as a connector's echo, follows the channel's gain.
        unexplained = now[:, 2:] - then[:, 2:] * (now[:, :1] / then[:, :1])
        noise = np.minimum(quantile(abs(unexplained), 0.5), quantile(abs(now[:, 2:]), 0.5))
        return Change(now[:, 0], then[:, 0], now[:, 1], _NOISE_REACH * noise)

    def levels(self, responses: np.ndarray) -> np.ndarray:
        """A change's `now`, for each of many responses [look, 2, 2, F]."""
        rows = responses.reshape(4 * len(responses), -1)
        return (rows @ self._steering[:, 0].astype(rows.dtype)).reshape(-1, 4)

    def gain(self, response: np.ndarray) -> np.ndarray:
        """Each channel's gain in this response over that in the calibration's: [2, 2, F].

        It is a delay times a polynomial, fitted so that a null of the reflection does no harm.
        """
        (now, then), band = self._gated_with_sweep(response), self.waveform.band
        turns = now * then.conj()
        step_rad = np.angle((turns[:, 1:] * turns[:, :-1].conj()).sum(axis=1))
        points = (band.frequency_hz - self._grid_hz[0]) / np.diff(self._grid_hz)[0]
        gains = []
        for channel, step in enumerate(step_rad):
            on_grid, on_band = (_terms(at, step) for at in (np.arange(_GAIN_POINTS), points))
            fit = np.linalg.lstsq(then[channel, :, None] * on_grid, now[channel])[0]
            gains.append(on_band @ fit)
        return np.reshape(gains, response.shape)

    def _at_places(self, response: np.ndarray) -> np.ndarray:
        return (response.reshape(4, -1).astype(np.complex64) @ self._steering).astype(complex)

    @cached_property
    def _grid_hz(self) -> np.ndarray:
        return self.waveform.calibrated_hz(_GAIN_POINTS)

    def _gated_with_sweep(self, response: np.ndarray) -> np.ndarray:
        """[2, channel, frequency]. One operator serves both, so that its errors divide out."""
        # The gate scales by its range squared, which may be nothing here: so call that 1 m.
        offset_m = self.waveform.range_offset_m + self.range_m - 1
        waveform = replace(self.waveform, range_offset_m=offset_m)
        gate = Gate(waveform, 1.0, _GATE_CELLS * waveform.band.cell_m, self._grid_hz)
        gate(response + self.sweep * self.change(response).gain.reshape(2, 2, 1))
        return gate.again(np.array([response, self.sweep])).reshape(2, -1, 4).mT


def _terms(points: np.ndarray, step_rad: float) -> np.ndarray:
    polynomials = legvander(2 * points / (_GAIN_POINTS - 1) - 1, _GAIN_TERMS - 1)
    return polynomials * np.exp(1j * step_rad * points)[:, None]
