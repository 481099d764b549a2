"""What the scene's motion costs a radar that sends v first and h later.

Every product of an echo of h with one of v is multiplied by the scene's coherence γ over that time.
This happens before the cross-talk is corrected. There vh and hv are the same echo, so γ is theirs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scatd.terrain.ports import COPOL, CROSS, Ports, mapped, mean_map, powers

MAX_LOSS = 0.03  # of the coherence, and so of the co-polar correlation
_MAX_NOISE_ERROR, _MAX_SPECKLE_ERROR, _LEAST = 0.05, 0.25, 0.3  # for a γ to correct by
_NOISE_DOUBT = 0.05  # of the subtracted noise: a bias, which no averaging removes
_MODEL_DOUBT = 0.25  # of the loss that the antenna's model explains
_SIGMAS = 3.0
_ROUNDS, _STEP, _LONGEST_STEP, _CLOSE = 12, 1e-4, 0.5, 3e-3
_MAX_MAGNIFIED = 5.0  # an error, by a flat misfit
_STARTS = 0.8 * np.exp(2j * np.pi * np.arange(12) / 12)  # the rough phase may lead to a false root
_DIFFERENCE = np.array([0, 1, -1, 0])

Upright = Callable[[np.ndarray], np.ndarray]  # see `inversion.upright`


@dataclass(frozen=True)
class Coherence:
    value: complex
    noise_error: float
    speckle_error: float  # of its phase, in radians
    model_error: float

    @property
    def is_low(self) -> bool:
        """Past doubt. A whole coherence has no speckle."""
        return 1 - abs(self.value) > MAX_LOSS + _SIGMAS * self.noise_error + self.model_error

    @property
    def is_known(self) -> bool:
        return (
            abs(self.value) > _LEAST
            and self.noise_error < _MAX_NOISE_ERROR
            and self.speckle_error < _MAX_SPECKLE_ERROR
        )

    @property
    def relative_error(self) -> float:
        """Of its size."""
        lost = max(1 - abs(self.value) ** 2, 0)
        return float(np.hypot(self.noise_error, self.speckle_error * lost**0.5))


class Switching:
    """`transmit` [F, 2, 2] is the calibration's cross-talk, at frequencies with these shares."""

    def __init__(self, transmit: np.ndarray, shares: np.ndarray) -> None:
        undo = np.linalg.inv(transmit)
        # From a corrected matrix to the part of it that came from one transmission.
        early, late = (
            np.kron(np.eye(2), (transmit[:, :, [sent]] @ undo[:, [sent]]).mT) for sent in (0, 1)
        )
        self._at_once = mean_map(shares, early), mean_map(shares, late)
        self._apart = mean_map(shares, late, early), mean_map(shares, early, late)
        self._uncorrect = mean_map(shares, np.einsum("fai,fbj->fijab", transmit, transmit))

    def correction(self, coherence: complex, late_gain: float = 1.0) -> np.ndarray:
        """The map to the covariance that a radar which did not switch would have measured."""
        (early, late), (after, before) = self._at_once, self._apart
        apart = coherence * after + np.conj(coherence) * before
        return np.linalg.inv(early + late_gain * apart + late_gain**2 * late)

    def coherence(self, ports: Ports, upright: Upright) -> Coherence | None:
        """Roughly, which is enough to see a loss. None if there is no cross-polarized echo."""
        raw, noise = (mapped(self._uncorrect, each) for each in (ports.covariance, ports.noise))
        measured, value = _of_cross(raw), _of_cross(self._raw(ports.covariance, upright))
        if not (measured and value):
            return None
        ratio = float(np.mean(powers(noise)[CROSS] / powers(raw)[CROSS]))
        doubt = np.hypot(ports.noise_error, _NOISE_DOUBT)
        noise_error = ratio * np.hypot(doubt, ports.noise_samples**-0.5)
        lost = max(1 - abs(measured) ** 2, 0)
        speckle_error = np.sqrt(lost / (2 * ports.samples)) / abs(measured)
        explained = abs(abs(value) - abs(measured))
        model_error = explained * (_MODEL_DOUBT + _SIGMAS / np.sqrt(ports.samples))
        return Coherence(value, float(noise_error), float(speckle_error), float(model_error))

    def refined(self, rough: Coherence, ports: Ports, upright: Upright) -> Coherence | None:
        """The γ whose correction leaves vh and hv alike, by Newton's method on its logarithm.

        Cross-talk that turns across the band makes it differ from the rough one, and less sure.
        A gain between the channels is fitted too, so that a drift does not pass for a loss.
        """

        def corrected(log: np.ndarray) -> np.ndarray:
            """For the logarithms of γ's size, of its phase factor, and of that gain."""
            correction = self.correction(np.exp(complex(*log[:2])), np.exp(log[2]))
            return mapped(correction, ports.covariance)

        def misfit(log: np.ndarray) -> np.ndarray:
            raw = self._raw(corrected(log), upright)
            left, (vh, hv) = _of_cross(raw) - 1, abs(powers(raw)[CROSS])
            return np.array([left.real, left.imag, (vh - hv) / (vh + hv)])

        starts = np.log([rough.value, *_STARTS])
        log = min(
            np.column_stack([starts.real, starts.imag, 0 * starts.real]),
            key=lambda each: float(np.linalg.norm(_DIFFERENCE @ upright(corrected(each)))),
        )
        for _ in range(_ROUNDS):
            here = misfit(log)
            slopes = np.transpose([misfit(log + step) - here for step in _STEP * np.eye(3)]) / _STEP
            if abs(np.linalg.det(slopes)) < _STEP:
                break
            undo = np.linalg.inv(slopes)
            log -= np.clip(undo @ here, -_LONGEST_STEP, _LONGEST_STEP)
            if abs(undo @ here).max() < _CLOSE:
                of_size, *of_ratio = np.linalg.norm(undo, axis=1)
                errors = rough.noise_error * of_size, rough.speckle_error * max(of_ratio)
                found = Coherence(complex(np.exp(complex(*log[:2]))), *errors, rough.model_error)
                is_firm = max(of_size, *of_ratio) < _MAX_MAGNIFIED
                return found if is_firm and _is_possible(found, corrected(log)) else None
        return None

    def _raw(self, covariance: np.ndarray, upright: Upright) -> np.ndarray:
        return mapped(self._uncorrect, upright(covariance))


def with_doubt(ports: Ports, found: Coherence) -> Ports:
    """Corrected ports, given back as much of vh − hv as shows how sure their ratio is."""
    power = abs(powers(ports.covariance)[CROSS].mean()) * ports.samples * found.speckle_error**2
    return replace(ports, covariance=ports.covariance + power * np.outer(_DIFFERENCE, _DIFFERENCE))


def _is_possible(found: Coherence, corrected: np.ndarray) -> bool:
    """A false root is over 1, or lifts the correlation of hh with vv over 1."""
    most = 1 + MAX_LOSS + _SIGMAS * found.relative_error
    limit = most**2 * powers(corrected)[COPOL].prod()
    return bool(abs(found.value) <= most and abs(corrected[0, 3]) ** 2 <= limit)


def _of_cross(covariance: np.ndarray) -> complex:
    vh, hv = powers(covariance)[CROSS]
    return complex(covariance[1, 2] / np.sqrt(vh * hv)) if min(vh, hv) > 0 else 0j
