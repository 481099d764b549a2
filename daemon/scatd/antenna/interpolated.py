"""The pattern in every direction, from a scan's Jones matrices in some.

What is interpolated is the products of a matrix's elements with each other's conjugates. They are
smooth through nulls, and free of the phase that the mount adds as it swings the antenna.
"""

import numpy as np

from scatd.antenna.grid import bilinear, neighbours
from scatd.antenna.pattern import Scanned

_GRID = 81
_KERNEL_WIDTH = 0.35  # beamwidths: a little finer than a power pattern's own detail
_SMOOTHING = 1e-3
_MARGIN = 0.5  # beamwidths past the last direction, where the pattern is let fade
_MAIN_LOBE = 0.1  # of the power on the boresight
_IDENTITY = np.outer([1, 0, 0, 1], [1, 0, 0, 1]).ravel()


class Interpolated:
    """A Gaussian beam of the scan's own width, plus radial basis functions for what differs."""

    has_phase = True

    def __init__(self, scanned: Scanned) -> None:
        self.frequency_hz: np.ndarray | None = scanned.frequency_hz
        elements = scanned.jones.reshape(*scanned.jones.shape[:2], 4)
        products = (elements[..., None] * elements[..., None, :].conj()).reshape(
            *elements.shape[:2], 16
        )
        self._widths = np.array([_width(scanned.direction, each) for each in products])
        self._edge = min(abs(scanned.direction).max() + _MARGIN * self._widths.max(), 1.0)
        axis = np.linspace(-self._edge, self._edge, _GRID)
        self._tables = [
            _tabulated(scanned.direction, each, width, axis)
            for each, width in zip(products, self._widths, strict=True)
        ]

    def reach_rad(self, frequency_hz: float) -> float:
        narrower = min(each for _, _, each in neighbours(self.frequency_hz, frequency_hz))
        return float(np.arcsin(min(self._edge / narrower, 1)))

    def width_rad(self, frequency_hz: float) -> float:
        parts = neighbours(self.frequency_hz, frequency_hz)
        width = sum(share * self._widths[index] / narrower for index, share, narrower in parts)
        return float(2 * np.arcsin(min(width / 2, 1)))

    def knows_near_field(self, frequency_hz: float) -> bool:
        return False

    def jones(self, ray: np.ndarray, range_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        """[P, field, port] along unit vectors [P, 3], each with a phase of its own."""
        products = np.zeros((len(ray), 16), np.complex64)
        for index, share, narrower in neighbours(self.frequency_hz, frequency_hz):
            place = (ray[:, :2].T * narrower / self._edge + 1) * (_GRID - 1) / 2
            products += share * bilinear(self._tables[index], *place.astype(np.float32))
        square, each = products.reshape(-1, 4, 4), np.arange(len(ray))
        power = square.diagonal(axis1=1, axis2=2).real
        strongest = power.argmax(axis=1)
        # Where the interpolation's ripple leaves no power, the products are no matrix's.
        column = square[each, :, strongest]
        scale = np.sqrt(np.maximum(abs(column).max(axis=1), 1e-30))
        return (column * ((ray[:, 2] > 0) / scale)[:, None]).reshape(-1, 2, 2)


def _width(direction: np.ndarray, products: np.ndarray) -> float:
    """Of the Gaussian that fits the main lobe, between the half-power points, as sines."""
    power = np.maximum((products[:, 0] + products[:, 15]).real / 2, 1e-30)
    squares = (direction**2).sum(axis=1)
    weights = squares * np.maximum(power - _MAIN_LOBE, 1e-9 * power)
    return float(
        np.sqrt(4 * np.log(2) * (weights @ squares) / max(weights @ -np.log(power), 1e-30))
    )


def _tabulated(
    direction: np.ndarray, products: np.ndarray, width: float, axis: np.ndarray
) -> np.ndarray:
    """[up, right, 16]"""

    def lobe(squares: np.ndarray) -> np.ndarray:
        return 0.5 ** (4 * squares[..., None] / width**2) * _IDENTITY

    def kernel(at: np.ndarray, part: int) -> np.ndarray:
        return np.exp(-0.5 * ((at[:, None] - direction[:, part]) / (_KERNEL_WIDTH * width)) ** 2)

    between = kernel(direction[:, 0], 0) * kernel(direction[:, 1], 1)
    departure = products - lobe((direction**2).sum(axis=1))
    amounts = np.linalg.solve(between + _SMOOTHING * np.eye(len(direction)), departure)
    right = kernel(axis, 1)
    table = np.stack([(right * up) @ amounts for up in kernel(axis, 0)])
    table += lobe(axis[:, None] ** 2 + axis**2)
    table[[0, -1]] = table[:, [0, -1]] = 0
    return table.astype(np.complex64)
