"""Terrain's gate: a fixed Hann window, whose effect on clutter and noise is known exactly."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from scatd.dsp.waveform import Waveform

Span = tuple[float, float]

_COARSE_FREQUENCIES = 64
_OVERSAMPLING = 8
_TIED_CELLS = 4
_FOLDS = 4  # unambiguous ranges from which ground is taken to fold into the gate
_LEAST_GAIN = 0.1  # of the gate's median; making up more would only raise noise
# The squared window's standard deviation, in bandwidths, and its kurtosis.
_DEVIATION, _KURTOSIS = 0.14139, 2.5932
_MIDDLE_SERVES, _TWO_SERVE = 0.1, 0.6  # relative bandwidths, for an error under 0.005 dB


class Window:
    """The range cells within the true ranges `gate_m`, from the frequencies within `span_hz`.

    The receiver saw each echo `delay_m` farther off: that much is in the calibration.
    """

    def __init__(self, waveform: Waveform, span_hz: Span, gate_m: Span, delay_m: float = 0) -> None:
        band = waveform.band
        self.span_hz, self.delay_m = span_hz, delay_m
        self.samples = slice(*np.searchsorted(band.frequency_hz, span_hz))
        self.frequency_hz = band.frequency_hz[self.samples]
        taper = np.hanning(self.frequency_hz.size + 2)[1:-1]
        self.taper = taper / taper.sum()
        self.points = fft.next_fast_len(taper.size, real=True)
        self.cell_m = band.unambiguous_m / self.points
        self._waveform, self._offset_m = waveform, waveform.range_offset_m

        near, far = np.rint((np.array(gate_m) + self._offset_m) / self.cell_m).astype(int)
        self.bins = np.arange(near, min(far + 1, near + self.points))
        self.range_m = self.bins * self.cell_m - self._offset_m
        self.gate_m = float(self.range_m[0]), float(self.range_m[-1])
        # What each cell's power counts for. It undoes the receiver's filter, and the spreading of
        # an echo over several cells.
        gain = self._echo_gain(self.range_m)
        gain = np.maximum(gain, _LEAST_GAIN * np.median(gain))
        self.weights = 1 / (gain**2 * self.points * np.sum(self.taper**2))

        coarse = slice(None, None, max(taper.size // _COARSE_FREQUENCIES, 1))
        self.coarse_hz = self.frequency_hz[coarse]
        self.coarse_shares = taper[coarse] ** 2 / np.sum(taper[coarse] ** 2)
        self._overlap = abs(fft.fft(taper**2, self.points)[:_TIED_CELLS]) ** 2
        self._point_width = self._width(fft.fftshift(abs(fft.fft(taper, self.points)) ** 2))

    @property
    def nodes(self) -> list[tuple[float, float]]:
        """A few frequencies, with shares, that give the window's mean of anything smooth."""
        middle_hz, width_hz = float(self.frequency_hz.mean()), float(np.ptp(self.span_hz))
        if width_hz < _MIDDLE_SERVES * middle_hz:
            return [(middle_hz, 1.0)]
        if width_hz < _TWO_SERVE * middle_hz:
            return [(middle_hz + side * _DEVIATION * width_hz, 0.5) for side in (-1, 1)]
        apart_hz = _DEVIATION * _KURTOSIS**0.5 * width_hz
        outer = [(middle_hz + side * apart_hz, 0.5 / _KURTOSIS) for side in (-1, 1)]
        return [*outer, (middle_hz, 1 - 1 / _KURTOSIS)]

    def passed(self, range_m: np.ndarray) -> np.ndarray:
        """How much of the power from these true ranges is in the weighted sum of the cells."""
        place = (range_m + self._offset_m) / self.cell_m
        fine = np.arange(self._passed.size)
        share = np.interp(place % self.points * _OVERSAMPLING, fine, self._passed)
        return share * self._echo_gain(range_m) ** 2 * (place < _FOLDS * self.points)

    def expected(self, within: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The weighted power [cell] from clutter whose power nearer than r is `within(r)`."""
        fine = _OVERSAMPLING * self.points
        edges_m = (np.arange(fine + 1) - 0.5) * self.cell_m / _OVERSAMPLING - self._offset_m
        folds_m = [edges_m + fold * self.points * self.cell_m for fold in range(_FOLDS)]
        folded = sum(np.diff(within(each)) * self._echo_gain(each[1:]) ** 2 for each in folds_m)
        power = self._spread(folded)[::_OVERSAMPLING]
        return power[self.bins % self.points] * self.weights

    def independent(self, power: np.ndarray) -> float:
        """How many independent cells one look holds, if its mean power [cell] is this.

        The window spreads even a point over some cells, and widths add in quadrature.
        """
        return float(np.sqrt(max(self._width(power) ** 2 - self._point_width**2, 0) + 1))

    @cached_property
    def _passed(self) -> np.ndarray:
        comb = np.zeros(_OVERSAMPLING * self.points)
        comb[self.bins % self.points * _OVERSAMPLING] = self.weights
        return self._spread(comb)

    def _echo_gain(self, range_m: np.ndarray) -> np.ndarray:
        return self._waveform.echo_gain(range_m + self.delay_m)

    def _spread(self, power: np.ndarray | float) -> np.ndarray:
        fine = _OVERSAMPLING * self.points
        spread = abs(fft.ifft(self.taper, fine, norm="forward")) ** 2
        return np.maximum(fft.irfft(fft.rfft(power) * fft.rfft(spread), fine), 0)

    def _width(self, power: np.ndarray) -> float:
        pairs = [power[lag:] @ power[: max(power.size - lag, 0)] for lag in range(_TIED_CELLS)]
        shared = pairs[0] + 2 * self._overlap[1:] @ pairs[1:] / self._overlap[0]
        return float(power.sum() ** 2 / shared) if shared > 0 else 0.0
