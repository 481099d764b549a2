"""What terrain says of the calibration, with no sphere in sight. See docs/method.md."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from scatd.calibration.state import Calibration
from scatd.calibration.uncertainty import Uncertainty
from scatd.terrain.ports import Ports, powers
from scatd_protocol.flags import Flag

IMBALANCE_TOLERANCE = 0.03  # 0.26 dB or 1.7°
CROSSTALK_TOLERANCE = 0.01  # -40 dB

_UNFIT = {Flag.CLIPPED, Flag.CROSSPOL_UNCALIBRATED, Flag.ALIGNMENT_UNKNOWN, Flag.PULSE_ALIASED}
_NOT_PLAIN_TERRAIN = {
    Flag.CHANNELS_DECORRELATED,
    Flag.ECHO_MISPLACED,
    Flag.RANGE_AMBIGUOUS,
    Flag.NEAR_FIELD,
    Flag.REFERENCE_NEAR_FIELD,
}

_SIGMAS = 3.0
_RUNS = (2, 5, 20, 80)  # records; two runs in a row must agree, so one odd record decides nothing
_NOISE_DOUBT = 0.05  # of the subtracted noise: a bias, which no averaging removes
_FEWEST_SAMPLES = 30
_VOTERS, _MAJORITY = 8, 6
_TURN_DOUBT = 0.25  # of what a rotation explains: rows curve, and v and h light different ground

# (vv, vh, hv, hh) to Pauli's three components, and the fourth that reciprocity empties.
_PAULI = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, -1, 1, 0]]) / np.sqrt(2)
_TWICE_TURN_RAD = np.radians(np.arange(0, 180, 0.5))


@dataclass(frozen=True)
class _Sample:
    """A record in the Pauli basis."""

    echo: np.ndarray  # [4, 4], with the noise subtracted
    noise: np.ndarray  # [4, 4]
    count: float  # of independent samples


class StalenessWatch:
    """Follows the terrain records of one calibration. A finding holds until records refute it."""

    def __init__(self, calibration: Calibration) -> None:
        ratio = calibration.cross_ratio
        ratio_error = float(np.sqrt(ratio.variance.mean())) if ratio else 0.0
        self._reciprocity = _Reciprocity(IMBALANCE_TOLERANCE + _SIGMAS * ratio_error)
        self._symmetry = None
        if calibration.technique != "iact" and calibration.crosstalk is not None:  # else left in
            errors = Uncertainty(calibration, calibration.distortion.frequency_hz).crosstalk
            error = float(np.sqrt(np.mean(errors**2)))
            self._symmetry = _Symmetry(CROSSTALK_TOLERANCE + _SIGMAS * error)

    @property
    def is_stale(self) -> bool:
        return self.is_imbalanced or self.crosstalk_db is not None

    @property
    def is_imbalanced(self) -> bool:
        return self._reciprocity.broken

    @property
    def imbalance(self) -> tuple[float, float] | None:
        """hv over vh, in dB and degrees; None while the records cannot tell."""
        if (ratio := self._reciprocity.ratio) is None:
            return None
        return float(20 * np.log10(abs(ratio))), float(np.angle(ratio, deg=True))

    @property
    def crosstalk_db(self) -> float | None:
        """The uncorrected cross-talk, if some has been found. There may be more."""
        leak = self._symmetry and self._symmetry.leak
        return float(20 * np.log10(leak)) if leak else None

    def add(self, ports: Ports, flags: Collection[str]) -> None:
        """One record, before the antenna's inverse: that would magnify what is looked for."""
        covariance, noise, count = ports.covariance, np.diag(powers(ports.noise)), ports.samples
        usable = count > 0 and np.isfinite(covariance.sum() + noise.sum() + count)
        if not usable or _UNFIT.intersection(flags):
            return
        sample = _Sample(_PAULI @ covariance @ _PAULI.T, _PAULI @ noise @ _PAULI.T, count)
        if ((sample.echo + sample.noise).diagonal().real[:3] <= 0).any():  # a dead input
            return
        self._reciprocity.add(sample)
        plain = count >= _FEWEST_SAMPLES and _NOT_PLAIN_TERRAIN.isdisjoint(flags)
        if self._symmetry and plain:
            self._symmetry.add(sample)


