"""Each waveform's one job: turn samples into a frequency response. All that follows is shared."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S, Band

_LEAST_OVERSAMPLING = 1.2
CLEAN_OVERSAMPLING = 1.5  # a gentle filter then lets nothing fold into the band
_SHORT_TIME_BANDWIDTH = 80  # a shorter chirp's skirts are too strong to be let fold
_WEAKEST_BIN = 0.25  # of the median; a chirp's spectrum is at 0.5 at the band's edges


@dataclass(frozen=True)
class Waveform:
    """Stepped frequency, whose samples are the response; the base of the other waveforms."""

    start_hz: float
    stop_hz: float
    samples: int
    range_offset_m: float = 0.0
    is_complex: bool = True
    calibrated_share: float = field(default=CALIBRATED_SHARE, kw_only=True)

    @cached_property
    def band(self) -> Band:
        """The frequencies of `response`."""
        return Band.between(self.start_hz, self.stop_hz, self.samples)

    @property
    def max_range_m(self) -> float:
        """The true range beyond which echoes fold back. Real samples mirror the far half."""
        return self.band.unambiguous_m / (1 if self.is_complex else 2) - self.range_offset_m

    def calibrated_hz(self, count: int) -> np.ndarray:
        """An even grid over the part of the band that is calibrated and published."""
        margin_hz = (self.stop_hz - self.start_hz) * (1 - self.calibrated_share) / 2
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

    def echo_gain(self, range_m: np.ndarray) -> np.ndarray:
        """The amplitude that the receiver's filters leave an echo from this true range."""
        return np.ones(np.shape(range_m))


@dataclass(frozen=True, eq=False)
class IfResponse:
    """A receiver's gain at rising beat frequencies. Beyond its ends, it is taken as flat."""

    beat_hz: np.ndarray
    gain_db: np.ndarray

    def __call__(self, beat_hz: np.ndarray) -> np.ndarray:
        """As an amplitude. A filter's skirts are straight in decibels against octaves."""
        wanted, known = (np.log(np.maximum(each, 1e-3)) for each in (beat_hz, self.beat_hz))
        return 10 ** (np.interp(wanted, known, self.gain_db) / 20)


@dataclass(frozen=True)
class Fmcw(Waveform):
    """A dechirped beat, which is the conjugate of the response."""

    sweep_s: float | None = None
    if_response: IfResponse | None = None
    decimation: int = 1
    falls: bool = False  # in time; its samples come here in rising order all the same

    def echo_gain(self, range_m: np.ndarray) -> np.ndarray:
        cycles = abs(range_m + self.range_offset_m) / self.band.unambiguous_m  # a sample
        gain = np.ones(np.shape(range_m))
        if self.decimation > 1:
            within = np.minimum(cycles, 0.5 + self.is_complex / 4)  # short of the mean's first null
            gain *= np.sinc(within) / np.sinc(within / self.decimation)
        if self.if_response and self.sweep_s:
            gain *= self.if_response(cycles * (self.samples - 1) / self.sweep_s)
        return gain

    def response(self, samples: np.ndarray) -> np.ndarray:
        return super().response(samples).conj()

    def residual_phase(self, range_m: np.ndarray) -> np.ndarray:
        """The residual video phase, exp(jπ·slope·delay²)."""
        if self.sweep_s is None:
            return super().residual_phase(range_m)
        delay_s = 2 * (range_m + self.range_offset_m) / LIGHT_M_S
        slope_hz_s = (self.stop_hz - self.start_hz) / self.sweep_s * (-1 if self.falls else 1)
        return np.exp(1j * np.pi * slope_hz_s * delay_s**2)


@dataclass(frozen=True, kw_only=True)
class Pulsed(Waveform):
    """The echo of a linear up-chirp, at baseband. Division by its spectrum compresses it."""

    pulse_s: float
    sample_rate_hz: float
    is_analogue: bool = False  # then the chirp itself holds no aliases of this sample rate

    @cached_property
    def band(self) -> Band:
        step_hz = self.sample_rate_hz / self.samples
        centre_hz = (self.start_hz + self.stop_hz) / 2
        return Band(centre_hz + float(self._bins[0]) * step_hz, step_hz, len(self._bins))

    @property
    def max_range_m(self) -> float:
        """The true range beyond which the end of an echo misses the record."""
        listening_s = self.samples / self.sample_rate_hz - self.pulse_s
        return LIGHT_M_S * listening_s / 2 - self.range_offset_m

    @property
    def is_aliased(self) -> bool:
        """Whether the chirp's skirts fold into its band, differently at each range."""
        is_short = self.pulse_s * (self.stop_hz - self.start_hz) < _SHORT_TIME_BANDWIDTH
        least = CLEAN_OVERSAMPLING if is_short or self.is_analogue else _LEAST_OVERSAMPLING
        return self.oversampling < least

    @property
    def oversampling(self) -> float:
        return self.sample_rate_hz / (self.stop_hz - self.start_hz)

    def response(self, samples: np.ndarray) -> np.ndarray:
        spectrum = np.fft.fft(samples).take(self._bins, axis=-1)
        spectrum *= self.inverse_chirp.astype(spectrum.dtype)
        return spectrum

    @cached_property
    def _bins(self) -> np.ndarray:
        """The signed FFT bins of the band, rising. The Nyquist bin has no sign, and is left out."""
        edge = round((self.stop_hz - self.start_hz) / 2 / self.sample_rate_hz * self.samples)
        edge = min(edge, (self.samples - 1) // 2)
        return np.arange(-edge, edge + 1)

    @cached_property
    def inverse_chirp(self) -> np.ndarray:
        spectrum = self._analogue_spectrum() if self.is_analogue else self._sampled_spectrum()
        # Folded skirts can cancel a bin, which must not then swamp the rest with its noise.
        size = np.maximum(abs(spectrum), _WEAKEST_BIN * np.median(abs(spectrum)))
        return np.exp(-1j * np.angle(spectrum)) / size

    def _sampled_spectrum(self) -> np.ndarray:
        length = math.ceil(self.pulse_s * self.sample_rate_hz - 1e-9)
        time_s = np.arange(length) / self.sample_rate_hz - self.pulse_s / 2
        chirp = np.exp(1j * np.pi * (self.stop_hz - self.start_hz) / self.pulse_s * time_s**2)
        return np.fft.fft(chirp, self.samples)[self._bins]

    def _analogue_spectrum(self) -> np.ndarray:
        """exp(−jπf(T + f/k)) ∫ exp(jπku²) du, for the slope k and u within ±T/2 − f/k."""
        hz_per_s = (self.stop_hz - self.start_hz) / self.pulse_s
        offset_hz, scale = self._bins * self.band.step_hz, math.sqrt(2 * hz_per_s)
        ends_s = np.array([[-self.pulse_s / 2], [self.pulse_s / 2]]) - offset_hz / hz_per_s
        sine, cosine = np.diff(special.fresnel(scale * ends_s), axis=1)[:, 0]
        turn = np.exp(-1j * np.pi * offset_hz * (self.pulse_s + offset_hz / hz_per_s))
        return self.sample_rate_hz / scale * turn * (cosine + 1j * sine)
