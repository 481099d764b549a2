"""Terrain's gate: a fixed Hann window, whose effect on clutter is known exactly.

Only the range cells around the gate are kept, and corrected on a grid just fine enough for them.
So a look costs one FFT a channel and little more.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from scatd.calibration.distortion import Distortion
from scatd.dsp.waveform import Waveform

_GUARD_CELLS = 11  # ripple in the gains moves little power past those that are not tapered
_OVERSAMPLING = 8
_TIED_CELLS = 4
_FOLDS = 4  # unambiguous ranges from which ground is taken to fold into the gate


class RangeCells:
    """Turns responses into calibrated echoes from the true ranges `gate_m`, within `span_hz`."""

    def __init__(
        self,
        waveform: Waveform,
        distortion: Distortion,
        span_hz: tuple[float, float],
        gate_m: tuple[float, float],
    ) -> None:
        band = waveform.band
        self._span = slice(*np.searchsorted(band.frequency_hz, span_hz))
        frequency_hz = band.frequency_hz[self._span]
        window = np.hanning(frequency_hz.size + 2)[1:-1]
        self._window = (window / window.sum()).astype(np.float32)
        self._paired = self._window.repeat(2)
        self._points = fft.next_fast_len(window.size, real=True)
        self._offset_m = waveform.range_offset_m
        self.cell_m = band.unambiguous_m / self._points

        near, far = np.rint((np.array(gate_m) + self._offset_m) / self.cell_m).astype(int)
        self._gated = np.arange(near, min(far + 1, near + self._points))
        self.range_m = self._gated * self.cell_m - self._offset_m
        # Cables that range_offset_m leaves out move the echo, until the correction moves it back.
        moved = distortion.delay_m / self.cell_m
        first = near + int(min(moved.min(), 0)) - _GUARD_CELLS
        count = far + int(max(moved.max(), 0)) + _GUARD_CELLS + 1 - first
        count = min(fft.next_fast_len(count, real=True), self._points)
        self._kept = np.arange(first, first + count) % self._points
        # An echo cut off sharply at the last kept cell would ring into the gate.
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
        ramp = (
            np.minimum(from_end / (0.7 * _GUARD_CELLS), 1)
            if count < self._points
            else np.ones(count)
        )
        self._taper = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)[:, None, None]
        self._gated_in_kept = (self._gated - first) % count
        coarse_hz = frequency_hz[0] + band.step_hz * self._points / count * np.arange(count)
        self._correction = distortion.at(coarse_hz).correction.astype(np.complex64)
        self._coarse_power = np.interp(coarse_hz, frequency_hz, window, right=0) ** 2
        self._overlap = abs(fft.fft(window**2, self._points)[:_TIED_CELLS]) ** 2
        self._point_width = self._width(fft.fftshift(abs(fft.fft(window, self._points)) ** 2))

    def raw(self, responses: np.ndarray) -> np.ndarray:
        """Responses [look, 2, 2, F] as uncorrected cells [look, 2, 2, cell]."""
        padded = np.empty((*responses.shape[:-1], self._points), np.complex64)
        padded[..., self._window.size :] = 0
        # As pairs of floats, the window takes half the multiplications.
        pairs = np.ascontiguousarray(responses, np.complex64)[..., self._span].view(np.float32)
        np.multiply(pairs, self._paired, out=padded.view(np.float32)[..., : self._paired.size])
        return fft.ifft(padded, norm="forward", overwrite_x=True).take(self._kept, axis=-1)

    def corrected(self, raw: np.ndarray) -> np.ndarray:
        """`raw` cells as s/r² in the gate, [cell, (vv, vh, hv, hh), look]."""
        coarse = fft.fft(raw.reshape(len(raw), 4, -1).T * self._taper, axis=0, overwrite_x=True)
        return fft.ifft(self._correction @ coarse, axis=0, overwrite_x=True)[self._gated_in_kept]

    def noise(self, power: np.ndarray) -> np.ndarray:
        """The covariance [4, 4] in each corrected cell, from a response's noise power [2, 2]."""
        each = (self._correction * power.ravel()) @ self._correction.conj().mT
        return np.average(each, axis=0, weights=self._coarse_power) * np.sum(self._window**2)

    def expected(self, within: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The power [..., cell] from clutter whose power nearer than a range is `within(range)`."""
        fine = _OVERSAMPLING * self._points
        edges = np.arange(_FOLDS * fine + 1) - 0.5
        clutter = np.diff(within(edges * self.cell_m / _OVERSAMPLING - self._offset_m))
        folded = clutter.reshape(-1, _FOLDS, fine).sum(axis=1)
        spread = abs(fft.ifft(self._window.astype(float), fine, norm="forward")) ** 2
        power = fft.irfft(fft.rfft(folded) * fft.rfft(spread), fine)[:, ::_OVERSAMPLING]
        return np.maximum(power[:, self._gated % self._points], 0)

    def independent(self, power: np.ndarray) -> float:
        """How many independent cells one look holds, if its mean power [cell] is this.

        The window spreads even a point over some cells, and widths add in quadrature.
        """
        return float(np.sqrt(max(self._width(power) ** 2 - self._point_width**2, 0) + 1))

    def _width(self, power: np.ndarray) -> float:
        pairs = [power[lag:] @ power[: max(power.size - lag, 0)] for lag in range(_TIED_CELLS)]
        shared = pairs[0] + 2 * self._overlap[1:] @ pairs[1:] / self._overlap[0]
        return float(power.sum() ** 2 / shared) if shared > 0 else 0.0
