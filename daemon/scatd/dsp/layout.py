"""What samples show of how they are laid out: their period, their seams, and a known echo."""

import numpy as np
from scipy import fft

from scatd.dsp.band import CALIBRATED_SHARE
from scatd.dsp.profile import DISPLAY_BETA, kaiser, peaks, squared

_CLEARLY = 1.5  # times less mismatch, for another period to be believed
_LEAST_MISMATCH = 1e-4
_ORDER = 24  # of the linear prediction, which follows as many echoes
_SEAM = 30.0  # times the usual error of that prediction
_LANDMARKS = 3
_LANDMARK_SPAN = 1e3  # under the strongest, and over the median


def period_of(streams: np.ndarray, expected: int) -> int:
    """The lag at which streams [stream, sample] repeat, unless `expected` does about as well."""
    count = streams.shape[1]
    if count < 2 * expected:
        return expected
    lags = np.arange(expected // 2 + 1, 3 * expected // 2)
    spectrum = fft.fft(streams, fft.next_fast_len(count + 2 * expected))
    products = abs(fft.ifft(squared(spectrum).sum(axis=0))[lags])
    energy = np.cumsum(squared(streams).sum(axis=0))
    overlap = np.sqrt(energy[count - 1 - lags] * (energy[-1] - energy[lags - 1]))
    mismatch = 1 - products / (overlap + 1e-300)
    is_better = mismatch[expected - lags[0]] > _CLEARLY * mismatch.min() + _LEAST_MISMATCH
    return int(lags[mismatch.argmin()]) if is_better else expected


def seam_of(streams: np.ndarray, samples: int) -> int:
    """Where rows of `samples` begin in one period of streams [stream, sample]; 0 if unclear.

    A row is a sum of tones, so each sample follows from those before it, except at its start.
    """
    order = min(_ORDER, samples // 4)
    before = np.stack([np.roll(streams, lag, axis=1).ravel() for lag in range(1, order + 1)], 1)
    weights = np.linalg.lstsq(before.conj().T @ before, before.conj().T @ streams.ravel())[0]
    error = squared(streams.ravel() - before @ weights).reshape(-1, samples).sum(axis=0)
    unused = int(samples * (1 - CALIBRATED_SHARE) / 4)  # at each end
    at_start = error[np.arange(-unused, unused + 1)].max()
    return int(error.argmax()) if error.max() > _SEAM * max(np.median(error), at_start) else 0


class Landmarks:
    """The strongest echoes of a background [2, 2, F], such as the antenna's own reflection."""

    def __init__(self, background: np.ndarray) -> None:
        profile = _profile(background)
        power = squared(profile).sum(axis=(0, 1))
        floor = max(power.max() / _LANDMARK_SPAN, np.median(power) * _LANDMARK_SPAN)
        self._cells = [cell for cell in peaks(power)[:_LANDMARKS] if power[cell] > floor]
        self._echoes = profile[..., self._cells]

    def __len__(self) -> int:
        return len(self._cells)

    def likeness(self, responses: np.ndarray) -> np.ndarray:
        """Of responses [..., 2, 2, F] to the best-fitting landmark: 1 if alike but for phase."""
        echoes, channels = _profile(responses)[..., self._cells], (-3, -2)
        overlap = abs((echoes * self._echoes.conj()).sum(axis=channels))
        powers = (squared(each).sum(axis=channels) for each in (echoes, self._echoes))
        return (overlap / np.maximum(*powers)).max(axis=-1)


def _profile(responses: np.ndarray) -> np.ndarray:
    return fft.ifft(responses * kaiser(responses.shape[-1], DISPLAY_BETA))
