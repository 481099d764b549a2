"""The coherent sum of raw sweeps. It comes first because it is linear and cheapest."""

import math

import numpy as np


def as_samples(components: np.ndarray, is_complex: bool, kind: type = np.float64) -> np.ndarray:
    """Raw components [..., I Q I Q ...] as complex samples; real ones as floats of that kind."""
    floats: np.ndarray = np.ascontiguousarray(components, kind)
    return floats.view(np.result_type(kind, np.complex64)) if is_complex else floats


def sum_sweeps(components: np.ndarray, peak: float = np.inf) -> np.ndarray:
    """The exact sum over the first axis. No component is larger than `peak`."""
    count = len(components)
    if components.dtype.kind != "i" or components.itemsize > 2 or count >= 2**16:
        return components.sum(axis=0, dtype=np.float64)
    # Widening is most of the cost, so first add as many sweeps as the narrow type can hold.
    room = int(np.iinfo(components.dtype).max // max(peak, 1))
    group = math.gcd(count, 1 << room.bit_length() >> 1) if room > 1 else 1
    if group > 1:
        grouped = components.reshape(count // group, group, *components.shape[1:])
        components = grouped.sum(axis=1, dtype=components.dtype)
    return components.sum(axis=0, dtype=np.int32)


class SweepSum:
    """A running sum whose size does not depend on the number of sweeps."""

    def __init__(self) -> None:
        self.count = 0
        self._total = np.zeros(0)

    def add(self, components: np.ndarray, peak: float = np.inf) -> None:
        part = sum_sweeps(components, peak)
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
