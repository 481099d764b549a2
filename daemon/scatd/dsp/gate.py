"""The minimum-variance range gate for point targets.

Echo power against range, taken from the data, and the noise give the sweep's covariance R across
frequency; the power inside the gate gives R_in. The gated sweep is R_in R⁻¹ y. Unlike a window it
has no roll-off at the ends of the band, and it lets in noise only from where the echoes are.
An echo is never cut in two: it is inside if its peak is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from scatd.dsp.band import round_trip
from scatd.dsp.echo import Echo
from scatd.dsp.profile import DISPLAY_BETA, kaiser, noise_power, range_power, squared, summits
from scatd.dsp.waveform import Waveform
from scatd.dsp.zoom import Zoom

MAX_CELLS = 512  # the solve is cubic in the width

_OVERSAMPLING = 4
_DETECTION = 3.0  # times the noise, four channels pooled: noise passes it in 0.2 % of the cells
_SURPRISE = 5.0  # the same for the residual, which is searched on every look: 3 in a million
# A Wiener gate shrinks an echo by 1 / (1 + 1/SNR). Overstating the echoes removes that bias, at
# the price of a little more noise.
_OVERSTATEMENT = 30.0
_DYNAMIC_RANGE = 1e10  # keeps R positive definite in double precision on noise-free data
_FEWEST_QUICK_LOOKS = 4
_QUICK_LOOKS = 64  # after which the noise is measured again
_TINY = np.finfo(float).tiny
_EDGE_SHARE = 0.3  # of the gated peak: the profile is this high about one cell from an echo


@dataclass(frozen=True)
class Gated(Echo):
    """What lies in the gate, with amplitude and phase referred to the gate's centre."""

    echo_range_m: float | None  # of the strongest echo; None if nothing stands out of the noise
    at_edge: bool  # an echo lies so near an edge that it may be on the wrong side


@dataclass(frozen=True)
class GatedLooks:
    """`Gated`, for a run of looks that share one operator."""

    matrices: np.ndarray  # [look, F, 2, 2]
    variance: np.ndarray  # [F, 2, 2]
    echo_range_m: list[float | None]
    at_edge: list[bool]


@dataclass(frozen=True)
class _Design:
    """The operator for one scene."""

    cholesky: tuple[np.ndarray, bool]  # of R / noise
    operator: np.ndarray  # R_in R⁻¹, [published frequency, zoomed frequency]
    noise_gain: np.ndarray
    noise: float
    inside_power: float

    @cached_property
    def quick(self) -> tuple[np.ndarray, np.ndarray]:
        """The operator and R⁻¹, transposed and in single precision. Dear to make, cheap to use."""
        inverse = linalg.cho_solve(self.cholesky, np.eye(len(self.cholesky[0])), check_finite=False)
        return self.operator.T.astype(np.complex64), inverse.T.astype(np.complex64)


