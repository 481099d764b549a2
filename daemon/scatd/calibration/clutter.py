"""Cross-talk from terrain, after van Zyl and Klein.

Azimuthally symmetric terrain is reciprocal, and its cross-polarized echo is uncorrelated with the
co-polarized ones. Whatever departs from that is the antenna. A real rotation is fitted too, and
then left out: it may as well be crop rows or a slope.
"""

from dataclasses import dataclass, replace

import numpy as np

from scatd.calibration import iact
from scatd.calibration.distortion import Distortion, continuous_log, matrices
from scatd.calibration.state import Calibration, aligned, of_distortion
from scatd_protocol.errors import Refused

MAX_ERROR = 0.01  # of a cross-talk term, which leaves 40 dB of isolation
MAX_CROSSTALK = 0.25
MIN_RECIPROCITY = 0.5  # the coherence of vh with hv, noise included
_ITERATIONS = 12
_COPOL = np.ix_([0, 3], [0, 3])
_CROSS = np.array([0, 0.5, 0.5, 0])


@dataclass(frozen=True)
class Patch:
    """One sub-band of terrain, measured through `starting_point`."""

    frequency_hz: float
    covariance: np.ndarray  # [4, 4] of (vv, vh, hv, hh), the noise subtracted
    noise: np.ndarray  # [4]
    samples: float  # independent ones


def starting_point(calibration: Calibration) -> Calibration:
    """Its gains alone."""
    ratio = calibration.cross_ratio.value if calibration.cross_ratio else np.ones(1)
    distortion = iact.solve(calibration.reference, ratio)
    plain = Calibration(distortion, "iact", False, calibration.reference, None, None)
    return aligned(plain, replace(calibration, skew=None))


def solve(start: Calibration, patches: list[Patch]) -> Calibration:
    from scipy.interpolate import CubicSpline  # it costs 25 MB, which most daemons can spare

    log_ratio = continuous_log(np.array([_cross_ratio(patch) for patch in patches]))
    found = [_antenna(patch, log) for patch, log in zip(patches, log_ratio, strict=True)]
    centre, modes = (np.array(each) for each in zip(*found, strict=True))
    worst = np.linalg.norm(modes[:, :, :2], axis=1).max()
    if not (worst < MAX_ERROR and abs(centre[:, :2]).max() < MAX_CROSSTALK):
        raise Refused(
            f"this terrain cannot tell the cross-talk: it would be uncertain by {worst:.1%}",
            "Take more --looks while the beam moves, over bare, even ground at 40° or more.",
        )

    def distortion(values: np.ndarray) -> Distortion:
        spline = CubicSpline([patch.frequency_hz for patch in patches], values, bc_type="natural")
        return _with_antenna(start.distortion, *spline(start.distortion.frequency_hz).T)

    neighbours = [distortion(centre + mode) for mode in modes.swapaxes(0, 1)]
    variance = start.reference.variance
    return of_distortion(distortion(centre), neighbours, "clutter", variance, start.sign_resolved)


def _cross_ratio(patch: Patch) -> complex:
    power = patch.covariance.diagonal().real[1:3]
    cross = patch.covariance[1, 2]
    if power.min() <= 0 or abs(cross) ** 2 < MIN_RECIPROCITY**2 * np.prod(power + patch.noise[1:3]):
        raise Refused(
            "the terrain's cross-polarized echo is lost in the noise",
            "Lower the antenna, or choose rougher ground.",
        )
    return np.sqrt(power[0] / power[1]) * cross / abs(cross)


def _antenna(patch: Patch, log_ratio: complex) -> tuple[np.ndarray, np.ndarray]:
    """(C1, C2, log of g_vh / g_hv), and their independent errors [mode, 3]."""
    balance = np.exp([0, -log_ratio / 2, log_ratio / 2, 0])
    antenna = np.eye(2, dtype=complex)
    for _ in range(_ITERATIONS):
        undo = np.kron(*[np.linalg.inv(antenna)] * 2) * balance
        covariance = undo @ patch.covariance @ undo.conj().T
        c1, c2 = _left_over(covariance)
        antenna = antenna @ [[1, c1], [c2, 1]]
    c1, c2 = antenna[0, 1] / antenna[0, 0], antenna[1, 0] / antenna[1, 1]
    turn = np.tan(np.arctan((c2 - c1) / (1 + c1 * c2)).real / 2)
    c1, c2 = (c1 + turn) / (1 - c1 * turn), (c2 - turn) / (1 + c2 * turn)

    noise = patch.noise * abs(balance) ** 2
    cross = max((_CROSS @ covariance @ _CROSS).real, 0) + _CROSS**2 @ noise
    power, axes = np.linalg.eigh(covariance[_COPOL].T)
    modes = np.zeros((3, 3), complex)
    modes[:2, :2] = (axes * np.sqrt(cross / patch.samples) / np.sqrt(abs(power))).T[:, ::-1]
    modes[2, 2] = np.sqrt(noise[1:3].sum() / abs(patch.covariance[1, 2]) / patch.samples)
    return np.array([c1, c2, log_ratio]), modes


def _left_over(covariance: np.ndarray) -> np.ndarray:
    """To first order, ⟨x·vv*⟩ = C2·⟨|vv|²⟩ + C1·⟨hh·vv*⟩ + 2·C1*·⟨|x|²⟩, and likewise for hh."""
    found = (_CROSS @ covariance)[[0, 3]]
    direct = covariance[_COPOL].T[:, ::-1]
    mirrored = 2 * (_CROSS @ covariance @ _CROSS).real * np.eye(2)
    system = np.block([[direct, mirrored], [mirrored, direct.conj()]])
    return np.linalg.lstsq(system, np.r_[found, found.conj()], rcond=0.01)[0][:2]


def _with_antenna(
    start: Distortion, c1: np.ndarray, c2: np.ndarray, log_ratio: np.ndarray
) -> Distortion:
    one, root = np.ones_like(c1), np.exp(log_ratio / 2)
    antenna = matrices(one, c1, c2, one)
    sphere = np.sqrt(np.stack([1 + c1**2, 1 + c2**2], -1))  # which the gains had taken in
    gain = start.gain * matrices(one, root, 1 / root, one) / sphere[:, :, None] / sphere[:, None]
    return Distortion(start.frequency_hz, gain, antenna, antenna.mT)
