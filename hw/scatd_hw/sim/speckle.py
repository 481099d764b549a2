"""Speckle: Gaussian draws of a known covariance, from sweep to sweep and from turn to turn."""

import numpy as np

from scatd_hw.sim.ground import Ground

_NEGLIGIBLE = 1e-7  # of all the power


class Speckle:
    """The rings' echoes, as a first-order autoregressive process. `covariance` is [ring, M, M]."""

    def __init__(self, ground: Ground, covariance: np.ndarray, strength: np.ndarray) -> None:
        power, axes = np.linalg.eigh(covariance)  # not Cholesky: it may be singular
        share = strength @ power.clip(0)
        kept = share >= _NEGLIGIBLE * share.sum()
        factor = axes[..., kept] * np.sqrt(power[:, None, kept].clip(0))
        self._factor = factor.astype(np.complex64)
        self._memory = float(ground.look_correlation)
        self._switch_memory = ground.switch_correlation
        self._last: np.ndarray | None = None
        if self._memory == 1:
            self._last = self._white(1, np.random.default_rng([ground.seed, 1]))[0]

    def draw(self, count: int, turns: int, rng: np.random.Generator) -> np.ndarray:
        """The next sweeps' echoes at each turn of the switch, as [ring, M, count * turns]."""
        white = self._white(count, rng)
        if self._memory:
            for sweep in white:
                if self._last is not None:
                    sweep *= (1 - self._memory**2) ** 0.5
                    sweep += self._memory * self._last
                self._last = sweep
        later = [self._white(count, rng) for _ in range(turns - 1)]
        white = correlate_turns(np.stack([white, *later], axis=1), self._switch_memory)
        rings, _, rank = self._factor.shape
        return self._factor @ white.reshape(count * turns, rings, rank).transpose(1, 2, 0)

    def _white(self, count: int, rng: np.random.Generator) -> np.ndarray:
        rings, _, rank = self._factor.shape
        parts = rng.standard_normal((count, rings, 2 * rank), np.float32)
        return (parts * 0.5**0.5).view(np.complex64)


def correlate_turns(white: np.ndarray, correlation: float) -> np.ndarray:
    """Make each turn of independent draws [sweep, turn, ...] remember the one before, in place."""
    for turn in range(1, white.shape[1]):
        white[:, turn] *= (1 - correlation**2) ** 0.5
        white[:, turn] += correlation * white[:, turn - 1]
    return white
