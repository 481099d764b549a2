"""Looks at terrain in, backscatter out: covariances are averaged, never matrices."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import special

from scatd.terrain.cells import RangeCells
from scatd.terrain.illumination import H_PASSES, Footprint
from scatd.terrain.independence import independent_looks, probe_cells

CONFIDENCE = 0.9
_BATCH_CELLS = 2**18  # raw numbers held before they are corrected, which is cheaper in bulk
_COPOL = [0, 3]


@dataclass(frozen=True)
class Backscatter:
    """Channels run (vv, vh, hv, hh). All is linear, in units of σ⁰, with the noise subtracted."""

    covariance: np.ndarray  # [4, 4]
    interval: np.ndarray  # [4, (low, high)]
    noise: np.ndarray  # [4], the noise-equivalent σ⁰
    by_range: np.ndarray  # [cell, 4]: each cell's share
    independent_looks: float
    independent_samples: float

    @property
    def sigma0(self) -> np.ndarray:
        return self.covariance.diagonal().real


class Averager:
    """Sums looks at one footprint. `finish` gives their backscatter and starts again."""

    def __init__(self, cells: RangeCells, footprint: Footprint, background: np.ndarray) -> None:
        self.cells = cells
        by_passes = cells.expected(footprint.within)
        self.expected = by_passes[0] + by_passes[4]  # the echo of bare ground, [cell]
        self._scale = 4 * np.pi / by_passes.sum(axis=1)[H_PASSES]
        self._background = cells.raw(background[None])
        # A batch is summed on a second core while the next is gathered. BLAS frees the interpreter.
        self._second_core = ThreadPoolExecutor(1, "terrain")
        self._summing: Future[None] | None = None
        self.restart()

    def restart(self) -> None:
        self._await_sum()
        self._waiting: list[np.ndarray] = []
        self._waiting_cells = self._looks = 0
        self._sum = np.zeros((self.expected.size, 4, 4), complex)
        self._probe_cells = np.zeros(0, int)
        self._probes: list[np.ndarray] = []

    def add(self, raw: np.ndarray) -> None:
        """Looks as `cells.raw` gives them."""
        self._waiting.append(raw)
        self._waiting_cells += raw.size
        if self._waiting_cells >= _BATCH_CELLS:
            self._await_sum()
            self._summing = self._second_core.submit(self._add_up, self._waiting)
            self._waiting, self._waiting_cells = [], 0

    def finish(self, noise_power: np.ndarray, noise_error: float) -> Backscatter:
        """The noise [2, 2] is that of a response, and is known to the relative `noise_error`."""
        self._await_sum()
        if self._waiting:
            self._add_up(self._waiting)
        noise = self._capped(self.cells.noise(noise_power), noise_error)
        by_cell = (self._sum / self._looks - noise) * self._scale
        by_range = by_cell.diagonal(axis1=1, axis2=2).real
        probes = np.concatenate(self._probes)
        looks = independent_looks(probes, noise.diagonal().real[_COPOL].mean())
        samples = looks * self._independent_cells(by_range[:, _COPOL].sum(axis=1), looks)
        nesz = (noise * self._scale).diagonal().real * len(by_cell)
        interval = self._interval(by_range.sum(axis=0), nesz, samples, noise_error)
        self.restart()
        return Backscatter(by_cell.sum(axis=0), interval, nesz, by_range, looks, samples)

    def _await_sum(self) -> None:
        if self._summing:
            self._summing.result()

    def _add_up(self, batches: list[np.ndarray]) -> None:
        raw = np.concatenate(batches)
        echoes = self.cells.corrected(np.subtract(raw, self._background, out=raw))
        self._sum += echoes @ echoes.conj().mT
        self._looks += echoes.shape[-1]
        if not self._probes:
            self._probe_cells = probe_cells(self._sum[:, _COPOL, _COPOL].real.sum(axis=1))
        self._probes.append(echoes[self._probe_cells][:, _COPOL].transpose(2, 0, 1))

    def _capped(self, noise: np.ndarray, noise_error: float) -> np.ndarray:
        """Terrain is reciprocal, so vh − hv holds all of their noise, and clutter cancels in it.

        That tells when ground fills every range, and has passed for noise.
        """
        difference = np.array([0, 1, -1, 0])
        found = (difference @ self._sum.mean(axis=0) @ difference).real / self._looks
        stated = (difference @ noise @ difference).real
        doubt = 3 * np.hypot(noise_error, self._noise_samples**-0.5)
        return (
            noise * max(found, 0) / stated if stated > 0 and found < stated * (1 - doubt) else noise
        )

    @property
    def _noise_samples(self) -> float:
        return self._looks * self.cells.independent(np.ones(self.expected.size))

    def _independent_cells(self, power: np.ndarray, looks: float) -> float:
        """By the geometry, unless the echo is more compact than that and its speckle explain."""
        measured = self.cells.independent(np.maximum(power, 0)) * (1 + 2 / np.sqrt(looks))
        return min(self.cells.independent(self.expected), measured)

    def _interval(
        self, sigma0: np.ndarray, nesz: np.ndarray, samples: float, noise_error: float
    ) -> np.ndarray:
        """Echo and noise together are gamma distributed, with the shape their variance gives."""
        echo = np.maximum(sigma0, 0)
        variance = echo**2 / samples + (2 * echo + nesz) * nesz / self._noise_samples
        variance += (noise_error * nesz) ** 2
        tiny = np.finfo(float).tiny
        shape = np.maximum((echo + nesz) ** 2 / (variance + tiny), 1)[:, None]
        quantiles = special.gammaincinv(shape, [(1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2]) / shape
        return (sigma0 + nesz)[:, None] / quantiles - nesz[:, None]
