"""Two quick ways from responses to calibrated range cells: correct, window, inverse FFT.

Each has two steps. `raw` shrinks responses [look, 2, 2, F] to a few numbers a channel, linearly, so
that a background can be subtracted there. `corrected` turns many of those at once into the gate's
cells, [cell, look, (vv, vh, hv, hh)]: the whole band's, and then each sub-band's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from scatd.calibration.distortion import Distortion
from scatd.dsp.decimator import Decimator, for_pairs
from scatd.dsp.profile import kaiser
from scatd.terrain.window import Window

_GUARD_CELLS = 4  # beyond a gate: the window and ripple in the gains move little power farther
_SUBBAND_GUARD_CELLS = 3  # of its own cells, which are wider
_FILTER_BETA = 10.06  # 100 dB down in the stop band
_TRANSITION_CELLS = 6.41  # Kaiser's estimate for that depth, were the filter as long as the band
_TAPS_A_POINT = 150  # what follows the filter costs as much, for each point that it leaves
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

    def bins_around(self) -> np.ndarray:
        """The whole band's bins that hold every gate, consecutive and not wrapped."""
        whole, ends = self.whole, [self.whole.bins[[0, -1]] + [-_GUARD_CELLS, _GUARD_CELLS]]
        for band in self.subbands:
            own = band.bins[[0, -1]] + [-_SUBBAND_GUARD_CELLS, _SUBBAND_GUARD_CELLS]
            ends.append(own * whole.points / band.points)
        # Cables that range_offset_m leaves out move the echo, until the correction moves it back.
        moved = self.distortion.delay_m / whole.cell_m
        first = int(np.min(ends)) + int(min(moved.min(), 0))
        return np.arange(first, int(np.max(ends)) + int(max(moved.max(), 0)) + 1)


