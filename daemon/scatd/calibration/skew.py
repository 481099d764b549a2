"""Unequal cross-talk, from the tilted cylinder.

With C1 ≠ C2, a sphere calibration returns the true matrix turned by a complex angle (the paper's
(14) to (20)). The real part is only a choice of frame. The imaginary part, the skew, is about
Im(C2 − C1)/2, and shows on any target with a mirror axis, whatever its tilt.
"""

from dataclasses import dataclass

import numpy as np

MIN_SIGNIFICANCE = 4.0  # standard errors


@dataclass(frozen=True)
class Skew:
    angle_rad: np.ndarray  # [F], real
    variance: np.ndarray  # [F]

    @classmethod
    def of_cylinder(cls, s: np.ndarray, variance: np.ndarray) -> "Skew":
        """From calibrated matrices [F, 2, 2], and their variances.

        Turning a target multiplies its two circular co-polarized echoes by exp(±2jθ). A mirror
        axis makes them equally strong, so their ratio is exp(−4·Im θ).
        """
        circular = ((s[:, 0, 0] - s[:, 1, 1]) + [[1j], [-1j]] * (s[:, 0, 1] + s[:, 1, 0])).T
        angle_rad = -np.log(abs(circular[:, 0] / circular[:, 1])) / 4
        # The two share their noise, which adds in the ratio or cancels, by their phases.
        by_copol, by_cross = abs(1 / circular @ [[1, 1], [-1, 1]]).T ** 2
        copol, cross = (variance[:, [0, 1], columns].sum(axis=1) for columns in ([0, 1], [1, 0]))
        return cls(angle_rad, (by_copol * copol + by_cross * cross) / 32)

    @property
    def size_rad(self) -> float:
        return float(np.sqrt(np.mean(self.angle_rad**2)))

    @property
    def stands_out(self) -> bool:
        return bool(self.size_rad > MIN_SIGNIFICANCE * np.sqrt(self.variance.mean()))
