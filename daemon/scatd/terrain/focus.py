"""Two quick ways from responses to calibrated range cells: correct, window, inverse FFT.

Each has two steps. `raw` shrinks responses [look, 2, 2, F] to a few numbers a channel, linearly, so
that a background can be subtracted there. `corrected` turns many of those at once into the gate's
cells, [cell, (vv, vh, hv, hh), look]: the whole band's, and then each sub-band's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from scatd.calibration.distortion import Distortion
from scatd.terrain.window import Window

_GUARD_CELLS = 12  # ripple in the gains moves little power past those that are not tapered
_TAPERED_CELLS = 8
_SUBBAND_GUARD_CELLS = 7  # of its own cells, which are wider
_TOLERANCE = 1e-4
# The gate's outermost cells turn this often against each other over a piece. Eight projections
# then do, whose sixteen floats fill whole vector registers.
_PIECE_TURNS = 2.45
_SHORTEST_PIECE, _MAX_PRODUCT_CELLS = 36, 72  # past either, the FFT is quicker


@dataclass(frozen=True)
class Task:
    whole: Window
    subbands: Sequence[Window]
    distortion: Distortion

    def bins_around(self, guard: int) -> np.ndarray:
        """The whole band's bins that hold every gate, consecutive and not wrapped."""
        whole, ends = self.whole, [self.whole.bins[[0, -1]] + [-guard, guard]]
        for band in self.subbands:
            own = band.bins[[0, -1]] + [-_SUBBAND_GUARD_CELLS, _SUBBAND_GUARD_CELLS]
            ends.append(own * whole.points / band.points)
        # Cables that range_offset_m leaves out move the echo, until the correction moves it back.
        moved = self.distortion.delay_m / whole.cell_m
        first = int(np.min(ends)) + int(min(moved.min(), 0))
        return np.arange(first, int(np.max(ends)) + int(max(moved.max(), 0)) + 1)


class FftFocus:
    """Keeps the cells around the gate, and corrects them on a grid just fine enough for them.

    Sub-bands are cut from that grid, with their own window in place of the whole band's.
    """

    def __init__(self, task: Task) -> None:
        whole = task.whole
        self._paired = whole.taper.astype(np.float32).repeat(2)
        self._points = points = whole.points
        around = task.bins_around(_GUARD_CELLS)
        count = min(fft.next_fast_len(around.size, real=True), points)
        self._kept = _as_run((around[0] + np.arange(count)) % points)
        self._gated = _as_run((whole.bins - around[0]) % count)
        # An echo cut off sharply at the last kept cell would ring into the gate.
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
        tapered = _TAPERED_CELLS * max(len(task.subbands) / 2, 1) if count < points else 1
        ramp = np.minimum(from_end / tapered, 1)
        self._taper = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)[:, None, None]
        places = np.arange(count) * points / count  # of the coarse grid, in samples
        coarse_hz = whole.frequency_hz[0] + np.diff(whole.frequency_hz[:2]) * places
        self._correction = task.distortion.at(coarse_hz).correction.astype(np.complex64)
        self._subbands = [_cut(whole, band, places, around[0]) for band in task.subbands]

    def raw(self, responses: np.ndarray) -> np.ndarray:
        padded = np.empty((*responses.shape[:-1], self._points), np.complex64)
        padded[..., responses.shape[-1] :] = 0
        # As pairs of floats, the window takes half the multiplications.
        pairs = padded.view(np.float32)[..., : self._paired.size]
        np.multiply(responses.view(np.float32), self._paired, out=pairs)
        return fft.ifft(padded, norm="forward", overwrite_x=True)[..., self._kept].copy()

    def corrected(self, raw: np.ndarray) -> list[np.ndarray]:
        coarse = fft.fft(raw.reshape(len(raw), 4, -1).T * self._taper, axis=0, overwrite_x=True)
        coarse = self._correction @ coarse
        flat = coarse.reshape(len(coarse), -1)
        parts = [(kernel @ flat[used]).reshape(-1, 4, len(raw)) for used, kernel in self._subbands]
        return [fft.ifft(coarse, axis=0, overwrite_x=True)[self._gated], *parts]


