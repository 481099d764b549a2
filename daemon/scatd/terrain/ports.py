"""What terrain gives at the antenna's ports, and linear maps of such covariances.

A covariance is [4, 4], of (vv, vh, hv, hh). A map is [16, 16], and acts on its rows end to end.
"""

from dataclasses import dataclass, replace

import numpy as np

COPOL, CROSS = [0, 3], [1, 2]


@dataclass(frozen=True)
class Ports:
    """One band of one record: calibrated, and owing nothing yet to the antenna's model."""

    covariance: np.ndarray  # of s/r², in m⁻², summed over the gate, with the noise subtracted
    noise: np.ndarray  # what was subtracted
    noise_error: float  # its relative standard error
    looks: float  # independent ones
    samples: float  # independent ones, of the echo
    noise_samples: float

    def through(self, linear: np.ndarray) -> "Ports":
        return replace(
            self, covariance=mapped(linear, self.covariance), noise=mapped(linear, self.noise)
        )


def mapped(linear: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return (linear @ covariance.ravel()).reshape(4, 4)


def mean_map(shares: np.ndarray, left: np.ndarray, right: np.ndarray | None = None) -> np.ndarray:
    """The map from C to Σ share·left·C·rightᴴ, over matrices [N, 4, 4] that default to `left`."""
    first, second = (each.reshape(-1, 16) for each in (left, left if right is None else right))
    products = (first.T * shares) @ second.conj()
    return products.reshape(4, 4, 4, 4).swapaxes(1, 2).reshape(16, 16).astype(complex)


def powers(covariance: np.ndarray) -> np.ndarray:
    return covariance.diagonal().real
