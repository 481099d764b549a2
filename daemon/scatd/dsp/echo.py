"""A gated echo and its noise: what the gate hands to calibration."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Echo:
    """The paper's M, with the path exp(-2jkr)/r² taken out."""

    frequency_hz: np.ndarray
    matrix: np.ndarray  # [F, 2, 2]
    variance: np.ndarray  # [F, 2, 2], of the noise in `matrix`

    @property
    def snr(self) -> np.ndarray:
        """Echo power over noise power [2, 2], across the band."""
        power = (abs(self.matrix) ** 2).mean(axis=0)
        return np.maximum(
            power / (self.variance.mean(axis=0) + 1e-20 * power.max() + 1e-300) - 1, 0
        )

    def over(self, amplitude_m: np.ndarray) -> "Echo":
        """Divided by a target's theoretical amplitude [F], which leaves the instrument alone."""
        scale = amplitude_m[:, None, None]
        return Echo(self.frequency_hz, self.matrix / scale, self.variance / abs(scale) ** 2)
