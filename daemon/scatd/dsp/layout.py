"""What samples show of how they are laid out: their period, their seams, and a known echo."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from scatd.dsp.band import CALIBRATED_SHARE
from scatd.dsp.profile import DISPLAY_BETA, kaiser, peaks, squared

MAX_MISFIT = 0.1  # of a landmark, as from 37° between vv and hh
_CLEARLY = 1.5  # times less mismatch, for another period to be believed
_LEAST_MISMATCH = 1e-4
_ORDER = 24  # of the linear prediction, which follows as many echoes
_SEAM = 30.0  # times the usual error of that prediction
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


def seam_of(streams: np.ndarray, samples: int, skip: tuple[int, int] = (0, 0)) -> int:
    """Where rows of `samples` begin in one period of streams [stream, sample]; 0 if unclear.

    A row is a sum of tones, so each sample follows from those before it, except at its start.
    """
    order = min(_ORDER, samples // 4)
    before = np.stack([np.roll(streams, lag, axis=1).ravel() for lag in range(1, order + 1)], 1)
    weights = np.linalg.lstsq(before.conj().T @ before, before.conj().T @ streams.ravel())[0]
    error = squared(streams.ravel() - before @ weights).reshape(-1, samples).sum(axis=0)
    unused = int(samples * (1 - CALIBRATED_SHARE) / 4)  # at each end
    at_start = error[np.arange(-unused - skip[1], unused + skip[0] + 1)].max()
    return int(error.argmax()) if error.max() > _SEAM * max(np.median(error), at_start) else 0


@dataclass(frozen=True)
class Landmark:
    """A background's nearest strong echo that tells the channels apart.

    As a rule it is the antenna's own reflection. A converter's offset is alike in them all.
    """

    cell: int
    echo: np.ndarray  # [2, 2]

    @classmethod
    def of(cls, background: np.ndarray) -> "Landmark | None":
        profile = _profile(background)
        power = squared(profile).sum(axis=(0, 1))
        floor = max(power.max() / _LANDMARK_SPAN, np.median(power) * _LANDMARK_SPAN)
        rows = background.reshape(4, -1)
        turned = np.reshape([np.roll(rows, by, axis=0) for by in (1, 2, 3)], (3, 2, 2, -1))
        strong = (cls(it, profile[..., it]) for it in sorted(peaks(power)) if power[it] > floor)
        return next((it for it in strong if it.misfit(turned).min() > 2 * MAX_MISFIT), None)

    def misfit(self, responses: np.ndarray) -> np.ndarray:
        """The share of the echo in responses [..., 2, 2, F] that no common gain explains.

        It is 1 where that gain would be over 6 dB either way.
        """
        echoes = _profile(responses)[..., self.cell]
        power, own = squared(echoes).sum(axis=(-2, -1)), squared(self.echo).sum()
        overlap = squared((echoes * self.echo.conj()).sum(axis=(-2, -1)))
        is_near = (own / 4 < power) & (power < 4 * own)
        return np.where(is_near, 1 - overlap / (power * own + 1e-300), 1)


def _profile(responses: np.ndarray) -> np.ndarray:
    return fft.ifft(responses * kaiser(responses.shape[-1], DISPLAY_BETA))