class ProductFocus:
    """For a narrow gate: three small matrix products.

    Over a short piece of the band the gate's cells turn nearly alike, so a few projections of the
    piece hold all that they need.
    """

    def __init__(self, task: Task, piece: int) -> None:
        basis = _basis(task, piece)
        padding = -task.whole.taper.size % piece
        window = np.pad(task.whole.taper, (0, padding)).reshape(-1, piece, 1)
        self._project = _for_pairs(window * basis)
        correction = task.distortion.at(task.whole.frequency_hz).correction
        correction = np.pad(
            correction, [(0, padding), (0, 0), (0, 0)], "reflect", reflect_type="odd"
        )
        combine = []
        for first in range(0, len(correction), piece):
            turns = _turns(np.arange(first, first + piece), task.whole.bins, task.whole.points)
            kernels = turns[:, :, None] * correction[first : first + piece].reshape(piece, 1, 16)
            combine.append(np.tensordot(basis.conj(), kernels, (0, 0)))
        # The pieces overlap in what they tell. Dropping that first makes the mixing cheaper.
        whole = np.reshape(combine, (-1, 16 * task.whole.bins.size))
        strength, axes = np.linalg.eigh(whole @ whole.conj().T)
        axes = axes[:, strength > _TOLERANCE**2 * strength[-1]]
        self._narrow = _for_pairs(axes)
        by_channel = (
            (axes.conj().T @ whole).reshape(-1, 4 * task.whole.bins.size, 4).transpose(2, 0, 1)
        )
        self._combine = _for_pairs(by_channel.reshape(-1, 4 * task.whole.bins.size))

    def raw(self, responses: np.ndarray) -> np.ndarray:
        pieces, piece, rank = self._project.shape
        rows = responses.view(np.float32).reshape(4 * len(responses), -1)
        projections = np.empty((len(rows), pieces, rank), np.float32)
        last = (pieces - 1) * piece
        whole = rows[:, :last].reshape(len(rows), -1, piece).swapaxes(0, 1)
        np.matmul(whole, self._project[:-1], out=projections[:, :-1].swapaxes(0, 1))
        np.matmul(rows[:, last:], self._project[-1, : rows.shape[1] - last], out=projections[:, -1])
        return projections.reshape(len(responses), -1)

    def corrected(self, raw: np.ndarray) -> list[np.ndarray]:
        narrowed = (raw.reshape(4 * len(raw), -1) @ self._narrow).reshape(len(raw), -1)
        return [(narrowed @ self._combine).view(np.complex64).T.reshape(-1, 4, len(raw))]


def quickest(task: Task) -> FftFocus | ProductFocus:
    cells = task.bins_around(_GUARD_CELLS - _TAPERED_CELLS).size
    piece = int(_PIECE_TURNS * task.whole.points / cells)
    narrow = cells <= _MAX_PRODUCT_CELLS and _SHORTEST_PIECE <= piece < task.whole.taper.size
    return ProductFocus(task, piece) if narrow and not task.subbands else FftFocus(task)


def _cut(
    whole: Window, band: Window, places: np.ndarray, first_bin: int
) -> tuple[slice, np.ndarray]:
    """The points of the coarse grid that a sub-band uses, and what takes them to its cells."""
    within = places - (band.samples.start - whole.samples.start)
    used = slice(*np.searchsorted(within, [-1 + 1e-6, band.taper.size - 1e-6]))
    weights = band.taper_at(within[used]) / whole.taper_at(places[used]) / places.size
    turns = np.outer(band.bins, within[used]) / band.points
    turns -= first_bin * places[used] / whole.points
    return used, (weights * np.exp(2j * np.pi * turns)).astype(np.complex64)


def _as_run(indices: np.ndarray) -> slice | np.ndarray:
    """A slice is quicker, where they do not wrap round."""
    return slice(indices[0], indices[-1] + 1) if indices[0] <= indices[-1] else indices


def _basis(task: Task, piece: int) -> np.ndarray:
    """[piece, rank]: spans the turns of the gate's cells, and what the correction adds to them."""
    around = task.bins_around(_GUARD_CELLS - _TAPERED_CELLS)
    vectors, strength, _ = np.linalg.svd(_turns(np.arange(piece), around, task.whole.points), False)
    return vectors[:, strength > _TOLERANCE * strength[0]]


def _for_pairs(matrix: np.ndarray) -> np.ndarray:
    """The real matrix that does to rows of I Q I Q what this does to complex rows. It is faster."""
    both = np.stack([matrix, 1j * matrix], axis=-2).astype(np.complex64, order="C")
    return both.view(np.float32).reshape(*matrix.shape[:-2], 2 * matrix.shape[-2], -1)


def _turns(samples: np.ndarray, bins: np.ndarray, points: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(samples, bins) / points)
