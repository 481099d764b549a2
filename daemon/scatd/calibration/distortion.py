"""What the instrument does to a scattering matrix. Every technique yields one of these."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatd.calibration.targets import rotation
from scatd.dsp.band import wavenumber

CROSS_NEGATED = np.array([[1, -1], [-1, 1]])


def matrices(vv: np.ndarray, vh: np.ndarray, hv: np.ndarray, hh: np.ndarray) -> np.ndarray:
    """Four elements [...] as matrices [..., 2, 2]."""
    return np.stack([np.stack([vv, vh], -1), np.stack([hv, hh], -1)], -2)


def continuous_log(values: np.ndarray) -> np.ndarray:
    """The logarithm, with its branch followed along the first axis."""
    return np.log(abs(values)) + 1j * np.unwrap(np.angle(values), axis=0)


def resample(values: np.ndarray, from_hz: np.ndarray, to_hz: np.ndarray) -> np.ndarray:
    """Linear interpolation of [frequency, ...]."""
    columns = [np.interp(to_hz, from_hz, column) for column in values.reshape(len(values), -1).T]
    return np.stack(columns, -1).reshape(len(to_hz), *values.shape[1:])


@dataclass(frozen=True)
class Distortion:
    """M = gain ∘ (receive · s · transmit), where ∘ multiplies element by element.

    `gain[i, j]` is the paper's Rᵢ·Tⱼ. `receive` and `transmit` have unit diagonals and hold the
    cross-talk: in the paper's (21) both are [[1, C], [C, 1]]. All three are [frequency, 2, 2].
    """

    frequency_hz: np.ndarray
    gain: np.ndarray
    receive: np.ndarray
    transmit: np.ndarray

    @classmethod
    def single_antenna(
        cls, frequency_hz: np.ndarray, gain: np.ndarray, crosstalk: np.ndarray
    ) -> "Distortion":
        one = np.ones_like(crosstalk)
        antenna = matrices(one, crosstalk, crosstalk, one)
        return cls(frequency_hz, gain, antenna, antenna)

    @classmethod
    def of(
        cls,
        frequency_hz: np.ndarray,
        receive: np.ndarray,
        transmit: np.ndarray,
        gain: np.ndarray | float = 1.0,
    ) -> "Distortion":
        """From any receive and transmit matrices, whose diagonals are moved into the gains."""
        rows = receive.diagonal(axis1=1, axis2=2)[:, :, None]
        columns = transmit.diagonal(axis1=1, axis2=2)[:, None, :]
        return cls(frequency_hz, gain * rows * columns, receive / rows, transmit / columns)

    @property
    def crosstalk(self) -> np.ndarray:
        """C: the mean of the four cross-talk terms, which the paper takes to be equal."""
        both = self.receive + self.transmit
        return (both[:, 0, 1] + both[:, 1, 0]) / 4

    @property
    def delay_m(self) -> np.ndarray:
        """How much farther than it is each channel [2, 2] shows an echo, from its phase slope."""
        step_rad = np.angle((self.gain[1:] * self.gain[:-1].conj()).sum(axis=0))
        return -step_rad / (2 * np.diff(wavenumber(self.frequency_hz))[0])

    @property
    def mean_delay_m(self) -> float:
        return float(self.delay_m.mean())

    @cached_property
    def correction(self) -> np.ndarray:
        """[frequency, 4, 4]: takes a measured (vv, vh, hv, hh) to the true one."""
        receive, transmit = np.linalg.inv(self.receive), np.linalg.inv(self.transmit)
        return np.einsum("fia,fbj,fab->fijab", receive, transmit, 1 / self.gain).reshape(-1, 4, 4)

    def distort(self, s: np.ndarray) -> np.ndarray:
        return self.gain * (self.receive @ s @ self.transmit)

    def correct(self, measured: np.ndarray) -> np.ndarray:
        """The scattering matrices [..., frequency, 2, 2] behind measured ones."""
        columns = np.moveaxis(measured.reshape(-1, len(self.gain), 4), 0, -1)
        return np.moveaxis(self.correction @ columns, -1, 0).reshape(measured.shape)

    def correct_variance(self, variance: np.ndarray) -> np.ndarray:
        """The variance that independent noise in each channel has after `correct`."""
        return (abs(self.correction) ** 2 @ variance.reshape(-1, 4, 1)).reshape(variance.shape)

    def flipped(self) -> "Distortion":
        """The other sign of C. A sphere looks the same through both; s_vh and s_hv are negated."""
        parts = (part * CROSS_NEGATED for part in (self.gain, self.receive, self.transmit))
        return Distortion(self.frequency_hz, *parts)

    def turned(self, angle_rad: np.ndarray) -> "Distortion":
        """For an antenna that sees all targets turned by these angles [F], real or complex."""
        turn = rotation(angle_rad)
        return Distortion.of(
            self.frequency_hz, self.receive @ turn, turn.mT @ self.transmit, self.gain
        )

    def at(self, frequency_hz: np.ndarray) -> "Distortion":
        """On another grid. Gains are interpolated as level and phase, which is exact for delays."""
        log_gain, receive, transmit = (
            resample(part, self.frequency_hz, frequency_hz)
            for part in (continuous_log(self.gain), self.receive, self.transmit)
        )
        return Distortion(frequency_hz, np.exp(log_gain), receive, transmit)
