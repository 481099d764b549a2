"""Looks at terrain in, their covariance at the ports out. Matrices are never averaged."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from scatd.terrain.cells import RangeCells
from scatd.terrain.independence import independent_looks, probe_cells
from scatd.terrain.ports import COPOL, Ports, powers
from scatd.terrain.window import Window

_BATCH_BYTES = 3 * 2**18  # of raw looks, held because correcting them is cheaper in bulk
_MOST_ASIDE = 2  # batches

_Part = tuple[np.ndarray, np.ndarray]  # of a batch: the cells' summed products, and the probes


class Averager:
    """Sums looks at one footprint, whose echo [cell] in each window should be like `expected`.

    A batch is summed on a second core, which BLAS allows, unless that has enough to do already.
    """

    def __init__(
        self, cells: RangeCells, expected: Sequence[np.ndarray], background: np.ndarray
    ) -> None:
        self._cells, self._expected = cells, expected
        self._background = cells.raw(background[None])
        self._second_core = ThreadPoolExecutor(1, "terrain")
        self.restart()

    def restart(self) -> None:
        self._waiting: list[np.ndarray] = []
        self._waiting_bytes = 0
        self._parts: deque[Future[list[_Part]]] = deque()  # in the order of their looks
        self._sums = list(map(_Sum, self._cells.windows, self._expected))

    def add(self, responses: np.ndarray) -> None:
        """Looks [look, 2, 2, F]."""
        self._waiting.append(raw := self._cells.raw(responses))
        self._waiting_bytes += raw.nbytes
        if self._waiting_bytes >= _BATCH_BYTES:
            # The first batch chooses the probes for all the others.
            has_room = sum(not it.done() for it in self._parts) < _MOST_ASIDE
            self._begin_batch(aside=has_room and self._sums[0].looks > 0)
            while self._parts and self._parts[0].done():
                self._add_oldest()

    def finish(self, noise_power: np.ndarray, noise_error: float) -> list[tuple[Ports, np.ndarray]]:
        """Each window's sum, and each cell's part [cell, 4, 4] of it. Then it starts again.

        The noise [2, 2] is that of a response, and is known to the relative `noise_error`.
        """
        if self._waiting:
            self._begin_batch(aside=False)
        while self._parts:
            self._add_oldest()
        sums = zip(self._sums, self._cells.noise(noise_power), strict=True)
        self.restart()
        return [each.finish(noise, noise_error) for each, noise in sums]

    def _begin_batch(self, aside: bool) -> None:
        batch, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if aside:
            self._parts.append(self._second_core.submit(self._reduce, batch, self._sums))
        else:
            self._parts.append(Future())
            self._parts[-1].set_result(self._reduce(batch, self._sums))

    def _reduce(self, batch: list[np.ndarray], sums: list["_Sum"]) -> list[_Part]:
        raw, end = np.empty((sum(map(len, batch)), batch[0].shape[1]), batch[0].dtype), 0
        for each in batch:
            np.subtract(each, self._background, out=raw[end : (end := end + len(each))])
        batch.clear()
        return list(map(_Sum.part_of, sums, self._cells.corrected(raw)))

    def _add_oldest(self) -> None:
        for total, part in zip(self._sums, self._parts.popleft().result(), strict=True):
            total.add(*part)


class _Sum:
    """Of one window."""

    def __init__(self, window: Window, expected: np.ndarray) -> None:
        self._window, self._expected, self.looks = window, expected, 0
        self._sum = np.zeros((expected.size, 8, 8))
        self._probe_cells: np.ndarray | None = None
        self._probes: list[np.ndarray] = []

    def part_of(self, echoes: np.ndarray) -> _Part:
        """Echoes [cell, look, channel]."""
        pairs = echoes.view(np.float32)
        products = pairs.mT @ pairs
        if self._probe_cells is None:
            self._probe_cells = probe_cells(_covariance(products)[:, COPOL, COPOL].real.sum(axis=1))
        return products, echoes[self._probe_cells][..., COPOL].swapaxes(0, 1)

    def add(self, products: np.ndarray, probes: np.ndarray) -> None:
        self._sum += products
        self.looks += len(probes)
        self._probes.append(probes)

    def finish(self, noise: np.ndarray, noise_error: float) -> tuple[Ports, np.ndarray]:
        weights, mean = self._window.weights, _covariance(self._sum) / self.looks
        noise = self._capped(noise, noise_error, mean)
        by_cell = (mean - noise) * weights[:, None, None]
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

    def _capped(self, noise: np.ndarray, noise_error: float, mean: np.ndarray) -> np.ndarray:
        """Terrain is reciprocal, so vh − hv holds all of their noise, and clutter cancels in it.

        That tells when ground fills every range, and has passed for noise.
        """
        difference = np.array([0, 1, -1, 0])
        found = (difference @ mean.mean(axis=0) @ difference).real
        stated = (difference @ noise @ difference).real
        doubt = 3 * np.hypot(noise_error, self._noise_samples**-0.5)
        return (
            noise * max(found, 0) / stated if stated > 0 and found < stated * (1 - doubt) else noise
        )

    @property
    def _noise_samples(self) -> float:
        return self.looks * self._window.independent(self._window.weights)

    def _independent_cells(self, power: np.ndarray, looks: float) -> float:
        """By the geometry, unless the echo is more compact than that and its speckle explain."""
        measured = self._window.independent(np.maximum(power, 0)) * (1 + 2 / np.sqrt(looks))
        return min(self._window.independent(self._expected), measured)


def _covariance(products: np.ndarray) -> np.ndarray:
    """Σ s·sᴴ [cell, 4, 4], from the summed products [cell, 8, 8] of the channels' I and Q."""
    i, q = products[:, ::2], products[:, 1::2]
    return i[..., ::2] + q[..., 1::2] + 1j * (q[..., ::2] - i[..., 1::2])
