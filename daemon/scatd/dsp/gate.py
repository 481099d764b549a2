"""The minimum-variance range gate for point targets.

Echo power against range, taken from the data, and the noise give the sweep's covariance R across
frequency; the power inside the gate gives R_in. The gated sweep is R_in R⁻¹ y. Unlike a window it
has no roll-off at the ends of the band, and it lets in noise only from where the echoes are.
An echo is never cut in two: it is inside if its peak is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from scatd.dsp.band import round_trip
from scatd.dsp.echo import Echo
from scatd.dsp.profile import DISPLAY_BETA, kaiser, noise_power, range_power, summits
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
_EDGE_SHARE = 0.3  # of the gated peak: the profile is this high about one cell from an echo


@dataclass(frozen=True)
class Gated(Echo):
    """What lies in the gate, with amplitude and phase referred to the gate's centre."""

    echo_range_m: float | None  # of the strongest echo; None if nothing stands out of the noise
    at_edge: bool  # an echo lies so near an edge that it may be on the wrong side


@dataclass(frozen=True)
class _Design:
    """The operator for one scene."""

    cholesky: tuple[np.ndarray, bool]  # of R / noise
    operator: np.ndarray  # R_in R⁻¹, [published frequency, zoomed frequency]
    noise_gain: np.ndarray
    noise: float
    inside_power: float


class Gate:
    """Passes echoes within `width_m` around the true range `range_m`, unchanged."""

    def __init__(
        self, waveform: Waveform, range_m: float, width_m: float, frequency_hz: np.ndarray
    ) -> None:
        self.range_m, self.width_m, self.frequency_hz = range_m, width_m, frequency_hz
        self.designs = 0
        self._waveform = waveform
        self._zoom = Zoom(waveform.band, range_m + waveform.range_offset_m, width_m)
        self._points = fft.next_fast_len(_OVERSAMPLING * self._zoom.band.count)
        self._offset_m = self._zoom.band.offsets_m(self._points)
        self._inside = abs(self._offset_m) <= width_m / 2
        self._edges = self._inside != np.roll(self._inside, 1)
        self._design: _Design | None = None

    def __call__(self, response: np.ndarray) -> Gated:
        """Gate a response [2, 2, F], keeping the last operator if it still fits the scene."""
        half_m = self.width_m / 2
        noise = noise_power(self._waveform, response, self.range_m - half_m, self.range_m + half_m)
        noise *= self._zoom.noise_gain
        zoomed = self._zoom(response).reshape(4, -1)
        power = range_power(zoomed, DISPLAY_BETA, self._points).mean(axis=0)
        if self._design is None or not self._fits(self._design, zoomed, power, noise.mean()):
            self._design = self._solve(zoomed, power, noise.mean())
        peak = int(np.where(self._inside, power, 0).argmax())
        found = self._over_noise(power[peak], noise.mean()) > 0
        at_edge = self._over_noise(power[self._edges].max() / 3, noise.mean()) > 0
        return Gated(
            self.frequency_hz,
            (self._design.operator @ zoomed.T).reshape(-1, 2, 2),
            self._design.noise_gain[:, None, None] * noise,
            self._peak_m(power, peak) if found else None,
            bool(at_edge and power[self._edges].max() > _EDGE_SHARE * power[peak]),
        )

    def again(self, responses: np.ndarray) -> np.ndarray:
        """Responses [n, 2, 2, F] through the operator of the last call, as [n, F, 2, 2]."""
        assert self._design is not None
        return np.moveaxis(self._zoom(responses) @ self._design.operator.T, -1, 1)

    def _over_noise(self, power: np.ndarray, noise: float) -> np.ndarray:
        """The variance of each range bin's echo; zero where it is lost in the noise."""
        window_gain = np.sum(kaiser(self._zoom.band.count, DISPLAY_BETA) ** 2)
        floor = noise * window_gain
        return np.where(power > _DETECTION * floor, power - floor, 0) / window_gain / self._points

    def _peak_m(self, power: np.ndarray, index: int) -> float:
        before, top, after = np.log(power.take(np.arange(index - 1, index + 2), mode="wrap"))
        bend = before - 2 * top + after
        shift = np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0
        return float(self.range_m + self._offset_m[index] + shift * self._offset_m[1])

    def _solve(self, zoomed: np.ndarray, power: np.ndarray, noise: float) -> _Design:
        self.designs += 1
        prior = self._over_noise(power, noise)
        loaded = max(noise, _OVERSTATEMENT * prior.sum() / _DYNAMIC_RANGE, np.finfo(float).tiny)
        prior = self._sharpen(prior / loaded, zoomed / np.sqrt(loaded)) * _OVERSTATEMENT
        inside = np.where(prior > 0, self._inside[summits(power)], self._inside)
        if prior[inside].sum() * self._zoom.band.count < _OVERSTATEMENT:
            # Nothing to go by: open the whole gate, so that a faint echo is noisy but not biased.
            prior[inside] = _OVERSTATEMENT / self._points
        cholesky = self._factor(prior)
        inside_m = self._offset_m[inside]
        to_centre = self.range_m**2 / self._waveform.residual_phase(self.range_m + inside_m)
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

    def _unexplained(self, cholesky: tuple[np.ndarray, bool], zoomed: np.ndarray) -> np.ndarray:
        """|aᴴ R⁻¹ y|² for each range bin's steering vector a, channels pooled."""
        residual = linalg.cho_solve(cholesky, zoomed.T, check_finite=False).T
        return (abs(fft.ifft(residual, self._points, norm="forward")) ** 2).mean(axis=0)

    def _sharpen(self, prior: np.ndarray, zoomed: np.ndarray) -> np.ndarray:
        """Re-estimate the power from a first solution, which takes the window's blur out."""
        return prior**2 * self._unexplained(self._factor(prior), zoomed) * 2 * _OVERSAMPLING

    def _fits(self, design: _Design, zoomed: np.ndarray, power: np.ndarray, noise: float) -> bool:
        """Whether the levels are as they were, and the model leaves no echo unexplained."""
        before = np.array([design.noise, design.inside_power])
        now = np.array([noise, power[self._inside].sum()])
        if (now > 3 * before).any() or (before > 3 * now).any():
            return False
        surprise = self._unexplained(design.cholesky, zoomed).max()
        return bool(surprise <= _SURPRISE * self._zoom.band.count * max(noise, design.noise))
