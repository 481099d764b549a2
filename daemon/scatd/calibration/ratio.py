"""The ratio of the two cross-polarized gains, g_vh / g_hv.

Their product equals that of the co-polarized gains, so this ratio is all that a sphere's strong
echoes leave open. Any reciprocal target's cross-polarized echo gives it, whatever the cross-talk:
a depolarizer's, or the weak 2C of the sphere itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from scatd.calibration.distortion import continuous_log
from scatd.dsp.echo import Echo

_NULL_DEPTH = 10.0  # in variance over the median: a null starts where the echo is 10 dB down
_HARMLESS_VARIANCE = 0.003**2  # a ratio this sure is better than any bridge
_WIDEST_NULL = 0.35  # of the band


@dataclass(frozen=True)
class CrossRatio:
    value: np.ndarray  # [F]
    variance: np.ndarray  # [F], relative

    @classmethod
    def of_echo(cls, echo: Echo) -> "CrossRatio":
        floor = 1e-12 * abs(echo.matrix).max()  # an exact null must not divide by zero
        matrix = np.where(echo.matrix == 0, floor, echo.matrix)
        relative = (echo.variance + floor**2) / abs(matrix) ** 2
        return cls(matrix[:, 0, 1] / matrix[:, 1, 0], relative[:, 0, 1] + relative[:, 1, 0])

    @property
    def snr(self) -> float:
        """The typical signal-to-noise ratio of the two echoes behind the ratio."""
        return float(2 / np.median(self.variance))

    def pooled(self, other: "CrossRatio") -> "CrossRatio":
        """Both measurements, each weighted by how sure it is."""
        share = self.variance / (self.variance + other.variance)
        return CrossRatio(self.value * (other.value / self.value) ** share, other.variance * share)

    def bridged(self) -> "CrossRatio | None":
        """With each null of the echo spanned by a smooth curve, as the gains have no null.

        None if a null is too wide for that.
        """
        limit = max(_NULL_DEPTH * float(np.median(self.variance)), _HARMLESS_VARIANCE)
        weak = self.variance > limit
        bounds = np.flatnonzero(np.diff(weak, prepend=False, append=False)).reshape(-1, 2)
        value = self.value.copy()
        for first, end in bounds:
            if end - first > _WIDEST_NULL * weak.size:
                return None
            value[first:end] = self._across(first, end, ~weak)
        return CrossRatio(value, np.minimum(self.variance, limit))

    def _across(self, first: int, end: int, sure: np.ndarray) -> np.ndarray:
        reach = max(end - first, sure.size // 20, 3)
        index = np.arange(sure.size)
        banks = index[sure & (index >= first - reach) & (index < end + reach)]
        # Taking the cables' delay out first keeps the phase from slipping a turn over the null.
        steps = self.value[1:] / self.value[:-1]
        delay = np.exp(1j * index * np.angle(steps[sure[1:] & sure[:-1]].sum()))
        both_banks = banks[0] < first and banks[-1] >= end
        curve = Polynomial.fit(
            banks,
            continuous_log((self.value / delay)[banks]),
            min(4 if both_banks else 1, banks.size - 1),
            w=self.variance[banks] ** -0.5,
        )
        return np.exp(curve(index[first:end])) * delay[first:end]
