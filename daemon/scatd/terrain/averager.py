"""Looks at terrain in, their covariance at the ports out. Matrices are never averaged."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from scatd.terrain.cells import RangeCells
from scatd.terrain.independence import independent_looks, probe_cells
from scatd.terrain.ports import COPOL, Ports, powers
from scatd.terrain.window import Window

_BATCH_BYTES = 7 * 2**18  # of raw looks, held because correcting them is cheaper in bulk


class Averager:
    """Sums looks at one footprint, whose echo [cell] in each window should be like `expected`."""

    def __init__(
        self, cells: RangeCells, expected: Sequence[np.ndarray], background: np.ndarray
    ) -> None:
        self._cells, self._expected = cells, expected
        self._background = cells.raw(background[None])
        # A batch is summed on a second core while the next is gathered. BLAS frees the interpreter.
        self._second_core = ThreadPoolExecutor(1, "terrain")
        self._summing: Future[None] | None = None
        self.restart()

    def restart(self) -> None:
        self._await_sum()
        self._waiting: list[np.ndarray] = []
        self._waiting_bytes = 0
        self._sums = list(map(_Sum, self._cells.windows, self._expected))

    def add(self, responses: np.ndarray) -> None:
        """Looks [look, 2, 2, F]."""
        self._waiting.append(raw := self._cells.raw(responses))
        self._waiting_bytes += raw.nbytes
        if self._waiting_bytes >= _BATCH_BYTES:
            self._await_sum()
            self._summing = self._second_core.submit(self._add_up, self._waiting)
            self._waiting, self._waiting_bytes = [], 0

    def finish(self, noise_power: np.ndarray, noise_error: float) -> list[tuple[Ports, np.ndarray]]:
        """Each window's sum, and each cell's part [cell, 4, 4] of it. Then it starts again.

        The noise [2, 2] is that of a response, and is known to the relative `noise_error`.
        """
        self._await_sum()
        if self._waiting:
            self._add_up(self._waiting)
        sums = zip(self._sums, self._cells.noise(noise_power), strict=True)
        self.restart()
        return [each.finish(noise, noise_error) for each, noise in sums]

    def _await_sum(self) -> None:
        if self._summing:
            self._summing.result()

    def _add_up(self, batches: list[np.ndarray]) -> None:
        raw = np.concatenate(batches)
        batches.clear()
        echoes = self._cells.corrected(np.subtract(raw, self._background, out=raw))
        for total, each in zip(self._sums, echoes, strict=True):
            total.add(each)


class _Sum:
    """Of one window."""

    def __init__(self, window: Window, expected: np.ndarray) -> None:
        self._window, self._expected, self._looks = window, expected, 0
        self._sum = np.zeros((expected.size, 4, 4), complex)
        self._probe_cells = np.zeros(0, int)
        self._probes: list[np.ndarray] = []

    def add(self, echoes: np.ndarray) -> None:
        self._sum += np.vecdot(echoes[:, None], echoes[:, :, None])
        self._looks += echoes.shape[-1]
        if not self._probes:
            self._probe_cells = probe_cells(self._sum[:, COPOL, COPOL].real.sum(axis=1))
        self._probes.append(echoes[self._probe_cells][:, COPOL].transpose(2, 0, 1))

    def finish(self, noise: np.ndarray, noise_error: float) -> tuple[Ports, np.ndarray]:
        weights, noise = self._window.weights, self._capped(noise, noise_error)
        by_cell = (self._sum / self._looks - noise) * weights[:, None, None]
        profile = by_cell.diagonal(axis1=1, axis2=2).real
        looks = independent_looks(np.concatenate(self._probes), powers(noise)[COPOL].mean())
        ports = Ports(
            by_cell.sum(axis=0),
            noise * weights.sum(),
            float(noise_error),
            looks,
            float(looks * self._independent_cells(profile[:, COPOL].sum(axis=1), looks)),
            self._noise_samples,
        )
        return ports, by_cell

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
        return self._looks * self._window.independent(self._window.weights)

    def _independent_cells(self, power: np.ndarray, looks: float) -> float:
        """By the geometry, unless the echo is more compact than that and its speckle explain."""
        measured = self._window.independent(np.maximum(power, 0)) * (1 + 2 / np.sqrt(looks))
        return min(self._window.independent(self._expected), measured)
