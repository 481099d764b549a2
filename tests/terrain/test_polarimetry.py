import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatd.terrain import polarimetry as pol

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SPHERE, DIHEDRAL, DIPOLE = np.eye(2), np.diag([1.0, -1]), np.diag([1.0, 0])


def covariance(matrices):
    k = np.reshape(matrices, (-1, 4))
    return k.T @ k.conj() / len(k)


def scatterers(seed, count=5):
    return np.random.default_rng(seed).normal(size=(count, 2, 2, 2)) @ [1, 1j]


def turned(s, angle_rad):
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    rotation = np.array([[cos, -sin], [sin, cos]])
    return rotation @ s @ rotation.T


def stokes(field):
    v, h = field
    return np.array([abs(v) ** 2, abs(h) ** 2, 2 * (v * h.conj()).real, 2 * (v * h.conj()).imag])


def test_c3_and_t3_are_the_covariances_of_their_vectors():
    s = scatterers(0)
    vv, x, hh = s[:, 0, 0], (s[:, 0, 1] + s[:, 1, 0]) / 2, s[:, 1, 1]
    plain, pauli = np.array([hh, 2**0.5 * x, vv]), np.array([hh + vv, hh - vv, 2 * x]) / 2**0.5
    c3 = pol.c3(covariance(s))
    assert_allclose(c3, plain @ plain.conj().T / len(s))
    assert_allclose(pol.t3(c3), pauli @ pauli.conj().T / len(s))


@pytest.mark.parametrize("seed", range(3))
def test_mueller_turns_the_stokes_vector_sent_into_the_mean_one_received(seed):
    s = scatterers(seed)
    for sent in scatterers(seed + 10)[:, 0]:
        truth = np.mean([stokes(each @ sent) for each in s], axis=0)
        assert_allclose(pol.mueller(covariance(s)) @ stokes(sent), truth)


def test_copol_phase_is_hh_ahead_of_vv():
    hh = 3 * np.exp(1j * np.radians([100, -20]))
    c3 = pol.c3(covariance([np.diag([1, each]) for each in hh]))
    assert pol.copol(c3) == pytest.approx((0.5, 40))


@pytest.mark.parametrize(("s", "alpha_deg"), [(SPHERE, 0), (DIPOLE, 45), (DIHEDRAL, 90)])
def test_a_pure_target_has_no_entropy(s, alpha_deg):
    found = pol.entropy_anisotropy_alpha(pol.c3(covariance(turned(s, 0.3))))
    assert found == pytest.approx((0, None, alpha_deg), abs=1e-5)


def test_a_cloud_of_dipoles():
    c3 = pol.c3(covariance([turned(DIPOLE, angle) for angle in np.arange(12) * np.pi / 12]))
    assert pol.copol(c3) == pytest.approx((1 / 3, 0))
    assert pol.entropy_anisotropy_alpha(c3) == pytest.approx((1.5 * np.log(2) / np.log(3), 0, 45))


def test_a_mixture_has_the_same_decomposition_however_it_is_turned():
    s = np.array([6**0.5 * SPHERE, 3**0.5 * DIHEDRAL, turned(DIHEDRAL, np.pi / 4)])
    entropy = -sum(share * np.log(share) / np.log(3) for share in (0.6, 0.3, 0.1))
    for angle_rad in (0, 0.4, 2):
        c3 = pol.c3(covariance(turned(s, angle_rad)))
        assert pol.entropy_anisotropy_alpha(c3) == pytest.approx((entropy, 0.5, 36))


def test_signatures_are_the_power_in_fields_drawn_as_ellipses():
    def field(psi_deg, chi_deg):
        psi, chi = np.radians([psi_deg, chi_deg])
        major, minor = np.array([[np.cos(psi), np.sin(psi)], [-np.sin(psi), np.cos(psi)]])
        return np.cos(chi) * major - 1j * np.sin(chi) * minor  # the minor axis comes later

    s, psi_deg, chi_deg = scatterers(1), np.array([0, 30, 90]), np.array([-45, 0, 20, 45])
    found = np.array(pol.signature(covariance(s), psi_deg[:, None], chi_deg))
    for i, j in np.ndindex(3, 4):
        sent, other = field(psi_deg[i], chi_deg[j]), field(psi_deg[i] + 90, -chi_deg[j])
        truth = [np.mean(abs(s @ sent @ antenna) ** 2) for antenna in (sent, other)]
        assert_allclose(found[:, i, j], truth)
    assert pol.signature(covariance(SPHERE), 0, 45) == pytest.approx((0, 1))


def test_subtracted_noise_never_gives_an_impossible_number():
    for seed in range(100):
        noisy = covariance(scatterers(seed, 2)) - seed / 30 * np.eye(4)
        c3 = pol.c3(noisy)
        found = (*pol.copol(c3), *pol.entropy_anisotropy_alpha(c3))
        for value, low, high in zip(found, (0, -180, 0, 0, 0), (1, 180, 1, 1, 90), strict=True):
            assert value is None or (type(value) is float and low <= value <= high)
        assert np.min(pol.signature(noisy, [0, 45, 90], 10)) >= 0
    for c3 in (np.zeros((3, 3)), -np.eye(3), np.full((3, 3), np.nan)):
        assert {*pol.copol(c3), *pol.entropy_anisotropy_alpha(c3)} == {None}
