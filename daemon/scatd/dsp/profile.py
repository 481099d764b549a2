"""Power against range: the profile, its noise floor and its peaks."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from scatd.dsp.waveform import Waveform

DISPLAY_BETA = 9.0  # Kaiser window with sidelobes at -66 dB
FLOOR_BETA = 13.0  # sidelobes at -98 dB, so that strong echoes do not pass for noise
FLOOR_CELLS = 160  # noise is rarely white over the whole beat band: take it this near the gate
_FLOOR_GUARD_CELLS = 3
_FLOOR_CELLS_TIED = 2.9  # by that window, so that they count as one


@lru_cache(maxsize=16)
def kaiser(count: int, beta: float) -> np.ndarray:
    """A window of unit sum, so that an echo's peak is its amplitude."""
    window = np.kaiser(count, beta)
    return window / window.sum()


def squared(values: np.ndarray) -> np.ndarray:
    """|values|², without the square root that abs takes."""
    return values.real**2 + values.imag**2


def range_power(response: np.ndarray, beta: float, points: int | None = None) -> np.ndarray:
    """Power [..., range bin] of a response [..., frequency], padded to `points` bins."""
    window = kaiser(response.shape[-1], beta).astype(response.real.dtype, copy=False)
    return squared(fft.ifft(response * window, points, norm="forward", overwrite_x=True))


def range_profile(waveform: Waveform, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """True ranges [R] and power [R, 2, 2], two points to a cell, of a response [2, 2, F]."""
    points = fft.next_fast_len(2 * waveform.band.count)
    range_m = np.arange(points) * waveform.band.unambiguous_m / points - waveform.range_offset_m
    visible = range_m < waveform.max_range_m
    power = range_power(response, DISPLAY_BETA, points)
    return range_m[visible], np.moveaxis(power, -1, 0)[visible]


def noise_power(
    waveform: Waveform, responses: np.ndarray, near_m: float, far_m: float
) -> np.ndarray:
    """The noise power [2, 2] of one point of responses [..., 2, 2, F], around a span of range.

    It is the mean of the range cells that hold no echo, and needs a quarter of them to be so.
    """
    power = range_power(responses, FLOOR_BETA).reshape(-1, 2, 2, waveform.band.count)
    return floor_of(waveform, power.mean(axis=0), len(power), near_m, far_m)[0]


def floor_of(
    waveform: Waveform, power: np.ndarray, averages: int, near_m: float, far_m: float
) -> tuple[np.ndarray, float]:
    """`noise_power` and its relative standard error, from a mean `range_power` [2, 2, cell]."""
    band = waveform.band
    near, far = ((range_m + waveform.range_offset_m) / band.cell_m for range_m in (near_m, far_m))
    reach = max(FLOOR_CELLS, far - near)
    cells = np.arange(round(near - reach), round(far + reach))[: band.count] % band.count
    quiet = _echo_free(power[..., cells].reshape(4, -1), 4 * averages)
    floor = quiet.mean(axis=1).reshape(2, 2) / np.sum(kaiser(band.count, FLOOR_BETA) ** 2)
    return floor, np.sqrt(_FLOOR_CELLS_TIED / quiet.shape[1] / averages)


def _echo_free(power: np.ndarray, averages: int) -> np.ndarray:
    tiny = np.finfo(float).tiny
    count = power.shape[1]
    pooled = (power / (np.sort(power)[:, count // 2, None] + tiny)).mean(axis=0)
    spread = 1 / np.sqrt(averages)
    level = np.sort(pooled)[count // 5] / (1 - 0.85 * spread)  # the mean, were it all noise
    echo = pooled > level * (1 + 6 * spread)
    guarded = np.convolve(echo, np.ones(2 * _FLOOR_GUARD_CELLS + 1), "same") > 0
    return power[:, ~echo if guarded.all() else ~guarded]


def peaks(power: np.ndarray) -> np.ndarray:
    """The indices of the local maxima, strongest first."""
    found = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    return found[np.argsort(-power[found])]


def summits(power: np.ndarray) -> np.ndarray:
    """For each bin, the index of the peak reached by walking uphill from it."""
    here = np.arange(power.size)
    around = np.stack([here, np.roll(here, 1), np.roll(here, -1)])
    uphill = around[power[around].argmax(axis=0), here]
    while not np.array_equal(further := uphill[uphill], uphill):
        uphill = further
    return uphill


def decibels(power: ArrayLike) -> np.ndarray:
    """10·log10, with -300 dB for nothing at all, so that records stay finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))
