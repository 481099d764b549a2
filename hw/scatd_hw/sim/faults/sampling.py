"""Faults of the converter, and of the driver that carries its samples."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from scatd_hw.sim.faults.base import Fault, Sweeps, Where


@dataclass(eq=False)
class SwappedIq(Fault):
    """I and Q change places, throughout or in one receiver."""

    where: Where = "all"

    def act(self, sweeps: Sweeps) -> None:
        rows = sweeps.rows(self.where)
        sweeps.samples[:, rows] = 1j * sweeps.samples[:, rows].conj()


@dataclass(eq=False)
class Unsettled(Fault):
    """The first samples of each sweep are taken before the synthesizer has settled."""

    analogue: ClassVar[bool] = True
    samples: int = 5

    def act(self, sweeps: Sweeps) -> None:
        first = sweeps.samples[..., : self.samples]
        left = 1 - np.arange(first.shape[-1]) / max(self.samples, 1)
        first *= 1 - left * (0.7 + 0.5j + 0.3 * sweeps.white(*first.shape))


@dataclass(eq=False)
class ShortConverter(Fault):
    """A converter has fewer bits than its 16-bit words, and clips far inside their range.

    Its counts are the words' lowest bits, or their highest. With 12, it clips 24 dB early.
    """

    bits: int = 12
    aligned: Literal["low", "high"] = "low"

    def act(self, sweeps: Sweeps) -> None:
        step, rail = sweeps.full_scale / 32767, 2 ** (self.bits - 1)
        parts = sweeps.samples.view(float)
        parts[:] = np.rint(parts / step).clip(-rail, rail - 1) * step
        if self.aligned == "high":
            parts *= 2 ** (16 - self.bits)


@dataclass(eq=False)
class Zeros(Fault):
    """Lost data arrives as zeros: whole sweeps, or a run of samples in one."""

    share: float = 0.1  # of the sweeps
    width: float = 1.0  # the share of such a sweep that is lost, in the order of the wire

    def act(self, sweeps: Sweeps) -> None:
        size = sweeps.samples[0, :4].size
        count = round(self.width * size)
        for sweep in np.flatnonzero(sweeps.rng.random(len(sweeps.samples)) < self.share):
            first = sweeps.rng.integers(size - count + 1)
            sweeps.samples[sweep].flat[first : first + count] = 0
            if count == size:
                sweeps.samples[sweep] = 0


@dataclass(eq=False)
class RepeatedBuffer(Fault):
    """The driver sends one old buffer over and over."""

    sweeps: int = 10  # in the buffer
    _buffer: list[np.ndarray] = field(default_factory=list, init=False, repr=False)

    def __post_init__(self) -> None:
        if not 1 <= self.sweeps <= 1000:
            raise ValueError(f"sweeps must be from 1 to 1000, not {self.sweeps}")

    def act(self, sweeps: Sweeps) -> None:
        self._buffer += list(sweeps.samples[: self.sweeps - len(self._buffer)].copy())
        sweeps.samples[:] = [self._buffer[age % self.sweeps] for age in self.ages(sweeps)]


@dataclass(eq=False)
class SlippedChannels(Fault):
    """An untagged stream has lost a buffer, so each channel holds a later one's samples."""

    channels: int = 1
    samples: int = 0  # lost beyond those whole channels
    _last: np.ndarray | None = field(default=None, init=False, repr=False)

    def act(self, sweeps: Sweeps) -> None:
        count, _, length = sweeps.samples.shape
        stream = sweeps.samples[:, :4].flatten()
        before = stream[: 4 * length] if self._last is None else self._last
        self._last = stream[-4 * length :]
        lost = (self.channels * length + self.samples) % (4 * length)
        slipped = np.concatenate([before, stream])[lost : lost + stream.size]
        sweeps.samples[:, :4] = slipped.reshape(count, 4, length)


@dataclass(eq=False)
class WrongClock(Fault):
    """The digitizer's clock is ahead, or with a negative offset behind. Its samples are sound."""

    offset_s: float = -365 * 86400.0