class Gate:
    """Passes echoes within `width_m` around the true range `range_m`, unchanged."""

    def __init__(
        self, waveform: Waveform, range_m: float, width_m: float, frequency_hz: np.ndarray
    ) -> None:
        self.range_m, self.width_m, self.frequency_hz = range_m, width_m, frequency_hz
        self.designs = 0
        self.kept_looks = 0  # since the last design
        self._waveform = waveform
        self._zoom = Zoom(waveform.band, range_m + waveform.range_offset_m, width_m)
        self._points = fft.next_fast_len(_OVERSAMPLING * self._zoom.band.count)
        self._offset_m = self._zoom.band.offsets_m(self._points)
        self._inside = abs(self._offset_m) <= width_m / 2
        reach = self._inside.sum() // 2 + 1
        self._watched = np.arange(-reach, reach + 1)  # the gate's bins, and one more at each end
        self._window_gain = float(np.sum(kaiser(self._zoom.band.count, DISPLAY_BETA) ** 2))
        self._design: _Design | None = None
        self._noise = np.zeros((2, 2))
        self._quick_looks_left = 0

    def __call__(self, response: np.ndarray) -> Gated:
        """Gate a response [2, 2, F], keeping the last operator if it still fits the scene."""
        run = self._plain(response)
        return Gated(
            self.frequency_hz, run.matrices[0], run.variance, run.echo_range_m[0], run.at_edge[0]
        )

    def many(self, responses: np.ndarray) -> Iterator[GatedLooks]:
        """Gate responses [look, 2, 2, F]: several times faster while the scene stands still."""
        worthwhile = len(responses) >= _FEWEST_QUICK_LOOKS
        while len(responses):
            quick = worthwhile and self.kept_looks and self._quick_looks_left > 0
            run = (self._quick(responses) if quick else None) or self._plain(responses[0])
            responses = responses[len(run.matrices) :]
            yield run

    def again(self, responses: np.ndarray) -> np.ndarray:
        """Responses [n, 2, 2, F] through the operator of the last call, as [n, F, 2, 2]."""
        assert self._design is not None
        return np.moveaxis(self._zoom(responses) @ self._design.operator.T, -1, 1)

    def _plain(self, response: np.ndarray) -> GatedLooks:
        half_m = self.width_m / 2
        noise = noise_power(self._waveform, response, self.range_m - half_m, self.range_m + half_m)
        self._noise, self._quick_looks_left = noise * self._zoom.noise_gain, _QUICK_LOOKS
        zoomed = self._zoom(response).reshape(4, -1)
        power = range_power(zoomed, DISPLAY_BETA, self._points).mean(axis=0)
        watched, design = power[None, self._watched], self._design
        self.kept_looks += 1
        if design:
            residual = linalg.cho_solve(design.cholesky, zoomed.T, check_finite=False).T
        if not (design and self._fits(design, residual[None], watched)[0]):
            design = self._design = self._solve(zoomed, power, float(self._noise.mean()))
        return self._run(design, zoomed @ design.operator.T, watched)

    def _quick(self, responses: np.ndarray) -> GatedLooks | None:
        """As many of the first looks as the operator fits, taking the noise to be as it was."""
        assert self._design is not None
        operator, inverse = self._design.quick
        count = len(responses)
        zoomed = self._zoom.quick(responses.astype(np.complex64, copy=False).reshape(4 * count, -1))
        watched = squared(zoomed @ self._watching).reshape(count, 4, -1).mean(axis=1)
        fits = self._fits(self._design, (zoomed @ inverse).reshape(count, 4, -1), watched)
        count = count if fits.all() else int(fits.argmin())
        self.kept_looks += count
        self._quick_looks_left = self._quick_looks_left - count if fits.all() else 0
        gated = zoomed[: 4 * count] @ operator
        return self._run(self._design, gated, watched[:count]) if count else None

    @cached_property
    def _watching(self) -> np.ndarray:
        """Takes a zoomed response to the watched bins of its range profile."""
        index = np.arange(self._zoom.band.count)
        kernel = np.exp(2j * np.pi * np.outer(index, self._watched) / self._points)
        return (kaiser(index.size, DISPLAY_BETA)[:, None] * kernel).astype(np.complex64)

    def _run(self, design: _Design, gated: np.ndarray, watched: np.ndarray) -> GatedLooks:
        """From gated rows [look · channel, F], and the profile's watched bins [look, bin]."""
        peak = 1 + watched[:, 1:-1].argmax(axis=1)
        around = np.take_along_axis(watched, peak[:, None] + [-1, 0, 1], axis=1).astype(float)
        before, top, after = np.log(around.T + _TINY)
        shift = np.clip((before - after) / 2 / np.minimum(before - 2 * top + after, -1e-9), -1, 1)
        peak_m = self.range_m + (self._watched[peak] + shift) * self._offset_m[1]
        detectable = _DETECTION * self._noise.mean() * self._window_gain
        edge = watched[:, [1, -2]].max(axis=1)
        return GatedLooks(
            np.moveaxis(gated.reshape(len(watched), 2, 2, -1), -1, 1),
            design.noise_gain[:, None, None] * self._noise,
            [
                float(m) if power > detectable else None
                for m, power in zip(peak_m, around[:, 1], strict=True)
            ],
            (edge > np.maximum(3 * detectable, _EDGE_SHARE * around[:, 1])).tolist(),
        )

    def _over_noise(self, power: np.ndarray, noise: float) -> np.ndarray:
        """The variance of each range bin's echo; zero where it is lost in the noise."""
        floor = noise * self._window_gain
        echo = np.where(power > _DETECTION * floor, power - floor, 0)
        return echo / self._window_gain / self._points

    def _solve(self, zoomed: np.ndarray, power: np.ndarray, noise: float) -> _Design:
        self.designs, self.kept_looks = self.designs + 1, 0
        prior = self._over_noise(power, noise)
        loaded = max(noise, _OVERSTATEMENT * prior.sum() / _DYNAMIC_RANGE, _TINY)
        prior = self._sharpen(prior / loaded, zoomed / np.sqrt(loaded)) * _OVERSTATEMENT
        inside = np.where(prior > 0, self._inside[summits(power)], self._inside)
        if prior[inside].sum() * self._zoom.band.count < _OVERSTATEMENT:
            # Nothing to go by: open the whole gate, so that a faint echo is noisy but not biased.
            prior[inside] = _OVERSTATEMENT / self._points
        cholesky = self._factor(prior)
        inside_m = self._offset_m[inside]
        waveform, true_m = self._waveform, self.range_m + inside_m
        to_centre = self.range_m**2 / waveform.residual_phase(true_m) / waveform.echo_gain(true_m)
        published = round_trip(self.frequency_hz, inside_m) * to_centre
        measured = round_trip(self._zoom.band.frequency_hz, inside_m)
        covariance_in = (measured * prior[inside]) @ published.conj().T
        operator = linalg.cho_solve(cholesky, covariance_in, check_finite=False).conj().T
        noise_gain = (abs(operator) ** 2).sum(axis=1)
        return _Design(cholesky, operator, noise_gain, noise, power[self._inside].sum())

    def _factor(self, prior: np.ndarray) -> tuple[np.ndarray, bool]:
        lags = fft.fft(prior)[: self._zoom.band.count]
        lags[0] += 1
        return linalg.cho_factor(linalg.toeplitz(lags), overwrite_a=True, check_finite=False)

    def _sharpen(self, prior: np.ndarray, zoomed: np.ndarray) -> np.ndarray:
        """Re-estimate the power from a first solution, which takes the window's blur out."""
        residual = linalg.cho_solve(self._factor(prior), zoomed.T, check_finite=False).T
        return prior**2 * _unexplained(residual, self._points) * 2 * _OVERSAMPLING

    def _fits(self, design: _Design, residual: np.ndarray, watched: np.ndarray) -> np.ndarray:
        """For each look, whether the levels are as they were and no echo is left unexplained."""
        noise, inside = self._noise.mean(), watched[:, 1:-1].sum(axis=1)
        count = self._zoom.band.count
        surprise = _unexplained(residual, fft.next_fast_len(2 * count)).max(axis=1)
        explained = surprise <= _SURPRISE * count * max(noise, design.noise)
        return explained & _alike(noise, design.noise) & _alike(inside, design.inside_power)


def _unexplained(residual: np.ndarray, points: int) -> np.ndarray:
    """|aᴴ R⁻¹ y|² for each range bin's steering vector a, from R⁻¹ y [..., channel, F], pooled."""
    return squared(fft.ifft(residual, points, norm="forward")).mean(axis=-2)


def _alike(level: np.ndarray | float, other: float) -> np.ndarray:
    return np.maximum(level, other) <= 3 * np.minimum(level, other)
