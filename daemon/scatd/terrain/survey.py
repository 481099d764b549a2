"""Power at all ranges, from a sample of the looks: for the noise, and for echoes out of place."""

import numpy as np

from scatd.dsp.profile import FLOOR_BETA, floor_of, kaiser, range_power
from scatd.dsp.waveform import Waveform
from scatd.terrain.placement import has_stray_echo

SURVEYED_LOOKS = 32
_BATCH_BYTES = 2**18  # of looks, held because their transforms are cheaper in bulk


class Survey:
    def __init__(self, waveform: Waveform, background: np.ndarray, looks: int) -> None:
        self._waveform, self._background = waveform, background.astype(np.complex64)
        self._subtracted = range_power(background, FLOOR_BETA).sum(axis=(0, 1))
        self._stride = max(looks // SURVEYED_LOOKS, 1)
        self.restart()

    def restart(self) -> None:
        self._sum = np.zeros((2, 2, self._waveform.band.count))
        self._count = self._skip = 0
        self._waiting: list[np.ndarray] = []

    def pick(self, looks: int) -> slice:
        """Which of the next `looks` looks to `add`: they are spread evenly over a record."""
        first, self._skip = self._skip, (self._skip - looks) % self._stride
        return slice(first, None, self._stride)

    def add(self, responses: np.ndarray) -> None:
        self._waiting.append(responses - self._background)
        self._count += len(responses)
        if sum(each.nbytes for each in self._waiting) >= _BATCH_BYTES:
            self._add_up()

    def noise(self, gate_m: tuple[float, float]) -> tuple[np.ndarray, float]:
        """The noise power [2, 2] of one point of a response, and its relative standard error."""
        return floor_of(self._waveform, self._power, self._count, *gate_m)

    def echo(self, gate_m: tuple[float, float], delay_m: float) -> tuple[float, float]:
        """The power in the gate with the noise taken off, channels summed, and its error."""
        noise, noise_error = self.noise(gate_m)
        range_m, power, floor = self._profile(noise, delay_m)
        gated = power[(range_m >= gate_m[0]) & (range_m <= gate_m[1])]
        error = floor * np.hypot(noise_error * gated.size, np.sqrt(3 * gated.size / self._count))
        return float(np.sum(gated - floor)), float(error)

    def background_share(self, gate_m: tuple[float, float], delay_m: float) -> float:
        """The power that was subtracted in the gate, over what is left there with its noise."""
        range_m, left, _ = self._profile(np.zeros(1), delay_m)
        inside = (range_m >= gate_m[0]) & (range_m <= gate_m[1])
        return float(self._subtracted[: range_m.size][inside].sum() / (left[inside].sum() + 1e-300))

    def has_stray_echo(
        self, gate_m: tuple[float, float], noise: np.ndarray, delay_m: float
    ) -> bool:
        return has_stray_echo(*self._profile(noise, delay_m), gate_m)

    @property
    def _power(self) -> np.ndarray:
        self._add_up()
        return self._sum / self._count

    def _add_up(self) -> None:
        if self._waiting:
            self._sum += range_power(np.concatenate(self._waiting), FLOOR_BETA).sum(axis=0)
            self._waiting = []

    def _profile(self, noise: np.ndarray, delay_m: float) -> tuple[np.ndarray, np.ndarray, float]:
        """True ranges, the power of all channels at each, and the noise in that."""
        band = self._waveform.band
        range_m = np.arange(band.count) * band.cell_m - self._waveform.range_offset_m
        visible = range_m < self._waveform.max_range_m
        power = self._power.sum(axis=(0, 1))
        floor = noise.sum() * np.sum(kaiser(band.count, FLOOR_BETA) ** 2)
        return range_m[visible] - delay_m, power[visible], floor