class FftFocus:
    """Filters out all but the cells around the gate, and corrects those on a coarse grid.

    Sub-bands are cut from that grid, with their own window in place of the whole band's.
    """

    def __init__(self, task: Task) -> None:
        whole = task.whole
        stride, taps = _filter(whole.points, task.bins_around())
        places = np.arange(0, whole.taper.size, stride)  # of the coarse grid, in samples
        self._decimate = (
            Decimator(taps, stride, -(taps.size // 2), places.size, whole.taper.size)
            if stride > 1
            else np.copy
        )
        self._points, self._cells = whole.points // stride, whole.bins.size
        # It also applies the window, and moves the gate's first cell to the front.
        weights = stride * whole.taper[places] * _turns(places, whole.bins[:1], whole.points)[:, 0]
        correction = task.distortion.at(whole.frequency_hz[places]).correction
        self._correction = for_pairs(weights[:, None, None] * correction.mT)
        self._subbands = [_cut(whole, band, places) for band in task.subbands]

    def raw(self, responses: np.ndarray) -> np.ndarray:
        return self._decimate(responses.reshape(4 * len(responses), -1)).reshape(len(responses), -1)

    def corrected(self, raw: np.ndarray) -> list[np.ndarray]:
        looks, count = len(raw), len(self._correction)
        coarse = np.empty((self._points, looks, 4), np.complex64)
        coarse[count:] = 0
        by_point = raw.reshape(4 * looks, -1).T.copy().view(np.float32).reshape(count, looks, 8)
        np.matmul(by_point, self._correction, out=coarse[:count].view(np.float32))
        flat = coarse.reshape(len(coarse), -1)
        parts = [(kernel @ flat[used]).reshape(-1, looks, 4) for used, kernel in self._subbands]
        return [fft.ifft(coarse, axis=0, norm="forward", overwrite_x=True)[: self._cells], *parts]


class ProductFocus:
    """For a narrow gate: three small matrix products.

    Over a short piece of the band the gate's cells turn nearly alike, so a few projections of the
    piece hold all that they need.
    """

    def __init__(self, task: Task, piece: int) -> None:
        basis = _basis(task, piece)
        padding = -task.whole.taper.size % piece
        window = np.pad(task.whole.taper, (0, padding)).reshape(-1, piece, 1)
        self._project = for_pairs(window * basis)
        combine = [_to_cells(task, basis, first) for first in range(0, window.size, piece)]
        # The pieces overlap in what they tell. Dropping that first makes the mixing cheaper.
        whole = np.reshape(combine, (-1, 16 * task.whole.bins.size))
        strength, axes = np.linalg.eigh(whole @ whole.conj().T)
        axes = axes[:, strength > _TOLERANCE**2 * strength[-1]]
        self._narrow = for_pairs(axes)
        by_channel = (
            (axes.conj().T @ whole).reshape(-1, 4 * task.whole.bins.size, 4).transpose(2, 0, 1)
        )
        self._combine = for_pairs(by_channel.reshape(-1, 4 * task.whole.bins.size))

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
        return [
            (narrowed @ self._combine).view(np.complex64).reshape(len(raw), -1, 4).swapaxes(0, 1)
        ]


def quickest(task: Task) -> FftFocus | ProductFocus:
    cells = task.bins_around().size
    piece = int(_PIECE_TURNS * task.whole.points / cells)
    narrow = cells <= _MAX_PRODUCT_CELLS and _SHORTEST_PIECE <= piece < task.whole.taper.size
    return ProductFocus(task, piece) if narrow and not task.subbands else FftFocus(task)


def _filter(points: int, passed: np.ndarray) -> tuple[int, np.ndarray]:
    """The cheapest stride, and the taps that keep every other bin from folding onto these."""

    def half(stride: int) -> int:
        return int(_TRANSITION_CELLS * points / (points // stride - passed.size) / 2) + 1

    def cost(stride: int) -> float:
        return (_TAPS_A_POINT + (2 * half(stride) if stride > 1 else 0)) / stride

    strides = [it for it in range(2, points // (passed.size + 1) + 1) if points % it == 0]
    if (stride := min([1, *strides], key=cost)) == 1:
        return 1, np.ones(1)
    places = np.arange(-half(stride), half(stride) + 1)
    taps = np.sinc(places / stride) * kaiser(places.size, _FILTER_BETA)
    return stride, taps / taps.sum() * np.exp(2j * np.pi * passed.mean() * places / points)


def _cut(whole: Window, band: Window, places: np.ndarray) -> tuple[slice, np.ndarray]:
    """The points of the coarse grid that a sub-band uses, and what takes them to its cells."""
    within = places - (band.samples.start - whole.samples.start)
    used = slice(*np.searchsorted(within, [0, band.taper.size]))
    weights = band.taper[within[used]] / whole.taper[places[used]]
    turns = _turns(within[used], band.bins, band.points)
    turns /= _turns(places[used], whole.bins[:1], whole.points)
    return used, (weights * turns.T).astype(np.complex64, order="C")


def _basis(task: Task, piece: int) -> np.ndarray:
    """[piece, rank]: spans the turns of the gate's cells, and what the correction adds to them."""
    around = task.bins_around()
    vectors, strength, _ = np.linalg.svd(_turns(np.arange(piece), around, task.whole.points), False)
    return vectors[:, strength > _TOLERANCE * strength[0]]


def _to_cells(task: Task, basis: np.ndarray, first: int) -> np.ndarray:
    """[rank, cell, 16]: from the projections of the piece at sample `first` to corrected cells."""
    whole, piece = task.whole, len(basis)
    beyond = max(first + piece - whole.taper.size, 0)
    correction = task.distortion.at(whole.frequency_hz[first - beyond :][:piece]).correction
    correction = np.pad(correction, [(0, beyond), (0, 0), (0, 0)], "reflect", reflect_type="odd")
    weighted = basis.conj().T[:, None] * correction[beyond:].reshape(piece, 16).T
    return (weighted @ _turns(first + np.arange(piece), whole.bins, whole.points)).mT


def _turns(samples: np.ndarray, bins: np.ndarray, points: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(samples, bins) / points)
