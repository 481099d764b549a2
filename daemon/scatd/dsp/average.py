"""The coherent sum of raw sweeps. It comes first because it is linear and cheapest."""

import numpy as np

_FEWEST_NARROW = 32  # sweeps, for a narrow sum to pay


def as_samples(components: np.ndarray, is_complex: bool, kind: type = np.float64) -> np.ndarray:
    """Raw components [..., I Q I Q ...] as complex samples; real ones as floats of that kind."""
    floats: np.ndarray = np.ascontiguousarray(components, kind)
    return floats.view(np.result_type(kind, np.complex64)) if is_complex else floats


def sum_sweeps(components: np.ndarray, extremes: np.ndarray | None = None) -> np.ndarray:
    """The exact sum over the first axis. `extremes` bound each component from above and below."""
    count = len(components)
    if components.dtype.kind != "i" or components.itemsize > 2 or count >= 2**16:
        return components.sum(axis=0, dtype=np.float64)
    if extremes is not None and count > 2:
        # Widening is most of the cost. A narrow sum wraps round, but near a known value.
        unsigned = np.dtype(f"u{components.itemsize}")
        highs, lows = extremes.view(unsigned)
        most = (256**components.itemsize - 1) // max(int((highs - lows).max()), 1)
        if most >= min(count, _FEWEST_NARROW):
            total = np.multiply(extremes[1], count, dtype=np.int32)
            for first in range(0, count, most):
                part = components[first : first + most].view(unsigned)
                total += part.sum(0, unsigned) - len(part) * lows
            return total
    return components.sum(axis=0, dtype=np.int32)


class SweepSum:
    """A running sum whose size does not depend on the number of sweeps."""

    def __init__(self) -> None:
        self.count = 0
        self._total = np.zeros(0)

    def add(self, components: np.ndarray, extremes: np.ndarray | None = None) -> None:
        part = sum_sweeps(components, extremes)
        if self.count:
            self._total += part
        else:
            self._total = part.astype(np.float64)  # exact for 2**38 full-scale 16-bit sweeps
        self.count += len(components)

    @property
    def components(self) -> np.ndarray:
        """The mean sweep, as raw components."""
        return self._total / self.count

    def mean(self, is_complex: bool) -> np.ndarray:
        return as_samples(self.components, is_complex)
