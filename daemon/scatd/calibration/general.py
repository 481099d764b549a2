"""Any receive and transmit matrices, from three or more known targets.

This is the problem that Whitt's generalized and Barnes's constrained techniques solve in closed
form: Mₖ = λₖ·R·Sₖ·T. Here it is a weighted least-squares fit, which takes any set that determines
R and T. Each λₖ is free, so ranges and aim matter only for the target that sets the level.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scatd.calibration.distortion import Distortion, continuous_log, matrices
from scatd.calibration.sign import is_telling
from scatd.calibration.state import Calibration, of_distortion
from scatd.dsp.echo import Echo
from scatd_protocol.errors import Refused

MIN_LEVERAGE = 0.1  # an error in a target then grows no more than tenfold in R or T
MAX_MISFIT = 0.03
_ITERATIONS = 8
_FREE = np.eye(4).reshape(4, 2, 2)[1:]  # R and T have a 1 at vv, and three unknowns each
_SHARED = 2 * len(_FREE)


@dataclass(frozen=True)
class _Fit:
    unknowns: np.ndarray  # [F, (R, T, each λ)]
    covariance: np.ndarray
    misfit: float  # r.m.s., relative to each echo


def solve(echoes: Sequence[Echo], theories: Sequence[np.ndarray]) -> tuple[Calibration, float]:
    """The calibration, and how well the echoes fit it. The first target sets the level."""
    theory = np.stack(theories, axis=1)  # [F, target, 2, 2]
    _require_determining(theory)
    measured = np.stack([echo.matrix for echo in echoes], axis=1)
    variance = np.stack([echo.variance for echo in echoes], axis=1)
    noise = np.sqrt(np.mean(variance / _norm(measured) ** 2) * 4)
    best = min(
        (_fit(measured, variance, theory, sign) for sign in (1, -1)), key=lambda fit: fit.misfit
    )
    if not best.misfit < MAX_MISFIT + 2 * noise:
        raise Refused(
            f"no instrument explains all these echoes: {best.misfit:.0%} of them is left over",
            "Check each target's kind, size, tilt and aim, and that the radar has not drifted.",
        )
    frequency_hz = echoes[0].frequency_hz
    modes = np.linalg.cholesky(best.covariance[:, : _SHARED + 1, : _SHARED + 1])
    neighbours = [best.unknowns[:, : _SHARED + 1] + mode for mode in np.moveaxis(modes, -1, 0)]
    calibration = of_distortion(
        _distortion(frequency_hz, best.unknowns),
        [_distortion(frequency_hz, each) for each in neighbours],
        "general",
        variance[:, 0] / _norm(theory[:, 0]) ** 2 * 2,
        sign_resolved=any(map(is_telling, theories)),
    )
    return calibration, best.misfit


def _require_determining(theory: np.ndarray) -> None:
    count = theory.shape[1]
    ideal = np.broadcast_to([0, 0, 1] * 2 + [1] * count, (len(theory), _SHARED + count))
    _, jacobian = _model(ideal, theory / _norm(theory))
    if count < 3 or np.linalg.svd(jacobian, compute_uv=False).min() < MIN_LEVERAGE:
        raise Refused(
            "these targets cannot determine the receive and transmit matrices",
            "Three unlike ones are needed, such as a sphere, an upright dihedral or thin cylinder, "
            "and one tilted by 20° to 60°. Targets that share their axes count as two at most.",
        )


def _fit(measured: np.ndarray, variance: np.ndarray, theory: np.ndarray, sign: int) -> _Fit:
    """Gauss-Newton, which converges in a few steps from an antenna with no cross-talk."""
    weight = (variance + (1e-6 * _norm(measured)) ** 2).reshape(len(measured), -1) ** -0.5
    unknowns = _first_guess(measured, theory, sign)
    for _ in range(_ITERATIONS):
        predicted, jacobian = _model(unknowns, theory)
        jacobian = jacobian * weight[..., None]
        scale = np.linalg.norm(jacobian, axis=1)[..., None] + 1e-300
        inverse = np.linalg.pinv(jacobian / scale.mT) / scale
        left = (measured - predicted).reshape(weight.shape) * weight
        unknowns = unknowns + (inverse @ left[..., None])[..., 0]
    left = (measured - _model(unknowns, theory)[0]) / _norm(measured)
    return _Fit(unknowns, inverse @ inverse.conj().mT, float(np.sqrt(np.mean(_norm(left) ** 2))))


def _first_guess(measured: np.ndarray, theory: np.ndarray, sign: int) -> np.ndarray:
    share = (abs(theory) / _norm(theory)).min(axis=0)
    copolar, crossed = (share[:, 0, 0] * share[:, 1, 1]).argmax(), share[:, 0, 1].argmax()
    m, s = measured[:, copolar], theory[:, copolar]
    product = m[:, 1, 1] * s[:, 0, 0] / (m[:, 0, 0] * s[:, 1, 1])
    ratio = measured[:, crossed, 1, 0] / measured[:, crossed, 0, 1]
    receive_h = sign * np.exp(continuous_log(product * ratio) / 2)
    unknowns = np.ones((len(measured), _SHARED + theory.shape[1]), complex)
    unknowns[:, :_SHARED] = 0
    unknowns[:, 2], unknowns[:, 5] = receive_h, product / receive_h
    shape = _model(unknowns, theory)[0]
    unknowns[:, _SHARED:] = (measured * shape.conj() / _norm(shape) ** 2).sum(axis=(2, 3))
    return unknowns


def _model(unknowns: np.ndarray, theory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The echoes [F, target, 2, 2], and their derivatives [F, target · 4, unknown]."""
    receive, transmit = (each[:, None] for each in _sides(unknowns))
    scale = unknowns[:, _SHARED:, None, None]
    shape = receive @ theory @ transmit
    derivatives = [
        *(scale * (unit @ theory @ transmit) for unit in _FREE),
        *(scale * (receive @ theory @ unit) for unit in _FREE),
        *(shape * only[:, None, None] for only in np.eye(theory.shape[1])),
    ]
    return scale * shape, np.stack(derivatives, -1).reshape(len(theory), -1, len(derivatives))


def _sides(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    one = np.ones(len(unknowns))
    return matrices(one, *unknowns[:, :3].T), matrices(one, *unknowns[:, 3:_SHARED].T)


def _distortion(frequency_hz: np.ndarray, unknowns: np.ndarray) -> Distortion:
    return Distortion.of(frequency_hz, *_sides(unknowns), unknowns[:, _SHARED, None, None])


def _norm(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.norm(matrix, axis=(-2, -1), keepdims=True)
