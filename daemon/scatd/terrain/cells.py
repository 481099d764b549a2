"""Terrain's gate: a fixed Hann window, whose effect on clutter and noise is known exactly."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from scatd.calibration.distortion import Distortion
from scatd.dsp.waveform import Waveform
from scatd.terrain.focus import Task, quickest

_NOISE_FREQUENCIES = 64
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
        self._window = window / window.sum()
        self._points = fft.next_fast_len(window.size, real=True)
        self._offset_m, self._echo_gain = waveform.range_offset_m, waveform.echo_gain
        self.cell_m = band.unambiguous_m / self._points

        near, far = np.rint((np.array(gate_m) + self._offset_m) / self.cell_m).astype(int)
        self._gated = np.arange(near, min(far + 1, near + self._points))
        self.range_m = self._gated * self.cell_m - self._offset_m
        # Cables that range_offset_m leaves out move the echo, until the correction moves it back.
        moved = distortion.delay_m / self.cell_m
        self._focus = quickest(
            Task(self._window, frequency_hz, self._points, self._gated, moved, distortion)
        )
        coarse = slice(None, None, max(window.size // _NOISE_FREQUENCIES, 1))
        self._correction = distortion.at(frequency_hz[coarse]).correction
        self._coarse_power = window[coarse] ** 2
        self._overlap = abs(fft.fft(window**2, self._points)[:_TIED_CELLS]) ** 2
        self._point_width = self._width(fft.fftshift(abs(fft.fft(window, self._points)) ** 2))

    def raw(self, responses: np.ndarray) -> np.ndarray:
        """Responses [look, 2, 2, F], shrunk linearly to what the gate needs of them."""
        return self._focus.raw(np.ascontiguousarray(responses, np.complex64)[..., self._span])

    def corrected(self, raw: np.ndarray) -> np.ndarray:
        """`raw` looks as s/r² in the gate, [cell, (vv, vh, hv, hh), look]."""
        return self._focus.corrected(raw)

    def noise(self, power: np.ndarray) -> np.ndarray:
        """The covariance [4, 4] in each corrected cell, from a response's noise power [2, 2]."""
        each = (self._correction * power.ravel()) @ self._correction.conj().mT
        return np.average(each, axis=0, weights=self._coarse_power) * np.sum(self._window**2)

    def expected(self, within: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The power [..., cell] from clutter whose power nearer than a range is `within(range)`."""
        fine = _OVERSAMPLING * self._points
        edges_m = (np.arange(fine + 1) - 0.5) * self.cell_m / _OVERSAMPLING - self._offset_m
        fold_m = self._points * self.cell_m
        folds_m = [edges_m + fold * fold_m for fold in range(_FOLDS)]
        folded = sum(np.diff(within(each)) * self._echo_gain(each[1:]) ** 2 for each in folds_m)
        spread = abs(fft.ifft(self._window, fine, norm="forward")) ** 2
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
