"""From the receiver's output to raw samples: noise, faults, and the limits of the number format."""

from collections.abc import Iterable, Sequence

import numpy as np

from scatd_hw.sim.faults.base import Fault, Sweeps
from scatd_hw.sim.instrument import LEVEL_RANGE_M, Instrument, amplitude_m
from scatd_protocol.frames import datatype_named


class Converter:
    """Signals are in its counts; `scale` turns a response H into them."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._datatype = datatype_named(instrument.datatype)
        self.component = component = self._datatype.component
        self._limits = np.iinfo(component) if component.kind == "i" else None
        self._full_scale = self._limits.max if self._limits else 1.0
        self.scale = self._full_scale / level(instrument.full_scale_dbsm)
        self._noise = self.scale * level(instrument.noise_dbsm)

    def sample(
        self, response: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        """A sound radar's raw samples [*shape, n], of a response that broadcasts to [*shape, F]."""
        signal = np.ascontiguousarray(self._baseband(response))
        if self._datatype.is_complex:
            signal = signal.view(signal.real.dtype)
        raw = rng.standard_normal((*shape, signal.shape[-1]))
        raw *= self._noise / np.sqrt(2)
        raw += signal.real
        return self._words(raw)

    def sample_with_faults(self, response: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Raw samples [sweep, row, n]. The rows are the four channels, then perhaps the loop."""
        baseband = self._baseband(response).astype(complex, order="C")
        sweeps = Sweeps(baseband, self._full_scale, self._noise, rng)
        return self._spoilt(sweeps, self._instrument.faults, noise_is_in=False)

    def spoil(
        self, raw: np.ndarray, faults: Iterable[Fault], rng: np.random.Generator
    ) -> np.ndarray:
        """Raw sweeps [sweep, 2, 2, n], from anywhere, as they would have been with these faults."""
        rows = raw.reshape(len(raw), 4, -1).astype(float, order="C")
        rows = rows.view(complex) if self._datatype.is_complex else _analytic(rows)
        sweeps = Sweeps(rows, self._full_scale, self._noise, rng)
        return self._spoilt(sweeps, list(faults), noise_is_in=True).reshape(raw.shape)

    def _spoilt(self, sweeps: Sweeps, faults: Sequence[Fault], noise_is_in: bool) -> np.ndarray:
        before = _power(sweeps.samples)
        for fault in faults:
            if fault.analogue:
                fault(sweeps)
        # A fault that weakens recorded samples weakens their noise too, which is then made good.
        missing = (1 - _power(sweeps.samples) / before).clip(0) if noise_is_in else 1.0
        sweeps.samples += self._noise * np.sqrt(missing) * sweeps.white(*sweeps.samples.shape)
        for fault in faults:
            if not fault.analogue:
                fault(sweeps)
        samples = sweeps.samples
        return self._words(samples.view(float) if self._datatype.is_complex else samples.real)

    def _baseband(self, response: np.ndarray) -> np.ndarray:
        if self._instrument.waveform == "fmcw":
            return response.conj()
        receiver = self._instrument.receiver
        return receiver.record(response) if receiver else response

    def _words(self, raw: np.ndarray) -> np.ndarray:
        if self._limits:
            raw = np.rint(raw, out=raw).clip(self._limits.min, self._limits.max, out=raw)
        return raw.astype(self.component, order="C")


def level(rcs_dbsm: float) -> float:
    """|H| of this cross section, at the range for which an instrument's levels are given."""
    return amplitude_m(rcs_dbsm) / LEVEL_RANGE_M**2


def _power(samples: np.ndarray) -> np.ndarray:
    return (abs(samples) ** 2).mean(axis=-1, keepdims=True) + 1e-300


def _analytic(real: np.ndarray) -> np.ndarray:
    """The complex signal with this real part and no negative frequencies."""
    count = real.shape[-1]
    return real + 2j * np.fft.ifft(np.fft.rfft(real), count).imag
