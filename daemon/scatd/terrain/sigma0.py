"""From the ports' covariance to the ground's, with the interval that speckle and noise leave."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from scatd.terrain.ports import COPOL, Ports, mapped, powers

CONFIDENCE = 0.9
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Backscatter:
    """Channels run (vv, vh, hv, hh). All is linear, in units of σ⁰, with the noise subtracted."""

    covariance: np.ndarray  # [4, 4]
    interval: np.ndarray  # [4, (low, high)]
    noise: np.ndarray  # [4], the noise-equivalent σ⁰
    scale: np.ndarray  # [4]: the σ⁰ that a unit of power at a channel's own port stands for
    leak: np.ndarray  # [4]: what came from the other channels, and was subtracted

    @property
    def sigma0(self) -> np.ndarray:
        return powers(self.covariance)

    def by_range(self, profile: np.ndarray) -> np.ndarray:
        """Each cell's share [cell, 4], from its power at the ports. The leak follows the co-pol."""
        shares = profile * self.scale
        copol = np.maximum(shares[:, COPOL].sum(axis=1), 0) + _TINY
        return shares + np.outer(copol / copol.sum(), self.sigma0 - shares.sum(axis=0))


def backscatter(ports: Ports, inverse: np.ndarray, doubt: np.ndarray | float = 0.0) -> Backscatter:
    """`doubt` [4] is any further standard error of σ⁰."""
    covariance = mapped(inverse, ports.covariance)
    sigma0, scale = powers(covariance), abs(inverse.diagonal()[::5])
    nesz = scale * powers(ports.noise)
    leak = np.maximum(scale * powers(ports.covariance) - sigma0, 0)
    interval = _interval(sigma0, nesz + leak, _variance(ports, inverse) + doubt**2)
    return Backscatter(covariance, interval, nesz, scale, leak)


def _variance(ports: Ports, inverse: np.ndarray) -> np.ndarray:
    """Each σ⁰ is tr(A·P). From N Gaussian samples, that has the variance tr(A·P·A·P)/N."""
    strengths, modes = np.linalg.eigh(ports.covariance)
    readers = inverse[::5].reshape(4, 4, 4).mT
    echo = readers @ (modes * np.maximum(strengths, 0)) @ modes.conj().T
    noise = readers @ ports.noise
    products = echo @ echo / ports.samples + (2 * echo + noise) @ noise / ports.noise_samples
    subtracted = np.linalg.trace(noise).real
    return np.maximum(np.linalg.trace(products).real, 0) + (ports.noise_error * subtracted) ** 2


def _interval(sigma0: np.ndarray, subtracted: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """With what was subtracted, σ⁰ is gamma distributed, in the shape that its variance gives."""
    total = np.maximum(sigma0, 0) + subtracted
    shape = np.maximum(total**2 / (variance + _TINY), 1)[:, None]
    quantiles = special.gammaincinv(shape, [(1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2]) / shape
    return (sigma0 + subtracted)[:, None] / quantiles - subtracted[:, None]
