"""What follows from a covariance <k kᴴ> of k = (vv, vh, hv, hh), whose diagonal is σ⁰.

Noise has been subtracted, so it may be indefinite. The matrices are linear in it and keep that,
to average without bias; the scalars are held to their physical limits.
"""

import numpy as np
from numpy.typing import ArrayLike

_HALF_ROOT = np.sqrt(0.5)
_LEXICOGRAPHIC = np.array([[0, 0, 0, 1], [0, _HALF_ROOT, _HALF_ROOT, 0], [1, 0, 0, 0]])
_PAULI = np.array([[_HALF_ROOT, 0, _HALF_ROOT], [_HALF_ROOT, 0, -_HALF_ROOT], [0, 1, 0]])
# From (Ev Ev*, Ev Eh*, Eh Ev*, Eh Eh*) to (Iv, Ih, U, V).
_STOKES = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0]])
_ROUNDING = 1e-6  # of the total power: records are in single precision


def c3(covariance: np.ndarray) -> np.ndarray:
    """The covariance of (hh, √2·x, vv), where x = (vh + hv)/2."""
    return _LEXICOGRAPHIC @ covariance @ _LEXICOGRAPHIC.T


def t3(c3: np.ndarray) -> np.ndarray:
    """The coherency matrix, of (hh + vv, hh − vv, 2x)/√2."""
    return _PAULI @ c3 @ _PAULI.T


def mueller(covariance: np.ndarray) -> np.ndarray:
    """The modified Mueller matrix, which acts on (Iv, Ih, U, V). Element [0, 0] is σ⁰vv."""
    products = covariance.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)  # <S ⊗ S*>
    return (_STOKES @ products @ np.linalg.inv(_STOKES)).real


def copol(c3: np.ndarray) -> tuple[float | None, float | None]:
    """The magnitude of the correlation of hh with vv, and the phase of <hh vv*> in degrees."""
    hh, vv, product = float(c3[0, 0].real), float(c3[2, 2].real), complex(c3[0, 2])
    if not (np.isfinite(c3).all() and hh > 0 and vv > 0):
        return None, None
    correlation = min(abs(product) / (hh**0.5 * vv**0.5), 1.0)
    return correlation, float(np.angle(product, deg=True)) if product else None


def entropy_anisotropy_alpha(c3: np.ndarray) -> tuple[float | None, float | None, float | None]:
    """Cloude and Pottier's H, A and mean alpha in degrees. One pure mechanism has no A."""
    if not (np.isfinite(c3).all() and np.trace(c3).real > 0):
        return None, None, None
    powers, mechanisms = np.linalg.eigh(t3(c3))  # weakest first
    shares = np.maximum(powers, 0)
    if not shares.any():
        return None, None, None
    shares /= shares.sum()
    present = shares[shares > 0]
    entropy = min(abs(float(present @ np.log(present) / np.log(3))), 1.0)
    minor = shares[1] + shares[0]
    anisotropy = float((shares[1] - shares[0]) / minor) if minor > _ROUNDING else None
    alphas_deg = np.degrees(np.arccos(np.minimum(np.abs(mechanisms[0]), 1)))
    return entropy, anisotropy, min(float(shares @ alphas_deg), 90.0)


def signature(
    covariance: np.ndarray, orientation_deg: ArrayLike, ellipticity_deg: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Linear σ⁰ received in the polarization that was sent, and in the orthogonal one.

    Orientation runs from v towards h, and so does the field of a positive ellipticity.
    """
    psi, chi = np.radians(orientation_deg), np.radians(ellipticity_deg)
    v = np.cos(psi) * np.cos(chi) + 1j * np.sin(psi) * np.sin(chi)
    h = np.sin(psi) * np.cos(chi) - 1j * np.cos(psi) * np.sin(chi)

    def received(on_v: np.ndarray, on_h: np.ndarray) -> np.ndarray:
        weights = np.stack([on_v * v, on_v * h, on_h * v, on_h * h], axis=-1)
        return np.maximum(((weights @ covariance) * weights.conj()).sum(axis=-1).real, 0)

    return received(v, h), received(-h.conj(), v.conj())
