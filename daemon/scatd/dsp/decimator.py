"""A filter that keeps one output in several, for many rows at once, by matrix products."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

_TILE = 8  # outputs, whose sixteen floats fill whole vector registers


def for_pairs(matrix: np.ndarray) -> np.ndarray:
    """The real matrix that does to rows of I Q I Q what this does to complex rows. It is faster."""
    single = np.ascontiguousarray(matrix, np.complex64)
    both = np.stack([single, 1j * single], axis=-2)
    return both.view(np.float32).reshape(*matrix.shape[:-2], 2 * matrix.shape[-2], -1)


class Decimator:
    """y[k] = Σ taps[m]·x[start + k·stride + m] for k below `count`; x is zero outside its `size`.

    That is a banded matrix, whose tiles are all alike but at the two ends.
    """

    def __init__(self, taps: np.ndarray, stride: int, start: int, count: int, size: int) -> None:
        def part(first: int, end: int) -> tuple[slice, slice, np.ndarray]:
            starts = start + stride * np.arange(first, end)
            low, high = np.clip([starts[0], starts[-1] + taps.size], 0, size)
            tap = np.arange(low, high)[:, None] - starts
            weights = np.where((tap >= 0) & (tap < taps.size), taps.take(tap, mode="clip"), 0)
            return slice(2 * low, 2 * high), slice(2 * first, 2 * end), for_pairs(weights)

        inner = min(max(-(start // stride), 0), count)
        whole = min((size - taps.size - start) // stride + 1, count) - inner
        self._count, self._stride, self._tiles = count, stride, max(whole // _TILE, 0)
        outer = inner + self._tiles * _TILE
        self._tile = part(inner, inner + _TILE) if self._tiles else None
        self._ends = [
            part(first, end) for first, end in [(0, inner), (outer, count)] if first < end
        ]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """In single precision: [row, size] to [row, count]."""
        pairs, out = rows.view(np.float32), np.empty((len(rows), 2 * self._count), np.float32)
        if self._tile:
            inputs, outputs, weights = self._tile
            shape, step = (self._tiles, len(rows)), 2 * _TILE * pairs.itemsize
            strides = self._stride * step, *pairs.strides
            tiles = as_strided(pairs[:, inputs], (*shape, len(weights)), strides)
            into = as_strided(out[:, outputs], (*shape, 2 * _TILE), (step, *out.strides))
            np.matmul(tiles, weights, out=into)
        for inputs, outputs, weights in self._ends:
            np.matmul(pairs[:, inputs], weights, out=out[:, outputs])
        return out.view(np.complex64)
