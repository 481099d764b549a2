"""An even grid of frequencies, and the range axis that belongs to it."""

from dataclasses import dataclass

import numpy as np

LIGHT_M_S = 299_792_458.0

# The gate's filter uses up the outermost 2 % at each end, and any gate is least sure next to that.
CALIBRATED_SHARE = 0.92


def wavenumber(frequency_hz: np.ndarray) -> np.ndarray:
    return 2 * np.pi * frequency_hz / LIGHT_M_S


def round_trip(frequency_hz: np.ndarray, range_m: float | np.ndarray) -> np.ndarray:
    """exp(-2jkr), shaped [frequency] or [frequency, range]."""
    return np.exp(-2j * np.multiply.outer(wavenumber(frequency_hz), range_m))


@dataclass(frozen=True)
class Band:
    start_hz: float
    step_hz: float
    count: int

    @classmethod
    def between(cls, start_hz: float, stop_hz: float, count: int) -> "Band":
        return cls(start_hz, (stop_hz - start_hz) / (count - 1), count)

    @property
    def frequency_hz(self) -> np.ndarray:
        return self.start_hz + self.step_hz * np.arange(self.count)

    @property
    def unambiguous_m(self) -> float:
        return LIGHT_M_S / (2 * self.step_hz)

    @property
    def cell_m(self) -> float:
        """The range resolution."""
        return self.unambiguous_m / self.count

    def offsets_m(self, points: int) -> np.ndarray:
        """The signed range of each bin of an inverse FFT padded to `points`."""
        return np.fft.fftfreq(points) * self.unambiguous_m
