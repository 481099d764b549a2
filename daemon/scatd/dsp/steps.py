"""Where a steady echo's level steps, from one look to another."""

from collections.abc import Iterator

import numpy as np

_SAME_LEVEL = 0.005  # 0.04 dB, or 0.3°


def have_stepped(levels: np.ndarray, first: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For complex levels [..., reading]. `noise` is the most that it can add to one reading."""
    return (abs(levels - first) > _SAME_LEVEL * abs(first) + 2**0.5 * noise).any(axis=-1)


def steady_runs(levels: np.ndarray, noise: np.ndarray) -> Iterator[slice]:
    """Of levels [look, reading]. Each run's are all like its first."""
    end = 0
    while (first := end) < len(levels):
        stepped = have_stepped(levels[first:], levels[first], noise)
        end = first + int(stepped.argmax()) if stepped.any() else len(levels)
        yield slice(first, end)
