"""Finds a carrier that is locked to the radar's clock, and so is the same in every sweep.

Echoes are sines along the band, which each point's forerunners predict. A carrier is not.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scatd.dsp.profile import squared
from scatd.dsp.screening import quantile

_ORDER = 12
_POINTS_AT_ONCE = 2**13  # each takes 400 bytes
_SPIKE = 150.0  # one frequency's power over the median; real-valued noise passes it once in 1e16
_HARMLESS = 0.002  # of the scene's mean power, at one frequency
_LOADING = 1e-7  # of the predictor's equations, so that they are sound without noise


def has_carrier(response: np.ndarray, expected: np.ndarray) -> bool:
    """Both are [channel, F]. A glitch that is in `expected` too is the radar's own."""
    rows = max(_POINTS_AT_ONCE // response.shape[-1], 1)
    parts = (slice(first, first + rows) for first in range(0, len(response), rows))
    return any(_has_spike(response[part], expected[part]) for part in parts)


def _has_spike(response: np.ndarray, expected: np.ndarray) -> bool:
    scene, own = (sliding_window_view(it, _ORDER + 1, -1) for it in (response - expected, expected))
    power = squared(scene[..., 0]).mean(axis=-1, keepdims=True)
    first = squared(scene @ _whitener(scene, power))[..., 0]
    # Again, without the points about the worst one, which would blunt the filter.
    is_clear = abs(np.arange(first.shape[-1]) - first.argmax(axis=-1)[:, None]) > _ORDER
    taps = _whitener(scene * is_clear[..., None], power)
    left, known = squared(scene @ taps)[..., 0], squared(own @ taps)[..., 0]
    least = np.maximum(_SPIKE * quantile(left, 0.5)[:, None], _HARMLESS * power)
    return bool(((left > least) & (left > 4 * known)).any())


def _whitener(windows: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The filter that leaves least of them, with a largest tap of 1."""
    loading = _LOADING * windows.shape[1] * power[..., None] + 1e-300
    taps = np.linalg.inv(windows.conj().mT @ windows + loading * np.eye(_ORDER + 1))[..., -1:]
    return taps / abs(taps).max(axis=1, keepdims=True)
