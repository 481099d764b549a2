"""The coherent sum of raw sweeps. It comes first because it is linear and cheapest."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

_FEWEST_WRAPPED = 32  # sweeps, for a sum that wraps to pay


def as_samples(components: np.ndarray, is_complex: bool, kind: type = np.float64) -> np.ndarray:
    """Raw components [..., I Q I Q ...] as complex samples; real ones as floats of that kind."""
    floats: np.ndarray = np.ascontiguousarray(components, kind)
    return floats.view(np.result_type(kind, np.complex64)) if is_complex else floats


def in_chunks(chunks: Sequence[np.ndarray], most: int) -> list[np.ndarray]:
    """The same sweeps, in chunks of no more than `most`."""
    return [it[first : first + most] for it in chunks for first in range(0, len(it), most)]


def is_narrow(chunks: Sequence[np.ndarray]) -> bool:
    """Whether they are integers whose sum fits 32 bits."""
    kind = chunks[0].dtype
    return kind.kind == "i" and kind.itemsize <= 2 and sum(map(len, chunks)) < 2**16


def sum_sweeps(*chunks: np.ndarray, extremes: np.ndarray | None = None) -> np.ndarray:
    """The exact sum over their first axes. `extremes` bound each component from above and below."""
    count, wide = sum(map(len, chunks)), np.int32 if is_narrow(chunks) else np.float64
    most = most_wrapped(extremes) if wide is np.int32 and extremes is not None and count > 2 else 0
    if extremes is None or most < min(count, _FEWEST_WRAPPED):
        return reduce(np.add, [chunk.sum(axis=0, dtype=wide) for chunk in chunks])
    parts = in_chunks(chunks, most)
    return unwrapped(list(map(wrapped_sum, parts)), parts, extremes[1])


def wrapped_sum(chunk: np.ndarray) -> np.ndarray:
    """In the samples' own width, since widening is most of a sum's cost."""
    return np.add.reduce(chunk, dtype=chunk.dtype)


def most_wrapped(extremes: np.ndarray) -> int:
    """The sweeps in the longest `wrapped_sum` that can be undone."""
    highs, lows = extremes.view(f"u{extremes.itemsize}")
    return (256**extremes.itemsize - 1) // max(int((highs - lows).max()), 1)


def unwrapped(
    wrapped: Sequence[np.ndarray], parts: Sequence[np.ndarray], lows: np.ndarray
) -> np.ndarray:
    """The sum of all parts. Each one's is less than a whole wrap above its length times `lows`."""
    total = np.multiply(lows, sum(map(len, parts)), dtype=np.int32)
    for each, part in zip(wrapped, parts, strict=True):
        total += (each - np.array(len(part)).astype(lows.dtype) * lows).view(f"u{lows.itemsize}")
    return total


class SweepSum:
    """A running sum whose size does not depend on the number of sweeps."""

    def __init__(self) -> None:
        self.count = 0
        self._total = np.zeros(0)

    def add(self, *chunks: np.ndarray, extremes: np.ndarray | None = None) -> None:
        self.add_sum(sum_sweeps(*chunks, extremes=extremes), sum(map(len, chunks)))

    def add_sum(self, total: np.ndarray, sweeps: int) -> None:
        if self.count:
            self._total += total
        else:
            self._total = total.astype(np.float64)  # exact for 2**38 full-scale 16-bit sweeps
        self.count += sweeps

    @property
    def components(self) -> np.ndarray:
        """The mean sweep, as raw components."""
        return self._total / self.count

    def mean(self, is_complex: bool) -> np.ndarray:
        return as_samples(self.components, is_complex)
