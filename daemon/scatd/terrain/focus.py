"""Two quick ways from responses to calibrated range cells: correct, window, inverse FFT.

Each has two steps. `raw` shrinks responses [look, 2, 2, F] to a few numbers a channel, linearly, so
that a background can be subtracted there. `corrected` turns many of those at once into the gate's
cells, [cell, (vv, vh, hv, hh), look].
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from scatd.calibration.distortion import Distortion

_GUARD_CELLS = 12  # ripple in the gains moves little power past those that are not tapered
_TAPERED_CELLS = 8
_TOLERANCE = 1e-4
# The gate's outermost cells turn this often against each other over a piece. Eight projections
# then do, whose sixteen floats fill whole vector registers.
_PIECE_TURNS = 2.45
_SHORTEST_PIECE, _MAX_PRODUCT_CELLS = 36, 72  # past either, the FFT is quicker


@dataclass(frozen=True)
class Task:
    window: np.ndarray  # [F]
    frequency_hz: np.ndarray
    points: int  # the length to which the transform is padded
    gated: np.ndarray  # its bins in the gate, consecutive and not wrapped
    moved: np.ndarray  # bins by which each channel's echo lies beyond them until it is corrected
    distortion: Distortion

    def bins_around(self, guard: int) -> np.ndarray:
        first = self.gated[0] + int(min(self.moved.min(), 0)) - guard
        return np.arange(first, self.gated[-1] + int(max(self.moved.max(), 0)) + guard + 1)


class FftFocus:
    """Keeps the cells around the gate, and corrects them on a grid just fine enough for them."""

    def __init__(self, task: Task) -> None:
        self._paired = task.window.astype(np.float32).repeat(2)
        self._points = task.points
        around = task.bins_around(_GUARD_CELLS)
        count = min(fft.next_fast_len(around.size, real=True), task.points)
        self._kept = (around[0] + np.arange(count)) % task.points
        self._gated = (task.gated - around[0]) % count
        # An echo cut off sharply at the last kept cell would ring into the gate.
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
        ramp = np.minimum(from_end / (_TAPERED_CELLS if count < task.points else 1), 1)
        self._taper = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)[:, None, None]
        step_hz = (task.frequency_hz[1] - task.frequency_hz[0]) * task.points / count
        coarse_hz = task.frequency_hz[0] + step_hz * np.arange(count)
        self._correction = task.distortion.at(coarse_hz).correction.astype(np.complex64)

    def raw(self, responses: np.ndarray) -> np.ndarray:
        padded = np.empty((*responses.shape[:-1], self._points), np.complex64)
        padded[..., responses.shape[-1] :] = 0
        # As pairs of floats, the window takes half the multiplications.
        pairs = padded.view(np.float32)[..., : self._paired.size]
        np.multiply(responses.view(np.float32), self._paired, out=pairs)
        return fft.ifft(padded, norm="forward", overwrite_x=True).take(self._kept, axis=-1)

    def corrected(self, raw: np.ndarray) -> np.ndarray:
        coarse = fft.fft(raw.reshape(len(raw), 4, -1).T * self._taper, axis=0, overwrite_x=True)
        return fft.ifft(self._correction @ coarse, axis=0, overwrite_x=True)[self._gated]


class ProductFocus:
    """For a narrow gate: three small matrix products.

    Over a short piece of the band the gate's cells turn nearly alike, so a few projections of the
    piece hold all that they need.
    """

    def __init__(self, task: Task, piece: int) -> None:
        basis = _basis(task, piece)
        padding = -task.window.size % piece
        window = np.pad(task.window, (0, padding)).reshape(-1, piece, 1)
        self._project = _for_pairs(window * basis)
        correction = task.distortion.at(task.frequency_hz).correction
        correction = np.pad(
            correction, [(0, padding), (0, 0), (0, 0)], "reflect", reflect_type="odd"
        )
        combine = []
        for first in range(0, len(correction), piece):
            turns = _turns(np.arange(first, first + piece), task.gated, task.points)
            kernels = turns[:, :, None] * correction[first : first + piece].reshape(piece, 1, 16)
            combine.append(np.tensordot(basis.conj(), kernels, (0, 0)))
        # The pieces overlap in what they tell. Dropping that first makes the mixing cheaper.
        whole = np.reshape(combine, (-1, 16 * task.gated.size))
        strength, axes = np.linalg.eigh(whole @ whole.conj().T)
        axes = axes[:, strength > _TOLERANCE**2 * strength[-1]]
        self._narrow = _for_pairs(axes)
        by_channel = (axes.conj().T @ whole).reshape(-1, 4 * task.gated.size, 4).transpose(2, 0, 1)
        self._combine = _for_pairs(by_channel.reshape(-1, 4 * task.gated.size))

    def raw(self, responses: np.ndarray) -> np.ndarray:
        pieces, piece, rank = self._project.shape
        rows = responses.view(np.float32).reshape(4 * len(responses), -1)
        projections = np.empty((len(rows), pieces, rank), np.float32)
        last = (pieces - 1) * piece
        whole = rows[:, :last].reshape(len(rows), -1, piece).swapaxes(0, 1)
        np.matmul(whole, self._project[:-1], out=projections[:, :-1].swapaxes(0, 1))
        np.matmul(rows[:, last:], self._project[-1, : rows.shape[1] - last], out=projections[:, -1])
        return projections.reshape(len(responses), -1)

    def corrected(self, raw: np.ndarray) -> np.ndarray:
        narrowed = (raw.reshape(4 * len(raw), -1) @ self._narrow).reshape(len(raw), -1)
        return (narrowed @ self._combine).view(np.complex64).T.reshape(-1, 4, len(raw))


def quickest(task: Task) -> FftFocus | ProductFocus:
    cells = task.bins_around(_GUARD_CELLS - _TAPERED_CELLS).size
    piece = int(_PIECE_TURNS * task.points / cells)
    narrow = cells <= _MAX_PRODUCT_CELLS and _SHORTEST_PIECE <= piece < task.window.size
    return ProductFocus(task, piece) if narrow else FftFocus(task)


def _basis(task: Task, piece: int) -> np.ndarray:
    """[piece, rank]: spans the turns of the gate's cells, and what the correction adds to them."""
    around = task.bins_around(_GUARD_CELLS - _TAPERED_CELLS)
    vectors, strength, _ = np.linalg.svd(_turns(np.arange(piece), around, task.points), False)
    return vectors[:, strength > _TOLERANCE * strength[0]]


def _for_pairs(matrix: np.ndarray) -> np.ndarray:
    """The real matrix that does to rows of I Q I Q what this does to complex rows. It is faster."""
    both = np.stack([matrix, 1j * matrix], axis=-2).astype(np.complex64, order="C")
    return both.view(np.float32).reshape(*matrix.shape[:-2], 2 * matrix.shape[-2], -1)


def _turns(samples: np.ndarray, bins: np.ndarray, points: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(samples, bins) / points)
