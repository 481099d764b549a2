"""Interpolation that the patterns share: across a table, and between frequencies."""

import numpy as np


def bilinear(table: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """`table` [row, column, N] at fractional indices [P], held at its edges."""
    rows, columns, _ = table.shape
    top, left = np.clip(row, 0, rows - 2).astype(int), np.clip(column, 0, columns - 2).astype(int)
    down, across = np.clip(row - top, 0, 1)[:, None], np.clip(column - left, 0, 1)[:, None]
    upper = table[top, left] * (1 - across) + table[top, left + 1] * across
    lower = table[top + 1, left] * (1 - across) + table[top + 1, left + 1] * across
    return upper * (1 - down) + lower * down


def neighbours(known_hz: np.ndarray | None, frequency_hz: float) -> list[tuple[int, float, float]]:
    """The known patterns to blend: each one's index, its share, and how much narrower to draw it.

    An aperture's beam scales with the wavelength. Where a beam does not, the errors of the two
    neighbours cancel.
    """
    if known_hz is None:
        return [(0, 1.0, 1.0)]
    place = np.interp(frequency_hz, known_hz, np.arange(len(known_hz)))
    shares = 1 - abs(np.arange(len(known_hz)) - place)
    return [
        (int(index), float(shares[index]), float(frequency_hz / known_hz[index]))
        for index in np.flatnonzero(shares > 0)
    ]
