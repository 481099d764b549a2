"""Other transmitters. They come in through the antenna, so the calibration loop is spared."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scatd_hw.sim.faults.base import Fault, Sweeps


@dataclass(eq=False)
class _Interference(Fault):
    analogue: ClassVar[bool] = True
    level_db: float = 40.0  # over the noise of one sample
    width: float = 0.02  # the share of a sweep's samples that it strikes

    def _size(self, sweeps: Sweeps) -> tuple[float, int]:
        """Its amplitude, and the number of samples."""
        count = max(1, round(self.width * sweeps.samples.shape[-1]))
        return sweeps.noise * 10 ** (self.level_db / 20), count

    def _span(self, sweeps: Sweeps, position: float) -> slice:
        _, count = self._size(sweeps)
        first = round(position * (sweeps.samples.shape[-1] - count))
        return slice(first, first + count)

    def _strike(self, sweeps: Sweeps, sweep: int, position: float) -> None:
        amplitude, count = self._size(sweeps)
        sweeps.samples[sweep, :4, self._span(sweeps, position)] += amplitude * sweeps.white(
            4, count
        )


@dataclass(eq=False)
class Bursts(_Interference):
    """Bursts of noise strike some sweeps, anywhere along them."""

    width: float = 0.2
    share: float = 0.05  # of the sweeps

    def act(self, sweeps: Sweeps) -> None:
        for sweep in np.flatnonzero(sweeps.rng.random(len(sweeps.samples)) < self.share).tolist():
            self._strike(sweeps, sweep, sweeps.rng.random())


@dataclass(eq=False)
class NarrowBand(_Interference):
    """Traffic such as Wi-Fi strikes some sweeps, always at the same few frequencies."""

    position: float = 0.3  # along the sweep, from 0 to 1
    share: float = 0.2  # of the sweeps

    def act(self, sweeps: Sweeps) -> None:
        for sweep in np.flatnonzero(sweeps.rng.random(len(sweeps.samples)) < self.share).tolist():
            self._strike(sweeps, sweep, self.position)


@dataclass(eq=False)
class Carrier(_Interference):
    """A steady carrier is in every sweep, at one frequency."""

    width: float = 0.005
    position: float = 0.6  # along the sweep, from 0 to 1
    locked: bool = False  # to the radar's clock, so that its phase is the same in every sweep

    def act(self, sweeps: Sweeps) -> None:
        amplitude, count = self._size(sweeps)
        turns = 0.3 if self.locked else sweeps.rng.random((len(sweeps.samples), 4, count))
        span = self._span(sweeps, self.position)
        sweeps.samples[:, :4, span] += amplitude * np.exp(2j * np.pi * turns)
