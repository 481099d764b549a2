"""The gate's first stage: a fixed filter that keeps a few hundred range cells around the gate.

What follows then costs the same for any number of samples.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scatd.dsp.band import Band, round_trip
from scatd.dsp.decimator import Decimator
from scatd.dsp.profile import kaiser

_FILTER_SHARE = 0.04  # of the band: half of it is lost at each end
_FILTER_BETA = 12.3  # 120 dB down in the stop band, flat to 1e-6 in the pass band
_TRANSITION_CELLS = 205  # Kaiser's estimate for that length and depth, with 5 % to spare


class Zoom:
    """Moves `centre_m` of apparent range to zero, then low-pass filters and decimates."""

    def __init__(self, band: Band, centre_m: float, width_m: float) -> None:
        self._shift = round_trip(band.frequency_hz, -centre_m)
        self._stride = max(1, int(band.count / (width_m / band.cell_m + _TRANSITION_CELLS)))
        half = int(_FILTER_SHARE * band.count / 2) if self._stride > 1 else 0
        taps = np.sinc(np.arange(-half, half + 1) / self._stride)
        taps *= kaiser(taps.size, _FILTER_BETA)
        self._taps = (taps / taps.sum()).astype(complex)
        self.noise_gain = 1 / self._stride
        self.band = Band(
            band.start_hz + half * band.step_hz,
            self._stride * band.step_hz,
            (band.count - taps.size) // self._stride + 1,
        )
        self._coarse_shift = self._shift[:: self._stride][: self.band.count].astype(np.complex64)

    def __call__(self, response: np.ndarray) -> np.ndarray:
        """A response [..., frequency] on the coarser `self.band`."""
        shifted = response * self._shift
        if self._stride == 1:
            return shifted
        windows = sliding_window_view(shifted, self._taps.size, axis=-1)
        return np.vecdot(self._taps, windows[..., :: self._stride, :])

    def quick(self, responses: np.ndarray) -> np.ndarray:
        """The same for many responses [row, frequency], in single precision, by matrix products."""
        if self._stride == 1:
            return responses * self._coarse_shift
        zoomed = self._decimator(np.ascontiguousarray(responses, np.complex64))
        zoomed *= self._coarse_shift
        return zoomed

    @cached_property
    def _decimator(self) -> Decimator:
        """Its taps hold the shift, counted from the first of them."""
        taps = self._taps * self._shift[: self._taps.size] / self._shift[0]
        return Decimator(taps, self._stride, 0, self.band.count, self._shift.size)
