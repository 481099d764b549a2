"""Where a steady echo's level steps, from one look to another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

# The share of the level by which looks may differ, and still be given one correction.
FOR_A_MATRIX = 0.005  # 0.04 dB, or 0.3°
FOR_A_COVARIANCE = 0.1  # the mean power errs by its square: 0.04 dB at the very most


@dataclass(frozen=True)
class Steps:
    """In complex levels [..., reading]. `noise` is the most that it can add to each reading."""

    share: float
    noise: np.ndarray

    def between(self, first: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return (abs(levels - first) > self.share * abs(first) + 2**0.5 * self.noise).any(axis=-1)

    def runs(self, levels: np.ndarray) -> Iterator[slice]:
        """Of levels [look, reading]. Each run's are all like its first."""
        end = 0
        while (first := end) < len(levels):
            stepped = self.between(levels[first], levels[first:])
            end = first + int(stepped.argmax()) if stepped.any() else len(levels)
            yield slice(first, end)