class _Reciprocity:
    """If hv = g·vh, then hv − vh regressed on hv + vh has the slope (g − 1)/(g + 1)."""

    def __init__(self, tolerance: float) -> None:
        self._slope_limit = tolerance / 2
        self._terms: deque[tuple[complex, ...]] = deque(maxlen=2 * _RUNS[-1])
        self.broken = False
        self.ratio: complex | None = None

    def add(self, sample: _Sample) -> None:
        power, difference = (sample.echo + sample.noise).diagonal().real[2:]
        noise = sample.noise[2, 2]
        weight = sample.count / power  # so that bright terrain does not outvote the rest
        # The noise's estimate is taken to scatter as much as the noise itself.
        variance = (power * max(difference, 0) + noise**2) / sample.count
        product, echo = weight * sample.echo[3, 2], weight * sample.echo[2, 2].real
        self._terms.appendleft((product, echo, weight**2 * variance, weight * noise))
        terms = np.array(self._terms)
        for run in _RUNS:  # the shortest that can tell is the most recent news
            if len(terms) < 2 * run or self._decide(terms[: 2 * run].reshape(2, run, 4).sum(1)):
                return

    def _decide(self, sums: np.ndarray) -> bool:
        product, (echo, variance, noise) = sums[:, 0], sums[:, 1:].real.T
        doubt = _SIGMAS * np.sqrt(variance) + _NOISE_DOUBT * noise
        allowed = self._slope_limit * np.maximum(echo, 0)
        broken = bool((abs(product) - doubt > allowed).all() and (echo > 0).all())
        if not (broken or (abs(product) + doubt < allowed).all()):
            return False
        self.broken = broken
        # The newer run alone, as the older may straddle the change. A dead channel reads ±60 dB.
        high, low = (echo[0] + sign * product[0] for sign in (1, -1))
        floor = 1e-3 * echo[0]
        self.ratio = complex(max(high, floor, key=abs) / max(low, floor, key=abs))
        return True


class _Symmetry:
    """Turned upright, terrain's cross-polarized echo is uncorrelated with the co-polarized ones."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._votes: deque[float] = deque(maxlen=_VOTERS)  # each a leak, or zero for none
        self.leak: float | None = None

    def add(self, sample: _Sample) -> None:
        leak, error = _leaks(sample)
        limit = self._tolerance + _SIGMAS * error + _TURN_DOUBT * np.maximum(leak[0] - leak, 0)
        best = np.argmin(leak - limit)
        if leak[best] > limit[best]:
            self._votes.append(float(leak.min()))
        elif self.leak is None or limit[np.argmin(leak)] < self.leak:  # else it could not see it
            self._votes.append(0.0)
        found = [vote for vote in self._votes if vote]
        if len(found) >= _MAJORITY:
            self.leak = float(np.median(found))
        elif not found:
            self.leak = None


def _leaks(sample: _Sample) -> tuple[np.ndarray, np.ndarray]:
    """For each real rotation, from none: the cross-talk that the correlation implies, its error.

    A cross-talk δ adds 2δ of the first Pauli component to the third. A rotation mixes the second
    and the third.
    """
    cos, sin, zero = np.cos(_TWICE_TURN_RAD), np.sin(_TWICE_TURN_RAD), 0 * _TWICE_TURN_RAD
    axes = np.array([[zero + 1, zero, zero], [zero, cos, sin], [zero, -sin, cos]]).transpose(
        2, 0, 1
    )
    echo, noise = (axes @ part[:3, :3] @ axes.mT for part in (sample.echo, sample.noise))
    total = echo + noise
    copol_power = np.trace(total[:, :2, :2], axis1=1, axis2=2).real
    # A little is added, as vv and hh may be fully correlated.
    copol = total[:, :2, :2] + 1e-4 * copol_power[:, None, None] * np.eye(2)
    shared = echo[:, :2, 2:]
    explained = abs(shared.conj().mT @ np.linalg.solve(copol, shared))[:, 0, 0]
    by_chance = abs(total[:, 2, 2]) / sample.count
    scale = 4 * copol_power[0]
    return np.sqrt(explained / scale), np.sqrt(by_chance / scale)
