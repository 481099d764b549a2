"""The coherent sum of raw sweeps. It comes first because it is linear and cheapest."""

import numpy as np


def as_samples(components: np.ndarray, is_complex: bool, kind: type = np.float64) -> np.ndarray:
    """Raw components [..., I Q I Q ...] as complex samples; real ones as floats of that kind."""
    floats: np.ndarray = np.ascontiguousarray(components, kind)
    return floats.view(np.result_type(kind, np.complex64)) if is_complex else floats


def sum_sweeps(components: np.ndarray) -> np.ndarray:
    """The sum over the first axis, in the narrowest type that cannot overflow or round."""
    narrow = components.dtype.kind == "i" and components.itemsize <= 2 and len(components) < 2**16
    return components.sum(axis=0, dtype=np.int32 if narrow else np.float64)


class SweepSum:
    """A running sum whose size does not depend on the number of sweeps."""

    def __init__(self) -> None:
        self.count = 0
        self._total = np.zeros(0)

    def add(self, components: np.ndarray) -> None:
        part = sum_sweeps(components)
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
