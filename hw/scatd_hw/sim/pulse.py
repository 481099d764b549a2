"""A pulsed radar's analogue path: a chirp is sent, echoed, filtered, and only then sampled."""

import numpy as np

_FINE = 32  # steps of the analogue chirp in each sample


class PulseReceiver:
    """The echo is a linear convolution, done over two records so that nothing wraps round.

    The filter before the converter is flat over the band and gentle beyond it, so part of the
    chirp's spectral skirts folds back, as in a real receiver.
    """

    def __init__(
        self, start_hz: float, stop_hz: float, samples: int, pulse_s: float, sample_rate_hz: float
    ) -> None:
        band_hz, centre_hz = abs(stop_hz - start_hz), (start_hz + stop_hz) / 2
        self._samples, self.record_s = samples, samples / sample_rate_hz
        step_hz = 1 / (2 * self.record_s)
        cutoff_hz = min(0.75 * sample_rate_hz, band_hz)
        bins = np.arange(-int(cutoff_hz / step_hz), int(cutoff_hz / step_hz) + 1)
        self._bins = bins[centre_hz + bins * step_hz > min(start_hz, stop_hz) / 2]
        offset_hz = self._bins * step_hz
        self.frequency_hz = centre_hz + offset_hz

        tick_s = 1 / (_FINE * sample_rate_hz)
        time_s = (np.arange(round(pulse_s / tick_s)) + 0.5) * tick_s
        chirp = np.exp(1j * np.pi * (stop_hz - start_hz) / pulse_s * (time_s - pulse_s / 2) ** 2)
        sent = np.fft.fft(chirp, 2 * samples * _FINE)[self._bins] / _FINE
        sent *= np.exp(-1j * np.pi * offset_hz * tick_s)  # the first step is half a tick late
        beyond = ((abs(offset_hz) - band_hz / 2) / (cutoff_hz - band_hz / 2)).clip(0)
        self._spectrum = sent * np.cos(np.pi / 2 * beyond) ** 2

    def record(self, response: np.ndarray) -> np.ndarray:
        """The samples [..., n] of a scene whose response at `frequency_hz` is [..., F]."""
        spectrum = np.zeros((*response.shape[:-1], 4 * self._samples), response.dtype)
        spectrum[..., self._bins] = response * self._spectrum.astype(response.dtype)
        at_twice_the_rate = 2 * np.fft.ifft(spectrum)
        return at_twice_the_rate[..., : 2 * self._samples : 2]
