"""Each waveform's one job: turn samples into a frequency response. All that follows is shared."""

from dataclasses import dataclass

import numpy as np

from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S, Band


@dataclass(frozen=True)
class Waveform:
    """Stepped frequency, whose samples are the response; the base of the other waveforms."""

    start_hz: float
    stop_hz: float
    samples: int
    range_offset_m: float = 0.0
    is_complex: bool = True

    @property
    def band(self) -> Band:
        """The frequencies of `response`."""
        return Band.between(self.start_hz, self.stop_hz, self.samples)

    @property
    def max_range_m(self) -> float:
        """The true range beyond which echoes fold back. Real samples mirror the far half."""
        return self.band.unambiguous_m / (1 if self.is_complex else 2) - self.range_offset_m

    def calibrated_hz(self, count: int) -> np.ndarray:
        """An even grid over the part of the band that is calibrated and published."""
        margin_hz = (self.stop_hz - self.start_hz) * (1 - CALIBRATED_SHARE) / 2
        return np.linspace(self.start_hz + margin_hz, self.stop_hz - margin_hz, count)

    def response(self, samples: np.ndarray) -> np.ndarray:
        """Samples [..., sample] as a response [..., frequency].

        Real samples hold half of each echo and half of its mirror image at negative range. The
        gate removes the image like any other echo, with none of a Hilbert transform's edge error.
        """
        return samples if self.is_complex else 2 * samples + 0j

    def residual_phase(self, range_m: np.ndarray) -> np.ndarray:
        """The factor, beyond exp(-2jkr), that the waveform puts on an echo from this true range."""
        return np.ones(np.shape(range_m))


@dataclass(frozen=True)
class Fmcw(Waveform):
    """A dechirped beat, which is the conjugate of the response."""

    sweep_s: float | None = None

    def response(self, samples: np.ndarray) -> np.ndarray:
        return super().response(samples).conj()

    def residual_phase(self, range_m: np.ndarray) -> np.ndarray:
        """The residual video phase, exp(jπ·slope·delay²)."""
        if self.sweep_s is None:
            return super().residual_phase(range_m)
        delay_s = 2 * (range_m + self.range_offset_m) / LIGHT_M_S
        return np.exp(1j * np.pi * (self.stop_hz - self.start_hz) / self.sweep_s * delay_s**2)
